"""Fit a line to a spectrum, or say why there is none to fit."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError
from spinmem.files.column_units import DEFAULT_G_FACTOR
from spinmem.keywords import spelled, with_keywords
from spinmem.measurements.least_squares import Scale
from spinmem.measurements.limits import (
    MAX_BASELINE_DEGREE,
    MAX_PEAKS,
    POINTS_PER_PEAK,
    REAL_FORMS,
    SHAPES,
)
from spinmem.measurements.lines.advice import TABLE, advise
from spinmem.measurements.lines.curve import Curve, Kind, Scan, fitted
from spinmem.measurements.lines.estimates import estimate_line
from spinmem.measurements.lines.refusals import OnlyNoiseError, require_a_line, unresolved
from spinmem.measurements.lines.result import LineFit, Overlay
from spinmem.measurements.lines.search import ADEQUATE, HOPELESS, Choices, Search
from spinmem.measurements.lines.spectrum import MeasuredLine, line_spectrum
from spinmem.measurements.lines.table import measured_density
from spinmem.measurements.measurement import (
    FileOptions,
    checked_g_factor,
    naming,
    read_measurement,
    require_one_of,
    yes_or_no,
)
from spinmem.measurements.noise import error_floor, quiet_variance
from spinmem.measurements.results import FitError

_AS_GOOD = 20.0


@with_keywords
def fit_line(
    source: Any,
    signal: Any = None,
    *,
    peaks: int | None = None,
    shape: str | None = None,
    derivative: bool = False,
    lock_in_magnitude: bool = False,
    widths: str | None = None,
    baseline: int | None = None,
    dispersion: bool | str | None = None,
    table: bool = False,
    unit: str | None = None,
    g_factor: float | None = None,
    form: str | None = None,
    x_column: str | int | None = None,
    y_column: str | int | None = None,
    error_column: str | int | None = None,
    decimal: str | None = None,
    window: tuple[float, float] | None = None,
) -> LineFit:
    """Fit the fewest peaks that describe a measured ESR or ODMR line.

    The result prints as the `line:` block of a device file. It has `warnings`, `to_dict()`,
    `to_dataset()`, `plot()` and `save_table(path)`. An option left out is found from the data.

    Args:
        source: A file, a mapping of columns, an xarray object, a pandas Series, or the axis
            of `signal`.
        signal: The measured values, if `source` is their axis.
        peaks: How many peaks to fit.
        shape: "lorentzian", "gaussian", "voigt" or "q_gaussian".
        derivative: Whether the signal is the line's first derivative.
        lock_in_magnitude: Whether it is the size of that derivative.
        widths: "equal" or "free".
        baseline: The degree of the baseline, 0 to 3.
        dispersion: Whether the signal has a dispersive part: True or "yes", False or "no".
        table: Do not refuse a line that peaks describe poorly, since `save_table` is to write it.
        unit: That of the axis, such as "MHz" or "mT".
        g_factor: Turns a field into a frequency; 2.0023 by default.
        form: "db" or "magnitude" fit the power that follows from the signal; "power" fits itself.
        x_column: The axis, by its name or its number from 1.
        y_column: The signal, likewise.
        error_column: The errors by which to weight the points, likewise.
        decimal: "point" or "comma", for a text file.
        window: The lowest and highest place to fit, in the axis's unit.

    Raises:
        InputError: The data cannot be read, or hold no clear line.

    Examples:
        >>> x = np.linspace(2860, 2880, 201)
        >>> fit = fit_line(x, 1 - 0.1 / (1 + (x - 2870) ** 2), unit="MHz")
        >>> fit.to_dict()["shape"], round(fit.to_dict()["peaks"][0]["fwhm_hz"], -3)
        ('lorentzian', 2000000.0)
    """
    require_one_of("peaks", peaks, range(1, MAX_PEAKS + 1))
    require_one_of("shape", shape, SHAPES)
    require_one_of("widths", widths, ("equal", "free"))
    require_one_of("baseline", baseline, range(MAX_BASELINE_DEGREE + 1))
    require_one_of("form", form, REAL_FORMS)
    kind: Kind | None = None
    if yes_or_no("lock_in_magnitude", lock_in_magnitude):
        kind = "magnitude"
    elif yes_or_no("derivative", derivative):
        kind = "derivative"
    dispersive = None if dispersion is None else yes_or_no("dispersion", dispersion)
    equal_widths = None if widths is None else widths == "equal"
    choices = Choices(peaks and int(peaks), kind, shape, equal_widths, baseline, dispersive)
    options = FileOptions(x_column, y_column, error_column, None, unit, decimal, window)
    g = checked_g_factor(g_factor) or DEFAULT_G_FACTOR
    with naming(source):
        data = source if signal is None else {"axis": source, "signal": signal}
        spectrum = line_spectrum(read_measurement(data, options), form)
        if g_factor and not spectrum.unit.is_field:
            symbol = spectrum.unit.symbol
            spectrum.warnings.append(f"--g-factor has no effect, since the axis is in {symbol}")
        overlay = Overlay(
            spectrum, Scale.spanning(spectrum.axis, 2), Scale.spanning(spectrum.signal, 1)
        )
        try:
            fit = _fit(overlay, choices, g, error_column is not None, yes_or_no("table", table))
        except FitError as error:
            error.plot = overlay.plot
            if len(spectrum.spikes) and isinstance(error, OnlyNoiseError):
                error.args = (
                    f"{error}. A single point stands out at {spectrum.spikes[0]:.7g} "
                    f"{spectrum.unit.symbol}: if that is a line, it is narrower than the sampling",
                )
            raise
    return replace(fit, warnings=list(map(spelled, fit.warnings)))


def _fit(
    overlay: Overlay, choices: Choices, g_factor: float, weighted: bool, table: bool
) -> LineFit:
    """Leaves its latest curve in `overlay`, for the plot of a refusal."""
    spectrum, warnings = overlay.spectrum, list(overlay.spectrum.warnings)
    if np.ptp(spectrum.signal) <= 1e-12 * np.abs(spectrum.signal).max():
        raise FitError("no clear line: the signal is flat; check the column with --y-column")
    if (choices.peaks or 1) * POINTS_PER_PEAK > len(spectrum.axis):
        raise FitError(
            f"too few points, {len(spectrum.axis)}, for --peaks {choices.peaks}; "
            f"each peak needs {POINTS_PER_PEAK}"
        )
    x, y = overlay.x_scale.reduce(spectrum.axis), overlay.y_scale.reduce(spectrum.signal)
    trace = Scan(x, y, np.ones(len(x)))
    search, best = _explore(trace, choices, table)
    if spectrum.errors is not None:
        weights, remark = _weights(spectrum, search.closest, trace, weighted)
        warnings += remark
        if weighted:
            trace = replace(trace, weights=weights)
            search, best = _explore(trace, choices, table)
    overlay.curve = best
    require_a_line(search)

    best = rough = search.settle(best, Choices(dispersive=search.dispersive))
    if replace(choices, kind=None) != Choices():
        # The baseline must not bend, nor the line lean, to make up for a wrong choice.
        kept = Choices(degree=best.form.degree, dispersive=best.form.dispersive)
        kept = Choices() if best.is_tangled else kept
        fixed = replace(kept, **{k: v for k, v in vars(choices).items() if v is not None})
        count = choices.peaks or len(best)
        rough = search.settle(best if count == len(best) else search.with_count(best, count), fixed)
    overlay.curve = curve = fitted(rough, trace, polish=True)
    _require_kind(curve, choices)
    misfit, correlation = search.shortfall(curve, trace), curve.correlation(trace)
    if misfit > HOPELESS and not (table or choices.peaks or choices.shape):
        raise FitError(
            f"the signal is clear, but peaks do not describe it: the best {len(curve)} miss "
            f"{misfit:.0%} of it; {TABLE}. Or look at --plot, and fit a part with --range"
        )
    warnings += _check_peaks(overlay, trace, len(best), misfit, table)

    hertz = spectrum.unit.hertz(g_factor)
    scale = Scale(overlay.x_scale.origin * hertz, overlay.x_scale.size * hertz)
    line = estimate_line(curve, trace, scale, spectrum.unit.is_field)
    for warning in advise(line, rough, best, search, choices, correlation, misfit):
        warnings.append(warning.replace(TABLE, "use the table") if table else warning)
    noise = quiet_variance(curve.residuals(trace))
    density = partial(measured_density, curve, trace, noise)
    return LineFit(line, misfit, warnings, overlay, choices, g_factor, density)


def _explore(trace: Scan, choices: Choices, table: bool) -> tuple[Search, Curve]:
    search = Search(trace.condensed(), choices.kind or "plain", choices.dispersive)
    best = search.explore()
    if table and best.form.dispersive and choices.dispersive is None:
        # A table must keep a line's own skew. Peaks can mimic that, but not dispersion's wings.
        other = Search(search.trace, search.kind, dispersive=False)
        pure = other.explore()
        lost = other.variance(other.closest) - search.variance(best)
        if lost * len(search.trace.x) < _AS_GOOD * search.level_of(best):
            return other, pure
    return search, best


def _weights(
    spectrum: MeasuredLine, curve: Curve, trace: Scan, weighted: bool
) -> tuple[Reals, list[str]]:
    """What the stated errors are worth as weights, and a warning if the user should know."""
    column = spectrum.errors
    assert column
    if not (np.all(column.values >= 0) and column.values.any()):
        if weighted:
            raise InputError(
                f"the errors in column {column} are not all positive; leave out --error-column"
            )
        return trace.weights, []
    for _ in range(3):
        floor = error_floor(column.values, curve.residuals(trace))
        trusted = np.hypot(column.values, floor)
        curve = fitted(curve, replace(trace, weights=np.median(trusted) / trusted))
    low, high = np.percentile(trusted, [5, 95])
    remarks = []
    if weighted and floor > np.median(column.values):
        remarks.append(
            f"the errors in column {column} do not predict the scatter, as those from a few "
            "scans do not, so the points were weighted nearly alike"
        )
    elif not weighted and high > 2 * low:
        remarks.append(
            f"the errors in column {column} vary, but all points were weighted alike; "
            f"give --error-column {column.number} to weight them"
        )
    return np.median(trusted) / trusted, remarks


def _require_kind(curve: Curve, choices: Choices) -> None:
    if (
        choices.kind
        and curve.form.kind != choices.kind
        and not (choices.kind == "derivative" and curve.form.kind == "magnitude")
    ):
        plain = f"plain {'peaks' if curve.form.sign > 0 else 'dips'}"
        found = plain if curve.form.kind == "plain" else "a first derivative"
        stated, flag = {
            "derivative": ("a first derivative", "--derivative"),
            "magnitude": ("a lock-in's magnitude", "--lock-in-magnitude"),
        }[choices.kind]
        raise FitError(f"the signal looks like {found}, not like {stated}; leave out {flag}")


def _check_peaks(
    overlay: Overlay, trace: Scan, called_for: int, misfit: float, table: bool
) -> list[str]:
    """The scan is at fault only if its main peak is, in a fit that otherwise describes it."""
    curve, spectrum = overlay.curve, overlay.spectrum
    assert curve is not None
    strengths = curve.heights * np.sqrt(curve.widths)
    if (count := np.sum(strengths > 1e-7 * strengths.max())) < len(curve):
        raise FitError(
            f"the data do not call for {len(curve)} peaks: only {count} have any weight in the "
            f"fit; try --peaks {count}"
        )
    for k, fault, cure in unresolved(curve, trace, overlay.x_scale.reduce(spectrum.spikes)):
        place = f"{overlay.x_scale.restore(curve.centers[k]):.7g} {spectrum.unit.symbol}"
        peak = f"the peak near {place} {fault}"
        if len(curve) > called_for:
            raise FitError(
                f"the data do not call for {len(curve)} peaks: {peak}; try --peaks {called_for}"
            )
        is_main = strengths[k] == strengths.max() and misfit < ADEQUATE
        if is_main and len(curve) == 1:
            raise FitError(f"no clear line: {peak}; {cure}")
        if (is_main or curve.areas[k] > 0.3 * curve.areas.sum()) and not table:
            raise FitError(
                f"no set of peaks within the scan was found: {peak}. Look at --plot: if that "
                f"peak is real, {cure}; if not, give --peaks, --baseline or --table"
            )
        return [f"in the fit, {peak}, so its width and weight are rough; look at --plot"]
    return []
