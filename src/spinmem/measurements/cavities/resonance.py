"""Find the one resonance of a sweep, and fit it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spinmem.arrays import Reals
from spinmem.measurements.cavities.response import CavityModel, Sweeps
from spinmem.measurements.noise import point_noise
from spinmem.model.reflection import cavity_response

REACH = 10
"""Where the background is not smooth, the fit keeps to so many linewidths on either side."""
_BINS = 24
_WIDTHS = (0.03, 0.06, 0.12)
"""The trial κs, as shares of a window of so many bins."""
_CLEAR = 20.0
_PRICE = 15.0
_FEWEST_POINTS = 40


def fit_resonance(sweep: Sweeps, *, rough: bool = False) -> tuple[CavityModel, np.ndarray] | None:
    """The fit and the points that it covers, or None if nothing stands out."""
    if not (place := locate(sweep)):
        return None
    near = _near(sweep, *place)
    starts = [*_starts(sweep[near], *place)]
    if near.all():  # One that fills the sweep has passed for background, and may be wider.
        starts += _starts(sweep, place[0], 4 * place[1])
    fits = [start.fitted(sweep[near], 4 if rough else 12) for start in starts]
    best = min(fits, key=lambda fit: fit.variance(sweep[near]))
    best = _in_its_own_terms(best, sweep)
    near = _near(sweep, best["center"], best["kappa"])
    best = best.fitted(sweep[near], 12 if rough else 60)
    if rough:
        return best, near
    best = _in_its_own_terms(best, sweep).fitted(sweep[near])
    if not near.all():
        whole = best.fitted(sweep)
        # The wings may only add to the fit, and must not pull it away from the resonance.
        if whole.correlation(sweep) == 1 and not best.is_better(whole, sweep[near], 2 * _PRICE):
            best, near = whole, np.ones_like(near)
    return with_background(best, sweep[near]), near


def with_background(fit: CavityModel, sweeps: Sweeps) -> CavityModel:
    """With a freer background, if that pays."""
    if not fit.is_dip:
        best = min([fit, *with_sloping_leaks(fit, sweeps)], key=lambda each: each.variance(sweeps))
        return best if best.is_better(fit, sweeps, _PRICE) else fit
    curved = fit.with_values(bow=0, **({"chirp": 0} if sweeps.is_complex else {})).fitted(sweeps)
    # A sweep that ends within the resonance cannot show that its background is straight.
    is_cut = abs(fit["center"]) + fit["kappa"] > 1
    return curved if is_cut or curved.is_better(fit, sweeps, _PRICE) else fit


def with_sloping_leaks(fit: CavityModel, sweeps: Sweeps) -> list[CavityModel]:
    """The best fits of a complex peak whose leak slopes with the frequency.

    Such a slope can pass for a delay, with another κ, so a fit starts from each delay that suits.
    """
    if not sweeps.is_complex or "coupling" in fit.values:
        return []
    near = sweeps.x - fit["center"]
    inside = cavity_response(near, fit["kappa"], 0.0)
    design = np.column_stack(
        [np.ones(len(near)), near, inside.conj() if fit.is_mirrored else inside]
    )
    delays = fit["delay"] + np.linspace(-2, 2, 81) / np.ptp(near)
    fits = []
    for delay, (far, tilt, own) in _best_delays(design, near, sweeps.signal, delays, 3):
        leak, slope = (np.conj(z / own) if fit.is_mirrored else z / own for z in (far, tilt))
        values = {"gain": abs(own), "phase": np.angle(own), "delay": delay}
        values |= {"leak": leak.real, "skew": leak.imag}
        values |= {"leak_slope": slope.real, "skew_slope": slope.imag}
        fits.append(fit.with_values(**values).fitted(sweeps))
    return fits


def _best_delays(
    design: np.ndarray, near: Reals, signal: np.ndarray, delays: Reals, count: int
) -> list[tuple[float, np.ndarray]]:
    """Those at which the columns of `design` fit better than at the next, with their amplitudes."""
    signals = signal[:, None] * np.exp(-1j * near[:, None] * delays)
    amplitudes = np.linalg.lstsq(design, signals)[0]
    misfits = np.sum(np.abs(signals - design @ amplitudes) ** 2, axis=0)
    lows = np.flatnonzero(np.diff(np.sign(np.diff(misfits, prepend=np.inf, append=np.inf))) > 0)
    return [(delays[k], amplitudes[:, k]) for k in lows[np.argsort(misfits[lows])][:count]]


def _near(sweep: Sweeps, center: float, kappa: float) -> np.ndarray:
    distances = np.abs(sweep.x - center)
    return distances <= max(2 * REACH * kappa, np.sort(distances)[:_FEWEST_POINTS][-1])


def typical_delay(sweep: Sweeps) -> float:
    """The typical slope of the phase, refined over ever longer baselines."""
    delay, lag = 0.0, 1
    while lag <= max(len(sweep) // 8, 1):
        signal = sweep.signal * np.exp(-1j * delay * sweep.x)
        turns, lengths = (
            np.angle(signal[lag:] * signal[:-lag].conj()),
            sweep.x[lag:] - sweep.x[:-lag],
        )
        delay += float(np.median(turns[lengths > 0] / lengths[lengths > 0])) if lengths.any() else 0
        lag *= 3
    return delay


@cache
def _trials(is_complex: bool) -> tuple[list[tuple[float, float]], Reals, np.ndarray]:
    """Centres and κs in a window from 0 to 1, its background, and each trial's own directions."""
    x = (np.arange(_BINS) + 0.5) / _BINS
    background = np.linalg.qr(np.vander(x, 3))[0]
    places, directions = [], []
    for kappa in _WIDTHS:
        for center in np.arange(0.1, 0.91, kappa / 1.5):
            inside = cavity_response(x - center, kappa, 0.0)
            for own in ([inside], [inside.conj()]) if is_complex else ([inside.real, inside.imag],):
                places.append((center, kappa))
                directions.append(np.linalg.qr(np.column_stack([background, *own]))[0][:, 3:])
    return places, background, np.array(directions)


