"""Fit a line to a spectrum, or say why there is none to fit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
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
from spinmem.measurements.lines import table as tables
from spinmem.measurements.lines.advice import doubts, kind_warning, misfit_warning
from spinmem.measurements.lines.curve import Kind, Scan
from spinmem.measurements.lines.estimates import estimate_line
from spinmem.measurements.lines.peaks import FLAGS, NAMES, Axis, Peaks, find_peaks
from spinmem.measurements.lines.refusals import (
    TABLE,
    OnlyNoiseError,
    check_peaks,
    require_a_line,
    require_the_kind,
)
from spinmem.measurements.lines.result import LineFit, Overlay
from spinmem.measurements.lines.search import ADEQUATE, Choices
from spinmem.measurements.lines.spectrum import MeasuredLine, line_spectrum
from spinmem.measurements.lines.weights import weights_from_errors, weights_from_scatter
from spinmem.measurements.measurement import read_measurement
from spinmem.measurements.options import (
    checked_g_factor,
    checked_number,
    naming,
    require_one_of,
    yes_or_no,
)
from spinmem.measurements.results import FitError

_AS_GOOD = 20.0
"""A difference of χ²."""
_NEGATIVE = 0.05
"""The share of a table's area that may lie below zero."""
_FAR = 0.01
"""Of a g from the one that was assumed. Hyperfine lines of a radical lie nearer than this."""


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
        choices = replace(choices, modulation=_swing(spectrum, modulation) / overlay.x_scale.size)
        try:
            fit = _fit(overlay, choices, g_factor, weighted, yes_or_no("table", table))
        except FitError as error:
            error.plot = overlay.plot
            if len(spectrum.spikes) and isinstance(error, OnlyNoiseError):
                error.args = (
                    f"{error}. A single point stands out at {spectrum.spikes[0]:.7g} "
                    f"{spectrum.unit.symbol}: if that is a line, it is narrower than the sampling",
                )
            raise
    warnings = [*fit.warnings, *_about_g(fit, spectrum, g_factor), *spectrum.account.warnings]
    return replace(fit, warnings=list(map(spelled, warnings)))


def _kind(flags: dict[Kind, object]) -> Kind | None:
    given = [kind for kind, flag in flags.items() if yes_or_no(FLAGS[kind], flag)]
    if "plain" in given[1:]:
        raise InputError(f"--absorption contradicts {FLAGS[given[0]]}; leave one out")
    return given[0] if given else None


def _swing(spectrum: MeasuredLine, given: float | None) -> float:
    """The lock-in's modulation, in the axis's unit."""
    span = float(np.ptp(spectrum.axis))
    if given is not None:
        return checked_number("--modulation", given, 0, span) or 0.0
    swing = (spectrum.stated.modulation or 0.0) / spectrum.unit.size
    if swing > span:
        raise InputError(
            f"it states a modulation of {swing:g} {spectrum.unit.symbol}, more than the part that "
            "is fitted; if that is wrong, give --modulation 0"
        )
    if swing:
        spectrum.account.notes.append(
            f"its modulation, {swing:g} {spectrum.unit.symbol} from peak to peak"
        )
    return swing


def _about_g(fit: LineFit, spectrum: MeasuredLine, given: float | None) -> Iterator[str]:
    if given and not spectrum.unit.is_field:
        yield f"--g-factor has no effect, since the axis is in {spectrum.unit.symbol}"
    implied, frequency = fit.implied_g_factor, spectrum.stated.frequency
    if not given and frequency and implied and abs(implied / DEFAULT_G_FACTOR - 1) > _FAR:
        yield (
            f"the frequencies and widths are for g = {DEFAULT_G_FACTOR}, but the file's "
            f"{frequency / 1e9:.6g} GHz implies g = {implied:.4g}, which would make them "
            f"{implied / DEFAULT_G_FACTOR:.3g} times as large; give --g-factor {implied:.5g}, "
            "unless a zero-field splitting moves the line"
        )


