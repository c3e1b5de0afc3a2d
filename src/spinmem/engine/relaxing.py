"""Relaxation of the classes, in closed form, and the noise that comes with it.

The cavity's Γ_P varies over a width κ in Δ, which the nodes do not follow. So no relaxation enters
the time steps. A piece pauses between its outermost windows instead, and the classes then relax
for a time that stands for the time around that pause. With Simpson's weights on those times, the
error of this splitting is of fourth order. T1 could go into the time steps, but would then need a
second way to the same noise; `rules/relaxation.py` keeps the error of both in bounds.

A spin with the mean m has the covariance 1 − m mᵀ, whatever has happened to it. So the noise that
enters while the spins relax is the change in Σ c² [k_i · k_j − (k_i · m)(k_j · m)].
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.noise import Ledger
from spinmem.engine.plan import Drift, Integrated, Plan
from spinmem.model.relaxation import Relaxation, relaxation_over
from spinmem.model.steps import Rotation, Timed

_SLICES = 16
"""Of a step whose cavity varies, for the few spins beyond the grid."""


class Fading:
    """What relaxation and dephasing do to the classes in some time, if nothing else acts.

    Vectors are [..., component, coupling, detuning].
    """

    def __init__(self, plan: Plan, relaxed: Relaxation, dephased: float) -> None:
        """`dephased` is ∫ γ dt, of the pure dephasing."""
        self.decayed, self.dephased = relaxed.decayed, dephased
        self.across = np.exp(-relaxed.decayed / 2 - dephased)
        self.along = np.exp(-relaxed.decayed)
        self.relaxes = plan.ensemble.relaxes
        self.gained = relaxed.gained if self.relaxes else 0.0

    @cached_property
    def _factors(self) -> Reals:
        return _by_component(self.across, self.along)

    def advance(self, vectors: Reals) -> None:
        """The means, which are row 0, and the signals."""
        vectors *= self._factors
        vectors[0, 2] += self.gained

    def retrace(self, means: Reals, adjoints: Reals) -> None:
        """Take both from the end of the time to its start."""
        means[2] -= self.gained
        means /= self._factors
        adjoints *= self._factors

    def count_noise(self, ledger: Ledger, index: int, strength: Reals, m: Reals, k: Reals) -> None:
        """Book it to the step `index`, from the means and the adjoints at the end of the time."""
        if not len(k):
            return
        if self.dephased:
            lost = ledger.overlap(k[:, :2], strength * self._dephasing)
            ledger.add(index, "dephasing", lost)
        if self.relaxes:
            # k · m was less by `moved` at the start, whatever else has decayed.
            after, moved = np.einsum("ncrl,crl->nrl", k, m), self.gained * k[:, 2]
            lost = ledger.overlap(k, strength * self._relaxation)
            lost -= ledger.overlap(2 * after - moved, strength, moved)
            ledger.add(index, "relaxation", lost)

    @cached_property
    def _mean_square(self) -> Reals | float:
        """Of |k| over the time, with the one at its end as the unit."""
        return mean_of_decay(self.decayed + 2 * self.dephased)

    @cached_property
    def _dephasing(self) -> Reals | float:
        """The share of |k|² that pure dephasing takes."""
        return 2 * self.dephased * self._mean_square

    @cached_property
    def _relaxation(self) -> Reals:
        """The share of each component's square that relaxation takes."""
        return _by_component(self.decayed * self._mean_square, -np.expm1(-2 * self.decayed))


def mean_of_decay(exponent: Reals | float) -> Reals:
    """(1 − e⁻ˣ)/x: the mean of a decay from 1 to e⁻ˣ."""
    x = exponent + 1e-100  # Not 0.
    return -np.expm1(-x) / x


def _by_component(across: Reals | float, along: Reals | float) -> Reals:
    return np.stack(np.broadcast_arrays(*np.atleast_2d(across, across, along)))


def fading_in(plan: Plan, drift: Drift) -> Fading:
    span = drift.start, drift.start + drift.duration
    relaxed = Relaxation()
    if plan.ensemble.relaxes:
        spins = plan.detuning, plan.relative
        relaxed = relaxation_over(plan.ensemble, drift.step, *span, *spins, drift.slices)
    return Fading(plan, relaxed, plan.ensemble.pure_dephasing * drift.duration)


def fadings_in(
    plan: Plan, piece: Integrated, backward: bool = False
) -> Iterator[tuple[int, Fading]]:
    """At each pause of a piece: the time steps that it has taken by then, and what happens."""
    dephasing = plan.ensemble.pure_dephasing - plan.stepped_dephasing
    if not (plan.ensemble.relaxes or dephasing):
        return
    known: dict[float, Fading] = {}
    for done, time in piece.pauses[::-1] if backward else piece.pauses:
        if time not in known or (plan.ensemble.purcell and piece.step.cavity.varies):
            now = piece.start + done * piece.dt
            span, spins = (now - time / 2, now + time / 2), (plan.detuning, plan.relative)
            relaxed = relaxation_over(plan.ensemble, piece.step, *span, *spins)
            known[time] = Fading(plan, relaxed, dephasing * time)
        yield piece.time_steps - done if backward else done, known[time]


def far_inversions(plan: Plan, detuning: Reals) -> Iterator[Reals]:
    """z of the spins that only relaxation and instant pulses reach, at the start and after each
    step. Each is [coupling, detuning], or of length 1 where it does not vary."""
    ensemble, relative = plan.ensemble, plan.grid.relative[:, None]
    yield (z := np.full((1, 1), plan.initial.z))
    for step in plan.steps:
        if isinstance(step, Rotation):
            z = z * np.cos(step.angle * (1.0 if step.uniform else relative))
        elif isinstance(step, Timed) and ensemble.relaxes:
            slices = _SLICES if step.cavity.varies else 1
            relaxed = relaxation_over(ensemble, step, 0, step.duration, detuning, relative, slices)
            z = z * np.exp(-relaxed.decayed) + relaxed.gained
        yield z


def relaxed_beyond_grid(plan: Plan) -> float:
    """What p_exc lacks at the end, because the outer band relaxes otherwise than the tails that it
    stands in for, and counts only as many spins as pulses would flip."""
    if not (plan.ensemble.relaxes and plan.grid.tails):
        return 0.0
    detuning, share = plan.grid.tails
    *_, z = far_inversions(plan, detuning)
    return float(np.sum(share * (z - plan.initial.z))) / 2
