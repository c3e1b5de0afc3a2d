"""Signals and adjoints that the cavity does not hear, and that therefore need no time steps.

A memory of n modes follows n signals through n steps, but each is in the cavity only around its
own input and its own echo. While the means rest, with s = 0 and Ω = 0, a row (a, σ) obeys

    dσ/dt = −(γ + iΔ) σ + i r z a,    da/dt = −(κ + iΔcs) a + F,    F = −i Σ weight · σ,

and an adjoint obeys the same with Δ reversed. If a is 0, then σ only precesses, and one Fourier
transform over the even grid gives F at all later times. The row sleeps until ∫ 2|F|²/κ dt, which is
the most that F could send out of the cavity, is no longer negligible. It then makes up for the
precession in one go.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine.jumps import axial, set_transverse, transverse
from spinmem.engine.plan import Integrated, Piece, Plan
from spinmem.model.cavity import Cavity

FEWEST_ROWS = 8
"""In a pass. With fewer, listening to them takes about as long as stepping them."""


class Sleep:
    """Which rows of one pass are asleep. They sleep in groups, such as X and P of an output."""

    def __init__(self, plan: Plan, backward: bool = False) -> None:
        self.plan, self.backward = plan, backward
        self._now = 0.0
        self._cavity: Cavity | None = None
        self._asleep: dict[Hashable, tuple[float, float]] = {}
        """When each group fell asleep, and when it must wake."""

    def awake(
        self,
        piece: Piece,
        names: Sequence[Hashable],
        forced: Sequence[bool],
        means: tuple[Reals, complex],
        rows: tuple[Reals, Complexes],
    ) -> list[int]:
        """The numbers of the groups that must go through `piece`, which comes next.

        Each group has a name, and is `forced` if the port drives it in that piece. `means` and
        `rows` hold the spins and the field, the latter two as [group, row, ...].
        """
        vectors, fields = rows
        cavity = self._resting_cavity(piece, *means)
        if cavity != self._cavity:
            self.wake_all(names, vectors)
        end, found = self._now + piece.duration, []
        for n, name in enumerate(names):
            if name in self._asleep and self._asleep[name][1] < end:
                self._precess(vectors[n], self._now - self._asleep.pop(name)[0])
            if cavity and name not in self._asleep and not forced[n]:
                until = self._now + self._silence(cavity, means[0], vectors[n], fields[n])
                if until >= end:
                    self._asleep[name], fields[n] = (self._now, until), 0
            if name not in self._asleep:
                found.append(n)
        self._now, self._cavity = end, cavity
        return found

    def wake_all(self, names: Sequence[Hashable], vectors: Reals) -> None:
        for name, group in zip(names, vectors, strict=True):
            if name in self._asleep:
                self._precess(group, self._now - self._asleep.pop(name)[0])

    def _resting_cavity(self, piece: Piece, means: Reals, field: complex) -> Cavity | None:
        """That of the piece, if rows may sleep through it."""
        plan = self.plan
        if not (isinstance(piece, Integrated) and plan.accuracy and plan.grid.spacing):
            return None
        step, pauses = piece.step, plan.ensemble.relaxes or plan.joint
        if pauses or step.drive or step.cavity.varies or not step.coupled:
            return None
        return None if field or step.cavity.least_kappa <= 0 or means[:2].any() else step.cavity

    def _silence(self, cavity: Cavity, means: Reals, vectors: Reals, fields: Complexes) -> float:
        """For how long a group stays unheard, if it is now."""
        plan, faint = self.plan, self.plan.accuracy / 30
        if np.abs(fields).max() > faint:
            return 0.0
        weight = math.sqrt(2) * plan.strength * axial(means) if self.backward else plan.reaction
        source = np.einsum("rl,nrl->nl", weight, transverse(vectors))
        later = np.fft.fft(source.conj() if self.backward else source)  # F, at the multiples of dt.
        dt = 2 * math.pi / (source.shape[1] * plan.grid.spacing)
        sent = (
            np.cumsum(np.sum(later.real**2 + later.imag**2, axis=0)) * 2 * dt / cavity.least_kappa
        )
        return dt * (int(np.searchsorted(sent, faint**2)) - 1)

    def _precess(self, vectors: Reals, time: float) -> None:
        plan = self.plan
        factor = plan.classes.precession(-time if self.backward else time)
        set_transverse(
            vectors, transverse(vectors) * (factor * math.exp(-plan.stepped_dephasing * time))
        )
