"""Tolerances, and the repeating of any computation on finer plans until two in a row agree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Generic, TypeVar

import numpy as np

from spinmem.errors import InputError, SimulationError, TooMuchWork

DEFAULT_TOLERANCE = 1e-4
LOOSEST = 1e-2
FINEST = 1e-8
TOLERANCES = (FINEST, LOOSEST)

RATIO = 5.0
"""Each plan aims at an error this much smaller than the last. The finer of two is returned with
their whole difference as its error, which is a safety factor of about four."""

_ROUGHEST = 3e-4
"""For `refinements`, whose runs are even in all parts. Rougher ones converge at no steady rate."""
_LEVELS = 6
"""Of accuracy, that `refinements` goes through at most."""

T = TypeVar("T")


@dataclass(frozen=True)
class Estimate(Generic[T]):
    value: T
    error: float


def checked_tolerance(tolerance: float) -> float:
    """As a plain float, whatever kind of number it was."""
    low, high = TOLERANCES
    if not isinstance(tolerance, Real) or isinstance(tolerance, bool):
        raise InputError(f"the tolerance is {tolerance!r:.40}; give a number, such as 1e-4")
    # Seven digits are all that NumPy's float32 has, and more would take its 1e-8 out of range.
    plain = float(f"{float(tolerance):.7g}")
    if not low <= plain <= high:
        raise InputError(f"the tolerance is {plain:g}; it must be from {low:g} to {high:g}")
    return plain


def refinements(compute: Callable[[float], T], tolerance: float) -> Iterator[tuple[T, T, float]]:
    """(coarse, fine, the accuracy aimed at by fine), ever finer, while the work is allowed."""
    accuracy = min(tolerance, _ROUGHEST)
    # The finer run goes first, so that too much work is refused before any is done.
    fine = compute(accuracy / RATIO)
    coarse = compute(accuracy)
    for level in range(1, _LEVELS):
        yield coarse, fine, accuracy / RATIO**level
        if level + 1 == _LEVELS:
            return
        try:
            coarse, fine = fine, compute(accuracy / RATIO ** (level + 1))
        except TooMuchWork:
            return


def converge(compute: Callable[[float], np.ndarray], tolerance: float) -> Estimate[np.ndarray]:
    """An array whose entries are all good to `tolerance`. `compute` takes a plan's accuracy."""
    for coarse, fine, accuracy in refinements(compute, tolerance):
        # Two runs can agree by chance.
        error = max(float(np.max(np.abs(fine - coarse))), accuracy)
        if error <= tolerance:
            return Estimate(fine, error)
    raise SimulationError(f"the tolerance {tolerance:g} cannot be met; the best is {error:.2g}")
