"""How spins relax: in the time T1, and through the cavity (the Purcell effect).

A spin with the detuning Δ and the coupling r · g_rms emits into the cavity at the rate

    Γ_P = 2κ g_rms² r² / (κ² + (Δ − Δcs)²).

With n̄ photons in the cavity's baths, and the polarization P that T1 leads to,

    dz/dt gains −Γz − β,    Γ = 1/T1 + (2n̄ + 1) Γ_P,    β = P/T1 + Γ_P,

and s decays at Γ/2. What is left of 1/T2 beside 1/2T1 is pure dephasing.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from spinmem.arrays import Reals
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Timed


@dataclass(frozen=True)
class Relaxation:
    """What some time does to the mean of each spin:

        s → exp(−decayed/2) · s,    z → exp(−decayed) · z + gained.

    A change of the mean, such as a weak signal, gains nothing.
    """

    decayed: Reals | float = 0.0
    """∫ Γ dt."""
    gained: Reals | float = 0.0

    def then(self, later: "Relaxation") -> "Relaxation":
        gained = self.gained * np.exp(-later.decayed) + later.gained
        return Relaxation(self.decayed + later.decayed, gained)


def purcell_rate(
    ensemble: Ensemble, kappa: float, offset: Reals | float, relative: Reals | float = 1.0
) -> Reals | float:
    """Γ_P of spins that lie `offset` from the cavity, whether or not the ensemble counts it."""
    if kappa <= 0 or not ensemble.spins:
        return 0.0
    return 2 * kappa * (ensemble.single_coupling * relative) ** 2 / (kappa**2 + offset**2)


def relaxation_over(
    ensemble: Ensemble,
    step: Timed,
    start: float,
    end: float,
    detuning: Reals,
    relative: Reals,
    slices: int = 1,
) -> Relaxation:
    """Between two times from a step's beginning, for spins with these Δ and r.

    In each of some equal `slices`, the cavity counts as it is half way through.
    """
    cavity, time = step.cavity, (end - start) / slices

    def within(number: int) -> Relaxation:
        purcell: Reals | float = 0.0
        if ensemble.purcell and step.coupled and step.duration:
            share = (start + (number + 0.5) * time) / step.duration
            offset = detuning - cavity.detuning_at(share)
            purcell = purcell_rate(ensemble, cavity.kappa_at(share), offset, relative)
        decay = ensemble.relaxation_rate + cavity.thermal_factor * purcell
        pumping = ensemble.relaxation_rate * ensemble.polarization + purcell
        # z moves towards −β/Γ. Where Γ is 0, so is β.
        steady = -pumping / (decay + np.finfo(float).tiny)
        return Relaxation(decay * time, -np.expm1(-decay * time) * steady)

    return reduce(Relaxation.then, map(within, range(slices)))