def locate(sweep: Sweeps, widest: float = np.inf) -> tuple[float, float] | None:
    """The centre and κ of the tallest feature that looks like a resonance, up to `widest`."""
    x, signal = sweep.x, sweep.signal
    if sweep.is_complex:
        signal = signal * np.exp(-1j * typical_delay(sweep) * x)
    noise = point_noise(signal.real) ** 2 + point_noise(signal.imag) ** 2 + 1e-24
    places, background, directions = _trials(sweep.is_complex)
    integral = np.append(0, np.cumsum(np.diff(x) * (signal[1:] + signal[:-1]) / 2))
    finest = min(np.ptp(x) / np.percentile(np.diff(np.unique(x)), 5), 4 * len(x))
    best, found = 0.0, None
    for bins in np.geomspace(_BINS, max(finest, _BINS), int(np.log2(max(finest / _BINS, 1))) + 2):
        edges = np.linspace(x[0], x[-1], int(bins) + 1)
        if _WIDTHS[-1] * (edges[_BINS] - edges[0]) > widest:
            continue
        means = np.diff(np.interp(edges, x, integral)) / np.diff(edges)
        windows = sliding_window_view(means, _BINS)
        windows = windows - windows @ background @ background.T
        energies = np.sum(np.abs(windows) ** 2, axis=1) + 1e-300
        firsts = np.argsort(energies)[-60:]
        gains = np.sum(
            np.abs(np.tensordot(windows[firsts], directions.conj(), (1, 1))) ** 2, axis=2
        )
        counts = np.searchsorted(x, edges[firsts + _BINS]) - np.searchsorted(x, edges[firsts])
        chance = _CLEAR * noise * _BINS / np.maximum(counts, 1)
        scores = (gains - chance[:, None]) * (gains / energies[firsts, None]) ** 2
        window, trial = np.unravel_index(np.argmax(scores), scores.shape)
        if scores[window, trial] > best:
            best, length = scores[window, trial], edges[_BINS] - edges[0]
            center, kappa = places[trial]
            found = (float(edges[firsts[window]] + center * length), float(kappa * length))
    return found


