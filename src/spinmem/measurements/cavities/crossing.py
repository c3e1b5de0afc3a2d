"""Fit a map in which a field or a current tunes the spins through the cavity."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.measurements.cavities.resonance import (
    REACH,
    fit_resonance,
    typical_delay,
    with_background,
)
from spinmem.measurements.cavities.response import MOST_RIPPLES, CavityModel, Sweeps
from spinmem.measurements.limits import MIN_POINTS, SHAPES
from spinmem.measurements.profiles import PLAIN_SHAPES, SHAPE_PARAMETERS, SHAPE_PRICES

_MOST_SWEEPS = 31
_SAMPLE = 6000
_SPINS_PRICE = 50.0
_DRIFT_PRICE = 15.0


def fit_crossing(
    sweeps: Sweeps, shape: str | None, slope: float | None
) -> tuple[CavityModel, np.ndarray] | None:
    """The fit and the points that it covers. It has no spins if they gain nothing.

    `slope` is the size of the spins' tuning rate, if it is known.
    """
    singles = _single_fits(sweeps)
    if len(singles) < 3:
        return None
    delay = typical_delay(sweeps[sweeps.tuning == min(singles)]) if sweeps.is_complex else 0.0
    best, empty, near = _roughly(sweeps, singles, slope, delay)
    if best.correlation(sweeps[near]) > 1:
        # A broad ripple may have passed for the resonance.
        cable = np.exp(1j * delay * sweeps.x) if sweeps.is_complex else np.ones(len(sweeps))
        flat = sweeps.signal / (sweeps.gains(cable, MOST_RIPPLES // 2) + 1e-300)
        others = _single_fits(replace(sweeps, signal=flat))
        others = {tuning: fit for tuning, fit in others.items() if fit.is_dip}
        if len(others) >= 3 and _typical_kappa(others, 50) < _typical_kappa(singles, 50) / 2:
            other = _roughly(sweeps, others, slope, delay)
            if _pays(other[0], best, _thinned(sweeps[near & other[2]], _SAMPLE)):
                best, empty, near = other

    whole, shapes = sweeps[near], [shape] if shape else SHAPES
    sample = _thinned(whole, 3 * _SAMPLE)
    best, empty = best.fitted(sample, 20), empty.fitted(sample, 20)
    if not best.is_better(empty, sample, _SPINS_PRICE):
        return _simplest(empty, sample).fitted(whole, 8), near
    best = _with_shape(_simplest(best, sample), sample, shapes)
    for moves in ({"drift": 0.0}, {"drift": 0.0, "bend": 0.0}):
        moving = replace(best, values=moves | best.values).fitted(sample, 20)
        if moving.is_better(best, sample, _DRIFT_PRICE):
            best = _with_shape(moving, sample, shapes)
    return best.fitted(whole, 4 if len(whole) > len(sample) else 20), near


def _typical_kappa(singles: dict[float, CavityModel], percentile: float) -> float:
    return float(np.percentile([fit["kappa"] for fit in singles.values()], percentile))


def _roughly(
    sweeps: Sweeps, singles: dict[float, CavityModel], slope: float | None, delay: float
) -> tuple[CavityModel, CavityModel, np.ndarray]:
    """Fits with and without spins, and the points that they cover."""
    lowest, highest = np.percentile([fit["center"] for fit in singles.values()], [3, 97])
    kappa = _typical_kappa(singles, 75)
    reach = 2 * (REACH * kappa + highest - lowest)
    near = (sweeps.x > lowest - reach) & (sweeps.x < highest + reach)
    sample = _thinned(sweeps[near], _SAMPLE)
    best, empty = _search(singles, sample, slope, np.zeros(3))
    best = _with_shape(best, sample, PLAIN_SHAPES)
    if best.correlation(sweeps[near]) > 1:
        # The cavity may move with the field, and the lines may ripple and drift. A polynomial of
        # this degree is still too stiff to pass for the resonance.
        kappa = max(_typical_kappa(singles, 25), min(best["kappa"], _typical_kappa(singles, 60)))
        ripples = int(min(np.ptp(sample.x) / (3 * kappa), MOST_RIPPLES))
        for trend in (np.zeros(3), _trend(singles)):
            other = _search(
                singles, sample, slope, trend, ripples, delay if best.is_dip else best["delay"]
            )
            if _pays(other[0], best, sample):
                best, empty = _with_shape(other[0], sample, PLAIN_SHAPES), other[1]
            if best.correlation(sample) == 1:
                break
    return best, empty, near


def _search(
    singles: dict[float, CavityModel],
    sample: Sweeps,
    slope: float | None,
    trend: Reals,
    ripples: int | None = None,
    delay: float = 0.0,
) -> tuple[CavityModel, CavityModel]:
    """The best fits with and without spins, to a cavity that starts out following `trend`."""
    level = {
        tuning: complex(fit["center"] - float(np.polyval(trend, tuning)), -fit["kappa"])
        for tuning, fit in singles.items()
    }
    narrow = sorted(singles.values(), key=lambda fit: fit["kappa"])[: len(singles) // 2 + 1]
    lines = {"tilt": 0.0, "delay": delay}

    def start(values: dict[str, float]) -> CavityModel:
        at = values.get("crossing", 0.0)
        values = values | {"center": values["center"] + float(np.polyval(trend, at))}
        if trend.any():
            values |= {"drift": trend[1] + 2 * trend[0] * at, "bend": trend[0]}
        # The sweep that the spins disturb least shows the lines to the analyser best.
        single = min(narrow, key=lambda fit: abs(fit["center"] - values["center"]))
        if "phase" in single.values:
            shift = values["center"] - single["center"]
            values["phase"] = single["phase"] + single["delay"] * shift
        if ripples is not None:
            values |= {key: value for key, value in lines.items() if key in single.values}
        fixed = frozenset(["slope"] if slope else [])
        return replace(single.with_values(**values), fixed=fixed, ripples=ripples)

    starts = sorted(map(start, _spin_guesses(level, slope)), key=lambda s: s.variance(sample))
    rising = [each for each in starts if each["slope"] > 0][:3]
    falling = [each for each in starts if each["slope"] < 0][:3]
    fits = [each.fitted(sample, 8) for each in rising + falling]
    best = min(fits, key=lambda fit: fit.variance(sample)).fitted(sample)
    if not sample.is_complex and best.is_dip:
        # Unlike one sweep, a map's magnitude tells D from 2 − D.
        other = best.with_values(depth=2 - best["depth"]).fitted(sample)
        best = min(best, other, key=lambda fit: fit.variance(sample))
    return best, start({"center": np.median(np.real([*level.values()])), "drift": 0.0})


def _trend(singles: dict[float, CavityModel]) -> Reals:
    """The parabola that most of the sweeps' resonances follow."""
    tunings, centers = np.array([*singles]), np.array([fit["center"] for fit in singles.values()])
    weights = 1 / (kappas := np.array([fit["kappa"] for fit in singles.values()]))
    for _ in range(12):
        trend = np.polyfit(tunings, centers, 2, w=weights)
        weights = 1 / np.sqrt(kappas * (np.abs(centers - np.polyval(trend, tunings)) + kappas / 50))
    return trend


