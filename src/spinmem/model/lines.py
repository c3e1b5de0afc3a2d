"""The distribution of the spins' detunings: one shape, repeated at one or more peaks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spinmem.arrays import Reals

_SIGMA_PER_FWHM = 1 / math.sqrt(8 * math.log(2))
_GENTLE = 0.04
"""A second difference, over the value. A top then lies at most 1 % above the nearest sample."""
_MOST_SAMPLES = 2**18
_WEAKEST = 0.01
"""In a table, a peak or a free induction below this share of the largest does not set a scale."""


class Shape(ABC):
    """A distribution of unit area, centred on zero, whose finest peak has a full width of one."""

    @abstractmethod
    def density(self, x: Reals) -> Reals: ...

    @abstractmethod
    def decay(self, time: Reals) -> Reals:
        """−ln of the free-induction signal, or a lower bound on it. It never falls."""

    @property
    def half_span(self) -> float:
        """The distance from the centre to the outermost half-maximum point of any peak."""
        return 0.5


@dataclass(frozen=True)
class Lorentzian(Shape):
    def density(self, x: Reals) -> Reals:
        return 1 / (2 * np.pi * (x**2 + 0.25))

    def decay(self, time: Reals) -> Reals:
        return time / 2


@dataclass(frozen=True)
class Gaussian(Shape):
    def density(self, x: Reals) -> Reals:
        return np.exp(-0.5 * (x / _SIGMA_PER_FWHM) ** 2) / (_SIGMA_PER_FWHM * math.sqrt(2 * np.pi))

    def decay(self, time: Reals) -> Reals:
        return 0.5 * (_SIGMA_PER_FWHM * time) ** 2


@dataclass(frozen=True)
class Voigt(Shape):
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
class QGaussian(Shape):
    """∝ [1 + (x/a)²]^(−1/(q−1)): Gaussian as q → 1, Lorentzian at q = 2."""

    q: float

    @property
    def _pole(self) -> float:
        """The a that makes the full width one: 1/(2√(2^(q−1) − 1))."""
        return 0.5 / math.sqrt(math.expm1((self.q - 1) * math.log(2)))

    def density(self, x: Reals) -> Reals:
        from scipy.special import poch

        # Γ(n)/Γ(n − ½), in one piece: near q = 1 the two logarithms would cancel to noise.
        power = 1 / (self.q - 1)
        height = poch(power - 0.5, 0.5) / math.sqrt(math.pi)
        return height / self._pole * np.exp(-power * np.log1p((x / self._pole) ** 2))

    def decay(self, time: Reals) -> Reals:
        # The signal is ∝ (at)^ν K_ν(at). This is the exponent of its uniform asymptotic form.
        order = 1 / (self.q - 1) - 0.5
        u = self._pole * time / order
        rise = u**2 / (1 + np.hypot(1, u))  # √(1 + u²) − 1, which would cancel for a small u.
        return order * (rise - np.log1p(rise / 2))


@dataclass(frozen=True)
class Tabulated(Shape):
    """A smooth curve through samples of a density. `tabulated` brings them to a shape's scale."""

    places: tuple[float, ...] = field(repr=False)
    """Rising."""
    heights: tuple[float, ...] = field(repr=False)

    @cached_property
    def _root(self) -> Callable[[Reals], Reals]:
        """A spline of the density's square root, so that the density cannot dip below zero."""
        from scipy.interpolate import CubicHermiteSpline, CubicSpline

        x, root = np.array(self.places), np.sqrt(self.heights)
        # Past each end it falls to zero within one step, where it arrives with no slope.
        x, root = np.pad(x, 1, mode="reflect", reflect_type="odd"), np.pad(root, 1)
        slopes = CubicSpline(x, root, bc_type="clamped")(x, 1)
        # A spline overshoots beside an edge. It stays between each two samples if its slopes there
        # lie from 0 to 3 times their chord's (Hyman's filter).
        chords, limited = np.pad(np.diff(root) / np.diff(x), 1), slopes
        for beside in (3 * chords[:-1], 3 * chords[1:]):
            limited = np.clip(limited, np.minimum(beside, 0), np.maximum(beside, 0))
        # That would flatten a smooth top that lies between two samples. Where the chords turn
        # slightly and steadily, the samples resolve the curve, and the spline is left alone.
        turns = np.diff(chords) * np.gradient(x)
        three = np.array([np.roll(turns, shift) for shift in (-1, 0, 1)])
        is_steady = (three > 0).all(axis=0) | (three < 0).all(axis=0)
        slopes = np.where(is_steady & (np.abs(three).max(axis=0) < _GENTLE * root), slopes, limited)
        return CubicHermiteSpline(x, root, slopes, extrapolate=False)

    def density(self, x: Reals) -> Reals:
        return np.nan_to_num(self._root(x)) ** 2

    @cached_property
    def sampled(self) -> tuple[Reals, Reals]:
        """An even grid that resolves the curve, and the density on it."""
        x = np.pad(self.places, 1, mode="reflect", reflect_type="odd")
        count = np.clip(32 * np.ptp(x) / np.diff(x).min(), 2**10, _MOST_SAMPLES)
        grid = np.linspace(x[0], x[-1], int(count))
        return grid, self.density(grid)

    @cached_property
    def _envelope(self) -> tuple[Reals, Reals]:
        """Times, and −ln of the largest free-induction signal at any later time."""
        x, density = self.sampled
        size = min(2 ** math.ceil(math.log2(32 * len(x))), 8 * _MOST_SAMPLES)
        signal = np.abs(np.fft.rfft(density / density.sum(), size))[: size // 4]
        envelope = np.maximum.accumulate(signal[::-1])[::-1]
        # Each value is put off by a step, so that it bounds the signal between the times too.
        times = 2 * np.pi / (size * (x[1] - x[0])) * np.arange(1, len(signal) + 1)
        return times, -np.log(np.clip(envelope, 1e-16, 1))

    def decay(self, time: Reals) -> Reals:
        times, decays = self._envelope
        # The density and its slope have no jumps, so in the end the signal falls faster than 1/t².
        late = 2 * np.log(np.maximum(time / times[-1], 1))
        return np.interp(time, times, np.minimum(decays, decays[len(times) // 2])) + late

    @cached_property
    def half_span(self) -> float:
        x, density = self.sampled
        reach = []
        for offsets, heights in ((-x, density), (x[::-1], density[::-1])):
            is_top = (heights[:-1] >= heights[1:]) & (heights[:-1] > _WEAKEST * heights.max())
            rising = slice(np.argmax(is_top) + 1)
            flank = np.maximum.accumulate(heights[rising])
            reach.append(np.interp(flank[-1] / 2, flank, offsets[rising]))
        return float(max(reach))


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

    @cached_property
    def center(self) -> float:
        return sum(p.weight * p.offset for p in self.peaks) / sum(p.weight for p in self.peaks)

    @cached_property
    def narrowest(self) -> float:
        """The smallest full width, which sets how long the collective polarization lasts."""
        return min(peak.fwhm for peak in self.peaks)

    @cached_property
    def half_span(self) -> float:
        """The distance from the centre to the outermost half-maximum point of any peak."""
        center, reach = self.center, self.shape.half_span
        return max(abs(peak.offset - center) + reach * peak.fwhm for peak in self.peaks)

    def decay(self, time: float) -> float:
        """−ln of the envelope of the free-induction signal."""
        return float(self.shape.decay(np.asarray(time * self.narrowest)))

    def decay_time(self, decay: float) -> float:
        """The time by which the free-induction signal has fallen to exp(−decay)."""
        latest = 4 * decay + 10
        while self.shape.decay(np.asarray(latest)) < decay:
            latest *= 2
        times = np.linspace(0, latest, 200)
        return float(np.interp(decay, self.shape.decay(times), times)) / self.narrowest


def tabulated(detuning: Reals, density: Reals) -> Line:
    """The line through samples of a density of any scale, at rising detunings.

    Its `narrowest` is the width of the Gaussian whose free induction lasts as long.
    """

    def scaled(center: float, width: float, area: float) -> Tabulated:
        places, heights = (detuning - center) / width, density * width / area
        return Tabulated(tuple(places.tolist()), tuple(heights.tolist()))

    span, top = float(np.ptp(detuning)), float(density.max())
    rough = scaled(detuning[0], span, top * span)
    x, heights = rough.sampled
    center = float(detuning[0] + span * np.average(x, weights=heights))
    decay = -math.log(_WEAKEST)
    lasts = Line(rough, (Peak(span),)).decay_time(decay)
    width = math.sqrt(2 * decay) / (_SIGMA_PER_FWHM * lasts)
    area = top * span * float(np.trapezoid(heights, x))
    return Line(scaled(center, width, area), (Peak(width, center),))


def lorentzian(fwhm: float = 1.0) -> Line:
    """The paper's line, Eq. (1)."""
    return Line(Lorentzian(), (Peak(fwhm),))
