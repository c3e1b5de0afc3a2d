"""Outputs that miss their echo: where it is instead, or why there is none."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from spinmem.advice.cures import Cure, format_time, rounded_up, setting
from spinmem.advice.retiming import Echo, later_echo, relabelled, retimed
from spinmem.advice.trials import UNTRIED, Fault, Ladder
from spinmem.devices.places import Place
from spinmem.engine import LOOSEST, NO_SIGNAL, AllowanceSpent, Output, Resolution, profile, solve
from spinmem.errors import SpinmemError
from spinmem.model.cavity import knots
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Step, Timed, Window, Write, inputs_of, is_wait
from spinmem.predictions.prediction import Prediction
from spinmem.predictions.timeline import Timeline, spectrum_of

MOST_PROBES = 3
"""Each takes a rough solution. Windows that miss mostly do so for one reason."""
MISSED_PEAK = 0.05
"""The share of the efficiency that a computed focus time may lose with no warning."""

_NOTHING = 1e-6
"""The total efficiency below which a window is searched for a cause other than its timing."""
_OFF_LINE = 1e-3
"""An input misses the line if it meets less than about this share of the spins' peak density."""
_CUT_OFF = 0.5
"""A mode that still has this share of its peak at a window's edge may go on beyond it."""
_DELAY = 6.0
"""In 1/κ: how long a cavity can hold an echo back, on the way in and again on the way out."""


def missed_echoes(prediction: Prediction) -> Iterator[Fault]:
    """All rounds of a repeat, and all windows after one pulse, share a fault and its cure."""
    timeline, places = prediction.timeline, prediction.places
    told: set[Place] = set()
    probes = 0
    for output, (found, signal) in enumerate(
        zip(prediction.outputs, prediction.signals, strict=True)
    ):
        last_pulse = timeline.pulses_between(signal, found.step)[-1:]
        own = {places[index] for index in (found.step, *last_pulse)}
        if not isinstance(timeline.steps[found.step], Timed) or own & told:
            continue
        fault = _cut_path(prediction, output)
        if not fault and probes < MOST_PROBES and _is_suspect(prediction, output):
            probes += 1
            fault = _mistimed(prediction, output)
        if fault:
            told |= own
            yield fault


def _fault(prediction: Prediction, output: int, cause: str, *cures: Cure | None) -> Fault:
    def is_ended(after: Prediction) -> bool:
        windows = [after.places[found.step] for found in after.outputs]
        still = {windows[f.output] for f in missed_echoes(after) if f.output is not None}
        return output not in after.empty and windows[output] not in still

    ladders: list[Ladder] = [[cure] for cure in cures if cure]
    return Fault(cause, output, ("efficiency",), (lambda: ladders) if ladders else None, is_ended)


def _cut_path(prediction: Prediction, output: int) -> Fault | None:
    """Why next to nothing of an input reaches a window, if no wait could mend that."""
    device, timeline, places = prediction.device, prediction.timeline, prediction.places
    signal, window = prediction.signals[output], prediction.outputs[output].step
    if signal == window or prediction.outputs[output].values["total_efficiency"] > _NOTHING:
        return None
    if signal > window:
        cause = f"looks for {_subject(prediction, output)}, which is sent later"
        cause = f"{places[window].at('output')}: {cause}"
        return _fault(prediction, output, cause, relabelled(prediction, output))
    for index, kind in ((signal, "input"), (window, "output")):
        step, place = timeline.timed(index), places[index]
        way = "port" if kind == "input" else step.cavity.exit_name
        if not any(knots(getattr(step.cavity, way))):
            kappa = max(step.cavity.least_kappa, device.ensemble.coupling, 1 / step.duration)
            cause = f"{place.at(kind)}: the {way.replace('_', ' ')} is shut, so no signal passes"
            cure = setting({place.keys[way]: rounded_up(device, kappa)})
            return _fault(prediction, output, cause, cure)
        if not step.coupled:
            return _decoupled(prediction, output, place, kind)
    if not timeline.pulses_between(signal, window):
        cause = f"holds no echo, since no pulse comes between it and {places[signal].label}"
        return _fault(prediction, output, f"{places[window].at('output')}: {cause}")
    line, sent = device.ensemble.line, timeline.timed(signal).input
    assert sent
    power = spectrum_of(sent)
    if power.mean_of(line.density(power.detuning)) * line.half_span < _OFF_LINE:
        cause = f"{places[signal].at('input', 'offset')}: the signal misses the spins' line"
        centre = device.format(line.center, "rate") if line.center else 0
        cure = setting({f"{places[signal].keys['input']}.offset": centre})
        return _fault(prediction, output, cause, cure)
    return None


