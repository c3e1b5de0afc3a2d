"""Noise from inverted spins: in an output itself, or through an echo on the way."""

import math
from collections.abc import Iterator, Set

import numpy as np

from spinmem.advice.cures import format_time, putting, rounded_up, setting
from spinmem.advice.trials import Fault, Ladder
from spinmem.devices.mappings import get
from spinmem.engine import SOURCES, phase_per_coupling
from spinmem.model.steps import drive_of
from spinmem.model.waves import is_chirped
from spinmem.predictions.prediction import Prediction

INVERTED = 0.1
"""The ⟨σz⟩, over the polarization, from which the spins that hold a signal count as inverted."""
UNSILENCED = 0.1
"""The noise photons, referred to the input, from which an earlier echo counts as unsilenced."""
USUAL_SPREAD = 0.3
"""Few resonators couple more evenly than this standard deviation."""

_MARGIN = 0.5
"""The share of `UNSILENCED` that a cure may leave."""


def inverted_reads(prediction: Prediction, outputs: Set[int]) -> Iterator[Fault]:
    """Outputs that are read while the spins are inverted."""
    noisy = [output for output in sorted(outputs) if _is_read_inverted(prediction, output)]
    if not noisy:
        return
    where = prediction.places[prediction.outputs[noisy[0]].step].at("output")
    if others := len(noisy) - 1:
        where += f", and {others} more output{'s' if others > 1 else ''}"
    yield Fault(
        f"{where}: is read while the spins are inverted, so their spontaneous emission adds noise",
        noisy[0],
        ("excess_noise",),
        lambda: _turning_back(prediction, noisy[0]),
        lambda after: not any(_is_read_inverted(after, output) for output in noisy),
    )


def unsilenced_echoes(prediction: Prediction, outputs: Set[int]) -> Iterator[Fault]:
    """Earlier echoes that reach the cavity while the spins are inverted."""
    noise = {output: _echo_noise(prediction, output) for output in sorted(outputs)}
    noisy = [output for output, parts in noise.items() if sum(parts.values()) > UNSILENCED]
    if not noisy:
        return
    worst = max(noisy, key=lambda output: sum(noise[output].values()))
    # The steps that count for any of those outputs, the worst first.
    steps = [max(noise[worst], key=noise[worst].__getitem__)]
    steps += [n for output in noisy for n, part in noise[output].items() if part > UNSILENCED / 20]
    first, *others = dict.fromkeys(prediction.places[index] for index in steps)
    where = first.at()
    if others:
        where += f", and {len(others)} more step{'s' if len(others) > 1 else ''}"
    victim = f"output {worst + 1}" if len(prediction.outputs) > 1 else "the output"

    def ladders() -> Iterator[Ladder]:
        # A step that sends or reads something needs the cavity where it is.
        waits = [index for index in steps if prediction.places[index].kind == "wait"]
        keys = dict.fromkeys(prediction.places[index].keys["detuning"] for index in waits)
        if waits:
            far = max(_silencing(prediction, worst, index) for index in waits)
            for factor in (1, 3, 10):
                yield [setting(dict.fromkeys(keys, rounded_up(prediction.device, factor * far)))]

    def is_ended(after: Prediction) -> bool:
        return all(sum(_echo_noise(after, n).values()) < _MARGIN * UNSILENCED for n in noisy)

    yield Fault(
        f"{where}: holds an echo that nothing silenced, while the spins are inverted, which "
        f"raises the added noise of {victim} by {sum(noise[worst].values()):.2g}",
        worst,
        ("excess_noise",),
        ladders,
        is_ended,
    )


def even_coupling(prediction: Prediction, outputs: Set[int]) -> Iterator[Fault]:
    """A result that hangs on the echo of a lone chirp, in a file that gives no spread.

    A chirp leaves each spin a phase that depends on its coupling, until a second one undoes it.
    """
    device, timeline = prediction.device, prediction.timeline
    if get(device.mapping, "ensemble.coupling_spread") is not None:
        return
    for output in sorted(outputs):
        noise = _echo_noise(prediction, output)
        echoes = [prediction.outputs[output].step]
        if sum(noise.values()) > UNSILENCED:
            echoes.append(max(noise, key=noise.__getitem__))
        for echo in echoes:
            pulses = timeline.pulses_between(prediction.signals[output], echo)
            chirps = [
                n for n in pulses if (d := drive_of(timeline.steps[n])) and is_chirped(d.wave)
            ]
            # Each pulse reverses the phase that those before it have left.
            slope = sum(
                (-1) ** pulses.index(n) * phase_per_coupling(device.ensemble, timeline.steps[n])
                for n in chirps
            )
            if abs(slope) * USUAL_SPREAD > 1:
                yield Fault(
                    "ensemble.coupling_spread: is not given, so even coupling was assumed, and "
                    f"chirps make that matter: a spread of about {100 / abs(slope):.2g} % would "
                    f"take two thirds of the echo in {prediction.places[echo].label}"
                )
                return


