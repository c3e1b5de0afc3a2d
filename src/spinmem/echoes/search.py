"""The least squares of a device's fit: from the first guess, and from elsewhere if that fails."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from spinmem.arrays import Reals
from spinmem.echoes.detectors import Detector, detectors_for
from spinmem.echoes.model import Model
from spinmem.echoes.quality import Quality, noise_of, quality
from spinmem.engine import finer
from spinmem.explore.telling import Reporter
from spinmem.measurements.results import percent

_PULL = 1 / 3
"""Each x is pulled towards its first guess, as by a prior with a standard deviation of 3. That is
far too weak to bias a key that the data fix, and keeps the others from wandering off."""
_SAMPLES_PER_KEY = 8
_FURTHER_STARTS = 4
_MOST_STEPS = 25
_PLAUSIBLE = 0.25
"""A fit that leaves more of the signal than this may lie in a false minimum, even if its residuals
look like noise."""
_NUMERICAL = 0.2
"""The numerical error of the whole curve, over the noise of one point. It then moves no value by
more than this share of its standard deviation."""
_FINEST = 1e-5
"""The numerical error, as a share of the signal, at which refining stops for data with no noise."""
_REFINEMENTS = 6


@dataclass(frozen=True)
class Minimum:
    point: Reals
    detector: Detector
    quality: Quality
    squares: float
    """The sum of the residuals' squares."""

    @property
    def is_convincing(self) -> bool:
        return not self.quality.misfit and self.quality.left < _PLAUSIBLE


def find_minima(model: Model, tell: Reporter) -> list[Minimum]:
    """The best first. The search ends with a fit that leaves only noise, which none can better."""
    minima: list[Minimum] = []

    def descend(start: Reals, label: str) -> bool:
        detectors = detectors_for(model.signal)
        starts = {each: _with_best_delay(model, start, each) for each in detectors}
        first = min(detectors, key=lambda each: _squares(model, starts[each], each))
        minima.append(found := _polish(model, starts[first], first))
        # Another detector may do as well here, or with the detunings mirrored.
        for other in (each for each in detectors if each is not first):
            near = min(
                found.point, _mirrored(model, found.point), key=lambda x: _squares(model, x, other)
            )
            if _squares(model, near, other) < 2 * found.squares:
                minima.append(_polish(model, near, other))
            elif not found.is_convincing and model.has_delay:
                minima.append(_polish(model, starts[other], other))
        minima.sort(key=lambda each: each.squares)
        # Of detectors that do equally well, the plainest stands first.
        as_good = minima[0].squares + minima[0].quality.variance
        minima.sort(key=lambda m: detectors.index(m.detector) if m.squares <= as_good else math.inf)
        tell.say(f"{label}: the best fit leaves {percent(minima[0].quality.left)} of the signal")
        return minima[0].is_convincing

    if not descend(np.zeros(model.limits.shape[1]), "from the first guess"):
        for number, start in enumerate(_further_starts(model, minima[0].detector), 2):
            if descend(start, f"from start {number}"):
                break
    return minima


def refined(model: Model, found: Minimum) -> tuple[Minimum, Reals]:
    """The minimum on runs that are fine enough, and the numerical error of each residual."""
    swing = np.linalg.norm(model.signal - model.signal.mean())
    for _ in range(_REFINEMENTS):
        rough, used = model.residuals(found.point, found.detector), model.resolution
        model.resolution = finer(used)
        if failure := model.failure(found.point):
            raise type(failure)(f"the fit cannot be checked by a finer run: {failure}")
        error = model.residuals(found.point, found.detector) - rough
        noise = np.sqrt(found.quality.variance * found.quality.correlation)
        if np.linalg.norm(error) < max(_NUMERICAL * noise, _FINEST * swing):
            model.resolution = used
            break
        found = _polish(model, found.point, found.detector)
    # With forward differences, closely correlated keys stop half a deviation short of the minimum.
    return _polish(model, found.point, found.detector, central=True), error


def _squares(model: Model, point: Reals, detector: Detector) -> float:
    return float(np.sum(model.residuals(point, detector) ** 2))


def _polish(model: Model, start: Reals, detector: Detector, central: bool = False) -> Minimum:
    # In units of the noise, as far as the data show it, a χ² of 0.01 is a tenth of a deviation.
    noise = max(noise_of(model.signal), 1e-6 * float(np.abs(model.signal).max()))
    noise = min(noise, np.sqrt(_squares(model, start, detector) / model.signal.size) or noise)
    pull = _PULL * np.eye(len(start))[: len(model.keys)]
    point = (
        least_squares(
            lambda x: np.append(model.residuals(x - 1, detector) / noise, pull @ (x - 1)),
            # SciPy's first step is as long as the start, so the start must not lie at zero.
            np.clip(start, *model.limits) + 1,
            lambda x: np.vstack([model.jacobian(x - 1, detector, central) / noise, pull]),
            bounds=model.limits + 1,
            x_scale=0.3,
            ftol=0.02 / model.signal.size,
            xtol=1e-7,
            max_nfev=_MOST_STEPS,
        ).x
        - 1
    )
    found = quality(model.signal, model.curve(point, detector), len(point) + detector.unknowns)
    return Minimum(point, detector, found, _squares(model, point, detector))


def _with_best_delay(model: Model, point: Reals, detector: Detector) -> Reals:
    """Delays take no runs, so they are scanned."""
    if not model.has_delay:
        return point
    points = [np.append(point[:-1], delay) for delay in np.linspace(-0.95, 0.95, 39)]
    return min(points, key=lambda each: _squares(model, each, detector))


def _mirrored(model: Model, point: Reals) -> Reals:
    """With the other sign for each key that has one. That turns Q into −Q."""
    mirrored = point.copy()
    for n, key in enumerate(model.keys):
        if key.scale is not None and key.kind in ("rate", "angle"):
            mirrored[n] = np.clip(key.x_of(-key.value(point[n])), *key.limits)
    return mirrored


def _further_starts(model: Model, detector: Detector) -> list[Reals]:
    """The best of an even sample of the keys' ranges."""
    count = len(model.keys)
    low, high = np.array([key.searched for key in model.keys]).T
    # The runs of a trace are so much cheaper that it gets more.
    samples = _SAMPLES_PER_KEY * count * (3 if model.has_delay else 1)
    places = low + (high - low) * qmc.Halton(count, seed=0).random(samples)
    points = [np.append(place, [0.0] * model.has_delay) for place in places]
    model.prepare(*map(model.setting, points))
    points = [_with_best_delay(model, point, detector) for point in points]
    return sorted(points, key=lambda point: _squares(model, point, detector))[:_FURTHER_STARTS]
