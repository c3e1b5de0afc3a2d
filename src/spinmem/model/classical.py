"""What a memory that measures and prepares can do with weak coherent states."""

import math
from numbers import Real

import numpy as np

from spinmem.errors import InputError


def checked_mean_photons(mean_photons: float) -> float:
    """As a plain float, whatever kind of number it was."""
    if not (isinstance(mean_photons, Real) and 1e-6 <= mean_photons <= 1e4):
        raise InputError(f"the mean photon number is {mean_photons!r}; give one from 1e-6 to 1e4")
    return float(mean_photons)


def classical_fidelity(mean_photons: float, efficiency: float) -> float:
    """The best fidelity of a qubit in two modes of a weak pulse, given that a photon comes out.

    With its overall phase unknown, the pulse is a Poisson mixture of N copies of the qubit ψ. Their
    mean over ψ is the projector on the symmetric states, over the number N + 1 of those. So an
    outcome E has the chance tr E/(N + 1), and the chance that it occurs and that the guess then
    passes for one more copy is at most tr E/(N + 2). No outcome has a fidelity above the ratio,
    (N + 1)/(N + 2), and projecting on N copies of the guess reaches it.

    That rises with N. A memory that need answer only the share `efficiency` of the pulses that
    hold any photon therefore does best to answer those that hold the most.
    """
    photons = np.arange(math.ceil(mean_photons + 15 * math.sqrt(mean_photons) + 50), 0, -1)
    logs = photons * math.log(mean_photons) - np.cumsum(np.log(photons[::-1]))[::-1]
    poisson = np.exp(logs - logs.max())
    # No efficiency below this can be told from zero, where the fidelity creeps to one.
    share = min(max(efficiency, 1e-30), 1)
    answered = np.diff(np.minimum(np.cumsum(poisson / poisson.sum()), share), prepend=0)
    return float(answered @ ((photons + 1) / (photons + 2)) / answered.sum())
