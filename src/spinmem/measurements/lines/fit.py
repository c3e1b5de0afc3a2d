"""Fit a line to a spectrum, or say why there is none to fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from spinmem.errors import InputError
from spinmem.files.column_units import DEFAULT_G_FACTOR
from spinmem.keywords import spelled, with_keywords
from spinmem.measurements.columns import FileOptions
from spinmem.measurements.least_squares import Scale
from spinmem.measurements.limits import (
    MAX_BASELINE_DEGREE,
    MAX_PEAKS,
    POINTS_PER_PEAK,
    REAL_FORMS,
    SHAPES,
)
from spinmem.measurements.lines.advice import doubts, kind_warning, misfit_warning
from spinmem.measurements.lines.curve import Kind, Scan
from spinmem.measurements.lines.estimates import estimate_line
from spinmem.measurements.lines.peaks import FLAGS, Axis, Peaks, find_peaks
from spinmem.measurements.lines.refusals import (
    TABLE,
    OnlyNoiseError,
    PeaksError,
    check_peaks,
    require_a_line,
    require_the_kind,
)
from spinmem.measurements.lines.result import LineFit, Overlay
from spinmem.measurements.lines.search import Choices
from spinmem.measurements.lines.spectrometer import expected_kind, g_warnings, modulation_of
from spinmem.measurements.lines.spectrum import line_spectrum
from spinmem.measurements.lines.tabulation import tabulation
from spinmem.measurements.lines.weights import weights_from_errors, weights_from_scatter
from spinmem.measurements.measurement import read_measurement
from spinmem.measurements.options import (
    checked_g_factor,
    naming,
    require_one_of,
    yes_or_no,
)
from spinmem.measurements.results import FitError, percent

_AS_GOOD = 20.0
"""A difference of χ²."""


@with_keywords
def fit_line(
    source: Any,
    signal: Any = None,
    *,
    peaks: int | None = None,
    shape: str | None = None,
    derivative: bool = False,
    lock_in_magnitude: bool = False,
    absorption: bool = False,
    modulation: float | None = None,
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
        absorption: Whether it is the line itself, as peaks or dips.
        modulation: The lock-in's, from peak to peak, in the axis's unit. By default, the file's.
        widths: "equal" or "free".
        baseline: The degree of the baseline, 0 to 3.
        dispersion: Whether the signal has a dispersive part: True or "yes", False or "no".
        table: Do not refuse a line that no peaks describe, since `save_table` is to write it.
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
    kind = _kind({"magnitude": lock_in_magnitude, "derivative": derivative, "plain": absorption})
    dispersive = None if dispersion is None else yes_or_no("dispersion", dispersion)
    equal_widths = None if widths is None else widths == "equal"
    choices = Choices(peaks and int(peaks), kind, shape, equal_widths, baseline, dispersive)
    options = FileOptions(x_column, y_column, error_column, None, unit, decimal, window)
    g_factor, weighted = checked_g_factor(g_factor), error_column is not None
    with naming(source):
        data = source if signal is None else {"axis": source, "signal": signal}
        spectrum = line_spectrum(read_measurement(data, options), form, weighted)
        overlay = Overlay(
            spectrum, Scale.spanning(spectrum.axis, 2), Scale.spanning(spectrum.signal, 1)
        )
        choices = replace(
            choices, modulation=modulation_of(spectrum, modulation) / overlay.x_scale.size
        )
        try:
            fit = _fit(
                overlay, choices, g_factor or DEFAULT_G_FACTOR, weighted, yes_or_no("table", table)
            )
        except FitError as error:
            error.plot = overlay.plot
            if len(spectrum.spikes) and isinstance(error, OnlyNoiseError):
                error.args = (
                    f"{error}. A single point stands out at {spectrum.spikes[0]:.7g} "
                    f"{spectrum.unit.symbol}: if that is a line, it is narrower than the sampling",
                )
            raise
    warnings = [
        *fit.warnings,
        *g_warnings(spectrum, g_factor, fit.implied_g_factor),
        *spectrum.account.warnings,
    ]
    return replace(fit, warnings=list(map(spelled, warnings)))


def _kind(flags: dict[Kind, object]) -> Kind | None:
    given = [kind for kind, flag in flags.items() if yes_or_no(FLAGS[kind], flag)]
    if "plain" in given[1:]:
        raise InputError(f"--absorption contradicts {FLAGS[given[0]]}; leave one out")
    return given[0] if given else None


def _fit(
    overlay: Overlay, choices: Choices, g_factor: float, weighted: bool, table: bool
) -> LineFit:
    """Leaves its latest curve in `overlay`, for the plot of a refusal."""
    spectrum, axis = overlay.spectrum, Axis(overlay.x_scale, overlay.spectrum.unit.symbol)
    spikes = overlay.x_scale.reduce(spectrum.spikes)
    peaks = _find(overlay, choices, weighted, table)
    overlay.curve = peaks.curve
    require_a_line(peaks.search)
    require_the_kind(peaks)
    line, first, rest = None, None, []
    try:
        rest += check_peaks(peaks, spikes, axis)
        line = estimate_line(
            peaks.curve, peaks.trace, overlay.hertz(g_factor), spectrum.unit.is_field
        )
    except PeaksError as error:
        if not table:
            raise
        overlay.curve, first = None, f"{error.cause}, so the table is the measured signal alone"

    tabulated = tabulation(peaks, are_refused=line is None)
    if line and not (table and peaks.misfit):
        first = misfit_warning(peaks, spikes, axis)
        rest += [
            each.replace(TABLE, "use the table") if table else each for each in doubts(line, peaks)
        ]
    else:
        first = first or f"the peaks miss {percent(peaks.misfit)} of the signal, so use the table"
        rest = list(tabulated.warnings())
        if choices.modulation > peaks.curve.widths.min() / 3:
            rest.append("what the peaks miss is still blurred by the modulation")
    kind = tabulated.kind if table else peaks.curve.form.kind
    warnings = [
        *filter(None, [first]),
        *kind_warning(kind, choices, expected_kind(spectrum)),
        *rest,
    ]
    return LineFit(line, peaks.misfit, warnings, overlay, choices, g_factor, kind, tabulated)


def _find(overlay: Overlay, choices: Choices, weighted: bool, table: bool) -> Peaks:
    spectrum = overlay.spectrum
    if np.ptp(spectrum.signal) <= 1e-12 * np.abs(spectrum.signal).max():
        raise FitError("no clear line: the signal is flat; check the column with --y-column")
    if (choices.peaks or 1) * POINTS_PER_PEAK > len(spectrum.axis):
        raise FitError(
            f"too few points, {len(spectrum.axis)}, for {choices.peaks} peaks; each needs "
            f"{POINTS_PER_PEAK}, so leave out --peaks"
        )
    if (harmonic := spectrum.stated.harmonic or 1) > 1 and not choices.kind:
        raise FitError(
            f"it states that the lock-in detected harmonic {harmonic}, and only the first can be "
            "fitted; if the signal is a first derivative after all, give --derivative"
        )
    x, y = overlay.x_scale.reduce(spectrum.axis), overlay.y_scale.reduce(spectrum.signal)
    trace, expected = Scan(x, y, np.ones(len(x))), expected_kind(spectrum)
    peaks = find_peaks(trace, choices, expected)
    closest = peaks.search.closest
    weights = weights_from_errors(spectrum, closest, trace, weighted) if spectrum.errors else None
    if weighted and weights is not None:
        peaks = find_peaks(replace(trace, weights=weights), choices, expected)
    elif (weights := weights_from_scatter(closest, trace)) is not None:
        evened = find_peaks(replace(trace, weights=weights), choices, expected)
        if not evened.misfit:
            spectrum.account.notes.append("weighted, since the noise grows with the signal")
            peaks = evened
    if table and peaks.curve.form.dispersive and choices.dispersive is None:
        # A table must keep a line's own skew. Peaks can mimic that, but not dispersion's wings.
        pure = find_peaks(peaks.trace, replace(choices, dispersive=False), expected)
        search = peaks.search
        lost = search.variance(pure.search.closest) - search.variance(peaks.preferred)
        if lost * len(search.trace.x) < _AS_GOOD * search.level_of(peaks.preferred):
            return pure
    return peaks
