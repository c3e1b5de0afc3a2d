"""The spin ensemble, and the state in which it and the cavity start."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from spinmem.model.lines import Line, lorentzian
from spinmem.model.steps import Steps, Timed

Start = Literal["thermal", "saturated", "inverted"]

_STARTS = {"thermal": -1.0, "saturated": 0.0, "inverted": 1.0}
"""⟨σz⟩ over the polarization."""


@dataclass(frozen=True)
class CouplingClass:
    """A share `weight` of the spins, coupled `relative` times as strongly as some reference."""

    relative: float = 1.0
    weight: float = 1.0


@dataclass(frozen=True)
class Ensemble:
    coupling: float
    """g_ens = √Σg², at full polarization."""
    line: Line = field(default_factory=lorentzian)
    dephasing_rate: float = 0.0
    """1/T2. It includes the 1/2T1 that `relaxation_rate` brings, but not the cavity's part."""
    polarization: float = 1.0
    """P: −⟨σz⟩ in equilibrium."""
    coupling_spread: tuple[CouplingClass, ...] = (CouplingClass(),)
    """Any number of classes. The engine stands in for many by as few as the tolerance allows."""
    spins: float | None = None
    """N. Gain and noise depend on it only through `purcell`."""
    continuous: bool = False
    """Whether the classes only sample a continuous spread, and so are never exact."""
    relaxation_rate: float = 0.0
    """1/T1, towards the `polarization`, other than through the cavity."""
    purcell: bool = False
    """Whether each spin also relaxes through the cavity. That needs `spins`."""
    start: Start = "thermal"

    @property
    def relaxes(self) -> bool:
        return bool(self.relaxation_rate or self.purcell)

    @property
    def pure_dephasing(self) -> float:
        """1/T2 − 1/2T1."""
        return self.dephasing_rate - self.relaxation_rate / 2

    @property
    def single_coupling(self) -> float:
        """g_rms = g_ens/√N. Where N is unknown it is g_ens, which gives results for each spin."""
        return self.coupling / math.sqrt(self.spins or 1)

    def without_relaxation(self) -> "Ensemble":
        """With the same T2."""
        return replace(self, relaxation_rate=0.0, purcell=False)

    @cached_property
    def coupling_classes(self) -> tuple[CouplingClass, ...]:
        """The spread, rescaled so that the weights sum to one and the rms coupling is one."""
        spread = self.coupling_spread
        total = sum(c.weight for c in spread)
        rms = math.sqrt(sum(c.weight * c.relative**2 for c in spread) / total)
        return tuple(CouplingClass(c.relative / rms, c.weight / total) for c in spread)


@dataclass(frozen=True)
class InitialState:
    """Spins and cavity before the first step. They are uncorrelated, and hold no coherence."""

    z: float
    """⟨σz⟩ of every spin."""
    thermal_photons: float
    """In the cavity."""


def initial_state(ensemble: Ensemble, steps: Steps) -> InitialState:
    """The cavity is as warm as the bath of the first step."""
    cavities = (step.cavity for step in steps if isinstance(step, Timed) and step.duration)
    photons = next((cavity.thermal_photons for cavity in cavities), 0.0)
    return InitialState(_STARTS[ensemble.start] * ensemble.polarization, photons)
