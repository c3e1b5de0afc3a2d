"""Cures that bring an echo and its window together: other waits, or another input to look for."""

import math
from dataclasses import dataclass

from spinmem.advice.cures import Cure, format_time, lengthening, putting, setting
from spinmem.devices.mappings import get
from spinmem.model.steps import inputs_of
from spinmem.predictions.echoes import Pathway
from spinmem.predictions.prediction import Prediction

_NEAR = 0.05
"""A shift by less than this share of an echo's length is not worth making."""


@dataclass(frozen=True)
class Echo:
    start: float
    middle: float
    end: float
    """The times by which 2 %, half and 98 % of it have left."""
    efficiency: float


def relabelled(prediction: Prediction, output: int) -> Cure | None:
    """Let each window look for the input whose echo is due in it, if that changes `output`."""
    timeline, inputs = prediction.timeline, inputs_of(prediction.steps)

    def is_due(signal: int, window: int) -> bool:
        path = timeline.echo(signal, window) if signal < window else None
        return path is not None and not timeline.outside(path.due, window)

    def held(number: int) -> int:
        own, window = prediction.signals[number], prediction.outputs[number].step
        return next((signal for signal in (own, *inputs) if is_due(signal, window)), own)

    if held(output) == prediction.signals[output]:
        return None
    # By the key of each window: the number that each of its rounds should look for, from 1.
    rounds: dict[str, list[int]] = {}
    wrong = []
    for number, found in enumerate(prediction.outputs):
        key = prediction.places[found.step].key
        rounds.setdefault(key, []).append(inputs.index(held(number)) + 1)
        if held(number) != prediction.signals[number]:
            wrong.append(key)
    cure = Cure()
    for key in dict.fromkeys(wrong):
        if len(set(rounds[key])) == 1:
            cure += setting({f"{key}.output.input": rounds[key][0]})
        elif len(repeats := _repeats(key)) == 1 and f"{min(repeats)}.repeat" not in cure.values:
            cure += _written_out(prediction, min(repeats), key, rounds[key])
    return cure


def _written_out(prediction: Prediction, repeat: str, window: str, numbers: list[int]) -> Cure:
    """A repeat, with a window in it that looks for other inputs from round to round."""
    given, at = get(prediction.device.mapping, f"{repeat}.repeat.steps"), window.rpartition(".")[2]
    steps = [
        step | {"output": (step["output"] or {}) | {"input": number}} if str(n) == at else step
        for number in numbers
        for n, step in enumerate(given)
    ]
    phrase = (
        f"write the repeat {repeat} out, with {window}.output.input as "
        f"{', '.join(map(str, numbers))} in turn"
    )
    return Cure((phrase,), {f"{repeat}.repeat": {"times": 1, "steps": steps}})


def retimed(prediction: Prediction, output: int, path: Pathway, echo: Echo) -> Cure | None:
    """Move a window's middle onto that of its echo, and widen it if the echo is longer."""
    timeline, device = prediction.timeline, prediction.device
    signal, window = prediction.signals[output], prediction.outputs[output].step
    step, length = timeline.timed(window), echo.end - echo.start
    duration, pulse = max(step.duration, length), timeline.pulses_between(signal, window)[-1]
    shift = (echo.start + echo.end - duration) / 2 - timeline.starts[window]
    cure: Cure | None = Cure()
    if rounds := _train(prediction, signal, window):
        cure = _in_a_train(prediction, output, rounds, path, shift, duration, length)
    elif abs(shift) > _NEAR * length:
        cure = _change(prediction, range(window - 1, pulse, -1), shift, length)
        cure = cure or later_echo(prediction, path, pulse, -shift, output)
    if cure is None or duration == step.duration:
        return cure
    key, time = prediction.places[window].keys["output"], format_time(device, duration, length)
    if step.output and step.output.mode:
        # Its wave is too short, so the matched mode takes its place.
        looks_for = {} if step.output.input is None else {"input": step.output.input + 1}
        return cure + setting({key: {"duration": time} | looks_for})
    return cure + setting({f"{key}.duration": time})