def _inversion(prediction: Prediction, signal: int, step: int) -> float:
    """⟨σz⟩/P of the spins that hold an input, at its largest in a step. −1 if none is inverted."""
    for margin in prediction.solution.margins:
        if margin.step == step:
            stored, inversion = prediction.timeline.stored(signal), margin.inversion
            z = stored.mean_of(np.interp(stored.detuning, inversion.detuning, inversion.z))
            return z / prediction.device.ensemble.polarization
    return -1.0


def _is_read_inverted(prediction: Prediction, output: int) -> bool:
    step = prediction.timeline.passage(prediction.outputs[output].step)
    return _inversion(prediction, prediction.signals[output], step) > INVERTED


def _echo_noise(prediction: Prediction, output: int) -> dict[int, float]:
    """By each step between the pulses with inverted spins: the noise photons that it adds to an
    output, over the efficiency.

    Only where the signal has an echo in the cavity can the cavity's vacuum reach the output. It
    arrives conjugated, so a part V of the variance stands for 2V photons.
    """
    found, signal = prediction.outputs[output], prediction.signals[output]
    pulses = prediction.timeline.pulses_between(signal, found.step)
    vacuum = found.noise[1:, SOURCES.index("cavity_vacuum")]
    return {
        index: 2 * float(vacuum[index]) / found.channel.efficiency
        for index in range(min(pulses, default=0), max(pulses, default=0))
        if vacuum[index] > 1e-3 * UNSILENCED * found.channel.efficiency > 0
        and prediction.places[index].kind != "pulse"
        and _inversion(prediction, signal, index) > INVERTED
    }


def _silencing(prediction: Prediction, output: int, step: int) -> float:
    """The Δcs that keeps a step's cavity from answering the echo of an output's signal.

    The spins radiate at a rate ∝ κ/(κ² + Δcs²). At 15 √(κκ′), that is 1/225 of the rate at which
    they took the signal from a cavity of κ′. It must also clear the polaritons and the signal.
    """
    timeline, signal = prediction.timeline, prediction.signals[output]
    taking, stored = timeline.timed(timeline.passage(signal)), timeline.stored(signal)
    cavities = (taking.cavity, timeline.timed(step).cavity)
    kappas = (max(cavity.kappa_at(0.5), 1 / taking.duration) for cavity in cavities)
    band = math.sqrt(stored.mean_of(stored.detuning**2))
    return max(15 * math.sqrt(math.prod(kappas)), 10 * timeline.ensemble.coupling, 10 * band)


def _turning_back(prediction: Prediction, output: int) -> Iterator[Ladder]:
    """Repeat the last pulse: before the input if it came before, and else after the first echo."""
    timeline, places, device = prediction.timeline, prediction.places, prediction.device
    signal, window = prediction.signals[output], prediction.outputs[output].step
    pulse = max(timeline.pulses_between(-1, window), default=None)
    if pulse is None or not places[pulse].number:  # The spins may have started inverted.
        return
    if pulse < signal:
        yield [putting(device, [places[pulse]], places[signal].key)]
    elif path := timeline.echo(signal, window):
        # The second echo gets the first one's place in the window, and no less room after its
        # pulse. For that, the wait before the new pulse must be `lag` longer than the one after:
        #     pulse … ─ silent ─ new pulse ─ (silent − lag) ─ window
        start, length = timeline.starts[window], timeline.steps[window].duration
        lag = 2 * (path.due - start) + timeline.starts[pulse + 1] + timeline.starts[pulse]
        lag -= 2 * timeline.centre(pulse)
        silent = max(start - timeline.starts[pulse + 1] + max(lag, 0), length, lag)
        for factor in (1, 3):
            far = rounded_up(device, factor * _silencing(prediction, output, window))
            first = {"wait": format_time(device, silent, length), "cavity": {"detuning": far}}
            second = {"wait": format_time(device, silent - lag, length)}
            yield [putting(device, [first, places[pulse], second], places[window].key)]
