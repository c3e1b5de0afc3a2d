"""Means and noise against time, on fixed times and with an error at each."""

from collections.abc import Callable
from itertools import islice

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d

from spinmem.arrays import Complexes, Reals
from spinmem.engine import Trace, refinements
from spinmem.errors import SimulationError

_FINEST = 1e-5
"""No curve is made better than this. The line's far tails would take minutes to resolve."""

_NEIGHBOURS = 21
"""Two curves can cross, so the error at a point is the largest change among this many."""


def converge_curves(
    compute: Callable[[float], Reals], tolerance: float, relative: bool = False
) -> tuple[Reals, Reals]:
    """Curves along the last axis that are good to `tolerance`, and their errors.

    `compute` takes a run's accuracy. If `relative`, the tolerance grows with values above one.
    """
    tolerance = max(tolerance, _FINEST)
    for coarse, fine, _ in islice(refinements(compute, tolerance), 3):
        error = maximum_filter1d(np.abs(fine - coarse), _NEIGHBOURS)
        size = maximum_filter1d(np.abs(fine), _NEIGHBOURS).clip(min=1) if relative else 1
        worst = np.max(error / size)
        if worst <= tolerance:
            return fine, error
    raise SimulationError(
        f"the tolerance {tolerance:g} cannot be met along a curve; raise it above {worst:.2g}"
    )


def spline(trace: Trace, values: np.ndarray, step: int | None = None) -> CubicSpline:
    """`values` between the time steps of one step, against the time from its beginning."""
    own = np.flatnonzero(trace.step == (trace.step[0] if step is None else step))
    time = trace.time[own] - trace.time[own[0]]
    distinct = np.diff(time, prepend=-1) > 1e-6 * time[1]
    return CubicSpline(time[distinct], values[own][distinct])


def spin_mode_at(trace: Trace, time: Reals) -> Complexes:
    """⟨b⟩ between the time steps of a trace of one step."""
    return spline(trace, trace.signals[0].spin_mode)(time)


def amplified_noise(response: Trace, coupling: float, kappa: float, time: Reals) -> Reals:
    """RESN of inverted spins that start in the vacuum state, with no dephasing, at all times.

    `response` is their mean b(t) per unit of initial ⟨a⟩. They amplify the vacuum that was in
    the cavity, and that which leaks in, just as they do that mean. So one pass gives every time:
    RESN = 2 |b|² + 4κ ∫|b|² dt.
    """
    # The cavity drives the far spins as 1/Δ², and `reaction` sums them with the weights for that.
    power = spline(response, np.abs(response.signals[0].reaction / coupling) ** 2)
    return 2 * power(time) + 4 * kappa * power.antiderivative()(time)
