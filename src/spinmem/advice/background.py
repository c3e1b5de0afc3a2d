"""The pulses' own photons in an output."""

import math
from collections.abc import Iterator

from spinmem.advice.cures import more_room
from spinmem.advice.trials import Fault, Ladder
from spinmem.model.steps import Timed
from spinmem.predictions.numbers import background
from spinmem.predictions.prediction import Prediction

MANY_SPINS = 1e12
"""If N is not given, a background that matters only for more spins than this draws no warning."""
IN_A_WINDOW = 1.0
"""The photons that matter, in all modes of a window together."""
IN_THE_STATE = 0.01
"""Those that matter in a state that is read from the cavity: a displacement of 0.1."""

_MARGIN = 0.5
"""The share of those that a cure may leave."""
_RUNGS, _RUNG_RATIO = 15, 1.3
"""Of the ladder of longer waits, which then spans a factor of 1.3¹⁴ ≈ 40."""


def background_faults(prediction: Prediction) -> Iterator[Fault]:
    outputs = range(len(prediction.outputs))
    swamped = [
        n for n in outputs if _times_the_limit(prediction, n) > 1 and _is_resolved(prediction, n)
    ]
    if not swamped:
        return
    worst = max(swamped, key=lambda n: _times_the_limit(prediction, n))

    def is_ended(after: Prediction) -> bool:
        # A background that merely sinks below the error of a loose run would still be there.
        return all(_times_the_limit(after, n) < _MARGIN or _is_nil(after, n) for n in outputs)

    where = prediction.places[prediction.outputs[worst].step].at("output")
    if others := len(swamped) - 1:
        where += f", and {others} more output{'s' if others > 1 else ''}"
    yield Fault(
        f"{where}: {_cause(prediction, worst)} (`spinmem optimize --max-background` limits it)",
        worst,
        ("background",),
        lambda: [_longer_waits(prediction, worst)],
        is_ended,
    )


def _is_window(prediction: Prediction, output: int) -> bool:
    return isinstance(prediction.steps[prediction.outputs[output].step], Timed)


def _limit(prediction: Prediction, output: int) -> float:
    return IN_A_WINDOW if _is_window(prediction, output) else IN_THE_STATE


def _times_the_limit(prediction: Prediction, output: int) -> float:
    """The photons, over those that matter."""
    spins = prediction.device.ensemble.spins or MANY_SPINS
    return background(prediction, output).value * spins / _limit(prediction, output)


def _is_resolved(prediction: Prediction, output: int) -> bool:
    found = background(prediction, output)
    return found.value > 2 * found.error


def _is_nil(prediction: Prediction, output: int) -> bool:
    """Whether it is a tenth of its error, so that the default tolerance would not resolve it."""
    found = background(prediction, output)
    return found.value < 0.1 * found.error


def _cause(prediction: Prediction, output: int) -> str:
    per_spin, spins = background(prediction, output).value, prediction.device.ensemble.spins
    limit = _limit(prediction, output)
    many = f"if there are more than {max(limit / per_spin, 1):.1g} spins"
    if _is_window(prediction, output) and spins:
        photons = f"{per_spin * spins:.2g} photons"
        return f"the pulses alone send {photons} into this window, which swamps one photon"
    if _is_window(prediction, output):
        return f"the pulses alone send a background into this window that swamps one photon {many}"
    size = f"= {math.sqrt(per_spin * spins):.2g}" if spins else f"> {math.sqrt(limit):g} {many}"
    return f"the pulses' free-induction tail displaces the output by |⟨a⟩| {size}"


def _longer_waits(prediction: Prediction, output: int) -> Ladder:
    """From about the time in which the free induction and the empty cavity's ringing fade.

    Inverted spins slow that ringing, and the pulses' own echo may have to leave the window, so the
    ladder goes on to forty times as much.
    """
    timeline, step = prediction.timeline, prediction.outputs[output].step
    e_folds = math.log(_times_the_limit(prediction, output) / _MARGIN) / 2
    since = timeline.steps[timeline.pulses_between(-1, step)[-1] : step + 1]
    kappa = max(each.cavity.most_kappa for each in since if isinstance(each, Timed))
    fading = timeline.ensemble.line.decay_time(e_folds) + (e_folds / kappa if kappa else 0.0)
    return [more_room(prediction, fading / 2 * _RUNG_RATIO**rung) for rung in range(_RUNGS)]
