"""What leaves the port: the mode that each output reads, its background, and each input's fate."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine import port
from spinmem.engine.forward import Forward, PieceRecord, Signal
from spinmem.engine.plan import Integrated
from spinmem.model.steps import Steps, Timed, inputs_of, outputs_of, sources_of
from spinmem.model.waves import Square

NO_SIGNAL = 1e-8
"""Below this total efficiency, the gain is within the default tolerance of zero, and errors would
choose the matched mode. A flat one is read."""
_NO_ECHO = 1e-7
"""Likewise for the pulses' own echo, as a share of what the spins could send. The errors of the
mean wave are in proportion to that, however weak the coupling or the polarization."""
_ROUNDING = 1e-24
"""Photons for each spin. Rounding in a rotation leaves far less."""
_FAINT_ECHO = 0.1
"""An echo with less than this share of what the spins could send has the errors of that share."""


class Fate(NamedTuple):
    """The shares of an input by the end of its own step, averaged over its phase."""

    reflected: float = 0.0
    """What has left by its port, or past a notch."""
    absorbed: float = 0.0
    """What has neither left, nor been lost in the cavity, nor is still in it."""


class Echo(NamedTuple):
    """The pulses' mean wave in a window. Each is an amplitude, in √photons for each √spin."""

    in_mode: complex
    """In the mode that is read."""
    summed: complex
    """In the window's own wave, or else in a flat one. So it is linear in the mean wave."""
    scale: float
    """The size to which the errors of both are in proportion."""


@dataclass(frozen=True)
class Emission:
    """What leaves during the step of one output."""

    background: float
    """∫ |2 g_rms ⟨a_out⟩|² dt / 4 g_ens²."""
    efficiency: float
    """Of the input that it looks for, in all modes together."""
    mode: dict[Integrated, Complexes]
    """v(t) on each piece."""
    matched: bool
    """Whether the signal chose it."""
    echo: Echo | None = None
    """Only if there is no input."""

    @cached_property
    def curve(self) -> tuple[Reals, Complexes]:
        """The times from the step's beginning, and v."""
        times = np.concatenate([piece.times for piece in self.mode])
        # Where two pieces meet, a time stands twice.
        first = np.flatnonzero(np.diff(times, prepend=-np.inf) > 1e-9 * (times[1] - times[0]))
        return times[first], np.concatenate(list(self.mode.values()))[first]


def signals_for(steps: Steps) -> list[Signal]:
    """u and iu of each input that arrives at the port or that a window looks for."""
    inputs = inputs_of(steps)
    ends = {start: start for start in inputs if isinstance(steps[start], Timed)}
    for index, source in zip(outputs_of(steps), sources_of(steps), strict=True):
        if inputs and isinstance(steps[index], Timed):
            ends[inputs[source]] = max(index, inputs[source])
    return [Signal(start, end, phase) for start, end in ends.items() for phase in (1, 1j)]


def emissions(done: Forward) -> tuple[dict[int, Emission], list[Fate]]:
    """By the index of each window's step; and the fate of each input."""
    steps, inputs = done.plan.steps, inputs_of(done.plan.steps)
    records: dict[int, dict[Integrated, PieceRecord]] = {}
    for record in done.records:
        if isinstance(record.piece, Integrated):
            records.setdefault(record.piece.index, {})[record.piece] = record

    fates = [_fate(done, records[start], start) if start in records else Fate() for start in inputs]
    found = {
        index: _emission(done, step, records[index], inputs[source] if inputs else None)
        for index, source in zip(outputs_of(steps), sources_of(steps), strict=True)
        if isinstance(step := steps[index], Timed)
    }
    return found, fates


def _fate(done: Forward, records: dict[Integrated, PieceRecord], start: int) -> Fate:
    reflected = lost = 0.0
    for piece, record in records.items():
        cavity, shares, weights = piece.step.cavity, port.shares(piece), port.weights(piece)
        field, sent = _signal(done, piece, record, start)
        reflected += _photons(weights, port.opening(piece) * field - sent)
        lost += _photons(2 * (cavity.kappa_at(shares) - cavity.entry_at(shares)) * weights, field)
    inside = float(np.sum(np.abs(field[:, -1]) ** 2))
    return Fate(reflected, 1 - reflected - lost - inside)


