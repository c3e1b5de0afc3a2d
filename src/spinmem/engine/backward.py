"""Gain and noise of the outputs, from their quadratures propagated backward (τ = T − t):

dA/dτ   = (−κ + iΔcs) A + i√2 Σ c² (s k_z − z k)
dk/dτ   = (−γ + iΔ) k − i r Ω k_z + iA/√2
dk_z/dτ = −r Im(Ω k*)

Each source of noise adds its overlap with (A, k, k_z) to the covariance.
"""

import math
import os
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine import kernels
from spinmem.engine.blocks import class_blocks, pack, unpack
from spinmem.engine.drift import propagator
from spinmem.engine.forward import Passage, rotate
from spinmem.engine.linear import PUSH, LinearHolds
from spinmem.engine.plan import Drift, Plan, Stepped
from spinmem.engine.tableau import simpson, tableau
from spinmem.model.stages import Cavity, Hold, Mode, Read, Rotation, Write

Noise = dict[tuple[str, str], Reals]
"""Parts of a 2 × 2 covariance, by stage and source."""

START = "start"
"""The stage to which the noise of the initial state is put down."""

_QUADRATURES = np.array([1, 1j])

_WORTH_LINEAR = 4000
"""Classes × outputs, from which `linear.py` beats stepping. One output never repays its set-up."""
_MAX_LINEAR_CLASSES = 100_000
"""Its matrices take about 1 kB a class."""


@dataclass(frozen=True)
class Response:
    gains: Reals
    """A 2 × 2 matrix for each `Write`, in order. For a cavity output it has the paper's sign,
    in which an ideal memory is the identity."""
    noise: Noise
    ringing: dict[str, float]
    """By stage, the largest share |A|² of the output that was in the cavity when a piece ended."""

    @property
    def covariance(self) -> Reals:
        return np.sum(list(self.noise.values()), axis=0)


def backward(plan: Plan, passages: list[Passage]) -> tuple[Response, ...]:
    """The response of each `Read`, in order."""
    modes = [piece.mode for piece in plan.pieces if isinstance(piece, Read)]
    responses = {}
    for mode in set(modes):
        adjoints = _Adjoints(plan, mode)
        for passage in reversed(passages):
            adjoints.undo(passage)
        responses[mode] = iter(adjoints.finish())
    return tuple(next(responses[mode]) for mode in modes)


def _threads() -> int:
    """SPINMEM_THREADS, or else the limit that a scheduler sets on OpenMP, or else every core."""
    limit = os.environ.get("SPINMEM_THREADS") or os.environ.get("OMP_NUM_THREADS") or ""
    return int(limit) if limit.isdigit() and int(limit) else os.cpu_count() or 1


def _overlap(one: np.ndarray, weights: Reals, two: np.ndarray | None = None) -> Reals:
    """Re Σ weights · one_i two_j* down the rows, as a 2 × 2 matrix for each output."""
    two = one if two is None else two
    u, v = (np.ascontiguousarray(x).view(float) for x in (one, two))
    products = (u.T * weights) @ v
    if np.iscomplexobj(one):
        products = products[::2, ::2] + products[1::2, 1::2]
    outputs = len(products) // 2
    return np.einsum("aiaj->aij", products.reshape(outputs, 2, outputs, 2))


def _vacuum(a: Complexes) -> Reals:
    """The covariance that a cavity in its vacuum gives."""
    return _overlap(a[None], np.array([0.5]))


