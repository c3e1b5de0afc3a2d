"""Fit a cavity to a network analyser's trace or map, and say what the data leave open."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spinmem.errors import InputError
from spinmem.files.column_units import DEFAULT_G_FACTOR, Unit, parse_unit
from spinmem.files.table import MATRIX
from spinmem.keywords import spelled, with_keywords
from spinmem.measurements.cavities.advice import (
    CLEAR,
    FIT_LINE,
    doubts,
    find_geometry,
    require_a_resonance,
    why_the_port_is_open,
)
from spinmem.measurements.cavities.estimates import estimates, widened_estimates
from spinmem.measurements.cavities.result import CavityFit, Overlay
from spinmem.measurements.cavities.trials import SignalFit, another_resonance, choose, fit_map
from spinmem.measurements.columns import is_count, is_tuning
from spinmem.measurements.limits import (
    COMPLEX_FORMS,
    GEOMETRIES,
    MIN_POINTS,
    MIN_SWEEPS,
    REAL_FORMS,
    SHAPES,
)
from spinmem.measurements.measurement import (
    FileOptions,
    Measurement,
    checked_g_factor,
    naming,
    read_measurement,
    require_one_of,
)
from spinmem.measurements.noise import spikes
from spinmem.measurements.results import FitError
from spinmem.measurements.signals import SignalColumns, part, s_parameter

_LOOSE = 0.15


@with_keywords
def fit_cavity(
    source: Any,
    signal: Any = None,
    *,
    field: Any = None,
    geometry: str | None = None,
    shape: str | None = None,
    unit: str | None = None,
    field_unit: str | None = None,
    g_factor: float | None = None,
    form: str | None = None,
    x_column: str | int | None = None,
    y_column: str | int | None = None,
    field_column: str | int | None = None,
    decimal: str | None = None,
    window: tuple[float, float] | None = None,
    field_window: tuple[float, float] | None = None,
) -> CavityFit:
    """Fit a cavity's frequency and linewidths, and from a map also the spins' coupling and line.

    The result prints as the `cavity:` and `ensemble:` blocks of a device file. It has `warnings`,
    `to_dict()`, `to_dataset()` and `plot()`. An option left out is found from the data.

    Args:
        source: A file, a mapping of columns, an xarray object, a scikit-rf `Network`, or the
            frequencies of `signal`.
        signal: The complex or real values, if `source` is their frequencies.
        field: A map's fields or currents, one for each row of `signal`.
        geometry: "reflection", "notch" or "transmission".
        shape: That of the spins' line: "lorentzian", "gaussian", "voigt" or "q_gaussian".
        unit: That of the frequencies, such as "GHz".
        field_unit: That of the fields, such as "mT" or "A".
        g_factor: Fixes how fast the spins tune with the field.
        form: How one column holds the signal ("db", "magnitude" or "power"), or two do
            ("real-imag", "db-deg", "db-rad", "magnitude-deg" or "magnitude-rad").
        x_column: The frequency, by its name or its number from 1.
        y_column: The signal, likewise or as in "S21".
        field_column: A map's field or current, likewise.
        decimal: "point" or "comma", for a text file.
        window: The lowest and highest frequency to fit, in their own unit.
        field_window: The lowest and highest field to fit, likewise.

    Raises:
        InputError: The data cannot be read, or hold no clear resonance.

    Examples:
        >>> f = np.linspace(4999, 5001, 201)
        >>> r = 1 - 0.06 / (0.1 + 1j * (f - 5000))
        >>> fit = fit_cavity(f, r, unit="MHz", geometry="reflection").to_dict()
        >>> round(fit["linewidth_hz"]), round(fit["port_linewidth_hz"])
        (200000, 60000)
    """
    require_one_of("geometry", geometry, GEOMETRIES)
    require_one_of("shape", shape, SHAPES)
    require_one_of("form", form, REAL_FORMS + COMPLEX_FORMS)
    g_factor = checked_g_factor(g_factor)
    if field_unit and not parse_unit(field_unit, "field", "current"):
        raise InputError(f"the unit {field_unit!r} is not that of a field or a current, such as mT")
    options = FileOptions(x_column, y_column, None, field_column, unit, decimal, window)
    with naming(source):
        measurement = read_measurement(_as_columns(source, signal, field), options)
        measurement = replace(measurement, signals=_signals(measurement, form))
        measurement = _sweeps_to_fit(measurement, field_window, field_column is not None)
        tuning_unit = _tuning_unit(measurement, field_unit, g_factor)
        first, *others = choose(measurement, form, geometry)
        if not measurement.tuning and (bad := spikes(np.abs(first.sweeps.signal))).any():
            rest = measurement.without_spikes(bad)
            # If nothing is left, the spike was a resonance that is sampled too coarsely.
            if (trials := choose(rest, form, geometry))[0].significance > CLEAR:
                measurement, (first, *others) = rest, trials
        overlay = Overlay(measurement, first, tuning_unit)
        try:
            notes = list(_fit_spins(overlay, shape, g_factor)) if measurement.tuning else []
            require_a_resonance(overlay)
            name = Path(source).name if isinstance(source, str | os.PathLike) else ""
            fit = _result(overlay, geometry, name, form, others, notes)
        except FitError as error:
            error.plot = overlay.plot
            raise
    return replace(fit, warnings=list(map(spelled, fit.warnings)))


def _as_columns(source: Any, signal: Any, field: Any) -> Any:
    if signal is None:
        return source
    columns = {"frequency": source, "signal": signal}
    if field is not None and np.ndim(signal) == 2:
        if np.shape(signal) != (np.shape(field)[0], np.shape(source)[-1]):
            raise InputError(
                f"the signal has the shape {np.shape(signal)}; it needs a row for each field, "
                "and a column for each frequency"
            )
        field = np.reshape(field, (len(signal), -1))
        source, signal, field = (
            each.ravel() for each in np.broadcast_arrays(source, signal, field)
        )
        columns = {"frequency": source, "signal": signal}
    return columns if field is None else {"field": field} | columns


def _signals(measurement: Measurement, form: str | None) -> list[SignalColumns]:
    """Those to try, with as many columns as `form` needs."""
    signals = measurement.signals
    if measurement.unit.is_field:
        raise InputError(f"is a sweep of the field at one frequency; give it to {FIT_LINE}")
    if measurement.axis[-1] * measurement.unit.size > 1e16:
        raise InputError(
            f"its axis runs to {measurement.axis[-1]:.4g} {measurement.unit.symbol}, which is no "
            "cavity's frequency; give the right --unit"
        )
    is_optical = r"(?i)count|fluor|contrast|odmr|(?<![a-z])(pl|cps)(?![a-z])"
    if not form and all(re.search(is_optical, s.columns[0].name) for s in signals):
        raise InputError(
            f"{signals[0].name} looks like an optical signal of the spins; give the file to "
            f"{FIT_LINE}, or give --form if it is a cavity's"
        )
    if not form:
        is_half = r"(?i)phase|angle|(?<![a-z])(re|real|im|imag|imaginary)(?![a-z])"
        whole = [s for s in signals if s.columns[1:] or not re.search(is_half, s.columns[0].name)]
        if not (signals := whole):
            raise InputError(
                f"column {measurement.signals[0].columns[0]} is only a part of the wave; save "
                "its magnitude, or its real and imaginary parts side by side"
            )
    if form in REAL_FORMS:
        return [SignalColumns((measurement.chosen or signal.columns[0],)) for signal in signals]
    columns = [column for signal in signals for column in signal.columns]
    if form and len(columns) % 2:
        raise InputError(
            f"--form {form} needs two columns side by side, and there are {len(columns)}"
        )
    if form:
        return [SignalColumns(pair) for pair in zip(columns[::2], columns[1::2], strict=True)]
    if len(signals) > 1 and not any(part(c) or s_parameter(c.name) for c in columns):
        raise InputError(
            f"cannot tell how {len(columns)} columns hold the signal; give --form, or name them "
            "as in `S21 real` and `S21 imag`, or `S21 (dB)` and `S21 phase (deg)`"
            + f". {MATRIX}"
            * (len(columns) > 8)
        )
    return signals


def _sweeps_to_fit(
    measurement: Measurement, window: tuple[float, float] | None, is_named: bool
) -> Measurement:
    """Those within `window`. One sweep, or repeats of one, are no map."""
    column = measurement.tuning
    if not column:
        if window:
            raise InputError("--field-range needs a map; name its field with --field-column")
        return measurement
    if window:
        inside = (column.values >= min(window)) & (column.values <= max(window))
        if inside.sum() < MIN_POINTS:
            raise InputError(
                f"--field-range holds no sweep; column {column} runs from "
                f"{column.values.min():.7g} to {column.values.max():.7g}"
            )
        measurement = measurement.only(inside)
        if np.ptp(column.values[inside]) == 0:
            return replace(measurement, tuning=None)
    if is_named or is_tuning(column):
        return measurement
    if column.name and is_count(column):
        return replace(measurement, tuning=None)
    if re.search(r"(?i)pow|dbm|atten|temp|time|[(\[]m?K[)\]]", column.name):
        value = f"{column.values.min():.12g}"
        raise InputError(
            f"holds sweeps against column {column}, which is no field; choose one, as with "
            f"--field-range {value} {value}, or give --field-column {column.number} if it tunes "
            "the spins"
        )
    return measurement


def _tuning_unit(
    measurement: Measurement, given: str | None, g_factor: float | None
) -> Unit | None:
    column = measurement.tuning
    written = column.unit("field", "current", "frequency") if column else None
    unit = (column and parse_unit(given or "")) or written
    if column and (count := len(np.unique(column.values))) < MIN_SWEEPS:
        raise InputError(
            f"column {column} has only {count} values, and a map needs {MIN_SWEEPS}; "
            "for the cavity alone, choose one sweep with --field-range"
        )
    if g_factor and not (unit and unit.is_field):
        measurement.warnings.append(
            "--g-factor has no effect, since this is no map against a field"
        )
    return unit


def _fit_spins(overlay: Overlay, shape: str | None, g_factor: float | None) -> Iterator[str]:
    """Leaves the map's fit in `overlay`. The spins' tuning rate is fitted if the map shows it."""
    measurement, first, unit = overlay.measurement, overlay.trial, overlay.tuning_unit

    def rate(g: float) -> float:
        assert unit
        return unit.hertz(g) * overlay.tuning_scale.size / overlay.hertz.size

    is_field = bool(unit and unit.is_field)
    known = unit and (unit.dimension == "frequency" or (is_field and g_factor))
    overlay.trial = fit_map(measurement, first, shape, rate(g_factor or 1) if known else None)
    response = overlay.trial.response
    if response and "coupling" not in response.values:
        yield f"no spins show in the map against column {measurement.tuning}"
    elif response and not known:
        slope = estimates(overlay)["slope"]
        usual = unit.hertz(DEFAULT_G_FACTOR) if unit and is_field else 0.0
        is_unusual = abs(abs(slope.value) - usual) > 8 * slope.error
        if slope.error < (_LOOSE if is_unusual else _LOOSE / 5) * abs(slope.value):
            return
        hidden = "the cavity is too narrow for the map to show how fast the spins tune"
        if is_field:
            overlay.trial = fit_map(measurement, overlay.trial, shape, rate(DEFAULT_G_FACTOR))
            yield (
                f"{hidden}, so g = {DEFAULT_G_FACTOR} was assumed; their width goes with g and "
                "their coupling with its root, so give --g-factor if it is another"
            )
        else:
            overlay.slope_is_open = True
            yield (
                f"{hidden}, which leaves their coupling and width open; convert column "
                f"{measurement.tuning} to a field, and give --field-unit and --g-factor"
            )


def _result(
    overlay: Overlay,
    given: str | None,
    file: str,
    form: str | None,
    others: list[SignalFit],
    notes: list[str],
) -> CavityFit:
    trial, response, found = overlay.trial, overlay.trial.response, widened_estimates(overlay)
    assert response
    geometry, reason = find_geometry(trial, found["depth"], given, file)
    warnings = [*overlay.measurement.warnings, *notes]
    numbers = {key: found[key] for key in ("frequency", "linewidth")}
    if doubt := why_the_port_is_open(overlay, geometry, found):
        warnings.append(f"the port's and the internal linewidth are left open: {doubt}")
    else:
        numbers |= {
            "port_linewidth": found[f"{geometry}"],
            "internal_linewidth": found[f"{geometry}_internal"],
        }
        if geometry == "notch" and not given:
            warnings.append(
                f"this was taken for a notch, {reason}; for a reflection through a circulator, "
                "which has half the port's linewidth, give --geometry reflection"
            )
    if "coupling" in response.values:
        keys = ["crossing", "cooperativity"]
        keys += [] if overlay.slope_is_open else ["coupling", "spin_fwhm", "slope", "shape"]
        numbers |= {key: found[key] for key in keys}
    warnings += doubts(overlay, numbers, form)
    if not overlay.measurement.tuning and (place := another_resonance(trial)) is not None:
        warnings.append(
            f"the tallest resonance was fitted, but there is another near "
            f"{overlay.hertz.restore(np.array(place)) / overlay.measurement.unit.size:.8g} "
            f"{overlay.measurement.unit.symbol}; --range chooses one"
        )
    if geometry == "transmission":
        dips = [t for t in others if t.response and t.response.is_dip and t.significance > CLEAR]
        warnings += [
            f"{t.signal.name} shows a dip, which gives its port's linewidth; "
            f"try --y-column {t.signal.columns[0].number}"
            for t in dips[:1]
        ]
    return CavityFit(geometry, numbers, trial.misfit, warnings, overlay, reason)
