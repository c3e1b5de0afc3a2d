"""Forward in time: the means, with s = ⟨σx⟩ − i⟨σy⟩, z = ⟨σz⟩ and Ω = 2 g_rms ⟨a⟩,

ds/dt = −(γ + iΔ) s + i r Ω z,   dz/dt = r Im(Ω s*),
dΩ/dt = −(κ + iΔcs) Ω − i g_ens² Σ p r s + opening · Ω_in,

and each weak signal (a, σ, ζ) to first order about them:

dσ/dt = −(γ + iΔ) σ + i r (a z + Ω ζ),   dζ/dt = r Im(a s* + Ω σ*),
da/dt = −(κ + iΔcs) a − i g_ens² Σ p r σ + opening · u.

The sums run over the classes. Each has a detuning Δ, a coupling r = g/g_rms, and a weight p with
which it acts on the cavity. u(t) is the input's wave, and γ the rate of pure dephasing.
Relaxation comes between the time steps: see `relaxing.py`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine import kernels, port
from spinmem.engine.jumps import axial, propagator, rotate, set_pushed, stiffness, total, transverse
from spinmem.engine.nodes import Field
from spinmem.engine.plan import MAX_GROWTH, Drift, Integrated, Piece, Plan
from spinmem.engine.relaxing import fading_in, fadings_in, relaxed_beyond_grid
from spinmem.engine.rules.rates import field_in
from spinmem.engine.sleep import FEWEST_ROWS, Sleep
from spinmem.engine.tableau import tableau
from spinmem.engine.threads import stop_if_abandoned
from spinmem.engine.windows import Windows
from spinmem.model.steps import Read, Rotation, Timed, Write


class Signal(NamedTuple):
    """A unit input at the step `start`, times `phase`, followed until the step `end` is over."""

    start: int
    end: int
    phase: complex = 1


@dataclass
class PieceRecord:
    """What is kept of one piece."""

    piece: Piece
    entering: complex
    """Ω just before it."""
    means: Reals | None
    """The means before it, if the backward pass could not recompute them."""
    ringing: complex = 0
    """The part of `entering` that is the cavity's own, before a `Drift`."""
    mean_field: Complexes = field(default_factory=lambda: np.empty(0, complex))
    """Ω at every half time step."""
    signals: dict[Signal, Complexes] = field(default_factory=dict)
    """Their a at every half time step, in steps with an input or an output. That of a lone signal,
    and of observed ones, is kept in all steps. One that sleeps has none."""
    within_reach: float = 0.0
    """The photons for each spin that the spins could send through the cavity as an output's piece
    begins, if all came into phase. It is kept only if there is no input."""
    observed: Complexes | None = None
    """[time, weight, row, 2]: the sums of s and of z over the classes, for the means and for each
    signal. The three weights are g_ens² p r, share · r and share."""