def _decoupled(prediction: Prediction, output: int, place: Place, kind: str) -> Fault:
    cause = f"{place.at(kind)}: the spins are decoupled, so no signal passes to or from them"
    return _fault(prediction, output, cause, setting({f"{place.key}.decoupled": False}))


def _is_suspect(prediction: Prediction, output: int) -> bool:
    """Whether a window is worth a search for its echo. It is not if another one reads that."""
    timeline, signal = prediction.timeline, prediction.signals[output]
    found = prediction.outputs[output]
    if not (path := timeline.echo(signal, found.step)):
        return False
    if not (timeline.outside(path.due, found.step) or _is_cut_off(found)):
        return False
    for other, theirs in enumerate(prediction.signals):
        step = prediction.outputs[other].step
        if other == output or theirs != signal or other in prediction.empty:
            continue
        same_echo = not timeline.pulses_between(*sorted((step, found.step)))
        if same_echo and not timeline.outside(path.due, step):
            return False
        # An echo that a spread of couplings has silenced comes back after a later pulse.
        if output in prediction.empty and not timeline.outside(path.due, found.step):
            return False
    return True


def _is_cut_off(output: Output) -> bool:
    """Whether the mode may go on beyond its window. One that the signal did not choose may."""
    if not (output.mode and output.matched) or output.values["total_efficiency"] < _NOTHING:
        return True
    size = np.abs(output.mode[1])
    return bool(max(size[0], size[-1]) > _CUT_OFF * size.max())


def _is_a_tail(output: Output, window: Timed) -> bool:
    """Whether the mode peaks as soon as the cavity lets it, like the rest of an earlier wave."""
    assert output.mode
    time, mode = output.mode
    return bool(time[np.argmax(np.abs(mode))] * window.cavity.most_kappa < _DELAY)


def _mistimed(prediction: Prediction, output: int) -> Fault | None:
    device, timeline, places = prediction.device, prediction.timeline, prediction.places
    signal, found = prediction.signals[output], prediction.outputs[output]
    path, pulse = timeline.echo(signal, found.step), timeline.pulses_between(signal, found.step)[-1]
    assert path
    subject = f"{places[found.step].at('output')}: the echo of {_subject(prediction, output)}"
    other_input = relabelled(prediction, output)
    if path.due < timeline.starts[pulse + 1]:
        if not (_is_cut_off(found) or _is_a_tail(found, timeline.timed(found.step))):
            return None
        cause = (
            f"{subject} falls outside this window: it is due before {places[pulse].label} is over"
        )
        later = later_echo(prediction, path, pulse, timeline.centre(found.step) - path.due, output)
        return _fault(prediction, output, cause, other_input, later)
    try:
        echo = _probe(timeline, signal, pulse, found.step, path.due)
    except AllowanceSpent:
        if not (timeline.outside(path.due, found.step) and _is_cut_off(found)):
            return None
        due = format_time(device, path.due, timeline.steps[found.step].duration)
        return Fault(f"{subject} is due outside this window, at {due}; {UNTRIED}", output)
    if not echo or (caught := found.values["total_efficiency"] / echo.efficiency) >= 0.5:
        return None
    if not (timeline.timed(found.step).coupled or timeline.outside(echo.middle, found.step)):
        return _decoupled(prediction, output, places[found.step], "output")
    length, late = echo.end - echo.start, echo.middle - timeline.starts[found.step]
    lasts, middle, after = (
        format_time(device, t, length) for t in (length, echo.middle, abs(late))
    )
    cause = (
        f"{subject} falls mostly outside this window, which catches {caught:.0%} of it: it lasts "
        f"about {lasts}, and its middle is at {middle}, {after} "
        f"{'after' if late > 0 else 'before'} the window opens"
    )
    return _fault(prediction, output, cause, other_input, retimed(prediction, output, path, echo))


