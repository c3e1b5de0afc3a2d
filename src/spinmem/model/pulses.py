"""Inversion pulses. A shaped pulse prescribes the mean field in the cavity, as a Rabi frequency."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spinmem.arrays import Complexes, Reals


class Waveform(Protocol):
    @property
    def duration(self) -> float: ...

    @property
    def rabi(self) -> float:
        """The peak Rabi frequency of a spin with the rms coupling."""

    @property
    def band(self) -> float:
        """The largest detuning that the chirp passes."""

    @property
    def edge(self) -> float:
        """The fastest rate at which the envelope changes. It also blurs the band's edge."""

    def field(self, time: Reals) -> Complexes:
        """Ω = 2 g_rms ⟨a⟩, at times counted from the centre of the pulse."""


@dataclass(frozen=True)
class Sech:
    """Ω = χ sech(βt)^(1+iμ), with bandwidth |μ|β, cut off after 16/β (Sec. VI)."""

    bandwidth: float
    mu: float
    rabi: float

    @property
    def beta(self) -> float:
        return self.bandwidth / abs(self.mu)

    @property
    def duration(self) -> float:
        return 16 / self.beta

    @property
    def band(self) -> float:
        return self.bandwidth

    @property
    def edge(self) -> float:
        return self.beta

    def field(self, time: Reals) -> Complexes:
        log_sech = -np.log(np.cosh(self.beta * time)).astype(complex)
        return self.rabi * np.exp((1 + 1j * self.mu) * log_sech)


@dataclass(frozen=True)
class Wurst:
    """Ω = χ (1 − |sin(πt/T)|^order), chirped linearly from −sweep/2 to +sweep/2."""

    duration: float
    sweep: float
    order: float
    rabi: float

    @property
    def band(self) -> float:
        return abs(self.sweep) / 2

    @property
    def edge(self) -> float:
        ramp = math.pi * math.sqrt(self.order) / self.duration
        return max(ramp, math.sqrt(abs(self.sweep) / self.duration))

    def field(self, time: Reals) -> Complexes:
        envelope = 1 - np.abs(np.sin(np.pi * time / self.duration)) ** self.order
        return self.rabi * envelope * np.exp(-0.5j * self.sweep / self.duration * time**2)


@dataclass(frozen=True)
class Instant:
    """Every spin turns about x, in the middle of a window of length `duration`.

    A spin with the rms coupling turns by `angle` (radians), the others in proportion to their
    coupling, as under a very short pulse. If `uniform`, all turn by `angle`.
    """

    angle: float = math.pi
    duration: float = 0.0
    uniform: bool = False


@dataclass(frozen=True)
class Pulse:
    """A pulse, and the field decay rate of the resonant cavity while it lasts."""

    shape: Waveform | Instant
    kappa: float = 0.0
