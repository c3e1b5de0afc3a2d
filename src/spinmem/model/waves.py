"""The shapes of pulses, signals and modes. Each has a peak of one, and t counts from its middle."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from spinmem.arrays import Complexes, Reals


class Wave(Protocol):
    """The engine sizes its grid and time steps by `band` and `edge`, so neither may understate."""

    @property
    def duration(self) -> float: ...

    @property
    def band(self) -> float:
        """The largest detuning that its carrier passes."""

    @property
    def edge(self) -> float:
        """The fastest rate at which its envelope changes. It also blurs the band's edge."""

    @property
    def segments(self) -> int:
        """The number of equal parts in each of which it is smooth."""

    def __call__(self, time: Reals) -> Complexes: ...

    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class Square:
    duration: float
    band: ClassVar[float] = 0.0
    segments: ClassVar[int] = 1

    @property
    def edge(self) -> float:
        return math.pi / self.duration

    def __call__(self, time: Reals) -> Complexes:
        return np.ones(np.shape(time), complex)


@dataclass(frozen=True)
class GaussianPulse:
    """A Gaussian whose amplitude has the full width `fwhm`."""

    duration: float
    fwhm: float
    band: ClassVar[float] = 0.0
    segments: ClassVar[int] = 1

    @property
    def edge(self) -> float:
        return math.pi / min(self.fwhm, self.duration)

    def __call__(self, time: Reals) -> Complexes:
        return np.exp2(-4 * (time / self.fwhm) ** 2).astype(complex)


@dataclass(frozen=True)
class Exponential:
    """An amplitude that falls in `decay_time`, or rises if that is negative."""

    duration: float
    decay_time: float
    band: ClassVar[float] = 0.0
    segments: ClassVar[int] = 1

    @property
    def edge(self) -> float:
        return max(1 / abs(self.decay_time), math.pi / self.duration)

    def __call__(self, time: Reals) -> Complexes:
        peak = self.duration / 2 / abs(self.decay_time)
        return np.exp(-time / self.decay_time - peak).astype(complex)


@dataclass(frozen=True)
class Sech:
    """sech(βt)^(1+iμ), with bandwidth |μ|β, cut off after 16/β (Sec. VI)."""

    bandwidth: float
    mu: float
    segments: ClassVar[int] = 1

    @property
    def edge(self) -> float:
        """β."""
        return self.bandwidth / abs(self.mu)

    @property
    def duration(self) -> float:
        return 16 / self.edge

    @property
    def band(self) -> float:
        return self.bandwidth

    def __call__(self, time: Reals) -> Complexes:
        return np.exp(-(1 + 1j * self.mu) * np.log(np.cosh(self.edge * time))).astype(complex)


@dataclass(frozen=True)
class Wurst:
    """1 − |sin(πt/T)|^order, chirped linearly from −sweep/2 to +sweep/2."""

    duration: float
    sweep: float
    order: float
    segments: ClassVar[int] = 2

    @property
    def band(self) -> float:
        return abs(self.sweep) / 2

    @property
    def edge(self) -> float:
        ramp = math.pi * math.sqrt(self.order) / self.duration
        return max(ramp, math.sqrt(abs(self.sweep) / self.duration))

    def __call__(self, time: Reals) -> Complexes:
        envelope = 1 - np.abs(np.sin(np.pi * time / self.duration)) ** self.order
        return envelope * np.exp(-0.5j * self.sweep / self.duration * time**2)


@dataclass(frozen=True)
class Samples:
    """Values joined by straight lines. The `times` rise, and some value is not zero."""

    times: tuple[float, ...]
    values: tuple[complex, ...]

    @property
    def duration(self) -> float:
        return self.times[-1] - self.times[0]

    @property
    def segments(self) -> int:
        return len(self.times) - 1

    @cached_property
    def band(self) -> float:
        """The fastest turn of the phase, leaving out the jumps where the wave passes zero."""
        time, values = self._arrays
        overlap = values[1:] * values[:-1].conj()
        turning = (overlap.real > 0) & (np.abs(overlap) > 0.01)
        return float(np.abs(np.angle(overlap) / np.diff(time))[turning].max(initial=0))

    @cached_property
    def edge(self) -> float:
        """Twice the rms rate of the envelope's change, which is what a Gaussian's `edge` is."""
        time, values = self._arrays
        middle = np.abs(values[1:] + values[:-1]) / 2
        size = np.abs(values)
        change = np.where(middle < size[1:] / 4, np.abs(np.diff(values)), np.diff(size))
        rms = math.sqrt(np.sum(change**2 / np.diff(time)) / np.trapezoid(size**2, time))
        return max(2 * rms, math.pi / self.duration)

    def __call__(self, time: Reals) -> Complexes:
        return np.interp(time, *self._arrays)

    def __hash__(self) -> int:
        return hash((self.duration, len(self.values)))

    @cached_property
    def _arrays(self) -> tuple[Reals, Complexes]:
        time, values = np.array(self.times, float), np.array(self.values, complex)
        return time - (time[0] + time[-1]) / 2, values / np.abs(values).max()


@dataclass(frozen=True)
class Shifted:
    """`wave` · exp(i·phase − i·offset·t). A positive offset addresses spins with a positive Δ."""

    wave: Wave
    phase: float = 0.0
    """In radians."""
    offset: float = 0.0

    @property
    def duration(self) -> float:
        return self.wave.duration

    @property
    def band(self) -> float:
        return self.wave.band + abs(self.offset)

    @property
    def edge(self) -> float:
        return self.wave.edge

    @property
    def segments(self) -> int:
        return self.wave.segments

    def __call__(self, time: Reals) -> Complexes:
        return self.wave(time) * np.exp(1j * (self.phase - self.offset * time))


def unshifted(wave: Wave) -> Wave:
    """Without its phase and its offset."""
    return wave.wave if isinstance(wave, Shifted) else wave


def offset_of(wave: Wave) -> float:
    """The detuning in the middle of its band."""
    return wave.offset if isinstance(wave, Shifted) else 0.0


def area(wave: Wave) -> float | None:
    """∫ wave dt, or None unless the wave is real."""
    match wave:
        case Square(duration):
            return duration
        case GaussianPulse(duration, fwhm):
            rate = 2 * math.sqrt(math.log(2)) / fwhm
            return math.sqrt(math.pi) / rate * math.erf(rate * duration / 2)
        case Exponential(duration, decay_time):
            return -abs(decay_time) * math.expm1(-duration / abs(decay_time))
        case Wurst(duration, 0, order):
            # The mean of |sin|ⁿ is Γ((n + 1)/2) / (√π Γ(n/2 + 1)).
            ratio = math.exp(math.lgamma((order + 1) / 2) - math.lgamma(order / 2 + 1))
            return duration * (1 - ratio / math.sqrt(math.pi))
        case Samples(times, values) if not np.iscomplex(values).any():
            return float(np.trapezoid(np.real(values), times) / np.abs(values).max())
    return None


def is_chirped(wave: Wave) -> bool:
    """Whether its carrier sweeps further than its envelope blurs it."""
    return unshifted(wave).band > wave.edge
