"""A fault, and the trial of its cures: each is run at a loose tolerance before it is printed."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from spinmem.advice.cures import Cure, listed
from spinmem.devices.device import Device
from spinmem.engine import LOOSEST, AllowanceSpent, Estimate
from spinmem.errors import SpinmemError
from spinmem.predictions.numbers import background, numbers_of
from spinmem.predictions.prediction import EMPTY, Prediction, predict

FREE_WORK = 8e6
"""What trials may take however quick the run itself was: about two seconds."""
_QUICK_TOLERANCE = 1e-3
"""For the trials of a quick device. It shows smaller gains than the loosest would."""
UNTRIED = "a cure is untried, since that would take too long"

Ladder = Sequence[Cure]
"""One cure in rising strengths. The mildest that ends the fault is wanted."""


class _Measure(NamedTuple):
    words: str
    better: int
    """1 if more is better, and −1 if less is."""


_MEASURES = {
    "cooperativity": _Measure("C̃", -1),
    "background": _Measure("the background", -1),
    "qubit_fidelity": _Measure("the qubit fidelity", 1),
    "efficiency": _Measure("the efficiency", 1),
    "excess_noise": _Measure("the excess noise", -1),
}
_ALWAYS_TOLD = ("qubit_fidelity", "efficiency", "excess_noise")
_NOTABLE = 0.01
"""A relative change below this is not told, unless it is a fall of the fidelity."""
_FALL = 2e-4
"""A fall of the fidelity by more than this is told even if the errors could explain it."""


@dataclass(frozen=True)
class Fault:
    cause: str
    """It starts with the key that it is about."""
    output: int | None = None
    """The number of the output that suffers most."""
    aims: tuple[str, ...] = ()
    """A cure must improve one of these `_MEASURES`."""
    ladders: Callable[[], Iterable[Ladder]] | None = None
    """The cures, the likeliest first. Finding them may take runs too."""
    is_ended: Callable[[Prediction], bool] = lambda _: True
    """Whether a changed device is safely rid of it."""


def trial_tolerance(before: Prediction | None) -> float:
    """The loosest, if the trials would otherwise soon use up their `FREE_WORK`."""
    is_slow = before is not None and before.solution.work > FREE_WORK / 4
    return LOOSEST if is_slow else _QUICK_TOLERANCE


def advise(fault: Fault, device: Device, before: Prediction | None) -> str:
    """The cause, and the first cure that helps, with what it gains and what it costs.

    `before` is None for a device that has no result.
    """
    try:
        for ladder in fault.ladders() if fault.ladders else ():
            if found := _mildest(fault, ladder, device, trial_tolerance(before)):
                cure, after = found
                if _helps(fault, before, after):
                    return f"{fault.cause}; {cure.text}. {_effects(fault, before, after)}"
    except AllowanceSpent:
        return f"{fault.cause}; {UNTRIED}"
    return fault.cause


def _mildest(
    fault: Fault, ladder: Ladder, device: Device, tolerance: float
) -> tuple[Cure, Prediction] | None:
    """By bisection, for as long as the allowance lasts."""
    low, high, best = 0, len(ladder), None
    while low < high:
        middle = (low + high) // 2
        try:
            after = _ended_by(fault, ladder[middle], device, tolerance)
        except AllowanceSpent:
            if best:
                return best
            raise
        if after:
            high, best = middle, (ladder[middle], after)
        else:
            low = middle + 1
    return best


def _ended_by(fault: Fault, cure: Cure, device: Device, tolerance: float) -> Prediction | None:
    """The cured device's prediction, if it is sound and rid of the fault."""
    try:
        after = predict(cure.applied_to(device), tolerance)
        is_sound = after.solution.converged and after.solution.cooperativity < 1
        return after if is_sound and fault.is_ended(after) else None
    except SpinmemError:
        return None


