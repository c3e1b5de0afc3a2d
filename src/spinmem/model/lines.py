"""The distribution of the spins' detunings: one shape, repeated at one or more peaks."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from spinmem.arrays import Reals

_SIGMA_PER_FWHM = 1 / math.sqrt(8 * math.log(2))


class Shape(Protocol):
    """A symmetric peak of unit area and unit full width at half maximum."""

    def density(self, x: Reals) -> Reals: ...

    def decay(self, time: Reals) -> Reals:
        """−ln of the free-induction signal, or a lower bound on it."""


@dataclass(frozen=True)
class Lorentzian:
    def density(self, x: Reals) -> Reals:
        return 1 / (2 * np.pi * (x**2 + 0.25))

    def decay(self, time: Reals) -> Reals:
        return time / 2


@dataclass(frozen=True)
class Gaussian:
    def density(self, x: Reals) -> Reals:
        return np.exp(-0.5 * (x / _SIGMA_PER_FWHM) ** 2) / (_SIGMA_PER_FWHM * math.sqrt(2 * np.pi))

    def decay(self, time: Reals) -> Reals:
        return 0.5 * (_SIGMA_PER_FWHM * time) ** 2


@dataclass(frozen=True)
class Voigt:
    """A Gaussian convolved with a Lorentzian whose width is `lorentzian_share` of the whole."""

    lorentzian_share: float

    @cached_property
    def _sigma(self) -> float:
        """The Gaussian's standard deviation that makes the full width one."""
        from scipy.optimize import brentq
        from scipy.special import voigt_profile

        def above_half(sigma: float) -> float:
            edge, top = voigt_profile([0.5, 0], sigma, self.lorentzian_share / 2)
            return edge / top - 0.5

        return 0.0 if above_half(1e-9) >= 0 else brentq(above_half, 1e-9, 1, xtol=1e-14)

    def density(self, x: Reals) -> Reals:
        from scipy.special import voigt_profile

        return voigt_profile(x, self._sigma, self.lorentzian_share / 2)

    def decay(self, time: Reals) -> Reals:
        return self.lorentzian_share * time / 2 + 0.5 * (self._sigma * time) ** 2


@dataclass(frozen=True)
class QGaussian:
    """∝ [1 + (x/a)²]^(−1/(q−1)): Gaussian as q → 1, Lorentzian at q = 2."""

    q: float

    @property
    def _pole(self) -> float:
        return 0.5 / math.sqrt(2 ** (self.q - 1) - 1)

    def density(self, x: Reals) -> Reals:
        power = 1 / (self.q - 1)
        height = math.exp(math.lgamma(power) - math.lgamma(power - 0.5)) / math.sqrt(math.pi)
        return height / self._pole * np.exp(-power * np.log1p((x / self._pole) ** 2))

    def decay(self, time: Reals) -> Reals:
        # The signal is ∝ (at)^ν K_ν(at). This is the exponent of its uniform asymptotic form.
        order = 1 / (self.q - 1) - 0.5
        root = np.hypot(1, self._pole * time / order)
        return order * (root - 1 - np.log((1 + root) / 2))


@dataclass(frozen=True)
class Peak:
    fwhm: float
    offset: float = 0.0
    weight: float = 1.0


@dataclass(frozen=True)
class Line:
    """Peaks of one shape. Their weights are relative areas."""

    shape: Shape
    peaks: tuple[Peak, ...]

    def density(self, detuning: Reals) -> Reals:
        """The share of spins per unit of detuning."""
        total = np.zeros_like(detuning, dtype=float)
        for peak in self.peaks:
            x = (detuning - peak.offset) / peak.fwhm
            total += peak.weight / peak.fwhm * self.shape.density(x)
        return total / sum(peak.weight for peak in self.peaks)

    @property
    def center(self) -> float:
        return sum(p.weight * p.offset for p in self.peaks) / sum(p.weight for p in self.peaks)

    @property
    def narrowest(self) -> float:
        """The smallest full width, which sets how long the collective polarization lasts."""
        return min(peak.fwhm for peak in self.peaks)

    @property
    def half_span(self) -> float:
        """The distance from the centre to the outermost half-maximum point of any peak."""
        center = self.center
        return max(abs(peak.offset - center) + peak.fwhm / 2 for peak in self.peaks)

    def decay(self, time: float) -> float:
        """−ln of the envelope of the free-induction signal."""
        return float(self.shape.decay(np.asarray(time * self.narrowest)))

    def decay_time(self, decay: float) -> float:
        """The time by which the free-induction signal has fallen to exp(−decay)."""
        times = np.linspace(0, 4 * decay + 10, 200)
        return float(np.interp(decay, self.shape.decay(times), times)) / self.narrowest


def lorentzian(fwhm: float = 1.0) -> Line:
    """The paper's line, Eq. (1)."""
    return Line(Lorentzian(), (Peak(fwhm),))
