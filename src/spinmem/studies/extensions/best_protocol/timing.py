"""How much better than the paper's timing can the idealised protocol of Fig. 3(c) be timed?"""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from spinmem.arrays import Reals
from spinmem.engine import solve, swap_timing
from spinmem.errors import SimulationError, SpinmemError
from spinmem.files.datasets import with_error
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import Memory, Timing, spin_memory

_REACH = 0.4
"""Each time stays within this share of the paper's."""
_MEMORY_TIME = 100.0
"""Any long one will do, because nothing dephases."""
_EMPTYING = 1.0
"""The holds must empty the cavity. A lossless one would keep what a short swap leaves in it, and
that would count as gain."""
_COARSEST = 1e-6
"""The whole effect is some 1e-4, so the gains need a finer tolerance than usual."""
_PROBE = 0.02
"""The share of each time by which it is moved to find the top's curvature."""
_NAMES = {
    "storage_time": "storage time T₁",
    "read_time": "read-out time T₇",
    "focus_time": "mean focus time",
}


def best_timing(coupling_ratio: float, kappa: float, tolerance: float) -> dict[str, xr.Variable]:
    """The gain and the three times, as check_recipe_… and check_best_…"""
    ensemble, tolerance = Ensemble(coupling_ratio / 2), min(tolerance, _COARSEST)
    memory = Memory(_MEMORY_TIME, kappa, _EMPTYING, ideal_decoupling=True)
    timing = swap_timing(ensemble, kappa, tolerance)
    recipe = np.array([timing.value.swap_time, timing.value.swap_time, timing.value.focus_time])

    def gain(times: Reals) -> tuple[float, float]:
        storage, read, focus = times.tolist()
        protocol = spin_memory(memory, Timing(storage, focus), Timing(read, focus))
        output = solve(ensemble, protocol, tolerance).output
        return output.values["gain"], output.errors["gain"]

    def cost(shares: Reals) -> float:
        """Times with no result count as no gain, which turns the search away."""
        try:
            return -gain(shares * recipe)[0]
        except SpinmemError:
            return 0.0

    found = minimize(
        cost,
        np.ones(3),
        method="COBYQA",
        bounds=[(1 - _REACH, 1 + _REACH)] * 3,
        options={"initial_tr_radius": 0.03, "final_tr_radius": 3e-4},
    )
    if not found.success or np.abs(found.x - 1).max() > 0.99 * _REACH:
        raise SimulationError(
            "check_kappa: the idealised protocol has no best timing near the paper's; lower it, "
            "or raise check_coupling_ratio"
        )
    best = found.x * recipe
    variables: dict[str, xr.Variable] = {}
    for kind, times, errors in (
        ("recipe", recipe, np.full(3, timing.error)),
        ("best", best, _error_of_top(gain, best)),
    ):
        text = f"of the idealised protocol with the {kind} timing"
        variables |= with_error(f"check_{kind}_gain", (), *gain(times), f"gain {text}")
        for (name, long_name), time, error in zip(_NAMES.items(), times, errors, strict=True):
            variables |= with_error(
                f"check_{kind}_{name}", (), time, error, f"{long_name} {text}", "1/w"
            )
    return variables


def _error_of_top(gain: Callable[[Reals], tuple[float, float]], best: Reals) -> Reals:
    """How far from `best` the top of `gain`, a value with its error ε, may lie along each axis.

    Near the top the gain is G − x·Kx/2, with K from central differences. The search stopped
    K⁻¹∇G short of it. And two gains within 2ε cannot be told apart, which is an ellipsoid that
    reaches √(4ε (K⁻¹)ᵢᵢ) along axis i.
    """
    sizes = _PROBE * best
    steps = np.diag(sizes)

    def rise(at: Reals, step: Reals) -> float:
        return gain(at + step / 2)[0] - gain(at - step / 2)[0]

    slope = np.array([rise(best, step) for step in steps]) / sizes
    bends = [[rise(best - b / 2, a) - rise(best + b / 2, a) for b in steps] for a in steps]
    curvature = np.array(bends) / np.outer(sizes, sizes)
    if np.linalg.eigvalsh(curvature).min() <= 0:
        return np.full(len(best), np.inf)  # The top is too flat to fix the times at all.
    inverse = np.linalg.inv(curvature)
    return np.abs(inverse @ slope) + np.sqrt(4 * gain(best)[1] * np.diag(inverse))
