"""Starting points for a fit: one peak more than the last, or one at every maximum."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.measurements.limits import MAX_PEAKS, POINTS_PER_PEAK
from spinmem.measurements.lines.curve import Curve, Form, Scan
from spinmem.measurements.noise import point_noise, quiet_variance
from spinmem.measurements.profiles import lookup

_MOST_TRIAL_CENTERS = 40


def bare_baseline(form: Form, trace: Scan) -> Curve:
    powers = trace.powers(form.degree) * trace.weights[:, None]
    baseline = np.linalg.lstsq(powers, trace.y * trace.weights)[0].astype(float)
    none = np.empty(0)
    return Curve(form, none, none, none, baseline).with_form(form)


def with_one_more(curve: Curve, trace: Scan) -> Iterator[Curve]:
    center, height, width = _best_match(curve, trace)
    alike = len(curve) == 0 or 0.6 < width / np.median(curve.widths) < 1.6
    yield replace(
        curve,
        form=replace(curve.form, equal_widths=curve.form.equal_widths and bool(alike)),
        centers=np.append(curve.centers, center),
        heights=np.append(curve.heights, height),
        widths=np.append(curve.widths, width),
    )
    if len(curve) >= 1:
        yield _split(curve, trace)
    if 2 <= len(curve) <= 8:
        yield _comb(curve)


def at_every_maximum(form: Form, trace: Scan) -> Iterator[Curve]:
    """A peak at each plain maximum. Added one by one, many peaks get blurred into broad ones."""
    bare = bare_baseline(form, trace)
    signal = form.sign * (trace.y - bare.background(trace.x))
    noise, seen = min(point_noise(signal), np.sqrt(quiet_variance(signal))), set()
    for size in (1, 3, 9, 27):
        smooth = np.convolve(np.pad(signal, size // 2, "edge"), np.ones(size) / size, "valid")
        for share in (0.15, 0.04, 0.003):
            rise = max(share * np.ptp(smooth), 6 * noise / np.sqrt(size))
            centers, widths = _peaks_between(form, trace.x, smooth, _turns(smooth, rise))
            count = len(centers)
            if count in seen or not 0 < count <= min(MAX_PEAKS, len(signal) // POINTS_PER_PEAK):
                continue
            seen.add(count)
            widths = np.full(count, max(np.median(widths), trace.fine_step))
            start = replace(bare, centers=centers, heights=np.ones(count), widths=widths)
            profiles = start.profiles(trace.x)
            profiles = np.abs(profiles) if form.kind == "magnitude" else profiles
            design = np.column_stack([profiles, trace.powers(form.degree)])
            heights, baseline = np.split(np.linalg.lstsq(design, trace.y)[0], [count])
            if heights.max() > 0:
                yield replace(start, heights=heights, baseline=baseline).only(heights > 0)


def unfolded(trace: Scan) -> Scan | None:
    """The derivative whose size the signal may be: it changes sign wherever that falls to zero."""
    size = trace.y - np.percentile(trace.y, 5)
    smooth = np.convolve(np.pad(size, 1, "edge"), np.ones(3) / 3, "valid")
    # A zero is sharp, and so shows only as a minimum well below the lobes on both sides.
    turns = _turns(smooth, 0.3 * smooth.max())
    zeros = [k for k in turns[2:-1:2] if smooth[k] < 0.4 * smooth.max()]
    signs = (-1.0) ** np.searchsorted(zeros, np.arange(len(size)))
    area, whole = (float(np.trapezoid(each, trace.x)) for each in (signs * size, size))
    return replace(trace, y=signs * size) if abs(area) < 0.2 * whole else None


def _turns(signal: Reals, rise: float) -> list[int]:
    """Minima and maxima in turn, from a minimum to a minimum, that differ by more than `rise`."""
    turns, values, way = [0], signal.tolist(), -1
    for k, value in enumerate(values):
        change = way * (value - values[turns[-1]])
        if change > 0:
            turns[-1] = k
        elif change < -rise:
            turns.append(k)
            way = -way
    return turns if way < 0 else turns[:-1]


def _peaks_between(form: Form, x: Reals, signal: Reals, turns: list[int]) -> tuple[Reals, Reals]:
    """The centres and rough widths of the peaks that these turns of the signal stand for."""
    tops, lows = np.array(turns[1::2], int), np.array(turns[2::2], int)
    if form.kind == "derivative":
        # It falls steeply through each line, and more gently after the last.
        falls = signal[lows] < np.median(signal) + 0.5 * (signal[tops] - np.median(signal))
        return (x[tops] + x[lows])[falls] / 2, 1.45 * (x[lows] - x[tops])[falls]
    if form.kind == "magnitude":
        pairs = len(tops) // 2
        return x[lows[::2][:pairs]], 1.45 * (x[tops[1::2]] - x[tops[::2][:pairs]])
    widths = []
    for before, top, after in zip(turns[::2], tops, lows, strict=False):
        half = (signal[top] + max(signal[before], signal[after])) / 2
        widths.append(np.gradient(x)[before:after] @ (signal[before:after] > half))
    return x[tops], np.array(widths)


def _best_match(curve: Curve, trace: Scan) -> tuple[float, float, float]:
    """The centre, height and width of the one peak that takes most out of the residuals."""
    residuals = curve.residuals(trace)
    baselines = np.linalg.qr(trace.powers(curve.form.degree) * trace.weights[:, None])[0]
    table = curve.form.profile(curve.shared)
    table = np.abs(table) if curve.form.kind == "magnitude" else table
    best, match = 0.0, (0.0, 1e-3, 0.2)
    for width in np.geomspace(max(2 * trace.fine_step, 1e-4), 1.5, 9):
        centers = _trial_centers(trace, residuals, width)
        trials = lookup((trace.x - centers[:, None]) / width)(table) * trace.weights
        norms = np.sum(trials**2, axis=1) - np.sum((trials @ baselines) ** 2, axis=1)
        overlaps = np.maximum(trials @ residuals, 0)
        gains = overlaps**2 / (norms + 1e-12)
        if gains[k := np.argmax(gains)] > best:
            best, match = gains[k], (centers[k], gains[k] / overlaps[k], width)
    return match


def _trial_centers(trace: Scan, residuals: Reals, width: float) -> Reals:
    """Of a grid a third of a width apart, the part where the residuals lean most to one side."""
    centers, total = np.arange(-1, 1, width / 3), np.cumsum(residuals * trace.weights)
    left, middle, right = (np.interp(centers + k * width, trace.x, total) for k in (-0.7, 0, 0.7))
    return centers[np.argsort(np.hypot(middle - left, right - middle))[-_MOST_TRIAL_CENTERS:]]


def _split(curve: Curve, trace: Scan) -> Curve:
    """The peak that fits worst, replaced by two narrower ones."""
    near = np.abs(trace.x[:, None] - curve.centers) < curve.widths
    k = int(np.argmax(curve.residuals(trace) ** 2 @ near))
    width = curve.widths[k]
    centers = np.append(curve.centers, curve.centers[k] + width / 4)
    heights, widths = np.append(curve.heights, 0), np.append(curve.widths, 0)
    centers[k] -= width / 4
    heights[[k, -1]] = 0.7 * curve.heights[k]
    widths[[k, -1]] = 0.7 * width
    return replace(curve, centers=centers, heights=heights, widths=widths)


def _comb(curve: Curve) -> Curve:
    """Equal peaks, evenly spread over the same span: the start for a hyperfine multiplet."""
    count = len(curve) + 1
    width = float(np.average(curve.widths, weights=curve.heights + 1e-12))
    return replace(
        curve,
        form=replace(curve.form, equal_widths=True),
        centers=np.linspace(
            curve.centers.min() - width / 5, curve.centers.max() + width / 5, count
        ),
        heights=np.full(count, 0.8 * curve.heights.mean()),
        widths=np.full(count, 0.7 * width),
    )