def later_echo(
    prediction: Prediction, path: Pathway, pulse: int, delay: float, output: int
) -> Cure | None:
    """Putting off a refocusing pulse puts its echo off twice as far as the steps after it."""
    if path.angles[-1] != math.pi:
        return None
    timeline = prediction.timeline
    earliest = max(n for n in (-1, *timeline.pulses, *inputs_of(timeline.steps)) if n < pulse)
    length = timeline.steps[prediction.outputs[output].step].duration
    return _change(prediction, range(pulse - 1, earliest, -1), delay, length)


def _train(prediction: Prediction, signal: int, window: int) -> list[int]:
    """A window's first two rounds, if it is repeated with pulses but without its input."""
    timeline, places = prediction.timeline, prediction.places
    rounds = [n for n in range(signal, len(places)) if places[n] == places[window]][:2]
    apart = _repeats(places[window].key) - _repeats(places[signal].key)
    before = timeline.pulses_between(signal, rounds[0])
    between = timeline.pulses_between(rounds[0], rounds[-1])
    return rounds if apart and before and between else []


def _in_a_train(
    prediction: Prediction,
    output: int,
    rounds: list[int],
    path: Pathway,
    shift: float,
    duration: float,
    length: float,
) -> Cure | None:
    """Repeated pulses put all echoes at one place in their rounds only if that is half way.

    So the first pulse moves until it is, and the window moves with the pulses' period kept. The
    window is to move by `shift` against the echo, and to last for `duration`. Time is added in
    three places:

        input ─ lead ─ [ pulse ─ shift ─ window ─ back ─ ] [ pulse …
    """
    timeline, places, centre = prediction.timeline, prediction.places, prediction.timeline.centre
    signal, window = prediction.signals[output], prediction.outputs[output].step
    pulses = timeline.pulses_between(signal, len(places))
    between = timeline.pulses_between(*rounds)
    period = centre(between[0]) - centre(timeline.pulses_between(signal, rounds[0])[-1])

    lead = (centre(pulses[1]) - centre(pulses[0])) / 2 - (centre(pulses[0]) - centre(signal))
    shift += period / 2 - (path.due - centre(timeline.pulses_between(signal, window)[-1]))
    back = timeline.steps[window].duration - duration - shift
    after_window = range(rounds[0] + 1, between[0])
    # What leads up to a round's pulse also lies between the input and the first pulse.
    changed = places[_wait(prediction, after_window, back) or between[0]]
    if abs(back) > _NEAR * length and changed in places[signal : pulses[0] + 1]:
        lead -= back

    cure = Cure()
    for among, by in (
        (range(pulses[0] - 1, signal, -1), lead),
        (range(rounds[1] - 1, between[-1], -1), shift),
        (after_window, back),
    ):
        if abs(by) > _NEAR * length:
            if (part := _change(prediction, among, by, length)) is None:
                return None
            cure += part
    return cure


def _change(prediction: Prediction, among: range, by: float, length: float) -> Cure | None:
    """Add the time `by` to these steps, if it can be done. `length` is that of the echo."""
    device, places = prediction.device, prediction.places
    if (index := _wait(prediction, among, by)) is not None:
        return lengthening(device, places[index].keys["wait"], by, length)
    if by < 0:
        return None
    # The new wait goes before the next step, or before a repeat that starts with it.
    first, last = _ends(among)
    own_repeats = _repeats(places[last].key) - _repeats(places[first].key)
    before = min(own_repeats, key=len, default=places[last].key)
    return putting(device, [{"wait": format_time(device, by, length)}], before)


def _wait(prediction: Prediction, among: range, by: float) -> int | None:
    """The first of these steps that is a long enough wait, and has no `repeat` of its own."""
    first, last = (_repeats(prediction.places[index].key) for index in _ends(among))
    for index in among:
        place = prediction.places[index]
        fits = place.kind == "wait" and prediction.steps[index].duration >= -by
        if fits and _repeats(place.key) == first & last:
            return index
    return None


def _ends(among: range) -> list[int]:
    """The step just before these and the one just after, whichever way the range runs."""
    return sorted((among.start - among.step, among.stop))


def _repeats(key: str) -> set[str]:
    """The keys of the steps that are repeats and hold the step at `key`."""
    parts = key.split(".repeat.")
    return {".repeat.".join(parts[:n]) for n in range(1, len(parts))}
