"""Weights for the points of a scan whose noise is uneven."""

from dataclasses import replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError
from spinmem.measurements.lines.curve import RESOLUTION, Curve, Scan, fitted
from spinmem.measurements.lines.spectrum import MeasuredLine

_FEWEST = 30
"""Of the points from which a variance is judged."""


def weights_from_errors(spectrum: MeasuredLine, curve: Curve, trace: Scan, weighted: bool) -> Reals:
    """From the file's column, for a close fit. If they are not asked for, it warns where they
    matter."""
    column, warnings = spectrum.errors, spectrum.account.warnings
    assert column
    if not (np.all(column.values >= 0) and column.values.any()):
        if weighted:
            raise InputError(
                f"the errors in column {column} are not all positive; leave out --error-column"
            )
        return trace.weights
    for _ in range(3):
        floor = _error_floor(column.values, curve.residuals(trace))
        trusted = np.hypot(column.values, floor)
        curve = fitted(curve, replace(trace, weights=np.median(trusted) / trusted))
    low, high = np.percentile(trusted, [5, 95])
    if weighted and floor > np.median(column.values):
        warnings.append(
            f"the errors in column {column} do not predict the scatter, as those from a few "
            "scans do not, so the points were weighted nearly alike"
        )
    elif not weighted and high > 2 * low:
        warnings.append(
            f"the errors in column {column} vary, but all points were weighted alike; "
            f"give --error-column {column.number} to weight them"
        )
    return np.median(trusted) / trusted


def weights_from_scatter(curve: Curve, trace: Scan) -> Reals | None:
    """If the noise grows with the signal, as a flickering source's does. `curve` is a close fit.

    Unweighted, a search would take the large scatter on a line for further peaks.
    """
    residuals, sizes = curve.residuals(trace), np.abs(curve.signal(trace.x))
    strong, weak = sizes > 0.3 * sizes.max(), sizes < 0.1 * sizes.max()
    main = np.argmax(curve.strengths)
    sampling = trace.points_within(curve.centers[main], curve.widths[main])
    # What peaks miss of coarsely sampled lines cannot be told from noise.
    if min(strong.sum(), weak.sum(), 4 * sampling) < _FEWEST:
        return None
    on, off = residuals[strong], residuals[weak]
    floor = np.mean(np.diff(off) ** 2) / 2 + RESOLUTION**2
    # A misfit is larger on the line too, but its neighbouring points are alike. Both limits are
    # chosen: six times the variance, and a correlation of about 2/√30, from the fewest points.
    if np.mean(on**2) < 6 * floor or np.mean(on[1:] * on[:-1]) > 0.35 * np.mean(on**2):
        return None
    share = (np.mean(on**2) - floor) / np.mean(sizes[strong] ** 2)
    weights = 1 / np.sqrt(floor + share * sizes**2)
    return weights / np.sqrt(np.mean(weights**2))


def _error_floor(errors: Reals, residuals: Reals) -> float:
    """What to add to stated errors, in quadrature, for them to predict the residuals best.

    Errors from a few repeats scatter down to zero, and such a point would rule a weighted fit.
    """

    def misfit(floor: float) -> float:
        variances = errors**2 + floor**2
        return (
            len(errors) * np.log(np.mean(residuals**2 / variances) + 1e-300)
            + np.log(variances).sum()
        )

    return min(np.geomspace(1e-3, 10, 25) * np.sqrt(np.mean(errors**2)), key=misfit)
