"""Pulses that are meant to invert the spins which hold a signal, and miss some of them."""

import math
from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spinmem.advice.cures import Cure, rounded_up, setting_in
from spinmem.advice.trials import Fault, Ladder
from spinmem.devices.mappings import get
from spinmem.devices.wave_schema import STRENGTHS
from spinmem.errors import SpinmemError
from spinmem.model.steps import Rotation, Step, Timed, drive_of
from spinmem.model.waves import (
    Exponential,
    GaussianPulse,
    Sech,
    Square,
    Wurst,
    is_chirped,
    unshifted,
)
from spinmem.predictions.prediction import Prediction
from spinmem.predictions.timeline import Curve, Timeline

WEAK = 0.01
"""A pulse is too weak if it misses this share of the stored state in the middle of its band."""
NARROW = 0.005
"""It is too narrow if its edges miss this share more."""

_UNEVEN = "is too weak for some couplings and too strong for others"
_MARGIN = 0.5
"""The share of each of those that a cure aims at."""
_MOST_STEPS = 10
"""Of the search for a better pulse."""
_WIDER = 1.5
"""What one step of it multiplies the band by."""


class _Widening(NamedTuple):
    """How a shape's band is widened by a factor w."""

    keys: dict[str, int]
    """The power of w for each of its keys. The first is the one that a warning names."""
    strength: float
    """The power of w for its strength, which keeps its area, or keeps a chirp as adiabatic."""


_WIDENINGS = {
    Sech: _Widening({"bandwidth": 1, "mu": 1}, 1),
    Wurst: _Widening({"sweep": 1}, 0.5),
    Square: _Widening({"duration": -1}, 1),
    GaussianPulse: _Widening({"fwhm": -1, "duration": -1}, 1),
    Exponential: _Widening({"decay_time": -1, "duration": -1}, 1),
}


class _Missed(NamedTuple):
    """Shares of the stored state that a pulse does not flip."""

    middle: float
    """In the middle third of its band."""
    edges: float
    """What the rest adds to that."""

    def within(self, margin: float) -> bool:
        return self.middle <= margin * WEAK and self.edges <= margin * NARROW

    @property
    def angle(self) -> float:
        """The rotation, up to π, that would miss as much in the middle."""
        return 2 * math.acos(math.sqrt(min(max(self.middle, 0), 1)))


@dataclass(frozen=True)
class _Pulse:
    """One pulse with its equals. A cure changes them together, since one chirp undoes another."""

    prediction: Prediction
    output: int
    """One whose signal they miss: the featured one, if that is among them."""
    indices: list[int]
    """Those that are meant to invert it."""
    sections: list[str]
    """The keys of all of them."""

    @property
    def step(self) -> Step:
        return self.prediction.steps[self.indices[0]]

    @property
    def strength_key(self) -> str:
        given = get(self.prediction.device.mapping, self.sections[0])
        return next(key for key in STRENGTHS if key in given)

    def missed_in(self, timeline: Timeline) -> _Missed:
        """The most that they miss in a changed timeline, of the state as it is stored now."""
        stored = self.prediction.timeline.stored(self.prediction.signals[self.output])
        middles, edges = zip(*(_missed(timeline, n, stored) for n in self.indices), strict=True)
        return _Missed(max(middles), max(edges))


def poor_pulses(prediction: Prediction, outputs: Set[int]) -> Iterator[Fault]:
    for pulse in _poor(prediction, outputs):
        yield _fault(pulse, outputs)


def _poor(prediction: Prediction, outputs: Set[int]) -> Iterator[_Pulse]:
    timeline, told = prediction.timeline, set()
    plain = {index: timeline.plain(index) for index in timeline.pulses}
    for output in sorted(outputs, key=lambda number: (number != prediction.featured, number)):
        if not timeline.stored(prediction.signals[output]).values.any():
            continue
        meant = _meant_to_invert(prediction, output)
        for kind in dict.fromkeys(plain[index] for index in meant if plain[index] not in told):
            keys = (prediction.places[n].keys["pulse"] for n in plain if plain[n] == kind)
            indices = [index for index in meant if plain[index] == kind]
            pulse = _Pulse(prediction, output, indices, list(dict.fromkeys(keys)))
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


def _missed(timeline: Timeline, index: int, stored: Curve) -> _Missed:
    step, flips = timeline.steps[index], timeline.flips(index)
    if not (isinstance(step, Timed) and step.drive):
        return _Missed(1 - float(flips.values[0]), 0.0)
    wave = step.drive.wave
    carrier, missed = timeline.carrier(index), 1 - flips.at(stored.detuning)
    inside = np.abs(stored.detuning - carrier) <= unshifted(wave).band / 3
    if inside.sum() > 1:
        middle = Curve(stored.detuning[inside], stored.values[inside]).mean_of(missed[inside])
    else:
        middle = 1 - float(flips.at(np.array(carrier)))
    return _Missed(middle, stored.mean_of(missed) - middle)


def _fault(pulse: _Pulse, outputs: Set[int]) -> Fault:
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
    return Fault(cause, pulse.output, aims, lambda: _cures(pulse), is_ended)


def _off_centre(pulse: _Pulse) -> float | None:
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


def _why_a_rotation_misses(step: Rotation, missed: _Missed) -> tuple[str, str]:
    if math.cos(step.angle / 2) ** 2 < missed.middle / 2:  # Its angle explains less than half.
        return "", _UNEVEN
    return "angle", "is too weak" if abs(step.angle) < math.pi else "is too strong"


