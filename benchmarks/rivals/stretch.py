"""What a rival is asked to solve: the O(M) equations over one stretch of a step.

They are written for one output, a cold cavity, no relaxation and no ramps, which spares the rivals
all other terms. Rates are in units of g_ens, so that a tolerance means the same on every device.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from spinmem.arrays import Complexes, Reals

INTERVALS = 2**15
"""Of a wave's cubic spline, which then errs by 1e-8 on the widest chirp."""
INTEGRALS = 7
"""The noise's XX, XP and PP, then the real and imaginary gains of X and of P."""

_CAVITY_SHARE = 0.05
"""Near the value with which the rivals are fastest at equal accuracy."""


class Spins(NamedTuple):
    """Each array is [class]."""

    detuning: Reals
    relative: Reals | float
    """r, or 1 for even coupling."""
    reaction: Reals
    strength: Reals
    """p r and p r²."""
    dephasing: float


class Stretch(NamedTuple):
    """A step has at most one wave. The last four numbers say what it is, and the others are 0."""

    start: float
    duration: float
    dt: float
    """The engine's, as a first step."""
    internal: float
    port: float
    detuning: float
    spline: Reals
    """[interval, power from the cube down, real or imaginary part]."""
    interval: float
    rabi: float
    """The wave's factor as the prescribed Ω."""
    forcing: float
    """Its factor in dΩ/dt."""
    input: float
    mode: float
    """Its factors as u and as v."""


@dataclass(frozen=True)
class State:
    """Row 0 holds the means (Ω, s, z). Rows 1 and 2, if there, hold (A, k, k_z) of X and of P."""

    cavity: Complexes
    transverse: Complexes
    axial: Reals


Work = Callable[[], tuple[State, Reals]]
"""Gives the state at the stretch's other end, and the `INTEGRALS`."""


class Solver(Protocol):
    def __call__(self, spins: Spins, stretch: Stretch, state: State) -> Work:
        """Ready to be timed. The means alone go forward, and with the adjoints backward."""


def tolerances(tolerance: float, size: int, rows: int) -> Reals:
    """For a real state that starts with the cavity's 2 × `rows` quadratures.

    The solvers take the rms of all errors, in which the cavity would be lost among the classes.
    """
    return np.where(np.arange(size) < 2 * rows, _CAVITY_SHARE * tolerance, tolerance)