class _Adjoints:
    """(A, k, k_z) of the outputs of one mode, and the gains and the noise that they have met.

    Rows are classes. Columns are X and P of each output that has been passed, earliest first.
    """

    def __init__(self, plan: Plan, mode: Mode) -> None:
        grid = plan.grid
        self.plan, self.mode, self.linear = plan, mode, LinearHolds(plan)
        self.outputs = plan.pieces.count(Read(mode))
        self.a = np.empty(0, complex)
        self.k, self.kz = np.empty((len(grid), 0), complex), np.empty((len(grid), 0))
        # The spin mode holds the far tails in full; the cavity reaches them only as 1/Δ.
        weight = grid.weight if mode == "cavity" else grid.share
        self.strength = plan.ensemble.coupling**2 * weight * grid.relative**2
        rate = 1j * grid.detuning - plan.ensemble.dephasing_rate
        self.classes = class_blocks(grid, plan.ensemble.coupling, rate, self.strength)
        self.gains: list[Reals] = []
        self.noise: Noise = defaultdict(lambda: np.zeros((self.outputs, 2, 2)))
        self.ringing: dict[str, Reals] = defaultdict(lambda: np.zeros(self.outputs))
        self.bath = Cavity()

    def undo(self, passage: Passage) -> None:
        piece = passage.piece
        if isinstance(piece, Read | Write):
            self._exchange(piece)
        elif not len(self.a):
            return
        elif isinstance(piece, Rotation):
            k, kz = rotate(self.plan.grid, piece, self.k.T, self.kz.T, sense=-1)
            self.k, self.kz = k.T, kz.T
        elif isinstance(piece, Drift):
            self._drift(piece, passage)
        else:
            ringing = self.ringing[piece.stage.name][self.outputs - len(self.a) // 2 :]
            np.maximum(ringing, (abs(self.a[::2]) ** 2 + abs(self.a[1::2]) ** 2) / 2, out=ringing)
            (self._cross if self._is_linear(piece, passage) else self._step)(piece, passage)

    def finish(self) -> list[Response]:
        """Meet the initial state: polarized spins, and a cavity in equilibrium with its bath."""
        depolarized = 1 - self.plan.ensemble.polarization**2
        self._add(START, "spins", _overlap(self.k, self.strength))
        self._add(START, "depolarization", depolarized * _overlap(self.kz, self.strength))
        self._leak(START, self.bath, _vacuum(self.a))
        gains = np.reshape(self.gains[::-1], (-1, self.outputs, 2, 2))
        sign = -1 if self.mode == "cavity" else 1
        return [
            Response(
                sign * gains[:, n],
                {key: parts[n] for key, parts in self.noise.items()},
                {name: shares[n] for name, shares in self.ringing.items()},
            )
            for n in range(self.outputs)
        ]

    def _add(self, stage: str, source: str, covariances: Reals) -> None:
        self.noise[stage, source][self.outputs - len(covariances) :] += covariances

    def _leak(self, stage: str, cavity: Cavity, vacuum: Reals) -> None:
        self.bath = cavity
        self._add(stage, "cavity_vacuum", vacuum)
        self._add(stage, "thermal_photons", 2 * cavity.thermal_photons * vacuum)

    def _exchange(self, piece: Read | Write) -> None:
        coupling = self.plan.ensemble.coupling
        if isinstance(piece, Write):
            spins = math.sqrt(2) / coupling
            gain = self.a if piece.mode == "cavity" else spins * (self.strength @ self.k)
            gain = np.pad(gain, (2 * self.outputs - len(gain), 0))
            self.gains.append(np.column_stack([gain.real, gain.imag]))
        if piece.mode == "cavity" and len(self.a):
            self._add(START, "input", _vacuum(self.a))
            self.a = np.zeros_like(self.a)
        if piece == Read(self.mode):
            a = _QUADRATURES * (self.mode == "cavity")
            k = np.tile((_QUADRATURES - a) / (math.sqrt(2) * coupling), (len(self.k), 1))
            self.a = np.concatenate([a, self.a])
            self.k, self.kz = np.hstack([k, self.k]), np.hstack([np.zeros(k.shape), self.kz])

    def _drift(self, drift: Drift, passage: Passage) -> None:
        gamma, z = self.plan.ensemble.dephasing_rate, passage.before.z
        across = propagator(self.plan, drift, z)
        to_spins = PUSH * across.dressing.conj()
        to_cavity = -2 * self.plan.strength * to_spins
        following = (to_cavity * passage.after.s) @ self.kz - (to_cavity * z) @ self.k
        ringing = (self.a - following) / (1 + to_cavity @ (z * to_spins))
        carried = np.outer(to_spins, ringing)
        own = self.k - carried
        if gamma:
            lost = -math.expm1(-2 * gamma * drift.duration) * _overlap(own, self.strength)
            lost += 2 * gamma * across.lifetime * _overlap(carried, self.strength)
            self._add(drift.name, "dephasing", lost)
        leaked = 2 * drift.cavity.kappa * across.lifetime
        self._leak(drift.name, drift.cavity, leaked * _vacuum(ringing))
        own, factor = own * across.spins.conj()[:, None], across.cavity.conjugate()
        self.k = own + factor * carried
        self.a = factor * ringing + (to_cavity * passage.before.s) @ self.kz - (to_cavity * z) @ own

    def _is_linear(self, piece: Stepped, passage: Passage) -> bool:
        return (
            isinstance(piece.stage, Hold)
            and self.outputs > 1
            and self.k.size >= 2 * _WORTH_LINEAR
            and len(self.k) <= _MAX_LINEAR_CLASSES
            and np.abs(passage.field).sum() * piece.step / 2 < self.plan.negligible_angle
        )

    def _cross(self, piece: Stepped, passage: Passage) -> None:
        cavity, name, means = piece.stage.cavity, piece.stage.name, passage.after
        rate, gamma = complex(-cavity.kappa, cavity.detuning), self.plan.ensemble.dephasing_rate
        parts = self.linear.parts(rate, piece.duration)
        duration = piece.duration / parts
        # What dephasing took from Σ c² k_i k_j* is what A put in, less what is still there.
        lost = _overlap(self.k, self.strength) if gamma else None
        for _ in range(parts):
            part = self.linear.cross(
                rate, duration, means, (self.a, self.k, self.kz), self.strength
            )
            self.a, self.k = part.a, part.k
            self._leak(name, cavity, _overlap(part.cavity, cavity.kappa * part.weights))
            if lost is not None:
                put = _overlap(PUSH * part.cavity, part.weights, part.collective)
                lost = lost + put + put.transpose(0, 2, 1)
            back = np.exp((gamma + 1j * self.plan.grid.detuning) * duration)
            means = replace(means, s=back * means.s)
        if lost is not None:
            self._add(name, "dephasing", lost - _overlap(self.k, self.strength))

    def _step(self, piece: Stepped, passage: Passage) -> None:
        plan, means, cavity = self.plan, passage.after, piece.stage.cavity
        gamma, outputs = plan.ensemble.dephasing_rate, len(self.a) // 2
        classes = self.classes(piece.step)
        rate = complex(-cavity.kappa, cavity.detuning)
        weights = tableau(rate, piece.step, -float(plan.strength @ means.z))
        sources = (plan.strength * means.s) @ self.kz - (plan.strength * means.z) @ self.k
        adjoints = pack(self.k.T, self.kz.T)
        leaks = cavity.kappa * simpson(2 * piece.steps + 1, piece.step / 2)
        dephasing = 2 * gamma * simpson(piece.steps + 1, piece.step)

        def retrace(output: int) -> tuple[Complexes, Reals, Reals]:
            pair = slice(2 * output, 2 * output + 2)
            a = np.empty((2 * piece.steps + 1, 2), complex)
            a[0] = self.a[pair]
            overlaps = np.zeros((piece.steps + 1, 3))
            kernels.retrace(
                classes,
                pack(means.s, means.z),
                adjoints[pair],
                piece.step,
                weights,
                passage.field,
                math.exp(gamma * piece.step),
                2 * PUSH * sources[pair],
                a,
                overlaps if gamma else overlaps[:0],
            )
            xx, xp, pp = dephasing @ overlaps
            return a[-1], _overlap(a, leaks)[0], np.array([[xx, xp], [xp, pp]])

        if outputs > 2:
            with ThreadPoolExecutor(_threads()) as pool:
                results = list(pool.map(retrace, range(outputs)))
        else:
            results = [retrace(output) for output in range(outputs)]
        a, vacuum, dephased = map(np.array, zip(*results, strict=True))
        k, kz = unpack(adjoints, len(plan.grid))
        self.a, self.k, self.kz = a.ravel(), np.ascontiguousarray(k.T), np.ascontiguousarray(kz.T)
        self._leak(piece.stage.name, cavity, vacuum)
        if gamma:
            self._add(piece.stage.name, "dephasing", dephased)
