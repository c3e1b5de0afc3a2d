"""The measured line as a table. It needs no peaks, but takes its wings from those that fit."""

from dataclasses import dataclass, replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.measurements.lines.curve import RESOLUTION, Curve, Kind, Scan
from spinmem.measurements.noise import point_noise

_STEPS_PER_WIDTH = 12
_FEWEST_STEPS, _MOST_STEPS = 200, 8000
_END = 0.04
"""The share of the scan, at each end, that is taken for bare baseline."""
_EMPTY = 0.002
"""Where the peaks and the rest are both below this share of the top, there are no spins."""
_PLATEAU = 0.1
"""Below this share of the top, the integral of the rest is taken for drift there."""
_FAINTEST = 1e-5
"""The wings end at this share of the top."""


@dataclass(frozen=True)
class Density:
    x: Reals
    """Places on the scan's axis, which may reach past its ends."""
    heights: Reals
    """With a top of one. They may dip below zero."""
    baseline: Reals
    """[point of the scan]: what was taken off the signal."""
    is_cut: bool = False
    """Whether the scan ends within the signal, so that the baseline is a guess."""
    drift: float = 0.0
    """How far the integral of a derivative had to be moved to end at zero, over the line's top."""

    @property
    def center(self) -> float:
        """That of the weight above zero."""
        weights = np.maximum(self.heights, 0)
        return float(np.trapezoid(self.x * weights, self.x) / np.trapezoid(weights, self.x))

    @property
    def negative_share(self) -> float:
        below, above = (np.trapezoid(np.maximum(s * self.heights, 0), self.x) for s in (-1, 1))
        return float(below / above)


def balance(trace: Scan) -> float:
    """The signal's area over that of its size: 1 for peaks, −1 for dips and 0 for a derivative."""
    grid = _grid(len(trace.x))
    signal = _means(trace.x, trace.y, grid)
    signal -= np.polyval(np.polyfit(grid[_ends(grid)], signal[_ends(grid)], 1), grid)
    signal = _filtered(signal, _noise_on(grid, trace.y))
    return float(signal.sum() / (np.abs(signal).sum() + 1e-300))


def of_peaks(curve: Curve, trace: Scan) -> Density:
    """For peaks that leave nothing but noise."""
    grid = _grid(2 * _STEPS_PER_WIDTH / _narrowest(curve))
    return _with_wings(curve, grid, np.zeros(len(grid)), curve.background(trace.x))


def of_peaks_and_rest(curve: Curve, trace: Scan) -> Density:
    """The peaks, plus what they miss as far as that is no noise."""
    grid = _grid(max(len(trace.x), 2 * _STEPS_PER_WIDTH / _narrowest(curve)))
    baseline = curve.background(trace.x)
    rest = trace.y - baseline - curve.signal(trace.x)
    if curve.form.kind == "magnitude":
        # Only the peaks can tell on which side of zero the derivative lies.
        rest *= np.sign(curve.profiles(trace.x) @ curve.heights)
    values, noise = _means(trace.x, rest, grid), _noise_on(grid, rest)

    # Least squares bent the baseline towards the misfit, so take it again from the quiet parts.
    peaks = curve.density(grid)
    top = peaks.max()
    peaks /= top
    reach = 2 * _narrowest(curve) / (grid[1] - grid[0])
    for _ in range(6):
        power = _smoothed(values**2, reach) + (0.3 * peaks) ** 2 + noise**2 + RESOLUTION**2
        bend = np.polyfit(grid, values, curve.form.degree, w=power**-0.5)
        values, baseline = values - np.polyval(bend, grid), baseline + np.polyval(bend, trace.x)
    values = _filtered(values, noise)
    drift = 0.0
    if curve.form.kind != "plain":
        is_empty = (peaks < _EMPTY) & (_smoothed(values**2, reach) < _EMPTY**2)
        # A powder's line has plateaus, where its derivative is as quiet as an empty scan.
        level = _integral(values, grid, np.zeros(len(grid), bool))[0] / top
        values, drift = _integral(values, grid, is_empty & (curve.form.sign * level < _PLATEAU))
    density = _with_wings(curve, grid, curve.form.sign * values, baseline)
    return replace(density, drift=drift / top)


def of_signal(trace: Scan, kind: Kind, degree: int) -> Density:
    """From the data alone. No spins are taken to lie beyond the scan."""
    grid = _grid(len(trace.x))
    values, noise = _means(trace.x, trace.y, grid), _noise_on(grid, trace.y)
    ends = _ends(grid)
    baseline = np.polyfit(grid[ends], values[ends], min(degree, 1))
    # The signal's range is 1, so the ends may hold a hundredth of it.
    is_cut = bool(np.std((values - np.polyval(baseline, grid))[ends]) > max(2 * noise, 0.01))
    if not is_cut:
        for _ in range(3):
            empty = _empty_stretches(values - np.polyval(baseline, grid), grid, noise)
            baseline = np.polyfit(grid[empty], values[empty], degree)
    elif kind != "plain":
        baseline = np.array([values.mean()])  # A derivative's area is zero.
    values = _filtered(values - np.polyval(baseline, grid), noise)
    drift = 0.0
    if kind != "plain":
        values, drift = _integral(values, grid, np.zeros(len(grid), bool))
    values *= np.sign(np.sum(values**3)) or 1.0
    density = _trimmed(grid, values, np.polyval(baseline, trace.x).astype(float))
    return replace(density, is_cut=is_cut, drift=drift / (values.max() or 1))


