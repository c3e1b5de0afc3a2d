"""Times that need no steps: ideal decoupling, and what is cut out of a long gap."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine.plan import Drift, Plan


@dataclass(frozen=True)
class Propagator:
    """Forward in time. The adjoints take the complex conjugates."""

    spins: Complexes
    """The factor on the spins' own s."""
    cavity: complex
    """The factor on the cavity's own ringing."""
    dressing: Complexes
    """1/(λ + γ + iΔ), by which a detuned cavity and a class follow each other.

    The cavity's ringing carries a little s along, and the spins a little Ω. Each little part
    must share the fate of what carries it, or the skip would kick the system.
    """
    lifetime: float
    """∫ |Ω(t)/Ω(0)|² dt."""


def propagator(plan: Plan, drift: Drift, z: Reals) -> Propagator:
    detuning, gamma = plan.grid.detuning, plan.ensemble.dephasing_rate
    rate = -complex(drift.cavity.kappa, drift.cavity.detuning)
    dressing = np.zeros(len(detuning), complex)
    if drift.skipped:
        detuning = 0 * detuning
    if drift.coupled:
        # Spins within a linewidth of it do not follow adiabatically.
        beat = rate + gamma + 1j * plan.grid.detuning
        dressing = beat.conj() / (np.abs(beat) ** 2 + plan.ensemble.line.narrowest**2)
        pulled = rate + (plan.strength * z) @ dressing
        rate = complex(min(pulled.real, 0), pulled.imag)
    decay = 2 * rate.real * drift.duration
    return Propagator(
        spins=np.exp(-(gamma + 1j * detuning) * drift.duration),
        cavity=cmath.exp(rate * drift.duration),
        dressing=dressing,
        lifetime=drift.duration * (math.expm1(decay) / decay if decay else 1.0),
    )
