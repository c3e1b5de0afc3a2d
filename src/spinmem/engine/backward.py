"""Gain and noise of one output, from its two quadratures propagated backward (τ = T − t):

dA/dτ   = (−κ + iΔcs) A + i√2 Σ c² (s k_z − z k)
dk/dτ   = (−γ + iΔ) k − i r Ω k_z + iA/√2
dk_z/dτ = −r Im(Ω k*)

Each source of noise adds its overlap with (A, k, k_z) to the covariance.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine import kernels
from spinmem.engine.blocks import pack, pack_classes, unpack
from spinmem.engine.drift import propagator
from spinmem.engine.forward import Passage, rotate
from spinmem.engine.plan import Drift, Plan, Stepped
from spinmem.engine.tableau import simpson, tableau
from spinmem.model.stages import Cavity, Read, Rotation, Write

Noise = dict[tuple[str, str], Reals]
"""Parts of a 2 × 2 covariance, by stage and source."""

START = "start"
"""The stage to which the noise of the initial state is put down."""

_QUADRATURES = np.array([1, 1j])


@dataclass(frozen=True)
class Response:
    gains: Reals
    """A 2 × 2 matrix for each `Write`, in order. For a cavity output it has the paper's sign,
    in which an ideal memory is the identity."""
    noise: Noise

    @property
    def covariance(self) -> Reals:
        return np.sum(list(self.noise.values()), axis=0)


def backward(plan: Plan, passages: list[Passage], index: int) -> Response:
    """The response of the `Read` at `passages[index]`."""
    read = passages[index].piece
    assert isinstance(read, Read)
    adjoint = _Adjoint(plan, read)
    for passage in reversed(passages[:index]):
        adjoint.undo(passage)
    adjoint.meet_initial_state()
    later = sum(isinstance(passage.piece, Write) for passage in passages[index:])
    gains = np.reshape(adjoint.gains[::-1] + [np.zeros((2, 2))] * later, (-1, 2, 2))
    return Response(-gains if read.mode == "cavity" else gains, dict(adjoint.noise))


def _overlap(vectors: Complexes | Reals, weights: Reals | float) -> Reals:
    """Re Σ weights · v_i v_j*, for the two rows v of `vectors`."""
    return np.einsum("im,jm->ij", vectors * weights, vectors.conj()).real


class _Adjoint:
    """(A, k, k_z) of X and of P, and the gains and the noise that they have met."""

    def __init__(self, plan: Plan, read: Read) -> None:
        grid, coupling = plan.grid, plan.ensemble.coupling
        self.plan = plan
        self.a = _QUADRATURES * (read.mode == "cavity")
        self.k = np.outer(_QUADRATURES - self.a, np.ones(len(grid))) / (math.sqrt(2) * coupling)
        self.kz = np.zeros((2, len(grid)))
        # The spin mode holds the far tails in full; the cavity reaches them only as 1/Δ.
        weight = grid.weight if read.mode == "cavity" else grid.share
        self.strength = coupling**2 * weight * grid.relative**2
        self.gains: list[Reals] = []
        self.noise: Noise = defaultdict(lambda: np.zeros((2, 2)))
        self.bath = Cavity()

    def undo(self, passage: Passage) -> None:
        piece = passage.piece
        if isinstance(piece, Stepped):
            self._step(piece, passage)
        elif isinstance(piece, Drift):
            self._drift(piece, passage)
        elif isinstance(piece, Rotation):
            self.k, self.kz = rotate(self.plan.grid, piece, self.k, self.kz, sense=-1)
        elif piece.mode == "cavity":
            if isinstance(piece, Write):
                self.gains.append(np.column_stack([self.a.real, self.a.imag]))
            self.noise[START, "input"] += _overlap(self.a[:, None], 0.5)
            self.a = np.zeros(2, complex)
        elif isinstance(piece, Write):
            gain = math.sqrt(2) / self.plan.ensemble.coupling * (self.k @ self.strength)
            self.gains.append(np.column_stack([gain.real, gain.imag]))

    def meet_initial_state(self) -> None:
        """The spins start polarized, and the cavity in equilibrium with its bath."""
        depolarized = 1 - self.plan.ensemble.polarization**2
        self.noise[START, "spins"] += _overlap(self.k, self.strength)
        self.noise[START, "depolarization"] += depolarized * _overlap(self.kz, self.strength)
        self._leak(START, self.bath, _overlap(self.a[:, None], 0.5))

    def _leak(self, name: str, cavity: Cavity, vacuum: Reals) -> None:
        self.bath = cavity
        self.noise[name, "cavity_vacuum"] += vacuum
        self.noise[name, "thermal_photons"] += 2 * cavity.thermal_photons * vacuum

    def _drift(self, drift: Drift, passage: Passage) -> None:
        gamma, z = self.plan.ensemble.dephasing_rate, passage.before.z
        across = propagator(self.plan, drift, z)
        to_spins = 1j * math.sqrt(0.5) * across.dressing.conj()
        to_cavity = -2 * self.plan.strength * to_spins
        following = (passage.after.s * self.kz - z * self.k) @ to_cavity
        ringing = (self.a - following) / (1 + to_cavity @ (z * to_spins))
        carried = np.outer(ringing, to_spins)
        own = self.k - carried
        if gamma:
            lost = -math.expm1(-2 * gamma * drift.duration) * _overlap(own, self.strength)
            lost += 2 * gamma * across.lifetime * _overlap(carried, self.strength)
            self.noise[drift.name, "dephasing"] += lost
        leaked = _overlap(ringing[:, None], drift.cavity.kappa * across.lifetime)
        self._leak(drift.name, drift.cavity, leaked)
        own, factor = own * across.spins.conj(), across.cavity.conjugate()
        self.k = own + factor * carried
        self.a = factor * ringing + (passage.before.s * self.kz - z * own) @ to_cavity

    def _step(self, piece: Stepped, passage: Passage) -> None:
        grid, ensemble, means = self.plan.grid, self.plan.ensemble, passage.after
        gamma, cavity, name = ensemble.dephasing_rate, piece.stage.cavity, piece.stage.name
        turn = np.exp((-gamma + 1j * grid.detuning) * piece.step / 2)
        strength = self.plan.strength
        adjoints = pack(self.k, self.kz)
        a = np.empty((2 * piece.steps + 1, 2), complex)
        a[0] = self.a
        overlaps = np.empty((piece.steps + 1 if gamma else 0, 3))
        kernels.retrace(
            pack_classes(grid, ensemble.coupling, turn, self.strength),
            pack(means.s, means.z),
            adjoints,
            piece.step,
            tableau(
                complex(-cavity.kappa, cavity.detuning), piece.step, -float(strength @ means.z)
            ),
            passage.field,
            math.exp(gamma * piece.step),
            1j * math.sqrt(2) * np.sum((means.s * self.kz - means.z * self.k) * strength, axis=1),
            a,
            overlaps,
        )
        self.a, (self.k, self.kz) = a[-1], unpack(adjoints, len(grid))

        self._leak(name, cavity, _overlap(a.T, cavity.kappa * simpson(len(a), piece.step / 2)))
        if gamma:
            xx, xp, pp = 2 * gamma * simpson(len(overlaps), piece.step) @ overlaps
            self.noise[name, "dephasing"] += np.array([[xx, xp], [xp, pp]])
