"""Gain and noise of the outputs, from their quadratures e = 1, i propagated backward (τ = T − t):

dA/dτ   = (−κ + iΔcs) A + i√2 Σ c² (s k_z − z k) + outlet · e v
dk/dτ   = (−γ + iΔ) k − i r Ω k_z + iA/√2
dk_z/dτ = −r Im(Ω k*)

The response to the line that is read is h = outlet · A − e v, and the gain from an input u is
∫ (opening · A + bypass · e v) u* dt; `model/cavity.py` has those factors for each geometry.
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
from spinmem.engine.lanes import WIDTH
from spinmem.engine.modes import Emission
from spinmem.engine.nodes import Field
from spinmem.engine.noise import START, Ledger
from spinmem.engine.plan import Drift, Integrated
from spinmem.engine.relaxing import Fading, fading_in, fadings_in
from spinmem.engine.sleep import FEWEST_ROWS, Sleep
from spinmem.engine.tableau import tableau
from spinmem.engine.threads import stop_if_abandoned
from spinmem.engine.windows import Windows
from spinmem.model.steps import Read, Rotation, Timed, Write, inputs_of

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


def backward(
    done: Forward, outputs: Sequence[int], emitted: dict[int, Emission]
) -> tuple[list[Response], Reals | None]:
    """The responses of the outputs at these steps, and their joint covariance if the plan asks for
    it. Either all read the spin mode, or none."""
    adjoints = _Adjoints(done, outputs, emitted)
    for record in reversed(done.records):
        stop_if_abandoned()
        adjoints.undo(record)
    return adjoints.finish(), adjoints.ledger.joint


class _Adjoints:
    """(A, k, k_z) of some outputs, and the gains and the noise that they have met.

    `all_a` is [row], and `all_k` is [row, component, coupling, detuning], with Re k, Im k and k_z.
    The rows are X and P of each output, earliest first. Going back in time, an adjoint is zero
    until its output has been passed, so `a` and `k` hold only the outputs from `first` on.
    """

    def __init__(self, done: Forward, outputs: Sequence[int], emitted: dict[int, Emission]) -> None:
        self.plan = plan = done.plan
        self.outputs, self.emitted, self.input_waves = list(outputs), emitted, done.inputs
        self.inputs, count = inputs_of(plan.steps), len(outputs)
        self.first = count
        self.means = kernels.aligned(*done.vectors[0].shape)
        self.means[:] = done.vectors[0]
        self.all_a = np.zeros(2 * count, complex)
        self.all_k = kernels.aligned(2 * count, *self.means.shape)
        # The spin mode holds the far tails in full; the cavity reaches them only as 1/Δ.
        self.strength = plan.strength
        if plan.steps[outputs[0]] == Read("spins"):
            self.strength = plan.ensemble.coupling**2 * plan.share * plan.relative**2
        self.windows = Windows(plan)
        self.gains = np.zeros((len(self.inputs), 2 * count), complex)
        self.ledger = Ledger(count, len(plan.steps), plan.joint)
        self.in_cavity = np.zeros((count, len(plan.steps)))
        self._sleep = Sleep(plan, backward=True)
        self._held = np.full((count, 2, 2), np.nan)
        """Σ c² k_i k_j* of each output that is asleep."""

    @property
    def a(self) -> Complexes:
        return self.all_a[2 * self.first :]

    @property
    def k(self) -> Reals:
        return self.all_k[2 * self.first :]

    def undo(self, record: PieceRecord) -> None:
        piece, step = record.piece, record.piece.step
        reads = isinstance(piece, Integrated) and self._reach(piece.index)
        awake = self._awake(record, reads)
        if isinstance(step, Read | Write):
            self._exchange(piece.index, step)
        elif isinstance(step, Rotation):
            rotate(self.plan, step, self.means, -1)
            rotate(self.plan, step, self.k, -1)
        elif isinstance(piece, Integrated) and len(awake) < len(self.outputs) - self.first:
            self._integrate_awake(piece, record, reads, awake)
        elif isinstance(piece, Integrated):
            self._integrate(piece, record, reads, self.a, self.k)
        elif isinstance(piece, Drift):
            self._drift(piece, record)
        if record.means is not None:
            self.means[:] = record.means

    def finish(self) -> list[Response]:
        """Meet the initial state. A spin has the variance 1 across z, and 1 − z² along it."""
        steps, initial, ledger = self.plan.steps, self.plan.initial, self.ledger
        self._sleep.wake_all(range(len(self.outputs)), self._by_output(self.k))
        ledger.add(START, "spins", self._across(self.k))
        if depolarized := 1 - initial.z**2:
            along = ledger.overlap(axial(self.k), depolarized * self.strength)
            ledger.add(START, "depolarization", along)
        ledger.add_bath(START, initial.thermal_photons, ledger.overlap(self.a, 0.5))
        for index, gain in zip(self.inputs, self.gains, strict=True):
            if isinstance(step := steps[index], Timed):
                # The input's own mode was counted with the bath, but holds no thermal photons.
                own = ledger.overlap(gain, 0.5)
                ledger.add_bath(index, step.cavity.thermal_photons, -own)
                ledger.add(index, "input", own)
        gains = self.gains.view(float).reshape(len(self.inputs), len(self.outputs), 2, 2)
        return [
            Response(gains[:, n], ledger.covariances[n], ledger.budgets[n], self.in_cavity[n])
            for n in range(len(self.outputs))
        ]

    def _reach(self, index: int) -> bool:
        """Whether one of our outputs is at this step. It is then the first that has been passed."""
        if self.first and self.outputs[self.first - 1] == index:
            self.first -= 1
            self.ledger.current = slice(self.first, None)
        return index in self.outputs[self.first : self.first + 1]

    def _by_output(self, rows: np.ndarray) -> np.ndarray:
        return rows.reshape(len(rows) // 2, 2, *rows.shape[1:])

    def _across(self, k: Reals) -> Reals:
        """The overlap Σ c² k_i k_j*."""
        return self.ledger.overlap(k[:, :2], self.strength)

    def _awake(self, record: PieceRecord, reads: bool) -> list[int]:
        """The numbers of the outputs that go through a piece. The first may be read in it."""
        passed = range(self.first, len(self.outputs))
        if len(self.all_a) < FEWEST_ROWS:
            return list(passed)
        forced = [reads and number == self.first for number in passed]
        # The means rest in the piece if they did as it began.
        rows, means = (self._by_output(self.k), self._by_output(self.a)), self.means
        found = self._sleep.awake(record.piece, passed, forced, (means, record.entering), rows)
        numbers = [self.first + n for n in found]
        self._held[numbers] = np.nan
        return numbers

    def _integrate_awake(
        self, piece: Integrated, record: PieceRecord, reads: bool, awake: list[int]
    ) -> None:
        """The outputs that are asleep only dephase."""
        ledger, passed = self.ledger, self.ledger.current
        ledger.current, rows = awake, [2 * number + row for number in awake for row in (0, 1)]
        a, k = self.all_a[rows], self.all_k[rows]
        self._integrate(piece, record, reads, a, k)
        self.all_a[rows], self.all_k[rows] = a, k

        ledger.current = asleep = sorted(set(range(self.first, len(self.outputs))) - set(awake))
        for number in np.compress(np.isnan(self._held[asleep, 0, 0]), asleep):
            self._held[number] = self._across(self._by_output(self.all_k)[number])
        lost = -math.expm1(-2 * self.plan.stepped_dephasing * piece.duration) * self._held[asleep]
        ledger.add(piece.index, "dephasing", lost)
        self._held[asleep] -= lost
        ledger.current = passed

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
            self.ledger.add(index, "input", self.ledger.overlap(self.a, 0.5))
            self.a[:] = 0
        if not self._reach(index):
            return
        if step.mode == "cavity":
            self.a[:2] = -_QUADRATURES  # The paper reads −a, since two swaps reverse the sign.
        else:
            # X reads Re k and P reads Im k, of every class alike.
            self.k[0, 0] = self.k[1, 1] = 1 / (math.sqrt(2) * coupling)

    def _drift(self, drift: Drift, record: PieceRecord) -> None:
        """The adjoint of `Forward._drift`, with the noise that enters meanwhile.

        Here too the state is the cavity's ringing R, with the k = R · to_spins that it carries,
        and the spins' own k, with the A that they carry.
        """
        plan, ledger, fading = self.plan, self.ledger, fading_in(self.plan, drift)
        s_after, z_after = transverse(self.means), axial(self.means)
        if record.means is None:
            z = (z_after - fading.gained) / fading.along
            across = propagator(plan, drift, fading, z)
            s = (s_after - record.ringing * across.left) / across.spins
        else:
            s, z = transverse(record.means), axial(record.means)
            across = propagator(plan, drift, fading, z)
        if len(self.a):
            # The spins carry A = Σ to_cavity · (s k_z − z k), from the source in dA/dτ.
            k, kz = transverse(self.k), axial(self.k)
            to_spins = _PUSH * across.dressing.conj()
            to_cavity = -2 * plan.strength * to_spins
            by_z = to_cavity * z_after
            carried = total(to_cavity * s_after, kz) - total(by_z, k)
            ringing = (self.a - carried) / (1 + total(by_z, to_spins))
            set_pushed(self.k, k, -ringing, to_spins)  # What is left is the spins' own part.

            fading.count_noise(ledger, drift.index, self.strength, self.means, self.k)
            if gamma := plan.ensemble.pure_dephasing:
                # 2γ ∫ Σ c² |k|² dτ, of the part that the ringing carries.
                in_spins = total(self.strength * to_spins, to_spins.conj()).real
                lost = ledger.overlap(ringing, 2 * gamma * across.lifetime * in_spins)
                ledger.add(drift.index, "dephasing", lost)
            vacuum = ledger.overlap(ringing, across.kappa * across.lifetime)
            ledger.add_bath(drift.index, drift.step.cavity.thermal_photons, vacuum)

            k *= np.conj(across.spins)
            kz *= fading.along
            ringing *= across.cavity.conjugate()
            self.a[:] = ringing + total(to_cavity * s, kz) - total(to_cavity * z, k)
            set_pushed(self.k, k, ringing, to_spins)
        set_transverse(self.means, s)
        axial(self.means)[:] = z

    def _pause(self, index: int, fading: Fading) -> None:
        fading.count_noise(self.ledger, index, self.strength, self.means, self.k)
        fading.retrace(self.means, self.k)

    def _integrate(
        self, piece: Integrated, record: PieceRecord, reads: bool, a: Complexes, k: Reals
    ) -> None:
        """Take the means back through it, and the A and k of the ledger's current outputs."""
        plan, step, current = self.plan, piece.step, self.ledger.current
        rows, gamma = len(a), plan.stepped_dephasing
        share = (np.abs(a) ** 2).reshape(-1, 2).sum(axis=1) / 2
        self.in_cavity[current, piece.index] = np.maximum(
            self.in_cavity[current, piece.index], share
        )

        # [row, half time step], from the piece's end: A, which the kernel fills in, and its source.
        cavity, forcing = np.zeros((2, rows, 2 * piece.time_steps + 1), complex)
        shares = port.shares(piece)
        cavity[:, 0], outlet = a, step.cavity.outlet_at(shares)
        if reads:
            mode = np.outer(_QUADRATURES, self.emitted[piece.index].mode[piece])  # e v
            forcing[:2] = (outlet * mode)[:, ::-1]
        rate, ramp = port.rates(piece)
        dephased = np.zeros((rows // 2, 3))  # [output, XX or XP or PP]
        lost = np.zeros((rows // 2, 3, 1, WIDTH))  # The same, of the windows.
        size = np.abs(record.mean_field) * step.coupled
        field = Field(size.max(), port.weights(piece) @ size**2)
        passage = self.windows.backward(piece, field, self.means, k, self.strength, lost)
        integrate = partial(
            kernels.retrace,
            passage.space,
            tableau(rate.conjugate(), piece.dt, stiffness(plan, step, axial(self.means))),
            gamma,
            float(step.coupled),
            *passage.arrays,
            record.mean_field[::-1].copy(),
            cavity,
            forcing,
            ramp[::-1].conj(),
            np.zeros((rows, 4), complex),  # Work space: see `free` in the kernel.
            dephased,
        )
        pauses = (
            (at, partial(self._pause, piece.index, fading))
            for at, fading in fadings_in(plan, piece, backward=True)
        )
        passage.run(integrate, pauses)
        if not rows:
            return
        a[:] = cavity[:, -1]

        # The line that is read brings ½ ∫ |h|² dt, and all other baths ∫ (κ − κ_exit) |A|² dt.
        cavity, weights, ledger = cavity[:, ::-1], port.weights(piece), self.ledger
        unread = step.cavity.kappa_at(shares) - step.cavity.exit_at(shares)
        vacuum = ledger.overlap(cavity, unread * weights)
        if reads or outlet.any():
            h = np.asarray(outlet * cavity, complex)
            if reads:
                h[:2] -= mode
            vacuum += ledger.overlap(h, weights / 2)
        ledger.add_bath(piece.index, step.cavity.thermal_photons, vacuum)
        if step.input:
            answer = np.asarray(port.opening(piece) * cavity, complex)
            if reads:
                answer[:2] += step.cavity.bypass * mode
            gain = answer @ (weights * self.input_waves[piece].conj())
            self._by_output(self.gains[self.inputs.index(piece.index)])[current] += self._by_output(
                gain
            )
        if gamma:
            dephased += lost.sum(axis=(2, 3))
            # It is a difference, which the windows' errors may take just below zero.
            dephased[dephased[:, 0] + dephased[:, 2] <= 0] = 0
            ledger.add(piece.index, "dephasing", dephased[:, [[0, 1], [1, 2]]])
