"""From the best minimum to each key's value and uncertainty, and to doubts about them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Reals
from spinmem.echoes.model import Model
from spinmem.echoes.search import Minimum
from spinmem.measurements.least_squares import Fitted

_LARGEST_ERROR = 0.5
"""In x. A key that is less certain than this factor of 1.6 is not fixed."""
_DEGENERATE = 3e-3
"""A combination of keys whose slope is this small, beside each one's own, has none: the finite
differences are no better."""
_AS_GOOD = 9.0
"""A difference of χ²: three standard deviations."""


@dataclass(frozen=True)
class Estimates:
    values: list[Fitted | None]
    """For each free key. None if the data do not fix it."""
    delay: Fitted | None
    correlation: Reals
    """[key, key]."""
    warnings: list[str]


def estimate(model: Model, best: Minimum, numerical_error: Reals) -> Estimates:
    """The covariance is σ² (JᵀJ)⁻¹, plus d dᵀ for the shift d that each other error would cause.

    Those are the numerical error, and each ± of a key that is held fixed. The gain and the offset
    are fitted anew within each residual, so J already allows for them.
    """
    point, detector, keys = best.point, best.detector, model.keys
    jacobian = model.jacobian(point, detector, central=True)
    variance = best.quality.variance * best.quality.correlation
    sizes = np.linalg.norm(jacobian, axis=0) + 1e-150
    left, singular, directions = np.linalg.svd(jacobian / sizes, full_matrices=False)
    has_slope = singular > _DEGENERATE
    # [coordinate, residual]: the pseudo-inverse of J.
    inverse = (directions[has_slope].T / singular[has_slope]) @ left.T[has_slope] / sizes[:, None]
    shifts = inverse @ np.transpose([numerical_error, *_from_fixed_keys(model, best)])
    covariance = variance * inverse @ inverse.T + shifts @ shifts.T
    errors = np.sqrt(np.diag(covariance))

    unseen = math.sqrt(variance) / sizes > _LARGEST_ERROR
    loose = (errors > _LARGEST_ERROR) | (np.linalg.norm(directions[~has_slope], axis=0) > 0.05)
    on_bound = np.min(np.abs(point - model.limits), axis=0) < np.minimum(errors, 0.01) / 10
    count = len(keys)
    values = [
        None if unseen[n] or loose[n] else Fitted(key.value(x), key.slope(x) * errors[n])
        for n, (key, x) in enumerate(zip(keys, point.tolist(), strict=False))
    ]
    names = np.array([key.key for key in keys] + ["the delay"] * model.has_delay)
    warnings = [f"{name}: the data cannot see it, so it gets no value" for name in names[unseen]]
    if len(tangled := names[loose & ~unseen]) > 1:
        warnings.append(
            f"{', '.join(tangled)}: the data cannot tell these apart, so they get no values; hold "
            "one of them fixed"
        )
    elif len(tangled):
        warnings.append(
            f"{tangled[0]}: the data cannot tell it from the other free keys, so it gets no value"
        )
    warnings += [
        f"{name}: ends on its bound, so the best fit may lie beyond, and its ± does not hold"
        for name in names[on_bound & ~unseen & ~loose]
    ]
    delay = None
    if model.has_delay and not (unseen[-1] or loose[-1]):
        delay = Fitted(model.delay(point), model.delay(errors))
    with np.errstate(all="ignore"):
        correlation = (covariance / np.outer(errors, errors))[:count, :count]
    return Estimates(values, delay, correlation, warnings)


def rivals(model: Model, minima: Sequence[Minimum], found: Estimates) -> list[str]:
    """A warning, if another minimum is as good but has other values. The best comes first."""
    best = minima[0]
    as_good = best.squares + _AS_GOOD * best.quality.variance * best.quality.correlation
    for other in (each for each in minima[1:] if each.squares < as_good):
        apart = [
            f"{key.key} = {_short(key.written(x))}"
            for key, x, own, value in zip(
                model.keys, other.point, best.point, found.values, strict=False
            )
            if value and abs(key.value(x) - key.value(own)) > 4 * value.error
        ]
        if apart:
            how = f", if {other.detector.meaning}" if other.detector is not best.detector else ""
            return [f"another fit is as good{how}: {', '.join(apart)}; bounds can rule it out"]
    return []


def _short(written: float | str) -> str:
    number, _, unit = str(written).partition(" ")
    return f"{float(number):.4g} {unit}".strip()


def _from_fixed_keys(model: Model, best: Minimum) -> list[Reals]:
    """For each other key with a ±, the change of the residuals over one standard deviation."""
    taken = {key.key for key in model.keys} | {getattr(model.experiment, "key", "")}
    here, changes = model.residuals(best.point, best.detector), []
    for key, deviation in model.device.uncertain.items():
        sides = {way: ((key, deviation.moved(way)),) for way in (-1, 1) if key not in taken}
        slopes = [
            way * (model.residuals(best.point, best.detector, more) - here)
            for way, more in sides.items()
            if not model.failure(best.point, more)
        ]
        changes += [np.mean(slopes, axis=0)] if slopes else []
    return changes