def _pays(fit: CavityModel, plainer: CavityModel, sweeps: Sweeps) -> bool:
    """Whether it gains twice the χ² that its further freedoms would gain from noise."""

    def freedoms(each: CavityModel) -> int:
        gains = 0 if each.ripples is None else each.ripples + len(sweeps.sweep_starts)
        return len(each.free) + gains * (1 + sweeps.is_complex)

    gain = np.log(plainer.variance(sweeps) / fit.variance(sweeps))
    price = 2 * (freedoms(fit) - freedoms(plainer)) + _DRIFT_PRICE
    return gain * len(sweeps) * (1 + sweeps.is_complex) > price


def _simplest(fit: CavityModel, sweeps: Sweeps) -> CavityModel:
    """With no more freedom for the lines to the analyser than pays."""
    fits = [with_background(fit, sweeps)] if fit.ripples is None else []
    for ripples in (MOST_RIPPLES // 2, MOST_RIPPLES, MOST_RIPPLES // 4, 2):
        closest = min([fit, *fits], key=lambda each: each.variance(sweeps))
        fits.append(replace(closest, ripples=ripples).fitted(sweeps, 10))
    best, *others = sorted(fits, key=lambda each: each.ripples or 0)
    for other in others:
        best = other if _pays(other, best, sweeps) else best
    return best


def _thinned(sweeps: Sweeps, most: int) -> Sweeps:
    """Points picked at random, so that they keep in step with no feature."""
    return sweeps[np.random.default_rng(0).random(len(sweeps)) < most / len(sweeps)]


def _single_fits(sweeps: Sweeps) -> dict[float, CavityModel]:
    """The main resonance of some of the sweeps, by their tuning."""
    tunings, firsts, counts = np.unique(sweeps.tuning, return_index=True, return_counts=True)
    rows = [sweeps[first : first + count] for first, count in zip(firsts, counts, strict=True)]
    # Spread them evenly, and as many again over where the sweeps change.
    sizes = [np.interp(np.linspace(-1, 1, 100), row.x, np.abs(row.signal)) for row in rows]
    changes = np.sum((sizes - np.median(sizes, axis=0)) ** 2, axis=1)
    share = np.cumsum(1 + (changes - changes.min()) / (np.mean(changes - changes.min()) + 1e-300))
    picked = np.unique(np.searchsorted(share, np.linspace(0, share[-1], _MOST_SWEEPS)))
    singles = {}
    for k in picked if len(rows) > _MOST_SWEEPS else range(len(rows)):
        enough = len(np.unique(rows[k].x)) >= MIN_POINTS
        if enough and (found := fit_resonance(rows[k], rough=True)):
            fit = found[0]
            is_sampled = np.sum(np.abs(rows[k].x - fit["center"]) < 4 * fit["kappa"]) >= 2
            if abs(fit["center"]) < 1 and is_sampled:
                singles[float(tunings[k])] = fit
    return singles


def _spin_guesses(
    by_tuning: dict[float, complex], slope: float | None
) -> Iterator[dict[str, float]]:
    """From the poles p = ω − iκ of the sweeps, which obey p = p_c + g²/(p − p_s)."""
    tunings, poles = np.array([*by_tuning]), np.array([*by_tuning.values()])
    middle = complex(np.median(poles.real), np.median(poles.imag))
    spread = np.percentile(np.abs(poles - middle), 90) + 0.1 * abs(middle.imag)
    crossings = np.concatenate([np.linspace(-1.2, 1.2, 25), (tunings[1:] + tunings[:-1]) / 2])
    widths = np.geomspace(1e-3, 1, 13)  # Half widths, in units of the tuning.
    for size in [slope] if slope else spread * np.geomspace(0.5, 3000, 14):
        for rate in (size, -size):
            spins = (
                middle.real
                + rate * (tunings - crossings[:, None, None])
                - 1j * size * widths[:, None]
            )
            pull = 1 / (poles - spins)
            weights = np.ones(pull.shape) / np.abs(poles.imag)
            for _ in range(4):  # Least distances, since a sweep's fit may have gone astray.
                weights /= weights.sum(axis=-1, keepdims=True)
                mean_pull, mean_pole = (
                    np.sum(weights * v, axis=-1, keepdims=True) for v in (pull, poles)
                )
                lever = weights * (pull - mean_pull).conj()
                square = np.sum(lever * (poles - mean_pole), axis=-1, keepdims=True).real
                square = np.maximum(
                    square / np.sum(lever * (pull - mean_pull), -1, keepdims=True).real, 1e-16
                )
                cavity = mean_pole - square * mean_pull
                distances = np.abs(poles - cavity - square * pull) / np.abs(poles.imag)
                weights = 1 / (np.abs(poles.imag) ** 2 * (distances + 0.02))
            at = np.unravel_index(np.argmin(np.log(distances + 0.1).sum(axis=-1)), pull.shape[:2])
            yield {
                "center": cavity[at][0].real,
                "kappa": max(-cavity[at][0].imag, 0.3 * np.abs(poles.imag).min()),
                "coupling": np.sqrt(square[at][0]),
                "fwhm": 2 * size * widths[at[1]],
                "slope": rate,
                "crossing": crossings[at[0]],
            }


def _with_shape(fit: CavityModel, sweeps: Sweeps, shapes: Iterable[str]) -> CavityModel:
    fits = []
    for shape in shapes:
        values = {key: value for key, value in fit.values.items() if key != "shape"}
        if free := SHAPE_PARAMETERS.get(shape):
            values["shape"] = (free.low + free.high) / 2
        starts = [replace(fit, values=values, shape=shape)]
        if shape == "gaussian" and fit["fwhm"] < fit["coupling"] / 4:
            # It has no wings by which modes far from it could pull on its width.
            starts.append(starts[0].with_values(fwhm=fit["coupling"] / 2))
        fits += [start.fitted(sweeps, 20) for start in starts]
        # A wrong shape can lead astray, so the next starts from the closest fit so far.
        fit = min([fit, *fits], key=lambda each: each.variance(sweeps))
    level = fit.variance(sweeps) * fit.inflation(sweeps) / len(sweeps) / (1 + sweeps.is_complex)
    return min(fits, key=lambda each: each.variance(sweeps) / level + SHAPE_PRICES[each.shape])