def _empty_stretches(values: Reals, grid: Reals, noise: float) -> np.ndarray:
    """The two ends, and as much beside them as holds only noise."""
    reach, steps = max(len(grid) * _END / 4, 1), np.arange(len(grid))
    is_quiet = np.abs(_smoothed(values, reach)) < 2 * noise / np.sqrt(reach) + RESOLUTION
    is_quiet |= _ends(grid)
    # A line rises out of the noise gradually, so a third of each stretch is given up.
    first, last = (2 * np.argmin([*way, False]) // 3 for way in (is_quiet, is_quiet[::-1]))
    return _ends(grid) | (steps < first) | (steps[::-1] < last)


def _integral(values: Reals, grid: Reals, is_empty: np.ndarray) -> tuple[Reals, float]:
    """Pinned to zero at both ends and wherever the scan `is_empty`, and how far it had drifted."""
    integral = (grid[1] - grid[0]) * (np.cumsum(values) - values / 2)
    pins = np.unique([0, *np.flatnonzero(is_empty), len(grid) - 1])
    return integral - np.interp(grid, grid[pins], integral[pins]), float(np.ptp(integral[pins]))


def _grid(steps: float) -> Reals:
    return np.linspace(-1, 1, int(np.clip(steps, _FEWEST_STEPS, _MOST_STEPS)) + 1)


def _ends(grid: Reals) -> np.ndarray:
    return np.abs(grid) > 1 - 2 * _END


def _narrowest(curve: Curve) -> float:
    return float(curve.widths[curve.areas > 0.01 * curve.areas.max()].min())


def _means(x: Reals, signal: Reals, grid: Reals) -> Reals:
    """About each place of the grid, from the running integral. Repeated scans are averaged."""
    places, which = np.unique(x, return_inverse=True)
    signal = np.bincount(which, signal) / np.bincount(which)
    integral = np.append(0, np.cumsum(np.diff(places) * (signal[1:] + signal[:-1]) / 2))
    edges = np.concatenate([grid[:1], (grid[1:] + grid[:-1]) / 2, grid[-1:]])
    return np.diff(np.interp(edges, places, integral)) / np.diff(edges)


def _noise_on(grid: Reals, signal: Reals) -> float:
    """The standard deviation of white noise on the grid that has the density of the signal's."""
    return point_noise(signal) * np.sqrt(len(grid) / len(signal))


def _filtered(values: Reals, noise: float) -> Reals:
    """By Wiener's filter, first over the scales of the signal and then over its places."""
    spectrum = np.fft.rfft(np.concatenate([values, values[::-1]]))
    power = _smoothed(np.abs(spectrum) ** 2, 6) / (2 * len(values)) + 1e-300
    # Once the signal has sunk into the noise, a chance rise at a finer scale is not let through.
    gain = np.clip(1 - 2 * noise**2 / power, 0, 1)
    gain = np.maximum.accumulate(np.where(gain > 0.3, gain, 0)[::-1])[::-1]
    values = np.fft.irfft(gain * spectrum)[: len(values)]
    passed = float(np.mean(gain**2)) + 1 / len(values)
    reach = min(2 / passed, len(values) / 10)
    local = _smoothed(values**2, reach) + 1e-300
    return values * _smoothed(np.clip(1 - 3 * passed * noise**2 / local, 0, 1), reach)


def _with_wings(curve: Curve, grid: Reals, missed: Reals, baseline: Reals) -> Density:
    """Beyond the scan only the peaks' wings are known, and ever longer steps will do."""
    wing = 1 + np.cumsum((grid[1] - grid[0]) * 1.1 ** np.arange(1, 130))
    wing = wing[wing < 1e3]
    x = np.concatenate([-wing[::-1], grid, wing])
    # What the peaks miss fades out at the ends, since an edge would ring in a simulation.
    fade = np.sin(np.pi / 2 * np.clip((1 - np.abs(grid)) / (2 * _END), 0, 1)) ** 2
    return _trimmed(x, curve.density(x) + np.pad(missed * fade, len(wing)), baseline)


def _trimmed(x: Reals, heights: Reals, baseline: Reals) -> Density:
    heights = heights / (heights.max() or 1)
    first, last = np.flatnonzero(np.abs(heights) >= min(_FAINTEST, heights.max()))[[0, -1]]
    kept = slice(max(first - 1, 0), last + 2)
    return Density(x[kept], heights[kept], baseline)


def _smoothed(values: Reals, width: float) -> Reals:
    from scipy.ndimage import gaussian_filter1d

    return gaussian_filter1d(values, width)