def _helps(fault: Fault, before: Prediction | None, after: Prediction) -> bool:
    """It must gain what it aims at. No output may lose its signal for that, nor lose both half of
    its efficiency and some of its fidelity."""
    if before is None:
        return True
    old, new = _measures(before, fault.output), _measures(after, fault.output)
    if not any(_gain(name, old[name], new[name]) > 0 for name in fault.aims):
        return False
    for output in set(range(len(before.signals))) - before.empty:
        old, new = _measures(before, output), _measures(after, output)
        # What an amplifier has beyond an efficiency of 1 is no loss.
        kept = new["efficiency"].value / min(old["efficiency"].value, 1)
        less_faithful = _gain("qubit_fidelity", old["qubit_fidelity"], new["qubit_fidelity"]) < 0
        if kept < EMPTY or (kept < 0.5 and less_faithful):
            return False
    return True


def _effects(fault: Fault, before: Prediction | None, after: Prediction) -> str:
    output = after.featured if fault.output is None else fault.output
    new = _measures(after, output)
    names = [name for name in dict.fromkeys((*fault.aims, *_ALWAYS_TOLD)) if name in new]
    if before is None:
        reached = [f"{_MEASURES[name].words} to {_shown(new[name])}" for name in names]
        return f"That brings {listed(reached)}"
    old, gains, costs = _measures(before, output), [], []
    for name in names:
        if name not in old or not (gain := _gain(name, old[name], new[name])):
            continue
        told = f"{_MEASURES[name].words} {from_to(old[name], new[name])}"
        if name == "background":
            told += " photons" if after.device.ensemble.spins else " photons per spin"
        notable = abs(gain) > _NOTABLE * abs(old[name].value)
        if gain > 0 and (notable or name in fault.aims):
            gains.append(told)
        elif gain < 0 and (notable or name == "qubit_fidelity"):
            costs.append(told)
    costs += _other_fidelity(before, after, output)
    whose = f", for output {output + 1}," if output is not None and len(before.outputs) > 1 else ""
    return f"That takes{whose} {listed(gains)}" + (f", but {listed(costs)}" if costs else "")


def _other_fidelity(before: Prediction, after: Prediction, told: int | None) -> list[str]:
    """That of the other output where it falls most, if it falls anywhere."""
    name = "qubit_fidelity"
    pairs = {
        output: (_measures(before, output)[name], _measures(after, output)[name])
        for output in range(len(before.signals))
        if output != told
    }
    worst = min(pairs, key=lambda output: _gain(name, *pairs[output]), default=None)
    if worst is None or _gain(name, *pairs[worst]) >= 0:
        return []
    return [f"the qubit fidelity of output {worst + 1} {from_to(*pairs[worst])}"]


def _measures(prediction: Prediction, output: int | None) -> dict[str, Estimate[float]]:
    """Those that apply. The background is in photons, or in photons per spin if N is unknown."""
    cooperativity = prediction.solution.cooperativity
    found = {"cooperativity": Estimate(cooperativity, 0.01 * cooperativity)}
    if output is not None:
        per_spin, spins = background(prediction, output), prediction.device.ensemble.spins or 1
        found["background"] = Estimate(spins * per_spin.value, spins * per_spin.error)
        found |= numbers_of(prediction.outputs[output])
    return found


def _gain(name: str, old: Estimate[float], new: Estimate[float]) -> float:
    """By how much a measure got better, or 0 if the errors hide its change."""
    gain = _MEASURES[name].better * (new.value - old.value)
    if abs(gain) > old.error + new.error or (name == "qubit_fidelity" and gain < -_FALL):
        return gain
    return 0.0


def from_to(old: Estimate[float], new: Estimate[float]) -> str:
    """With three digits, or as many more as tell the two apart."""
    size = max(abs(old.value), abs(new.value))
    digits = max(3, math.ceil(math.log10(size / abs(new.value - old.value))) + 1)
    return f"from {_shown(old, digits)} to {_shown(new, digits)}"


def _shown(number: Estimate[float], digits: int = 3) -> str:
    """With fewer digits if its error reaches them."""
    if abs(number.value) < number.error:
        return f"below {2 * number.error:.1g}"
    if number.error:
        known = math.floor(math.log10(abs(number.value))) - math.floor(math.log10(number.error))
        digits = min(digits, max(known + 1, 1))
    return f"{number.value:.{digits}g}"
