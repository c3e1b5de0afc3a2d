"""Notice a modulation that nobody has stated. It splits a line, and so can pass for more peaks."""

from dataclasses import replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.measurements.lines.curve import Curve, fitted
from spinmem.measurements.lines.peaks import Axis, Peaks, find_peaks
from spinmem.measurements.lines.refusals import is_accepted
from spinmem.measurements.lines.search import CLEARLY_BETTER, FEW


def overmodulation(peaks: Peaks, spikes: Reals, axis: Axis) -> str | None:
    """The advice, if with a modulation fewer peaks fit as well, or as many far better."""
    curve = peaks.rough
    is_suspect = curve.form.kind == "derivative" or (
        curve.form.kind == "magnitude" and peaks.misfit
    )
    if not is_suspect or curve.form.modulation or len(curve) > FEW:
        return None
    if not (swing := _likely_swing(peaks)):
        return None
    given = float(f"{swing * axis.scale.size:.3g}")
    choices = replace(peaks.choices, modulation=given / axis.scale.size)
    other = find_peaks(peaks.trace, choices, peaks.search.kinds[0])
    if not is_accepted(other, spikes, axis):
        return None
    is_simpler = len(other.curve) < len(curve) and other.misfit <= peaks.misfit
    if not (is_simpler or (len(other.curve) == len(curve) and other.misfit < peaks.misfit / 3)):
        return None
    return (
        f"the line looks overmodulated, by {given:g} {axis.symbol} from peak to peak; give the "
        f"lock-in's own setting, or try --modulation {given:g}"
    )


def _likely_swing(peaks: Peaks) -> float | None:
    from scipy.optimize import minimize_scalar

    curve, search = peaks.rough, peaks.search
    start = _merged(curve)
    if len(start) == len(curve) and not peaks.misfit:
        return None

    def trial(swing: float) -> Curve:
        # Widths add roughly in quadrature, and the semicircle that blurs is √0.75 swings wide.
        widths = np.sqrt(np.maximum(start.widths**2 - 0.75 * swing**2, (start.widths / 5) ** 2))
        form = replace(start.form, shape="blend", modulation=swing, dispersive=False)
        narrow = replace(start, widths=widths, heights=start.areas / widths**2)
        return fitted(narrow.with_form(form), search.trace)

    # The fit is sharp in the swing, so a coarse scan comes before the refinement.
    step = float(np.median(start.widths)) / 5
    rough = min(step * np.arange(1, 9), key=lambda swing: search.variance(trial(swing)))
    bounds, options = (rough - step, rough + step), {"xatol": step / 100}
    swing = minimize_scalar(lambda s: search.variance(trial(s)), bounds=bounds, options=options).x
    level = search.level_of(found := trial(swing))
    is_better = search.score(found, level) < search.score(curve, level) - CLEARLY_BETTER
    return float(swing) if is_better else None


def _merged(curve: Curve) -> Curve:
    """With one peak in place of each run of peaks that overlap."""
    order = np.argsort(curve.centers)
    centers, widths, areas = curve.centers[order], curve.widths[order], curve.areas[order]
    runs = np.append(0, np.cumsum(np.diff(centers) > 0.7 * (widths[1:] + widths[:-1])))
    total = np.bincount(runs, areas) + 1e-300
    middles = np.bincount(runs, areas * centers) / total
    # A Gaussian's width squared is 8 ln 2 variances. Only a start is needed, so 8 will do.
    squares = widths**2 + 8 * (centers - middles[runs]) ** 2
    merged = np.sqrt(np.bincount(runs, areas * squares) / total) + 1e-9
    return replace(curve, centers=middles, widths=merged, heights=total / merged**2)
