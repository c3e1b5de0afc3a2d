"""Gain and noise of the outputs, from their quadratures e = 1, i propagated backward (τ = T − t):

dA/dτ   = (−κ + iΔcs) A + i√2 Σ c² (s k_z − z k) + √(2κ_port) e v
dk/dτ   = (−γ + iΔ) k − i r Ω k_z + iA/√2
dk_z/dτ = −r Im(Ω k*)

The response to the line is h = √(2κ_port) A − e v, and the gain from an input u is ∫ h u* dt.
Here e is the quadrature that is read, v(t) its mode, and c² = g_ens² p r². A, k and k_z are how
much that reading moves for each unit of field, of σ and of ζ at the time t; the other symbols are
those of `forward.py`. Each source of noise adds its overlap with (h, A, k, k_z) to the covariance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine import kernels, port
from spinmem.engine.buffers import zeros
from spinmem.engine.forward import Forward, PieceRecord
from spinmem.engine.jumps import (
    axial,
    propagator,
    rotate,
    set_pushed,
    set_transverse,
    stiffness,
    total,
    transverse,
)
from spinmem.engine.modes import Emission
from spinmem.engine.plan import Drift, Integrated
from spinmem.engine.tableau import tableau
from spinmem.engine.threads import stop_if_abandoned
from spinmem.engine.windows import BackwardWindows
from spinmem.model.steps import Read, Rotation, Timed, Write, inputs_of

SOURCES = ("input", "spins", "depolarization", "cavity_vacuum", "thermal_photons", "dephasing")
START = -1
"""The index of the initial state, as if it were a step."""

_QUADRATURES = np.array([1, 1j])
_PUSH = 1j * math.sqrt(0.5)
"""The factor on A in dk/dτ."""


@dataclass(frozen=True)
class Response:
    gains: Reals
    """[input, 2, 2]. For a `Read` of the cavity they have the paper's sign, in which an ideal
    memory is the identity."""
    covariance: Reals
    """[2, 2], of X and P."""
    noise: Reals
    """[1 + index of a step, source]: the parts of σ², the mean of the two variances."""
    in_cavity: Reals
    """[step]: the largest share |A|² of the output that was in the cavity as a piece ended."""


def backward(done: Forward, outputs: Sequence[int], emitted: dict[int, Emission]) -> list[Response]:
    """The responses of the outputs at these steps. Either all read the spin mode, or none."""
    adjoints = _Adjoints(done, outputs, emitted)
    for record in reversed(done.records):
        stop_if_abandoned()
        adjoints.undo(record)
    return adjoints.finish()


def _overlap(rows: np.ndarray, weights: Reals | float) -> Reals:
    """[output, 2, 2]: Re Σ weights · x_i x_j*, from `rows` of X and P for each output in turn.

    The sum runs over all further axes. Viewed as floats, Re x y* is a plain dot product.
    """
    plain, weighted = (
        np.ascontiguousarray(x).view(float).reshape(len(rows) // 2, 2, -1)
        for x in (rows, rows * weights)
    )
    return np.einsum("ain,ajn->aij", plain, weighted)


class _Adjoints:
    """(A, k, k_z) of some outputs, and the gains and the noise that they have met.

    `all_a` is [row], and `all_k` is [row, class row, component, lane], with Re k, Im k and k_z.
    The rows are X and P of each output, earliest first. Going back in time, an adjoint is zero
    until its output has been passed, so `a` and `k` hold only the outputs from `first` on.
    """

    def __init__(self, done: Forward, outputs: Sequence[int], emitted: dict[int, Emission]) -> None:
        self.plan = plan = done.plan
        self.outputs, self.emitted, self.input_waves = list(outputs), emitted, done.inputs
        self.inputs, count = inputs_of(plan.steps), len(outputs)
        self.first = count
        self.means = zeros(*done.vectors[0].shape)
        self.means[:] = done.vectors[0]
        self.all_a, self.all_k = np.zeros(2 * count, complex), zeros(2 * count, *self.means.shape)
        # The spin mode holds the far tails in full; the cavity reaches them only as 1/Δ.
        self.strength = plan.strength
        if plan.steps[outputs[0]] == Read("spins"):
            self.strength = plan.ensemble.coupling**2 * plan.share * plan.relative**2
        self.windows = BackwardWindows(plan, self.strength, 2 * count)
        self.gains = np.zeros((len(self.inputs), 2 * count), complex)
        self.covariance = np.zeros((count, 2, 2))
        self.noise = np.zeros((count, len(plan.steps) + 1, len(SOURCES)))
        self.in_cavity = np.zeros((count, len(plan.steps)))

    @property
    def a(self) -> Complexes:
        return self.all_a[2 * self.first :]

    @property
    def k(self) -> Reals:
        return self.all_k[2 * self.first :]

    def undo(self, record: PieceRecord) -> None:
        piece, step = record.piece, record.piece.step
        if isinstance(step, Read | Write):
            self._exchange(piece.index, step)
        elif isinstance(step, Rotation):
            rotate(self.plan, step, self.means, -1)
            rotate(self.plan, step, self.k, -1)
        elif isinstance(piece, Integrated):
            self._integrate(piece, record)
        elif isinstance(piece, Drift):
            self._drift(piece, record)
        if record.means is not None:
            self.means[:] = record.means

    def finish(self) -> list[Response]:
        """Meet the initial state. A spin has the variance 1 across z, and 1 − z² along it."""
        steps, initial = self.plan.steps, self.plan.initial
        self._add(START, "spins", _overlap(transverse(self.k), self.strength))
        if depolarized := 1 - initial.z**2:
            self._add(START, "depolarization", _overlap(axial(self.k), depolarized * self.strength))
        self._bath(START, initial.thermal_photons, _overlap(self.a, 0.5))
        for index, gain in zip(self.inputs, self.gains, strict=True):
            if isinstance(step := steps[index], Timed):
                # The input's own mode was counted with the bath, but holds no thermal photons.
                self._bath(index, step.cavity.thermal_photons, -_overlap(gain, 0.5))
                self._add(index, "input", _overlap(gain, 0.5))
        gains = self.gains.view(float).reshape(len(self.inputs), len(self.outputs), 2, 2)
        return [
            Response(
                gains[:, n] * (-1 if steps[index] == Read("cavity") else 1),
                self.covariance[n],
                self.noise[n],
                self.in_cavity[n],
            )
            for n, index in enumerate(self.outputs)
        ]

    def _add(self, index: int, source: str, covariances: Reals) -> None:
        """Count [output, 2, 2] towards the covariances, and towards a step's noise budget."""
        self.covariance[self.first :] += covariances
        mean = (covariances[:, 0, 0] + covariances[:, 1, 1]) / 2
        self.noise[self.first :, index + 1, SOURCES.index(source)] += mean

    def _bath(self, index: int, thermal_photons: float, vacuum: Reals) -> None:
        """Count what a bath brings: 1 + 2n̄ times what its vacuum would."""
        self._add(index, "cavity_vacuum", vacuum)
        if thermal_photons:
            self._add(index, "thermal_photons", 2 * thermal_photons * vacuum)

    def _reach(self, index: int) -> bool:
        """Whether one of our outputs is at this step. It is then the first that has been passed."""
        if self.first and self.outputs[self.first - 1] == index:
            self.first -= 1
        return index in self.outputs[self.first : self.first + 1]

    def _exchange(self, index: int, step: Read | Write) -> None:
        """A `Write` takes the adjoints as its gains, and a `Read` starts its own."""
        coupling = self.plan.ensemble.coupling
        if isinstance(step, Write):
            gain = self.a
            if step.mode == "spins":
                gain = math.sqrt(2) / coupling * total(self.strength, transverse(self.k))
            self.gains[self.inputs.index(index), 2 * self.first :] = gain
        if step.mode == "cavity" and len(self.a):
            # Both put a fresh state into the cavity, so nothing earlier reaches the outputs by it.
            self._add(index, "input", _overlap(self.a, 0.5))
            self.a[:] = 0
        if not self._reach(index):
            return
        if step.mode == "cavity":
            self.a[:2] = _QUADRATURES
        else:
            # X reads Re k and P reads Im k, of every class alike.
            self.k[0, :, 0] = self.k[1, :, 1] = self.plan.classes.live / (math.sqrt(2) * coupling)

    def _drift(self, drift: Drift, record: PieceRecord) -> None:
        """The adjoint of `Forward._drift`, with the noise that enters meanwhile.

        Here too the state is the cavity's ringing R, with the k = R · to_spins that it carries,
        and the spins' own k, with the A that they carry.
        """
        gamma, z = self.plan.ensemble.dephasing_rate, axial(self.means)
        across, s_after = propagator(self.plan, drift, z), transverse(self.means)
        if record.means is None:
            left = record.ringing * (across.cavity - across.spins) * across.carried
            s_before = (s_after - left) / across.spins
        else:
            s_before = transverse(record.means)
        set_transverse(self.means, s_before)
        if not len(self.a):
            return

        # The spins carry A = Σ to_cavity · (s k_z − z k), from the source in dA/dτ.
        k, kz = transverse(self.k), axial(self.k)
        to_spins = _PUSH * across.dressing.conj()
        to_cavity = -2 * self.plan.strength * to_spins
        by_z = to_cavity * z
        carried = total(to_cavity * s_after, kz) - total(by_z, k)
        ringing = (self.a - carried) / (1 + total(by_z, to_spins))
        for row, amplitude in zip(k, ringing, strict=True):
            row -= amplitude * to_spins  # What is left is the spins' own part.

        if gamma:
            # 2γ ∫ Σ c² |k|² dτ, of the spins' own part and of the part that the ringing carries.
            lost = -math.expm1(-2 * gamma * drift.duration) * _overlap(k, self.strength)
            in_spins = total(self.strength * to_spins, to_spins.conj()).real
            lost += _overlap(ringing, 2 * gamma * across.lifetime * in_spins)
            self._add(drift.index, "dephasing", lost)
        vacuum = _overlap(ringing, across.kappa * across.lifetime)
        self._bath(drift.index, drift.step.cavity.thermal_photons, vacuum)

        k *= np.conj(across.spins)
        ringing *= across.cavity.conjugate()
        self.a[:] = ringing + total(to_cavity * s_before, kz) - total(by_z, k)
        set_pushed(self.k, k, ringing, to_spins)

    def _integrate(self, piece: Integrated, record: PieceRecord) -> None:
        plan, step, reads = self.plan, piece.step, self._reach(piece.index)
        rows, gamma = len(self.a), float(plan.ensemble.dephasing_rate)
        in_cavity = self.in_cavity[self.first :, piece.index]
        np.maximum(in_cavity, (np.abs(self.a) ** 2).reshape(-1, 2).sum(axis=1) / 2, out=in_cavity)

        # [row, half time step], from the piece's end: A, which the kernel fills in, and its source.
        cavity, forcing = np.zeros((2, rows, 2 * piece.time_steps + 1), complex)
        cavity[:, 0], opening = self.a, port.opening(piece)
        if reads:
            mode = np.outer(_QUADRATURES, self.emitted[piece.index].mode[piece])  # e v
            forcing[:2] = (opening * mode)[:, ::-1]
        rate, ramp = port.rates(piece)
        dephased = np.zeros((rows // 2, 3))  # [output, XX or XP or PP]
        integrate = partial(
            kernels.retrace,
            self.windows.space,
            tableau(rate.conjugate(), piece.dt, stiffness(plan, step, axial(self.means))),
            gamma,
            float(step.coupled),
            *self.windows.on_nodes(rows),
            record.mean_field[::-1].copy(),
            cavity,
            forcing,
            ramp[::-1].conj(),
            np.zeros((rows, 4), complex),  # Work space: see `free` in the kernel.
            dephased,
        )
        self.windows.through(piece, self.means, self.k, dephased, integrate)
        if not rows:
            return
        self.a[:] = cavity[:, -1]

        # The baths bring ½ ∫ (2κ_i |A|² + |h|²) dt, and an input has the gain ∫ h u* dt.
        cavity, weights = cavity[:, ::-1], port.weights(piece)
        vacuum = _overlap(cavity, step.cavity.internal * weights)
        if step.cavity.port or reads:
            h = np.asarray(opening * cavity, complex)
            if reads:
                h[:2] -= mode
            vacuum += _overlap(h, weights / 2)
            if step.input:
                gain = h @ (weights * self.input_waves[piece].conj())
                self.gains[self.inputs.index(piece.index), 2 * self.first :] += gain
        self._bath(piece.index, step.cavity.thermal_photons, vacuum)
        if gamma:
            # It is a difference, which the windows' errors may take just below zero.
            dephased[dephased[:, 0] + dephased[:, 2] <= 0] = 0
            self._add(piece.index, "dephasing", dephased[:, [[0, 1], [1, 2]]])