def _starts(sweep: Sweeps, center: float, kappa: float) -> Iterator[CavityModel]:
    """Gain and depth by linear least squares, for each sense of the phase."""
    near, known = sweep.x - center, {"center": center, "kappa": kappa}
    inside = cavity_response(near, kappa, 0.0)
    if not sweep.is_complex:
        power = sweep.signal.real ** (1 if sweep.is_power else 2)
        design = np.column_stack([np.ones(len(near)), inside.real, inside.imag])
        level, height, lean = np.linalg.lstsq(design, power)[0]
        if level > 0:
            depth = 1 - np.sqrt(max(1 + height / level, 0.01))
            skew = lean / level / 2
            yield CavityModel(
                known | {"gain": level**0.5, "tilt": 0, "depth": depth, "skew": skew}, True
            )
        if height > 0:
            floor = max(level, 1e-4 * height) ** (1 if sweep.is_power else 0.5)
            yield CavityModel(known | {"gain": height**0.5, "skew": 0, "floor": floor}, False)
        if level <= 0 and height <= 0:
            yield CavityModel(known | {"gain": 1, "tilt": 0, "depth": 0.5, "skew": 0}, True)
        return
    # The resonance's own phase, up to a whole turn, passes for a delay in a narrow sweep.
    delays = typical_delay(sweep) + np.linspace(-8, 8, 65) / np.ptp(near)
    for is_mirrored in (True, False):
        design = np.column_stack([np.ones(len(near)), inside.conj() if is_mirrored else inside])
        for delay, amplitudes in _best_delays(design, near, sweep.signal, delays, 2):
            yield _from_amplitudes(known | {"delay": delay}, amplitudes, is_mirrored)


def _from_amplitudes(
    known: dict[str, float], amplitudes: np.ndarray, is_mirrored: bool
) -> CavityModel:
    """The response whose signal is a + bχ."""
    far, own = amplitudes
    # No passive dip is deeper than 2.
    is_dip = abs(own) < 3 * abs(far)
    gain, ratio = (far, -own / far) if is_dip else (own, far / own)
    values = {
        "gain": abs(gain),
        "phase": np.angle(gain),
        "skew": ratio.imag * (1 - 2 * is_mirrored),
    }
    values |= {"depth": ratio.real, "tilt": 0} if is_dip else {"leak": ratio.real}
    return CavityModel(known | values, bool(is_dip), is_mirrored=is_mirrored)


def _in_its_own_terms(fit: CavityModel, sweep: Sweeps) -> CavityModel:
    """As a dip or a peak, whichever it has turned out to be."""
    if not sweep.is_complex:
        if fit.is_dip and fit["depth"] > 1:  # A magnitude cannot tell D from 2 − D.
            fit = fit.with_values(depth=2 - fit["depth"])
        if fit.is_dip and fit["depth"] < -1:
            known = {key: fit[key] for key in ("center", "kappa")}
            floor = abs(fit["gain"]) ** (2 if sweep.is_power else 1)
            values = {"gain": abs(fit["gain"] * fit["depth"]), "skew": 0, "floor": floor}
            fit = replace(fit, values=known | values, is_dip=False)
        return fit
    ratio = complex(fit["depth" if fit.is_dip else "leak"], fit["skew"] * (1 - 2 * fit.is_mirrored))
    amplitudes = np.array([1, -ratio] if fit.is_dip else [ratio, 1])
    known = {key: fit[key] for key in ("center", "kappa", "delay")}
    other = _from_amplitudes(
        known, fit["gain"] * np.exp(1j * fit["phase"]) * amplitudes, fit.is_mirrored
    )
    return fit if other.is_dip == fit.is_dip else other