def _why_the_edges_miss(step: Timed) -> tuple[str, str]:
    assert step.drive
    wave = unshifted(step.drive.wave)
    if step.drive.through_port and step.cavity.most_kappa < max(wave.band, wave.edge) / 2:
        return "", "is too narrow, since the cavity filters it"
    widening = _WIDENINGS.get(type(wave))
    return next(iter(widening.keys)) if widening else "", "is too narrow"


def _why_the_middle_misses(pulse: _Pulse, missed: _Missed) -> tuple[str, str]:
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
    past_pi = not _can_sweep(step) and step.drive.rabi * step.duration * envelope.mean() > math.pi
    if past_pi and gains_with(1 / 1.05):
        return pulse.strength_key, "is too strong"
    if not step.drive.rabi or gains_with(1.05):
        return pulse.strength_key, "is too weak"
    if _can_sweep(step):
        return "", "is not adiabatic"
    if not past_pi and gains_with(1 / 1.05):
        return pulse.strength_key, "is too strong"
    if len(timeline.ensemble.coupling_spread) > 1:
        return "", _UNEVEN
    return "", "does not invert at any strength near this"


def _stronger(pulse: Step, factor: float) -> Step:
    assert isinstance(pulse, Timed) and pulse.drive
    return replace(pulse, drive=replace(pulse.drive, rabi=factor * pulse.drive.rabi))


def _can_sweep(step: Timed) -> bool:
    assert step.drive
    return isinstance(unshifted(step.drive.wave), Sech | Wurst) or is_chirped(step.drive.wave)


def _cures(pulse: _Pulse) -> Iterator[Ladder]:
    """A search over strength and band, by the inversion profile alone.

    It gives the first pulse that is good throughout, and then the first that is good in the middle.
    """
    step, device = pulse.step, pulse.prediction.device
    if not (isinstance(step, Timed) and step.drive):
        yield [setting_in(pulse.sections, {"angle": 180})]
        return
    widening = _WIDENINGS.get(type(unshifted(step.drive.wave)))

    def missed_with(strength: float, width: float) -> _Missed:
        try:
            steps = _scaled(pulse, strength, width).applied_to(device).outline.steps
            return pulse.missed_in(Timeline(device.ensemble, steps))
        except SpinmemError:
            return _Missed(1.0, 0.0)

    strength, width = 1.0, 1.0
    start = missed = pulse.missed_in(pulse.prediction.timeline)
    middle_mended = None
    for _ in range(_MOST_STEPS):
        if missed.within(_MARGIN):
            break
        if missed.middle > _MARGIN * WEAK:
            tried = {f: missed_with(f * strength, width) for f in _factors(step, missed)}
            factor = max(tried, key=lambda f: tried[f].angle)
            # It is worth it if it goes a tenth of the way to π, or doubles a small angle.
            if tried[factor].angle > min(0.9 * missed.angle + 0.1 * math.pi, 2 * missed.angle):
                strength, missed = factor * strength, tried[factor]
                continue
        if start.middle > WEAK >= missed.middle and not middle_mended:
            middle_mended = _scaled(pulse, strength, width)
        # A wider band makes a chirp more adiabatic, but does nothing for another pulse's middle.
        if not widening or (not _can_sweep(step) and missed.middle > WEAK):
            break
        strength, width = strength * _WIDER**widening.strength, width * _WIDER
        missed = missed_with(strength, width)
    if missed.within(1):
        yield [_scaled(pulse, strength, width)]
    if middle_mended:
        yield [middle_mended]


def _factors(step: Timed, missed: _Missed) -> list[float]:
    """On the strength, that may mend the middle of the band."""
    if not _can_sweep(step):
        # The angle may fall short of π, or pass it by as much.
        return [min(math.pi / max(missed.angle, 1e-3), 10), math.pi / (2 * math.pi - missed.angle)]
    # By Landau and Zener, a chirp misses exp(−c · strength²). This aims at a tenth of `WEAK`.
    needed = math.sqrt(math.log(WEAK / 10) / math.log(min(missed.middle, 0.999)))
    return [min(max(needed, 1.15), 3)]


def _scaled(pulse: _Pulse, strength: float, width: float) -> Cure:
    """With so many times the amplitude and the band."""
    step, device = pulse.step, pulse.prediction.device
    assert isinstance(step, Timed) and step.drive
    wave = unshifted(step.drive.wave)
    factors = {pulse.strength_key: strength**2 if pulse.strength_key == "power" else strength}
    if width != 1:
        factors |= {key: width**power for key, power in _WIDENINGS[type(wave)].keys.items()}
    values: dict[str, str] = {}
    for name, factor in factors.items():
        key = f"{pulse.sections[0]}.{name}"
        now, kind = device.value_at(key) or 0.0, device.kind_of(key)
        assert kind != "other"
        if name == "sweep":
            # A sweep that the envelope's own spectrum hides is as good as none.
            now = math.copysign(max(abs(now), 4 * wave.edge), now)
        # A chirp only needs enough, and any other pulse needs its area to a per cent.
        new = now * factor
        text = (
            rounded_up(device, new, kind)
            if _can_sweep(step)
            else device.format(new, kind, digits=3)
        )
        values[name] = text
    return setting_in(pulse.sections, values)