def _fit(
    overlay: Overlay, choices: Choices, g_factor: float | None, weighted: bool, table: bool
) -> LineFit:
    """Leaves its latest curve in `overlay`, for the plot of a refusal."""
    spectrum, axis = overlay.spectrum, Axis(overlay.x_scale, overlay.spectrum.unit.symbol)
    peaks = _find(overlay, choices, weighted, table)
    overlay.curve = peaks.curve
    require_a_line(peaks.search)
    require_the_kind(peaks)
    g_factor, spikes = g_factor or DEFAULT_G_FACTOR, overlay.x_scale.reduce(spectrum.spikes)
    fit = partial(
        LineFit, misfit=peaks.misfit, _overlay=overlay, _choices=choices, _g_factor=g_factor
    )
    try:
        rough = check_peaks(peaks, spikes, axis)
    except FitError as error:
        if not table:
            raise
        kind, density_of = _tabulator(peaks, has_line=False)
        overlay.curve = None
        cause = str(error).partition("; ")[0].partition(". ")[0]
        warnings = [f"{cause}, so the table is the measured signal alone"]
        warnings += _about_the_table(density_of(peaks.trace), kind, peaks)
        warnings += kind_warning(kind, choices, _expected(spectrum), "integrated")
        return fit(None, warnings=warnings, _kind=kind, _trace=peaks.trace, _density_of=density_of)

    hertz = spectrum.unit.hertz(g_factor)
    scale = Scale(overlay.x_scale.origin * hertz, overlay.x_scale.size * hertz)
    line = estimate_line(peaks.curve, peaks.trace, scale, spectrum.unit.is_field)
    kind, density_of = _tabulator(peaks, has_line=True)
    if table and peaks.misfit:
        warnings = [f"the peaks miss {100 * peaks.misfit:.1f} % of the signal, so use the table"]
        warnings += _about_the_table(density_of(peaks.trace), kind, peaks)
    else:
        warnings = [*filter(None, [misfit_warning(peaks, spikes, axis)]), *rough]
        warnings += [w.replace(TABLE, "use the table") if table else w for w in doubts(line, peaks)]
    warnings[bool(peaks.misfit) : bool(peaks.misfit)] = kind_warning(
        kind, choices, _expected(spectrum), "fitted"
    )
    return fit(line, warnings=warnings, _kind=kind, _trace=peaks.trace, _density_of=density_of)


def _expected(spectrum: MeasuredLine) -> Kind:
    """The kind of signal that the file suggests."""
    if spectrum.is_named_a_magnitude:
        return "magnitude"
    return "derivative" if spectrum.stated.modulation else "plain"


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
    trace, expected = Scan(x, y, np.ones(len(x))), _expected(spectrum)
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


def _tabulator(peaks: Peaks, has_line: bool) -> tuple[Kind, Callable[[Scan], tables.Density]]:
    """The kind of signal, and what makes a table of a scan."""
    curve, choices = peaks.curve, peaks.choices
    # Broad peaks and a curved baseline can make up for each other, and then neither is the line's.
    is_sound = has_line and peaks.far.mean() > 0.1
    if has_line and not peaks.misfit and (is_sound or curve.form.degree < 2):
        return curve.form.kind, partial(tables.of_peaks, curve)
    with_peaks = partial(tables.of_peaks_and_rest, curve)
    if (is_sound and peaks.misfit < ADEQUATE) or curve.form.kind == "magnitude":
        return curve.form.kind, with_peaks
    by_area: Kind = "plain" if abs(tables.balance(peaks.trace)) > 0.5 else "derivative"
    kind, degree = choices.kind or by_area, 1 if choices.degree is None else choices.degree
    alone = partial(tables.of_signal, kind=kind, degree=degree)
    # An integral over a long scan drifts, and even rough peaks show where it must be zero.
    if is_sound and kind == curve.form.kind and alone(peaks.trace).negative_share > _NEGATIVE:
        return kind, with_peaks
    return kind, alone


def _about_the_table(density: tables.Density, kind: Kind, peaks: Peaks) -> Iterator[str]:
    if density.is_cut:
        yield (
            "the scan ends within the signal, so the table's baseline is a guess and its line is "
            "cut off; widen the scan"
        )
    if density.drift > 0.1:
        yield (
            f"a derivative's integral returns to zero, but this one misses by {density.drift:.0%} "
            "of its top, so the table is skewed; the baseline drifts, so look at --plot"
        )
    if (share := density.negative_share) > _NEGATIVE:
        other: Kind = "derivative" if kind == "plain" else "plain"
        yield (
            f"the table falls below zero by {share:.0%} of its area, which is set to zero; look "
            f"at --plot for a curved baseline, a dispersive part, or {NAMES[other]}"
        )
    if peaks.choices.modulation > peaks.curve.widths.min() / 3:
        yield "what the peaks miss is still blurred by the modulation"
