"""How well a curve describes measured echoes, judged by its residuals."""

from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.measurements.noise import (
    correlation_length,
    is_filtered_noise,
    is_steady,
    point_noise,
)
from spinmem.measurements.results import percent

_SIGNIFICANT = 40.0
"""The fall of χ² that shows an echo. A search over a few keys gets some 15 from mere noise."""
_SMALLEST_MISFIT = 1e-3
"""Of the signal. Less is left by rounded digits, where the data have no noise."""
_POOR = 0.03
"""From this misfit on, the values should not be trusted. Below it the wider errors will do."""


@dataclass(frozen=True)
class Quality:
    variance: float
    """Of one residual. I and Q count as two."""
    correlation: float
    """So many neighbouring residuals count as one."""
    misfit: float
    """The rms of what the curve misses beyond the noise, over the rms of the signal."""
    left: float
    """The rms of all that it misses, likewise."""
    has_echo: bool
    """False if the signal looks like noise, and the curve explains no more than chance would."""

    @property
    def warnings(self) -> list[str]:
        if not self.misfit:
            return []
        verdict = "a poor fit" if self.misfit > _POOR else "the fit is not perfect"
        return [
            f"{verdict}: the curve misses {percent(self.misfit)} of the signal, as an rms beyond "
            "the noise; the uncertainties are widened for that, but the values may be further off"
        ]


def parts(values: Reals | Complexes) -> Reals:
    """I and then Q, as one array."""
    return np.concatenate([values.real, values.imag]) if np.iscomplexobj(values) else values.real


def noise_of(signal: Reals | Complexes) -> float:
    """The standard deviation of each part's white noise, or more if the points lie far apart."""
    return min(point_noise(parts(signal)), point_noise(_along_and_across(signal)[-1]))


def quality(signal: Reals | Complexes, curve: Reals | Complexes, unknowns: int) -> Quality:
    residuals, swing = parts(signal - curve), parts(signal - signal.mean())
    missed, total = float(residuals @ residuals), float(swing @ swing)
    variance = missed / max(len(residuals) - unknowns, 1)
    # An amplifier's phase is arbitrary, and a misfit is plainest along the direction of the echo.
    along = _along_and_across(signal - curve, curve)[0]
    correlation, misfit = max(correlation_length(along), correlation_length(residuals)), 0.0
    if correlation > 1 and not _is_filtered_noise(signal - curve, curve):
        beyond = missed - len(residuals) * noise_of(signal - curve) ** 2
        misfit = float(np.sqrt(max(beyond, 0) / total))
    is_chance = total - missed < min(_SIGNIFICANT * variance * correlation, total / 2)
    if len(residuals) < _SIGNIFICANT:  # Chance explains much of a few points.
        is_chance = total - missed < _SIGNIFICANT * variance
    is_noise = is_steady(swing) and correlation_length(swing) <= max(len(swing) / 20, 1)
    return Quality(
        variance,
        correlation,
        misfit if misfit > _SMALLEST_MISFIT else 0.0,
        float(np.sqrt(missed / total)),
        has_echo=not (is_chance and is_noise),
    )


def direction(values: Reals | Complexes) -> complex:
    """The phase factor of the line in the IQ plane along which they vary most, up to a sign."""
    return complex(np.exp(0.5j * np.angle(np.sum((values - values.mean()) ** 2) + 0j)))


def _along_and_across(
    values: Reals | Complexes, guide: Reals | Complexes | None = None
) -> list[Reals]:
    """Their parts along the direction of `guide`, and across it. Real values have only one."""
    if not np.iscomplexobj(values):
        return [values.real]
    turned = values / direction(values if guide is None else guide)
    return [turned.real, turned.imag]


def _is_filtered_noise(residuals: Reals | Complexes, curve: Reals | Complexes) -> bool:
    """Whether correlated residuals are noise from behind a detector's filter."""
    height = np.abs(curve - np.median(curve.real) - 1j * np.median(curve.imag))
    far, width = height < 0.1 * height.max(), int(np.sum(height > height.max() / 2))
    along, *across = _along_and_across(residuals, curve)
    # Noise is alike in both quadratures, and a misfit seldom is.
    if across:
        other, length = across[0], correlation_length(along)
        ratios = float(np.std(along) / (np.std(other) or 1)), length / correlation_length(other)
        if 0.7 < ratios[0] < 1.4 and 0.5 < ratios[1] < 2:
            return is_steady(along) and is_steady(other) and length < width
    return is_filtered_noise(along, far, width)
