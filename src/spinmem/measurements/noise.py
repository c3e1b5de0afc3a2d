"""What the scatter of a signal, or of a fit's residuals, looks like."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import chdtri

from spinmem.arrays import Reals

_FALSE_ALARM = 1e-4
_FEWEST_BLOCKS = 20
"""Independent stretches, from which to judge what is usual."""


def point_noise(signal: Reals) -> float:
    """The standard deviation of white noise, from second differences, which a line hardly moves."""
    if len(signal) < 3:
        return 0.0
    second = np.abs(np.diff(signal, 2))
    # Sparse counts and coarse digits leave most differences at zero.
    return float(np.median(second) / 0.6745 or np.mean(second) / 0.8) / math.sqrt(6)


def spikes(signal: Reals) -> NDArray[np.bool_]:
    """Single points that stand far outside both the noise and the spread of their neighbours."""
    near = np.delete(sliding_window_view(np.pad(signal, 3, mode="reflect"), 7), 3, axis=1)
    low, high = near.min(axis=1), near.max(axis=1)
    beyond = np.maximum(signal - high, low - signal)
    return (beyond > 6 * point_noise(signal)) & (beyond > 2 * (high - low))


def _block_means(values: Reals, size: int) -> Reals:
    return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)


def correlation_length(residuals: Reals) -> float:
    """How many neighbouring residuals count as one. It is exactly 1 if they pass for white noise.

    The variance of a mean over many points is this many times that of white noise.
    """
    if not residuals.any():
        return 1.0
    # A broad, shallow misfit hides in the noise of single points, and shows in their means.
    return max(_memory(residuals), _excess_of_means(residuals, 1.0))


def _autocorrelation(residuals: Reals, lag: int) -> float:
    return float(np.mean(residuals[lag:] * residuals[:-lag]) / np.mean(residuals**2))


def _memory(residuals: Reals) -> float:
    """The correlation length of noise that forgets at the rate which nearest neighbours show."""
    count = len(residuals)
    neighbours = _autocorrelation(residuals, 1)
    if neighbours < 3 / math.sqrt(count):
        return 1.0
    return (1 + neighbours) / max(1 - neighbours, 1 / count)


def _excess_of_means(residuals: Reals, expected: float) -> float:
    """The longest correlation that the means of blocks show beyond the `expected`, or else 0."""
    length, size = 0.0, 4
    while (blocks := len(residuals) // size) >= 6:
        excess = size * float(np.mean(_block_means(residuals, size) ** 2) / np.mean(residuals**2))
        if excess * blocks > expected * chdtri(blocks, _FALSE_ALARM):
            length = max(length, excess)
        size *= 2
    return length


def is_steady(residuals: Reals) -> bool:
    """Whether no stretch of them, short or long, stands out as a line would from Gaussian noise."""
    size = 1
    while len(residuals) // size >= _FEWEST_BLOCKS:
        squares = _block_means(residuals, size) ** 2
        # The median is a rough measure of the noise, so the limit is wider than chance alone asks.
        if squares.max() > chdtri(1, _FALSE_ALARM**1.5) * np.median(squares) / chdtri(1, 0.5):
            return False
        size *= 2
    return True


def is_even(residuals: Reals, far: NDArray[np.bool_], floor: float) -> bool:
    """Whether they are not much larger on the signal than at the points `far` from it."""
    if not _FEWEST_BLOCKS < far.sum() < len(far):
        return True
    return bool(np.mean(residuals[~far] ** 2) < 4 * (np.mean(residuals[far] ** 2) + floor**2))


def is_filtered_noise(residuals: Reals, far: NDArray[np.bool_], narrowest: int) -> bool:
    """Whether correlated residuals are shown to be noise, as from behind a lock-in's filter.

    `far` marks the points away from the signal, and `narrowest` is a line's width in points. Such
    noise is as strong there as on the signal, and forgets its past at one rate, within less than a
    line and a small part of the scan. A weak line or a drift lasts longer.
    """
    memory = _memory(residuals)
    if not 0.25 < far.mean() < 1 or not 1 < memory < min(narrowest, len(residuals) / 40):
        return False
    chance = 1 + min(4 * math.sqrt(memory / np.sum(~far)), 1.5)
    if np.mean(residuals[~far] ** 2) > chance * np.mean(residuals[far] ** 2):
        return False
    # Behind one or several equal filters, next neighbours are no more alike than that rate implies.
    # This is the partial autocorrelation at a lag of two, which scatters by 1/√n.
    one, two = _autocorrelation(residuals, 1), _autocorrelation(residuals, 2)
    if (two - one**2) / (1 - one**2) > 3.5 / math.sqrt(len(residuals)):
        return False
    return is_steady(residuals) and not _excess_of_means(residuals, memory)


def quiet_variance(residuals: Reals) -> float:
    """The variance of the noise, from the quieter stretches, which a misfit does not reach."""
    size = max(len(residuals) // 16, 8)
    blocks = residuals[: len(residuals) // size * size].reshape(-1, size).T
    trend = np.vander(np.arange(size), 2)
    left = blocks - trend @ np.linalg.lstsq(trend, blocks)[0]
    return float(np.percentile(np.sum(left**2, axis=0), 25) / chdtri(size - 2, 0.75))
