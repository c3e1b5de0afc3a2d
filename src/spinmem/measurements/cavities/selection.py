"""Which signals and which sweeps of a measurement a cavity is fitted to."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from spinmem.errors import InputError
from spinmem.files.column_units import Unit, parse_unit
from spinmem.files.quantities import numbers_and_unit
from spinmem.files.tables.names import s_parameter
from spinmem.files.tables.table import MATRIX
from spinmem.measurements.cavities.advice import FIT_LINE
from spinmem.measurements.columns import is_count, is_tuning
from spinmem.measurements.limits import MIN_POINTS, MIN_SWEEPS, REAL_FORMS
from spinmem.measurements.measurement import Measurement
from spinmem.measurements.signals import SignalColumns


def as_columns(source: Any, signal: Any, field: Any) -> Any:
    if signal is None:
        return source
    if field is None:
        return {"frequency": source, "signal": signal}
    arrays, units = zip(*map(numbers_and_unit, (field, source, signal)), strict=True)
    field, source, signal = arrays
    if signal.ndim == 2:
        if signal.shape != (*field.shape[:1], *source.shape[-1:]):
            raise InputError(
                f"the signal has the shape {signal.shape}; it needs a row for each field, and a "
                "column for each frequency"
            )
        whole = np.broadcast_arrays(field.reshape(len(signal), -1), source, signal)
        arrays = tuple(each.ravel() for each in whole)
    return dict(zip(("field", "frequency", "signal"), zip(arrays, units, strict=True), strict=True))


def signals_to_try(measurement: Measurement, form: str | None) -> list[SignalColumns]:
    """Those to try, with as many columns as `form` needs."""
    signals = measurement.signals
    if measurement.unit.is_field:
        raise InputError(f"is a sweep of the field at one frequency; give it to {FIT_LINE}")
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
    first = signals[0].columns[0]
    if form not in (None, "real-imag") and first.part == "real" and first.name.endswith(" real"):
        raise InputError(
            f"column {first} is a real part, whatever the file's format; leave out --form"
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
    if len(signals) > 1 and not any(c.part or s_parameter(c.name) for c in columns):
        raise InputError(
            f"cannot tell how {len(columns)} columns hold the signal; give --form, or name them "
            "as in `S21 real` and `S21 imag`, or `S21 (dB)` and `S21 phase (deg)`"
            + (f". {MATRIX}" if len(columns) > 8 else "")
        )
    return signals


def sweeps_to_fit(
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
        measurement = measurement.without(~inside, "out of the field's range")
        if np.ptp(column.values[inside]) == 0:
            return replace(measurement, tuning=None)
    if is_named or is_tuning(column):
        return measurement
    if column.name and is_count(column):
        measurement.account.set_aside(column.number, "it counts sweeps that were fitted as one")
        return replace(measurement, tuning=None)
    if re.search(r"(?i)pow|dbm|atten|temp|time|[(\[]m?K[)\]]", column.name):
        value = f"{column.values.min():.12g}"
        raise InputError(
            f"holds sweeps against column {column}, which is no field; choose one, as with "
            f"--field-range {value} {value}, or give --field-column {column.number} if it tunes "
            "the spins"
        )
    return measurement


def tuning_unit(measurement: Measurement, given: str | None, g_factor: float | None) -> Unit | None:
    column = measurement.tuning
    written = column.unit("field", "current", "frequency") if column else None
    unit = (column and parse_unit(given or "")) or written
    if unit and written and unit != written:
        measurement.account.warnings.append(
            f"--field-unit {unit.symbol} overrides the {written.symbol} of column {column}"
        )
    if column and (count := len(np.unique(column.values))) < MIN_SWEEPS:
        raise InputError(
            f"column {column} has only {count} values, and a map needs {MIN_SWEEPS}; "
            "for the cavity alone, choose one sweep with --field-range"
        )
    if g_factor and not (unit and unit.is_field):
        measurement.account.warnings.append(
            "--g-factor has no effect, since this is no map against a field"
        )
    return unit
