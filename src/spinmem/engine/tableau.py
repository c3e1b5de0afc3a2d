"""Weights for the time steps.

The cavity obeys dy/dt = λy + F. Krogstad's exponential Runge–Kutta method is exact if
F is linear in time, however large λ is. But a detuned cavity also rings, as exp(λt), faster than
the stages can sample. The ringing's amplitude is y″/λ², so four terms in y″ mend what the samples
miss. They are of high order in a short time step, and allow |λ|·dt ≈ 3 where 1 would be needed.
"""

import cmath
import functools
import math

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.kernels import Tableau

_INVERSE_FACTORIALS = [1 / math.factorial(n) for n in range(16)]


def tableau(rate: complex, dt: float, stiffness: float) -> Tableau:
    """The weights for λ = `rate`. The spins answer with dF/dt ≈ −`stiffness`·y."""
    x, half = rate * dt, cmath.exp(rate * dt / 2)
    # φ₁ to φ₄ of the whole time step, and of its half.
    one, two, three, four = _phis(x)
    half_one, half_two, _, _ = _phis(x / 2)
    bend = 4 * three - two

    # At the share u of a time step, y is y″ dt² u² φ₂(xu) off its tangent. Stages 3 and 4 take up
    # the errors of Simpson's rule in the integrals of that curve and of u times it.
    mean = three - (half_two + two) / 6
    slope = three - four - (half_two / 2 + two) / 6
    ring_3, ring_4 = 6 * (mean - slope), 6 * (2 * slope - mean)

    # The spins shift the ringing's frequency. Left to the stages, they would also damp it.
    # These are the errors, per unit of −stiffness·dt², for y = 1 and F = 0 at the start.
    f2, f3, f4 = 0.5, half / 2, half + ring_3 * x**2
    end = one - two - two * (f2 + f3) - bend * (f4 - f2 - f3)
    middle = (half_one - half_two) / 4 - half_two * f2 / 2 - (2 * two * f3 - one + two) / 4
    # For a small x the cavity hardly rings within a time step, and 1/x² would magnify rounding.
    pull = -stiffness * dt**2 / x**2 if abs(x) > 0.05 else 0.0
    return Tableau(
        half=half,
        to_half=dt / 2 * half_one,
        slope_half=dt * half_two,
        to_end=dt * one,
        slope_end=2 * dt * two,
        bend_end=dt * bend,
        rate=rate,
        half_dt=dt / 2,
        ring_3=dt**2 * ring_3,
        ring_4=dt**2 * ring_4,
        ring_middle=dt**2 * (pull * middle - ring_3 / 2 - ring_4 / 4),
        ring_end=dt**2 * pull * end,
    )


def _phis(x: complex) -> list[complex]:
    """φ₁ to φ₄, where φₖ = Σ xⁿ/(n + k)! = 1/k! + xφₖ₊₁. Upward, that cancels for small x."""
    if abs(x) < 0.5:
        phis = [0j]
        for term in _INVERSE_FACTORIALS[:0:-1]:
            phis.append(term + x * phis[-1])
        return phis[:-5:-1]
    phis = [cmath.exp(x)]
    for term in _INVERSE_FACTORIALS[:4]:
        phis.append((phis[-1] - term) / x)
    return phis[1:]


@functools.lru_cache(maxsize=4)
def simpson(points: int, spacing: float) -> Reals:
    """The weights of Simpson's rule, for an odd number of points."""
    weights = np.full(points, 2 * spacing / 3)
    weights[1::2] = 4 * spacing / 3
    weights[0] = weights[-1] = spacing / 3
    weights.flags.writeable = False
    return weights
