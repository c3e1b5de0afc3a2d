"""What leaves the port: the mode that each output reads, its background, and what is reflected."""

import math
from dataclasses import dataclass
from functools import cached_property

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


@dataclass(frozen=True)
class Emission:
    """What leaves during the step of one output."""

    background: float
    """∫ |2 g_rms ⟨a_out⟩|² dt / 4 g_ens²."""
    efficiency: float
    """Of the input that it looks for, in all modes together."""
    mode: dict[Integrated, Complexes]
    """v(t) on each piece. Empty if the sequence has no input."""
    matched: bool
    """Whether the signal chose it."""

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


def emissions(done: Forward) -> tuple[dict[int, Emission], list[float]]:
    """By the index of each window's step; and the share of each input that is reflected."""
    steps, inputs = done.plan.steps, inputs_of(done.plan.steps)
    records: dict[int, dict[Integrated, PieceRecord]] = {}
    for record in done.records:
        if isinstance(record.piece, Integrated):
            records.setdefault(record.piece.index, {})[record.piece] = record

    reflected = [
        _photons(*_waves(done, records[start], start)) if start in records else 0.0
        for start in inputs
    ]
    found = {
        index: _emission(done, step, records[index], inputs[source] if inputs else None)
        for index, source in zip(outputs_of(steps), sources_of(steps), strict=True)
        if isinstance(step := steps[index], Timed)
    }
    return found, reflected


def _emission(
    done: Forward, step: Timed, records: dict[Integrated, PieceRecord], start: int | None
) -> Emission:
    """Of a window that looks for the input at the step `start`."""
    assert step.output
    pieces, (weights, waves) = list(records), _waves(done, records, start)
    mean_wave = np.concatenate([port.opening(p) * records[p].mean_field for p in pieces])
    background = float(weights @ np.abs(mean_wave) ** 2 / (2 * done.plan.ensemble.coupling) ** 2)
    efficiency = _photons(weights, waves)
    if start is None:
        return Emission(background, efficiency, {}, matched=False)
    if step.output.mode or efficiency < NO_SIGNAL:
        mode = port.normalised(step.output.mode or Square(step.duration), pieces)
        return Emission(background, efficiency, mode, matched=False)
    times = [piece.times for piece in pieces]
    ends = np.cumsum([len(part) for part in times])
    parts = np.split(_matched(np.concatenate(times), weights, waves), ends[:-1])
    return Emission(background, efficiency, dict(zip(pieces, parts, strict=True)), matched=True)


def _waves(
    done: Forward, records: dict[Integrated, PieceRecord], start: int | None
) -> tuple[Reals, Complexes]:
    """Over one step: the weights of an integral as [time], and c and d as [2, time].

    An input α at the step `start` leaves as c(t) α + d(t) α*. So u gives c + d, and iu gives
    i(c − d).
    """
    parts = []
    for piece, record in records.items():
        out = {phase: np.zeros(2 * piece.time_steps + 1, complex) for phase in (1, 1j)}
        for signal, field in record.signals.items():
            if signal.start == start:
                sent = signal.phase * done.inputs[piece] if piece.index == start else 0
                out[signal.phase] = port.opening(piece) * field - sent
        parts.append([(out[1] - 1j * out[1j]) / 2, (out[1] + 1j * out[1j]) / 2])
    return np.concatenate([port.weights(piece) for piece in records]), np.hstack(parts)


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
