"""The engine's two passes, with the stepping left to a general ODE solver.

A rival gets the engine's grid, cuts and matched mode for nothing: only its own stepping is timed.
Where that would take too long it steps evenly spread samples, and the engine carries the state
from one to the next.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count, groupby
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.rivals.stretch import INTERVALS, Solver, Spins, State, Stretch
from spinmem.arrays import Complexes, Reals
from spinmem.engine.backward import _Adjoints
from spinmem.engine.forward import Forward
from spinmem.engine.jumps import axial, transverse
from spinmem.engine.modes import Emission, emissions, signals_for
from spinmem.engine.plan import Integrated, Piece, Plan
from spinmem.model.channel import Channel
from spinmem.model.steps import Timed, is_wait, outputs_of

_MAX_GROWTH = 2.0
"""Going back, errors in Ω grow as exp(κτ). Stretches restart from stored means to bound κτ."""
_SAMPLES = 16


@dataclass(frozen=True)
class Attempt:
    channel: Channel
    p_exc: float
    seconds: float
    """Of the rival's stepping, scaled up to the whole of the pulses and the whole of the rest."""
    share: float
    """Of the integrated time, that the rival stepped."""


def two_passes(plan: Plan, solver: Solver, stride: int = 1) -> Attempt:
    """`plan`, with one stretch in every `stride` left to `solver`."""
    pieces = list(_stretches(plan, stride))
    plan = replace(plan, pieces=tuple(piece for piece, _ in pieces))
    rival = _Rival(plan, solver, {piece: 0.0 for piece, taken in pieces if taken})
    done = _Forward(rival).through(plan.pieces)
    rival.emitted, _ = emissions(done)
    adjoints = _Backward(done, rival)
    for record in reversed(done.records):
        adjoints.undo(record)
    (response,) = adjoints.finish()

    whole, stepped, seconds = np.zeros((3, 2))
    for piece in plan.pieces:
        if isinstance(piece, Integrated):
            kind = int(piece.step.drive is not None)
            whole[kind] += piece.duration
            stepped[kind] += piece.duration * (piece in rival.seconds)
            seconds[kind] += rival.seconds.get(piece, 0.0)
    scaled = sum(s * w / part for s, w, part in zip(seconds, whole, stepped, strict=True) if part)
    channel = Channel(response.gains[0], response.covariance)
    return Attempt(channel, done.p_exc, scaled, stepped.sum() / whole.sum())


