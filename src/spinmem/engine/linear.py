"""A hold with no mean field, taken backward for many outputs at once and without time steps.

With Ω = 0 the classes meet the cavity only through sums of exp(iΔτ). Over a short time that is
a polynomial in Δ, so a few Chebyshev nodes stand in for all M classes, to rounding. What is left
is one small integral equation for A(τ), solved at Gauss nodes. The work on the classes is then
two matrix products.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre

from spinmem.arrays import Complexes, Reals
from spinmem.engine.forward import Means
from spinmem.engine.plan import Plan

_MAX_PHASE = 140.0
"""The most radians that either set of nodes must follow. A longer hold is cut into parts."""

PUSH = 1j * math.sqrt(0.5)
"""The factor on A in dk/dτ."""


def _count(phase: float) -> int:
    """The nodes that resolve exp(i·phase·x) on [−1, 1] to about 1e-11."""
    return 8 * math.ceil((phase + 7.5 * phase ** (1 / 3) + 4) / 8)


@functools.lru_cache(maxsize=8)
def _gauss(count: int) -> tuple[Reals, Reals, Reals]:
    """Nodes and weights on [0, 1], and the matrix that integrates from 0 to each node."""
    x, weights = legendre.leggauss(count)
    coefficients = legendre.legvander(x, count - 1).T * weights * (np.arange(count)[:, None] + 0.5)
    integral = legendre.legvander(x, count) @ legendre.legint(coefficients, lbnd=-1)
    return (x + 1) / 2, weights / 2, integral / 2


def _times(real: Reals, values: Complexes) -> Complexes:
    """real @ values, at half the cost of a complex product."""
    return (real @ np.ascontiguousarray(values).view(float)).view(complex)


@dataclass(frozen=True)
class Crossing:
    """The adjoints after one part. Columns are quadratures."""

    a: Complexes
    k: Complexes
    weights: Reals
    """Those of the Gauss nodes in time, which are the rows of the next two."""
    cavity: Complexes
    """A(τ)."""
    collective: Complexes | None
    """Σ noise · k(τ), if the spins dephase."""


class LinearHolds:
    """The nodes of one plan's grid, built once for all of its holds."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        detuning = plan.grid.detuning
        self.center, self.half = (detuning.max() + detuning.min()) / 2, np.ptp(detuning) / 2
        self._nodes: dict[int, tuple[Reals, Reals]] = {}

    def parts(self, rate: complex, duration: float) -> int:
        return math.ceil(duration * max(self.half, self._fastest(rate) / 2) / _MAX_PHASE)

    def cross(
        self,
        rate: complex,
        duration: float,
        means: Means,
        adjoints: tuple[Complexes, Complexes, Reals],
        noise: Reals,
    ) -> Crossing:
        """Go back by `duration` from `means`, with dA/dτ = rate·A + F, and (A, k, k_z) given."""
        (a, k, kz), plan, gamma = adjoints, self.plan, self.plan.ensemble.dephasing_rate
        if (count := _count(self.half * duration)) not in self._nodes:
            self._nodes[count] = self._interpolation(count)
        nodes, spread = self._nodes[count]
        time, weights, integral = (
            duration * part for part in _gauss(_count(self._fastest(rate) * duration / 2))
        )
        turn = np.exp(np.outer(time, 1j * nodes - gamma))

        def free(vectors: Complexes) -> Complexes:
            """The sum of the vectors over the classes, as they precess and dephase."""
            return turn @ _times(spread.T, vectors)

        def memory(strength: Reals) -> Complexes:
            """The matrix that gives Σ strength · (the k that A has pushed) at each time."""
            return PUSH * integral * ((turn * (strength @ spread)) @ (1 / turn).T)

        source = -free((plan.strength * means.z)[:, None] * k)
        if means.s.any() and kz.any():
            growth = np.exp(2 * gamma * time)[:, None]
            source += growth * free((plan.strength * means.s)[:, None] * kz)
        # dA/dτ = feedback · A + 2 · push · source.
        feedback = rate * np.eye(len(time)) - 2 * PUSH * memory(plan.strength * means.z)
        driven = a + 2 * PUSH * integral @ source
        cavity = np.linalg.solve(np.eye(len(time)) - integral @ feedback, driven)

        pushed = PUSH * np.exp(np.outer(1j * nodes - gamma, duration - time)) * weights @ cavity
        after = _times(spread, pushed)
        after += np.exp((1j * plan.grid.detuning - gamma) * duration)[:, None] * k
        return Crossing(
            a=a + weights @ (feedback @ cavity + 2 * PUSH * source),
            k=after,
            weights=weights,
            cavity=np.asarray(cavity, complex),
            collective=free(noise[:, None] * k) + memory(noise) @ cavity if gamma else None,
        )

    def _fastest(self, rate: complex) -> float:
        return abs(rate) + abs(self.center) + self.half + self.plan.ensemble.dephasing_rate

    def _interpolation(self, count: int) -> tuple[Reals, Reals]:
        """The nodes' detunings, and the matrix that takes values there to every class."""
        x = chebyshev.chebpts1(count)
        coefficients = chebyshev.chebvander(x, count - 1).T * (2 / count)
        coefficients[0] /= 2
        classes = (self.plan.grid.detuning - self.center) / self.half
        return self.center + self.half * x, chebyshev.chebvander(classes, count - 1) @ coefficients
