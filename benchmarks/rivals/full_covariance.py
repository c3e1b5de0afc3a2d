"""The paper's own method, dV/dt = JV + VJᵀ + D, with a sparse Jacobian."""

import numpy as np
from scipy import sparse

from benchmarks.machine import cpu_time
from spinmem.arrays import Reals
from spinmem.engine.plan import Integrated, Plan
from spinmem.model.steps import Timed
from tests.independent.full_covariance import Moments


def seconds_per_step(plan: Plan) -> float:
    """Of the Runge–Kutta method in the first pulse. The means and the Jacobian come for nothing."""
    pulse = next(step for step in plan.steps if isinstance(step, Timed) and step.drive)
    moments = Moments(plan.ensemble, plan.grid, plan.steps)
    step = min(piece.dt for piece in plan.pieces if isinstance(piece, Integrated))
    # A response that is the identity changes as the Jacobian.
    state = moments.mean, moments.covariance, np.eye(moments.size)
    jacobian = sparse.csr_array(moments.rates(0.0, pulse, None, lambda _: 0j, *state)[2])

    def take_step() -> Reals:
        trial, end = moments.covariance, moments.covariance.copy()
        for ahead, weight in ((0.5, 1), (0.5, 2), (1, 2), (0, 1)):
            half = jacobian @ trial
            rate = half + half.T
            end += weight * step / 6 * rate
            if ahead:
                trial = moments.covariance + ahead * step * rate
        return end

    return cpu_time(take_step)