def _stretches(plan: Plan, stride: int) -> Iterator[tuple[Piece, bool]]:
    """The pieces, cut up, and whether each is the rival's. Pulses are counted apart."""
    counters = {pulse: count(stride // 2) for pulse in (False, True)}
    for piece in plan.pieces:
        if not isinstance(piece, Integrated):
            yield piece, False
            continue
        drive = piece.step.drive
        parts = 1.0 if stride == 1 else stride * _SAMPLES * piece.time_steps / plan.time_steps
        if not drive or drive.through_port:
            parts = max(parts, piece.step.cavity.kappa_at(0) * piece.duration / _MAX_GROWTH)
        size = 2 * math.ceil(piece.time_steps / math.ceil(parts) / 2)
        marks = [
            next(counters[bool(drive)]) % stride == 0 for _ in range(0, piece.time_steps, size)
        ]
        first = 0
        for taken, group in groupby(marks):
            number = len(list(group))
            for time_steps in [size] * number if taken else [size * number]:
                start, time_steps = (
                    piece.start + first * piece.dt,
                    min(time_steps, piece.time_steps - first),
                )
                yield replace(piece, start=start, time_steps=time_steps), taken
                first += time_steps


class _Rival:
    """A solver, between the engine's units and its own, and the time that it has taken."""

    def __init__(self, plan: Plan, solver: Solver, seconds: dict[Piece, float]) -> None:
        self.plan, self.solver, self.seconds = plan, solver, seconds
        self.unit = plan.ensemble.coupling
        grid, gamma = plan.grid, plan.ensemble.dephasing_rate
        detuning, relative = (each.ravel() for each in np.meshgrid(grid.detuning, grid.relative))
        reaction = grid.weight.ravel() * relative
        self.spins = Spins(
            detuning / self.unit,
            relative if len(grid.relative) > 1 else 1.0,
            reaction,
            reaction * relative,
            gamma / self.unit,
        )
        self.emitted: dict[int, Emission] = {}
        self._splines: dict[tuple[int, bool], Reals] = {}

    def step(
        self, piece: Integrated, cavity: Complexes, vectors: Reals
    ) -> tuple[Complexes, Reals, Reals]:
        """The cavity's values and the packed vectors after `piece`, and the integrals over it."""
        classes, rows = self.plan.classes, len(cavity)
        of_cavity = np.array([1 / self.unit, 1, 1])[:rows]
        of_spins = self.unit * of_cavity[:, None]
        s, z = (
            of_spins * classes.unpack(part(vectors)).reshape(rows, -1)
            for part in (transverse, axial)
        )
        work = self.solver(self.spins, self._stretch(piece), State(of_cavity * cavity, s, z))
        start = time.process_time()
        end, integrals = work()
        self.seconds[piece] += time.process_time() - start
        s, z = end.transverse / of_spins, end.axial / of_spins
        packed = np.zeros_like(vectors)
        after = classes.unpack(packed)
        after[:] = np.stack([s.real, s.imag, z], axis=1).reshape(after.shape)
        return end.cavity / of_cavity, packed, integrals

    def _stretch(self, piece: Integrated) -> Stretch:
        step, unit, cavity = piece.step, self.unit, piece.step.cavity
        assert step.coupled and not (cavity.varies or cavity.thermal_photons)
        assert sum(map(bool, (step.drive, step.input, step.output))) <= 1
        rabi = step.drive.rabi / unit if step.drive else 0.0
        sent = bool(step.drive and step.drive.through_port)
        key = piece.index, piece.index in self.emitted
        if key not in self._splines:
            self._splines[key] = _spline(step, self._wave(piece))
        return Stretch(
            *(unit * time for time in (piece.start, piece.duration, piece.dt)),
            *(rate / unit for rate in (cavity.internal, cavity.port, cavity.detuning)),
            spline=self._splines[key],
            interval=unit * step.duration / INTERVALS,
            rabi=rabi * (not sent),
            forcing=rabi * sent * cavity.kappa_at(0) / unit,
            input=bool(step.input) / math.sqrt(unit),
            mode=bool(step.output) / math.sqrt(unit),
        )

    def _wave(self, piece: Integrated) -> Callable[[Reals], Complexes]:
        step = piece.step
        if piece.index in self.emitted:
            return CubicSpline(*self.emitted[piece.index].curve)
        if wave := step.input or (step.drive and step.drive.wave):
            return lambda time: wave(time - step.duration / 2)
        return lambda time: np.zeros(len(time), complex)


def _spline(step: Timed, wave: Callable[[Reals], Complexes]) -> Reals:
    if is_wait(step):
        return np.zeros((INTERVALS, 4, 2))
    times = np.linspace(0, step.duration, INTERVALS + 1)
    values = wave(times)
    if step.input:
        values = values / math.sqrt(np.trapezoid(np.abs(values) ** 2, times))
    powers = CubicSpline(np.arange(INTERVALS + 1), values).c.T
    return np.ascontiguousarray(np.stack([powers.real, powers.imag], axis=-1))


class _Forward(Forward):
    def __init__(self, rival: _Rival) -> None:
        super().__init__(rival.plan, signals_for(rival.plan.steps))
        self.rival = rival
        self.ends: dict[Piece, tuple[complex, Reals]] = {}

    def _integrate(self, piece: Integrated, *rest: Any) -> None:
        field, means, drive = self.fields[:1].copy(), self.vectors[:1].copy(), piece.step.drive
        super()._integrate(piece, *rest)
        if piece not in self.rival.seconds:
            return
        if drive or field.any() or transverse(means).any():
            field, self.vectors[:1], _ = self.rival.step(piece, field, means)
            if not drive or drive.through_port:
                self.fields[:1] = field
        self.ends[piece] = self.fields[0], self.vectors[0].copy()


class _Backward(_Adjoints):
    def __init__(self, done: _Forward, rival: _Rival) -> None:
        super().__init__(done, outputs_of(rival.plan.steps), rival.emitted)
        self.rival, self.ends = rival, done.ends

    def _integrate(self, piece: Integrated, *rest: Any) -> None:
        if piece not in self.rival.seconds:
            super()._integrate(piece, *rest)
            return
        field, means = self.ends[piece]
        cavity, vectors, integrals = self.rival.step(
            piece, np.append(field, self.a), np.concatenate([[means], self.k])
        )
        self.a[:], self.means[:], self.k[:] = cavity[1:], vectors[0], vectors[1:]
        self.ledger.add(piece.index, "cavity_vacuum", integrals[None, [[0, 1], [1, 2]]])
        self.gains[0] += integrals[3::2] + 1j * integrals[4::2]
