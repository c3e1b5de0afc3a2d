"""The cavity's rates and the waves at its port, at every half time step of a piece.

Each array is [2 · time_steps + 1], like `Integrated.times`.
"""

import math
from typing import Any

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine.plan import Integrated, Plan
from spinmem.engine.tableau import simpson
from spinmem.model.waves import Wave


def rates(piece: Integrated) -> tuple[complex, Complexes]:
    """λ = −(κ + iΔcs): its mean, which is solved exactly, and what varies about that."""
    cavity = piece.step.cavity
    if not cavity.varies:
        steady = -complex(cavity.kappa_at(0), cavity.detuning_at(0))
        return steady, np.zeros(2 * piece.time_steps + 1, complex)
    rate = -cavity.rate_at(piece.times / piece.step.duration)
    return complex(rate.mean()), rate - rate.mean()


def shares(piece: Integrated) -> Any:
    """Of its step, at which to ask the cavity. One number will do unless the cavity varies."""
    return piece.times / piece.step.duration if piece.step.cavity.varies else 0.0


def opening(piece: Integrated) -> Reals | float:
    """What a unit wave at the port adds to da/dt."""
    return piece.step.cavity.opening_at(shares(piece))


def outgoing(piece: Integrated, field: Complexes, incoming: Complexes | float) -> Complexes:
    """The wave that leaves for the detector."""
    cavity = piece.step.cavity
    return cavity.outlet_at(shares(piece)) * field + cavity.bypass * incoming


def sampled(wave: Wave, piece: Integrated) -> Complexes:
    return wave(piece.times - piece.step.duration / 2)


def weights(piece: Integrated) -> Reals:
    """Those of an integral over the piece."""
    return simpson(2 * piece.time_steps + 1, piece.dt / 2)


def incident(piece: Integrated) -> Complexes | float:
    """2 g_rms a_in of the pulse that is sent through the port, or 0 if there is none."""
    drive = piece.step.drive
    if not (drive and drive.through_port):
        return 0.0
    return drive.rabi / piece.step.cavity.build_up * sampled(drive.wave, piece)


def normalised(wave: Wave, pieces: list[Integrated]) -> dict[Integrated, Complexes]:
    """`wave` on the pieces of one step, with ∫|u|² dt = 1."""
    values = {piece: sampled(wave, piece) for piece in pieces}
    norm = sum(weights(piece) @ np.abs(part) ** 2 for piece, part in values.items())
    return {piece: part / math.sqrt(norm) for piece, part in values.items()}


def input_waves(plan: Plan) -> dict[Integrated, Complexes]:
    """u(t), on each piece of each input."""
    steps: dict[tuple[int, Wave], list[Integrated]] = {}
    for piece in plan.pieces:
        if isinstance(piece, Integrated) and piece.step.input:
            steps.setdefault((piece.index, piece.step.input), []).append(piece)
    found: dict[Integrated, Complexes] = {}
    for (_, wave), pieces in steps.items():
        found |= normalised(wave, pieces)
    return found