class Forward:
    """One pass from the initial state.

    `vectors` is [row, component, coupling, detuning], with the components Re s, Im s and z, and
    `fields` is [row]. Row 0 is the means, and the others are the signals that it is `following`.
    """

    def __init__(self, plan: Plan, signals: Sequence[Signal] = (), observe: bool = False) -> None:
        self.plan, self.observe = plan, observe
        self.inputs = port.input_waves(plan)
        weights = [plan.reaction]
        if observe:
            weights += [plan.share * plan.relative, plan.share]
        self.weights, self.windows = np.array(weights), Windows(plan)
        self.waiting = sorted(signals, key=lambda signal: signal.start)[::-1]
        self.following: list[Signal] = []
        # Room for all signals at once. Pages that are never used cost nothing.
        self._vectors = kernels.aligned(1 + len(signals), 3, *plan.classes.shape)
        self._fields = np.zeros(1 + len(signals), complex)
        self._sleep = Sleep(plan)
        axial(self.vectors[0])[:] = plan.initial.z
        self.records: list[PieceRecord] = []
        self._growth = 0.0
        """The e-folds by which the means have decayed since they were last kept."""
        self._at_rest = True
        """Whether no pulse has come yet. The means then only relax."""

    def through(self, pieces: Sequence[Piece]) -> "Forward":
        for piece in pieces:
            stop_if_abandoned()
            self._pass(piece)
        return self

    def step_by_step(self) -> Iterator[int]:
        """Go through the whole plan, and give the index of each step once it is over."""
        for index, pieces in groupby(self.plan.pieces, lambda piece: piece.index):
            self.through(list(pieces))
            yield index

    @property
    def vectors(self) -> Reals:
        return self._vectors[: 1 + len(self.following)]

    @property
    def fields(self) -> Complexes:
        return self._fields[: 1 + len(self.following)]

    def keep_only_means(self) -> None:
        """Once it is through. The backward pass needs the memory."""
        self.following, self._vectors = [], self._vectors[:1].copy()
        del self.windows

    @property
    def z(self) -> Reals:
        """That of the means, packed."""
        return axial(self.vectors[0])

    @property
    def p_exc(self) -> float:
        """The excited share of the spins: what it was at the start, and what has changed since."""
        plan, start = self.plan, self.plan.initial.z
        flips = plan.share if plan.grid.flips is None else plan.classes.pack(plan.grid.flips)
        excited = float((1 + start) * plan.share.sum() + total(flips, self.z - start)) / 2
        return excited + relaxed_beyond_grid(plan)

    def classes(self, row: int = 0) -> tuple[Complexes, Reals]:
        """s and z of the means or of a signal, as [coupling, detuning]."""
        unpack, vectors = self.plan.classes.unpack, self.vectors[row]
        return unpack(transverse(vectors)), unpack(axial(vectors))

    def _pass(self, piece: Piece) -> None:
        self._update_signals(piece.index)
        self._growth += self.plan.decay_in(piece)
        record = PieceRecord(piece, complex(self.fields[0]), None)
        if self._growth > MAX_GROWTH:
            record.means, self._growth = self.vectors[0].copy(), 0.0
        step, awake = piece.step, self._awake(piece)
        if isinstance(piece, Integrated) and len(awake) < len(self.following):
            rows = [0, *(n + 1 for n in awake)]
            vectors, fields = self.vectors[rows], self.fields[rows]
            self._integrate(piece, record, [self.following[n] for n in awake], vectors, fields)
            self.vectors[rows], self.fields[rows] = vectors, fields
        elif isinstance(piece, Integrated):
            self._integrate(piece, record, self.following, self.vectors, self.fields)
        elif isinstance(piece, Drift):
            self._drift(piece, record)
        elif isinstance(step, Rotation):
            rotate(self.plan, step, self.vectors)
            self._at_rest = False
        elif isinstance(step, Read | Write):
            self._exchange(piece.index, step)
        self.records.append(record)

    def _update_signals(self, index: int) -> None:
        """Drop the rows of the signals that are over, and add those that begin with this step."""
        for n in reversed(range(len(self.following))):
            if self.following[n].end < index:  # The last row takes its place.
                self.vectors[n + 1], self.fields[n + 1] = self.vectors[-1], self.fields[-1]
                self.following[n] = self.following[-1]
                self.following.pop()
        while self.waiting and self.waiting[-1].start <= index:
            self.following.append(self.waiting.pop())
            self.vectors[-1], self.fields[-1] = 0.0, 0.0

    def _awake(self, piece: Piece) -> Sequence[int]:
        """The places in `following` of the signals that go through this piece."""
        if self.observe or len(self._fields) <= FEWEST_ROWS:
            return range(len(self.following))
        forced = [signal.start == piece.index for signal in self.following]
        means, signals = (self.vectors[0], self.fields[0]), (self.vectors[1:], self.fields[1:])
        rows = signals[0][:, None], signals[1][:, None]
        return self._sleep.awake(piece, self.following, forced, means, rows)

    def _exchange(self, index: int, step: Read | Write) -> None:
        """Both empty the cavity. A `Write` then puts its own signals into it, or into the spins."""
        written = np.zeros(len(self.fields), complex)
        for row, signal in enumerate(self.following, 1):
            if signal.start == index:
                written[row] = signal.phase
        if step.mode == "cavity":
            self.fields[:] = written
        elif isinstance(step, Write):
            # The collective mode is b = g_ens Σ p r σ, so a unit of it has σ = r/g_ens.
            shape = self.plan.relative / self.plan.ensemble.coupling
            set_pushed(self.vectors, transverse(self.vectors), written, shape)

    def _drift(self, drift: Drift, record: PieceRecord) -> None:
        """Part the state into two motions, let each evolve alone, and add them up again.

        The cavity's ringing R carries the spins along, as s = R · carried. The spins' own motion
        s′ carries the field Σ to_cavity · s′. So s = s′ + R · carried and Ω = R + Σ to_cavity · s′.
        """
        plan, s = self.plan, transverse(self.vectors)
        fading = fading_in(plan, drift)
        across = propagator(plan, drift, fading, self.z)
        carried, to_cavity = across.carried, across.dressing * plan.reaction * 1j
        ringing = (self.fields - total(to_cavity, s)) / (1 - total(to_cavity, carried))
        record.ringing = complex(ringing[0])
        # With the factors S = across.spins and C = across.cavity, the end has
        #     s = S s + R · left,    Ω = C R + Σ to_cavity · S (s − R · carried).
        s *= across.spins
        counted = total(to_cavity, across.spins * carried)
        self.fields[:] = (across.cavity - counted) * ringing + total(to_cavity, s)
        set_pushed(self.vectors, s, ringing, across.left)
        if fading.relaxes:
            axial(self.vectors)[:] *= fading.along
            self.z[:] += fading.gained

    def _integrate(
        self,
        piece: Integrated,
        record: PieceRecord,
        signals: list[Signal],
        vectors: Reals,
        now: Complexes,
    ) -> None:
        """Take the means and these signals through it: their `vectors`, and their fields `now`."""
        plan, step, rows = self.plan, piece.step, len(vectors)
        # [row, half time step]: the field, which the kernel fills in, and its source at the port.
        fields, forcing = np.zeros((2, rows, 2 * piece.time_steps + 1), complex)
        if step.drive:
            self._at_rest = False
        if step.output and not self.inputs:
            record.within_reach = self._within_reach(step)
        pauses = ((at, partial(each.advance, vectors)) for at, each in fadings_in(plan, piece))
        if self._at_rest and rows == 1 and not self.observe:
            for _, relax in pauses:
                relax()
            record.mean_field = fields[0]
            return
        fields[:, 0] = now
        prescribed = step.drive is not None and step.drive.prescribed
        if step.drive and prescribed:
            fields[0] = step.drive.rabi * port.sampled(step.drive.wave, piece)
        elif step.drive:
            forcing[0] = port.opening(piece) * port.incident(piece)
        for row, signal in enumerate(signals, 1):
            if signal.start == piece.index:
                forcing[row] = signal.phase * port.opening(piece) * self.inputs[piece]

        rate, ramp = port.rates(piece)
        samples = piece.time_steps + 1 if self.observe else 0
        observed = np.zeros((samples, len(self.weights), rows, 2), complex)
        # A prescribed field does not hear the spins, so their sum is not needed for it.
        heard = self.observe or rows > 1 or not prescribed
        bound = Field(0.0, 0.0)
        if not self._at_rest:
            bound = Field(*field_in(plan.ensemble, step, abs(self.fields[0])))
        passage = self.windows.forward(piece, bound, vectors, self.weights, heard)
        integrate = partial(
            kernels.advance,
            passage.space,
            tableau(rate, piece.dt, stiffness(plan, step, self.z)),
            plan.stepped_dephasing,
            float(step.coupled),
            prescribed,
            *passage.arrays,
            fields,
            forcing,
            ramp,
            np.zeros(rows, complex),  # Work space: see `sources` in the kernel.
            observed,
        )
        passage.run(integrate, pauses)
        now[:], record.mean_field = fields[:, -1], fields[0].copy()
        if self.observe or step.input or step.output or len(self.following) == 1:
            record.signals = dict(zip(signals, fields[1:].copy(), strict=True))
        if self.observe:
            record.observed = observed

    def _within_reach(self, step: Timed) -> float:
        """A spin holds |s|²/4 quanta of coherent excitation. In an echo it emits the share
        4π g_ens² r² f(Δ) κ_exit / (κ² + (Δ − Δcs)²) of them, or at most all."""
        plan, cavity = self.plan, step.cavity
        leaving = max(cavity.exit_at(share) for share in (0.0, 0.5, 1.0))
        if not (leaving and step.coupled):
            return 0.0
        density = plan.ensemble.line.density(plan.detuning)
        away = cavity.most_kappa**2 + (plan.detuning - cavity.detuning_at(0.5)) ** 2
        emitted = (
            4 * np.pi * (plan.ensemble.coupling * plan.relative) ** 2 * density * leaving / away
        )
        held = np.abs(transverse(self.vectors[0])) ** 2 / 4
        return float(total(plan.share, held * np.minimum(emitted, 1)))