def _emission(
    done: Forward, step: Timed, records: dict[Integrated, PieceRecord], start: int | None
) -> Emission:
    """Of a window that looks for the input at the step `start`, or else for the pulses' echo."""
    assert step.output
    pieces, given = list(records), step.output.mode
    times = np.concatenate([piece.times for piece in pieces])
    weights = np.concatenate([port.weights(piece) for piece in pieces])
    mean_wave = np.concatenate([port.outgoing(p, records[p].mean_field, 0.0) for p in pieces])
    mean_wave /= 2 * done.plan.ensemble.coupling
    background = float(weights @ np.abs(mean_wave) ** 2)

    def by_piece(mode: Complexes) -> dict[Integrated, Complexes]:
        ends = np.cumsum([2 * piece.time_steps + 1 for piece in pieces])
        return dict(zip(pieces, np.split(mode, ends[:-1]), strict=True))

    def fixed() -> dict[Integrated, Complexes]:
        return port.normalised(given or Square(step.duration), pieces)

    if start is None:
        mode, within_reach = fixed(), records[pieces[0]].within_reach
        summed = complex(weights @ (np.concatenate(list(mode.values())).conj() * mean_wave))
        scale = math.sqrt(max(background, _FAINT_ECHO * within_reach, _ROUNDING))
        if given or background <= max(_NO_ECHO * within_reach, _ROUNDING):
            return Emission(background, 0.0, mode, matched=False, echo=Echo(summed, summed, scale))
        size = math.sqrt(background)
        mode = by_piece(mean_wave / size)
        return Emission(background, 0.0, mode, matched=False, echo=Echo(size, summed, scale))

    waves = np.hstack([port.outgoing(p, *_signal(done, p, records[p], start)) for p in pieces])
    efficiency = _photons(weights, waves)
    if given or efficiency < NO_SIGNAL:
        return Emission(background, efficiency, fixed(), matched=False)
    return Emission(background, efficiency, by_piece(_matched(times, weights, waves)), matched=True)


def _signal(
    done: Forward, piece: Integrated, record: PieceRecord, start: int
) -> tuple[Complexes, Complexes]:
    """The field in the cavity and the wave that is sent, each as c and d: [2, time].

    An input α at the step `start` gives c(t) α + d(t) α*. So u gives c + d, and iu gives i(c − d).
    """
    field, sent = np.zeros((2, 2, 2 * piece.time_steps + 1), complex)
    for signal, a in record.signals.items():
        if signal.start == start:
            field += np.outer([np.conj(signal.phase), signal.phase], a / 2)
    if piece.index == start:
        sent[0] = done.inputs[piece]
    return field, sent


def _photons(weights: Reals, waves: Complexes) -> float:
    """∫ (|c|² + |d|²) dt."""
    return float(np.sum(np.abs(waves) ** 2 @ weights))


def _matched(times: Reals, weights: Reals, waves: Complexes) -> Complexes:
    """The mode v with the largest |∫v*c|² + |∫v*d|², real and positive at its peak.

    It is the mix of c and d that the top eigenvector of their Gram matrix gives.
    """
    strengths, mixes = np.linalg.eigh((waves.conj() * weights) @ waves.T)
    mode = mixes[:, -1] @ waves / math.sqrt(strengths[-1])
    highest = int(np.argmax(np.abs(mode)))
    peak = mode[highest]
    # A parabola through |v| places the peak between the samples, and one through v gives its value.
    at = int(np.clip(highest, 1, len(mode) - 2))
    before, top, after = mode[at - 1 : at + 2]
    bend, gaps = abs(before) - 2 * abs(top) + abs(after), np.diff(times[at - 1 : at + 2])
    if bend < 0 and math.isclose(*gaps, rel_tol=1e-3):
        shift = np.clip((abs(before) - abs(after)) / (2 * bend), -1, 1)
        peak = top + shift * (after - before) / 2 + shift**2 * (before - 2 * top + after) / 2
    return mode * (abs(peak) / peak)
