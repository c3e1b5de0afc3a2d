"""Pulses that are meant to invert the spins which hold a signal, and miss some of them."""

import math
from collections.abc import Iterator, Set
from dataclasses import replace

import numpy as np

from spinmem.advice.cures import setting_in
from spinmem.advice.misses import WEAK, Missed, Pulse, can_sweep
from spinmem.advice.pulse_cures import WIDENINGS, better_pulses
from spinmem.advice.trials import Fault
from spinmem.model.steps import Rotation, Step, Timed, drive_of
from spinmem.model.waves import unshifted
from spinmem.predictions.prediction import Prediction
from spinmem.predictions.timeline import Timeline

_UNEVEN = "is too weak for some couplings and too strong for others"


def poor_pulses(prediction: Prediction, outputs: Set[int]) -> Iterator[Fault]:
    for pulse in _poor(prediction, outputs):
        yield _fault(pulse, outputs)


def _poor(prediction: Prediction, outputs: Set[int]) -> Iterator[Pulse]:
    timeline, told = prediction.timeline, set()
    plain = {index: timeline.plain(index) for index in timeline.pulses}
    for output in sorted(outputs, key=lambda number: (number != prediction.featured, number)):
        if not timeline.stored(prediction.signals[output]).values.any():
            continue
        meant = _meant_to_invert(prediction, output)
        for kind in dict.fromkeys(plain[index] for index in meant if plain[index] not in told):
            keys = (prediction.places[n].keys["pulse"] for n in plain if plain[n] == kind)
            indices = [index for index in meant if plain[index] == kind]
            pulse = Pulse(prediction, output, indices, list(dict.fromkeys(keys)))
            if not pulse.missed_in(timeline).within(1):
                told.add(kind)
                yield pulse


def _meant_to_invert(prediction: Prediction, output: int) -> list[int]:
    """All pulses between a signal and its output, if as π pulses they would bring its echo there.
    Otherwise those that refocus the echo which it reads, and not those that store it along z."""
    timeline, signal = prediction.timeline, prediction.signals[output]
    step = prediction.outputs[output].step
    pulses, due = timeline.pulses_between(signal, step), timeline.centre(signal)
    for pulse in pulses:
        due = 2 * timeline.centre(pulse) - due
    if timeline.outside(due, step) <= timeline.steps[timeline.passage(signal)].duration:
        return pulses
    if path := timeline.echo(signal, step):
        return [pulse for pulse, angle in zip(pulses, path.angles, strict=True) if angle == math.pi]
    return []


def _fault(pulse: Pulse, outputs: Set[int]) -> Fault:
    prediction, step = pulse.prediction, pulse.step
    place, missed = prediction.places[pulse.indices[0]], pulse.missed_in(prediction.timeline)
    aims = ("qubit_fidelity", "efficiency")
    if (centre := _off_centre(pulse)) is not None:
        offset = prediction.device.format(centre, "rate", digits=3) if centre else 0
        return Fault(
            f"{place.at('pulse', 'offset')}: the pulse is tuned away from the stored state",
            pulse.output,
            aims,
            lambda: [[setting_in(pulse.sections, {"offset": offset})]],
        )

    def is_ended(after: Prediction) -> bool:
        """A pulse that was too weak may still be too narrow, which is then told in its turn."""
        still = [each for each in _poor(after, outputs) if each.sections[0] in pulse.sections]
        if missed.middle <= WEAK:
            return not still
        return all(each.missed_in(after.timeline).middle <= WEAK for each in still)

    if isinstance(step, Rotation):
        key, fault = _why_a_rotation_misses(step, missed)
        effect = f"it fails to invert {missed.middle:.1%} of the spins that hold the state"
    elif missed.middle > WEAK:
        key, fault = _why_the_middle_misses(pulse, missed)
        effect = f"it fails to invert {missed.middle:.1%} of the spins in the middle of its band"
    else:
        key, fault = _why_the_edges_miss(prediction.timeline.timed(pulse.indices[0]))
        effect = f"its edges miss {missed.edges:.1%} of the stored excitation"
    cause = f"{place.at('pulse', key)}: the pulse {fault}: {effect}"
    return Fault(cause, pulse.output, aims, lambda: better_pulses(pulse), is_ended)


def _off_centre(pulse: Pulse) -> float | None:
    """The mean detuning of the stored state, if it lies beyond the pulse's band and is missed."""
    timeline, index = pulse.prediction.timeline, pulse.indices[0]
    signal = pulse.prediction.signals[pulse.output]
    if not (drive := drive_of(pulse.step)) or timeline.flip(index, signal) > 0.5:
        return None
    stored = timeline.stored(signal)
    centre, reach = stored.mean_of(stored.detuning), unshifted(drive.wave).band + drive.wave.edge
    if abs(centre - timeline.carrier(index)) <= reach / 2:
        return None
    return centre if abs(centre) > 1e-3 * reach else 0.0


# Each of these three gives the key at fault, if there is one, and the fault.


def _why_a_rotation_misses(step: Rotation, missed: Missed) -> tuple[str, str]:
    if math.cos(step.angle / 2) ** 2 < missed.middle / 2:  # Its angle explains less than half.
        return "", _UNEVEN
    return "angle", "is too weak" if abs(step.angle) < math.pi else "is too strong"


def _why_the_edges_miss(step: Timed) -> tuple[str, str]:
    assert step.drive
    wave = unshifted(step.drive.wave)
    if step.drive.through_port and step.cavity.most_kappa < max(wave.band, wave.edge) / 2:
        return "", "is too narrow, since the cavity filters it"
    widening = WIDENINGS.get(type(wave))
    return next(iter(widening.keys)) if widening else "", "is too narrow"


def _why_the_middle_misses(pulse: Pulse, missed: Missed) -> tuple[str, str]:
    """From what a twentieth more or less strength does."""
    timeline = pulse.prediction.timeline
    step = timeline.timed(pulse.indices[0])
    assert step.drive

    def gains_with(factor: float) -> bool:
        steps = tuple(
            _stronger(each, factor) if index in pulse.indices else each
            for index, each in enumerate(timeline.steps)
        )
        # An even rotation would gain 5 % of its angle.
        return pulse.missed_in(Timeline(timeline.ensemble, steps)).angle > 1.005 * missed.angle

    # Near a whole turn, a pulse gains either way.
    envelope = np.abs(step.drive.wave(step.duration * np.linspace(-0.5, 0.5, 201)))
    past_pi = not can_sweep(step) and step.drive.rabi * step.duration * envelope.mean() > math.pi
    if past_pi and gains_with(1 / 1.05):
        return pulse.strength_key, "is too strong"
    if not step.drive.rabi or gains_with(1.05):
        return pulse.strength_key, "is too weak"
    if can_sweep(step):
        return "", "is not adiabatic"
    if not past_pi and gains_with(1 / 1.05):
        return pulse.strength_key, "is too strong"
    if len(timeline.ensemble.coupling_spread) > 1:
        return "", _UNEVEN
    return "", "does not invert at any strength near this"


def _stronger(pulse: Step, factor: float) -> Step:
    assert isinstance(pulse, Timed) and pulse.drive
    return replace(pulse, drive=replace(pulse.drive, rabi=factor * pulse.drive.rabi))
