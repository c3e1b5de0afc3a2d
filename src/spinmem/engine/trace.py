"""What a forward pass shows: the waves against time, and the spins against detuning."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, starmap

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine import port
from spinmem.engine.forward import Forward, PieceRecord, Signal
from spinmem.engine.plan import Integrated, Plan, make_plan
from spinmem.engine.resolution import Fineness
from spinmem.engine.work import spend
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Steps, inputs_of, starts_of

_FORWARD_SHARE = 0.5
"""About what a forward pass takes of a whole run's work."""


@dataclass(frozen=True)
class Amplitudes:
    """Each is [time]. Those of the means are in units of Ω = 2 g_rms ⟨a⟩, and those of a signal
    are for each unit of its input."""

    field: Complexes
    """In the cavity."""
    spin_mode: Complexes
    """The collective mode b."""
    reaction: Complexes
    """g_ens² Σ p r s, the spins' source of the field."""
    incoming: Complexes
    outgoing: Complexes
    """The waves at the port, and towards the detector. A prescribed pulse has no incoming one."""


@dataclass(frozen=True)
class Trace:
    """A sample at every time step. A time appears twice where one piece ends and the next
    begins."""

    time: Reals
    step: np.ndarray
    """The index of each sample's step."""
    pieces: tuple[slice, ...]
    """The samples of each piece, which are evenly spaced."""
    inversion: Reals
    """The ensemble's mean z."""
    means: Amplitudes
    signals: tuple[Amplitudes, ...]
    """One for each input, sent along X."""
    skips: Reals
    """[skip, 2]: the start and the end of each time that has no samples."""
    detuning: Reals
    share: Reals
    """The grid: its detunings, and as [coupling, detuning] the share of the spins in each class."""


def trace(ensemble: Ensemble, steps: Steps, fineness: Fineness, signals: bool = True) -> Trace:
    """The means against time, and each input too if `signals`."""
    plan = _paid_plan(ensemble, steps, fineness)
    # A wave's faint tail is read on a log scale, and the windows' errors do not fade with it.
    return trace_of(replace(plan, accuracy=plan.accuracy / 100), signals)


def trace_of(plan: Plan, signals: bool = True) -> Trace:
    followed = []
    if signals:
        followed = [Signal(start, len(plan.steps)) for start in inputs_of(plan.steps)]
    done, starts = Forward(plan, followed, observe=True).through(plan.pieces), starts_of(plan.steps)
    # Each list starts with an empty part, since the steps may take no time at all.
    times, indices, inversions = [np.zeros(0)], [np.zeros(0, int)], [np.zeros(0)]
    parts = [np.zeros((5, 1 + len(followed), 0), complex)]
    for record in done.records:
        piece = record.piece
        if isinstance(piece, Integrated) and record.observed is not None:
            times.append(starts[piece.index] + piece.times[::2])
            indices.append(np.full(piece.time_steps + 1, piece.index))
            inversions.append(record.observed[:, 2, 0, 1].real)
            parts.append(_amplitudes(done, record, followed))
    means, *weak = (Amplitudes(*row) for row in np.concatenate(parts, axis=2).swapaxes(0, 1))
    return Trace(
        # Rounding must not let the time run backward between two pieces.
        time=np.maximum.accumulate(np.concatenate(times)),
        step=np.concatenate(indices),
        pieces=tuple(starmap(slice, pairwise(accumulate(map(len, times))))),
        inversion=np.concatenate(inversions),
        means=means,
        signals=tuple(weak),
        skips=plan.skips,
        detuning=plan.grid.detuning,
        share=plan.grid.share,
    )


def _amplitudes(done: Forward, record: PieceRecord, followed: list[Signal]) -> Complexes:
    """[member of `Amplitudes`, row, time] for one piece. Row 0 is the means, and then come the
    signals, which are zero until they begin."""
    piece, observed = record.piece, record.observed
    assert isinstance(piece, Integrated) and observed is not None
    begun = 1 + len(record.signals)
    field, incoming = np.zeros((2, 1 + len(followed), 2 * piece.time_steps + 1), complex)
    field[:begun] = [record.mean_field, *record.signals.values()]
    incoming[0] = port.incident(piece)
    for row, signal in enumerate(followed, 1):
        if signal.start == piece.index:
            incoming[row] = done.inputs[piece]
    outgoing = port.outgoing(piece, field, incoming)

    reaction, spin_mode = np.zeros((2, len(field), piece.time_steps + 1), complex)
    if piece.step.coupled:
        reaction[:begun] = observed[:, 0, :, 0].T
    spin_mode[:begun] = done.plan.ensemble.coupling * observed[:, 1, :, 0].T
    return np.array([field[:, ::2], spin_mode, reaction, incoming[:, ::2], outgoing[:, ::2]])


@dataclass(frozen=True)
class Spins:
    """The classes at one time. An array is [coupling, detuning] unless it says otherwise."""

    detuning: Reals
    """[detuning], evenly spaced."""
    relative: Reals
    """[coupling]: r = g/g_rms."""
    weight: Reals
    """p, with which a class acts on the cavity."""
    share: Reals
    """The share of the spins that it stands for."""
    z: Reals
    """The mean ⟨σz⟩."""
    signal: Complexes
    """σ for a unit of the first input, along X. It is zero if there has been none."""
    signal_field: complex
    """What is in the cavity of that input."""

    @property
    def spacing(self) -> float:
        return float(self.detuning[1] - self.detuning[0])


def profile(ensemble: Ensemble, steps: Steps, fineness: Fineness) -> Spins:
    """The spins after the last step."""
    done = _following_first_input(_paid_plan(ensemble, steps, fineness))
    return _spins(done.through(done.plan.pieces))


def profiles(ensemble: Ensemble, steps: Steps, fineness: Fineness) -> Iterator[Spins]:
    """The spins after each step. A wait of no length does not count."""
    done = _following_first_input(_paid_plan(ensemble, steps, fineness))
    return (_spins(done) for _ in done.step_by_step())


def _paid_plan(ensemble: Ensemble, steps: Steps, fineness: Fineness) -> Plan:
    plan = make_plan(ensemble, steps, fineness)
    spend(_FORWARD_SHARE * plan.work)
    return plan


def _following_first_input(plan: Plan) -> Forward:
    return Forward(plan, [Signal(start, len(plan.steps)) for start in inputs_of(plan.steps)[:1]])


def _spins(done: Forward) -> Spins:
    grid, z = done.plan.grid, done.classes()[1]
    signal, field = np.zeros(z.shape, complex), 0j
    if done.following:
        signal, field = done.classes(1)[0], complex(done.fields[1])
    return Spins(grid.detuning, grid.relative, grid.weight, grid.share, z, signal, field)
