"""The stages that a protocol is made of. A stage's `name` labels its share of the noise."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

from spinmem.model.pulses import Waveform

Mode = Literal["cavity", "spins"]


@dataclass(frozen=True)
class Cavity:
    kappa: float = 0.0
    """The field decay rate: half the linewidth."""
    detuning: float = 0.0
    """Δcs, from the frame in which the spins' detunings are counted."""
    thermal_photons: float = 0.0


@dataclass(frozen=True)
class Hold:
    """Spins and cavity evolve with no drive. If not `coupled`, g = 0: ideal decoupling.

    A `gap` is a hold with no echo in its middle. The gaps of a protocol must be placed so that
    the echoes still form when all are shortened by the same time, which the engine may do.
    """

    duration: float
    cavity: Cavity
    name: str = "hold"
    coupled: bool = True
    gap: bool = False


@dataclass(frozen=True)
class Drive:
    """The mean field follows `waveform`. Its fluctuations evolve freely."""

    waveform: Waveform
    cavity: Cavity
    name: str = "pulse"

    @property
    def duration(self) -> float:
        return self.waveform.duration


@dataclass(frozen=True)
class Rotation:
    """An instant rotation about an axis `phase` from x. See `pulses.Instant` for `uniform`."""

    angle: float = math.pi
    phase: float = 0.0
    uniform: bool = True
    duration: ClassVar[float] = 0.0


@dataclass(frozen=True)
class Write:
    """An input. It replaces the cavity's state, or displaces the collective spin mode."""

    mode: Mode = "cavity"
    duration: ClassVar[float] = 0.0


@dataclass(frozen=True)
class Read:
    """An output. Reading the cavity empties it; reading the spin mode only looks."""

    mode: Mode = "cavity"
    duration: ClassVar[float] = 0.0


Stage = Hold | Drive | Rotation | Write | Read
Protocol = tuple[Stage, ...]

PI = Rotation()
