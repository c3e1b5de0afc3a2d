"""The spin ensemble, and the state in which it and the cavity start."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from spinmem.model.lines import Line, lorentzian
from spinmem.model.steps import Steps, Timed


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
    polarization: float = 1.0
    """P: −⟨σz⟩ in equilibrium."""
    coupling_spread: tuple[CouplingClass, ...] = (CouplingClass(),)
    """Any number of classes. The engine stands in for many by as few as the tolerance allows."""
    spins: float | None = None
    """N. Gain and noise do not depend on it."""
    continuous: bool = False
    """Whether the classes only sample a continuous spread, and so are never exact."""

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
    """Equilibrium: polarized spins, and a cavity as warm as the bath of the first step."""
    cavities = (step.cavity for step in steps if isinstance(step, Timed) and step.duration)
    photons = next((cavity.thermal_photons for cavity in cavities), 0.0)
    return InitialState(-ensemble.polarization, photons)
