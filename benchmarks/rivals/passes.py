"""The engine's two passes, with the stepping left to a general ODE solver.

The rivals get the engine's grid and shortened holds, and skip the forward steps that it skips.
They are written for Fig. 7(b) alone, which spares them dephasing, uneven coupling and all other
terms that it does not have.
"""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine.grid import Grid
from spinmem.model.channel import Channel
from spinmem.model.stages import Drive, Hold

_CAVITY_SHARE = 0.05
"""This and the next are near the values with which the rivals are fastest at equal accuracy."""
_MAX_GROWTH = 2.0
"""Going back, errors in Ω grow as exp(κτ). Holds restart from stored means to bound κτ."""


@dataclass(frozen=True)
class State:
    """Row 0 holds the means (Ω, s, z). Rows 1 and 2, if there, hold (A, k, k_z) of X and of P."""

    cavity: Complexes
    transverse: Complexes
    axial: Reals


class Solver(Protocol):
    def forward(self, stage: Hold | Drive, means: State) -> State: ...

    def backward(self, stage: Hold | Drive, state: State) -> tuple[State, Reals]:
        """The state at the stage's start, and ∫ κ Re(A_i A_j*) dt over the stage."""


def tolerances(tolerance: float, size: int, rows: int) -> Reals:
    """For a real state that starts with the cavity's 2 × `rows` quadratures.

    The solvers take the rms of all errors, in which the cavity would be lost among the classes.
    """
    return np.where(np.arange(size) < 2 * rows, _CAVITY_SHARE * tolerance, tolerance)


def two_passes(
    solver: Solver, stages: list[Hold | Drive], grid: Grid, coupling: float
) -> tuple[Channel, float]:
    """The channel from the cavity to the cavity, and p_exc at the end."""
    pieces = [piece for stage in stages for piece in _pieces(stage)]
    count = len(grid)
    means = State(np.zeros(1, complex), np.zeros((1, count), complex), -np.ones((1, count)))
    stored = []
    for piece in pieces:
        if isinstance(piece, Drive):
            last = piece.waveform.field(np.array([piece.duration / 2]))
            means = replace(solver.forward(piece, means), cavity=last)
        elif means.transverse.any():
            means = solver.forward(piece, means)
        stored.append(means)

    state = State(np.array([0, 1, 1j]), np.zeros((3, count), complex), np.zeros((3, count)))
    covariance = np.zeros((2, 2))
    for piece, end in zip(reversed(pieces), reversed(stored), strict=True):
        state.cavity[:1], state.transverse[:1] = end.cavity, end.transverse
        state.axial[:1] = end.axial
        state, leaked = solver.backward(piece, state)
        covariance += leaked
    a, k = state.cavity[1:], state.transverse[1:]
    covariance += (np.outer(a, a.conj()) / 2 + coupling**2 * grid.weight * k @ k.conj().T).real
    p_exc = float(grid.share @ (1 + means.axial[0])) / 2
    return Channel(-np.column_stack([a.real, a.imag]), covariance), p_exc


def _pieces(stage: Hold | Drive) -> list[Hold | Drive]:
    if isinstance(stage, Drive):
        return [stage]
    parts = max(1, math.ceil(stage.cavity.kappa * stage.duration / _MAX_GROWTH))
    return [replace(stage, duration=stage.duration / parts)] * parts