def _subject(prediction: Prediction, output: int) -> str:
    return f"input {inputs_of(prediction.steps).index(prediction.signals[output]) + 1}"


def _probe(timeline: Timeline, signal: int, pulse: int, window: int, due: float) -> Echo | None:
    """Solve again with one wide window around the time `due`, in the window's own cavity."""
    sent, read = timeline.timed(signal), timeline.timed(window)
    # The echo is as long as the input. Two chirps may move it by their lengths.
    last_two = timeline.pulses_between(signal, window)[-2:]
    reach = sent.duration + sum(timeline.steps[index].duration for index in last_two)
    delay = sum(_DELAY / kappa for step in (sent, read) if (kappa := step.cavity.most_kappa) > 0)
    start = max(due - reach, timeline.starts[pulse + 1])
    end = max(due, start) + reach + delay

    # The steps so far, with no other signal, and cut short or drawn out to end at `start`.
    steps: list[Step] = []
    for index, step in enumerate(timeline.steps[:window]):
        if isinstance(step, Timed):
            step = replace(step, input=step.input if index == signal else None, output=None)
            if index > pulse and timeline.starts[index + 1] > start:
                step = step.part(0, max(start - timeline.starts[index], 0))
        steps.append(step)
    cavity = read.cavity.steady()
    last = steps[-1] if is_wait(steps[-1]) and not steps[-1].cavity.varies else Timed(0, cavity)
    steps.append(replace(last, duration=max(start - timeline.starts[window], 0)))
    steps.append(Timed(end - start, cavity, output=Window()))
    try:
        found = solve(timeline.ensemble, tuple(steps), LOOSEST).output
    except SpinmemError:
        return None
    if not found.mode or found.values["total_efficiency"] <= NO_SIGNAL:
        return None
    time, mode = found.mode
    gone = np.cumsum(np.abs(mode) ** 2 * np.gradient(time))
    first, middle, final = start + np.interp([0.02, 0.5, 0.98], gone / gone[-1], time)
    return Echo(first, middle, final, found.values["total_efficiency"])


def focus_faults(prediction: Prediction) -> Iterator[Fault]:
    """A focus time that was computed, and that puts the read-out beside the echo's peak."""
    device, place = prediction.device, prediction.places[0]
    if "focus" not in place.keys:
        return
    timeline, now = prediction.timeline, prediction.times["focus_time"].value
    best, share = _echo_peak(device.ensemble, timeline.timed(timeline.passage(0)), now)
    if share < 1 - MISSED_PEAK:
        yield Fault(
            f"{place.keys['focus']}: is not given, and the computed {device.format(now, 'time')} "
            f"misses the echo's peak, which loses about {1 - share:.0%} of the efficiency",
            prediction.featured,
            ("efficiency",),
            lambda: [[setting({place.keys["focus"]: device.format(best, "time")})]],
        )


@lru_cache(256)
def _echo_peak(ensemble: Ensemble, swap: Timed, focus_time: float) -> tuple[float, float]:
    """The best focus time f, and the share of its efficiency that the given one has.

    The read-out weighs each spin as the storage did, so the gain is ∝ |Σ p σ² exp(2iΔf)|.
    """
    # The first step only makes the grid fine enough for σ², which spans twice the swap.
    spins = profile(ensemble, (swap, Write(), swap), Resolution.even(3e-4, shorten=False))
    stored = (spins.weight * spins.signal**2).sum(axis=0)
    # Ten times for each radian that the line's edge turns, within limits.
    count = 200 + int(min(10 * swap.duration * ensemble.line.half_span, 2000))
    times = np.append(np.linspace(0, swap.duration, count), focus_time)
    gains = np.array([abs(np.exp(2j * time * spins.detuning) @ stored) for time in times])
    if not gains.any():  # Saturated spins store nothing.
        return focus_time, 1.0
    return float(times[gains.argmax()]), float(gains[-1] / gains.max()) ** 2
