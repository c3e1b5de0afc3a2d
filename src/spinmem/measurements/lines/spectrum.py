"""The one real signal of a measurement to which a line is fitted."""

import re
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError
from spinmem.files.column_units import Unit
from spinmem.files.tables.account import Account
from spinmem.files.tables.names import s_parameter
from spinmem.files.tables.table import Column, Stated
from spinmem.measurements.columns import is_count, is_tuning, unclear_signal
from spinmem.measurements.measurement import Measurement
from spinmem.measurements.noise import point_noise, spikes

_CAVITY = "`spinmem fit-cavity`"


@dataclass(frozen=True)
class MeasuredLine:
    axis: Reals
    """Rising, in `unit`."""
    unit: Unit
    signal: Reals
    name: str
    errors: Column | None
    spikes: Reals
    """The places of single points that were left out."""
    account: Account
    stated: Stated
    """What a field sweep's file says of the spectrometer."""

    @property
    def is_named_a_magnitude(self) -> bool:
        """Whether its name is that of a lock-in's R."""
        return bool(
            re.search(r"(?i)lock.?in.*(mag|(?<![a-z])r(?![a-z]))|^r( ?[(\[].*)?$", self.name)
        )


def line_spectrum(measurement: Measurement, form: str | None, weighted: bool) -> MeasuredLine:
    """`weighted` is whether the user has named a column of errors."""
    _require_one_spectrum(measurement)
    if weighted and measurement.errors:
        measurement.account.use(measurement.errors.number, "the errors", "as given")
        measurement = measurement.without_gaps([measurement.errors])
    column = _column(measurement)
    form = form or _form(measurement, column)
    measurement.use((column,), {"db": "dB", "magnitude": "magnitude"}.get(form, ""))
    name, signal = column.name, column.values
    if form == "db":
        name, signal = "power", 10 ** (np.clip(signal, -900, 900) / 10)
    elif form == "magnitude":
        name, signal = "power", signal**2
    rest = measurement.without_spikes(bad := spikes(signal))
    stated = rest.stated if rest.unit.is_field else Stated()
    return MeasuredLine(
        rest.axis,
        rest.unit,
        signal[~bad],
        name,
        rest.errors,
        measurement.axis[bad],
        rest.account,
        stated,
    )


def _require_one_spectrum(measurement: Measurement) -> None:
    if not (tuning := measurement.tuning):
        return
    if is_tuning(tuning) or not (tuning.name or is_count(tuning) or measurement.chosen):
        raise InputError(
            f"is a map against column {tuning}, not one spectrum; give it to {_CAVITY}"
        )
    measurement.account.set_aside(tuning.number, "it tells sweeps apart that were fitted as one")
    if not is_count(tuning):
        measurement.account.warnings.append(
            f"the sweeps at each value of column {tuning} were fitted as one"
        )


def _column(measurement: Measurement) -> Column:
    first, *others = columns = [c for signal in measurement.signals for c in signal.columns]
    if measurement.chosen or not others:
        return measurement.chosen or first
    warnings, is_field = measurement.account.warnings, measurement.unit.is_field
    parts = [column.part for column in columns]
    if not is_field and s_parameter(first.name) and "imag" in parts:
        raise InputError(
            f"is a network analyser's complex trace; give it to {_CAVITY}, or name one column "
            "with --y-column"
        )
    if parts[1:] == ["phase"]:
        return first
    is_complex = is_field and parts == ["real", "imag"] and "real" in first.name.lower()
    if is_complex and np.ptp(others[0].values) < np.ptp(first.values):
        return first
    if is_complex:
        warnings.append(
            f"the real part, column {first}, was fitted, but the imaginary part is the larger; "
            f"--y-column {others[0].number} fits that"
        )
        return first
    if first.number == measurement.stated.main_column:
        warnings.append(
            f"it holds {len(columns)} signals, and the first, column {first}, was fitted; "
            "--y-column chooses another"
        )
        return first
    if len(others) == 1 and _could_be_errors(others[0], first):
        warnings.append(
            f"column {others[0]} is about as large as the scatter of column {first}, and was taken "
            f"for its errors; if it is the signal, give --y-column {others[0].number}"
        )
        return first
    otherwise = f"; for a network analyser's trace of a cavity, use {_CAVITY}"
    raise unclear_signal(columns, "" if is_field else otherwise)


def _could_be_errors(column: Column, signal: Column) -> bool:
    scatter, typical = point_noise(signal.values), np.median(column.values)
    is_like = column.values.min() >= 0 and scatter / 4 < typical < 4 * scatter
    return bool(is_like) and not column.meanings


def _form(measurement: Measurement, column: Column) -> str:
    """A wave's decibels or magnitude are no density of spins, and its power is fitted."""
    warnings, values = measurement.account.warnings, column.values
    is_swept_wave = not measurement.unit.is_field
    # Beside a field, a bare dB is likelier part of a derivative's name.
    part = column.part if is_swept_wave or "(dB" in column.name else None
    has_phase = any(s.columns[0] is column and len(s.columns) == 2 for s in measurement.signals)
    from_analyser = is_swept_wave and bool(
        s_parameter(column.name) or (has_phase and part != "real")
    )
    may_be_db = (
        part in (None, "magnitude")
        and np.median(values) < 0
        and values.max() < 0.1 * np.ptp(values)
    )
    # A lock-in's amplitude has a phase too, but it rests near zero.
    is_a_dip = np.median(values) > 0.7 * values.max()

    form = "power"
    if part == "db" or (from_analyser and may_be_db):
        form = "db"
        warnings.append(
            f"column {column} was read as dB, and fitted as a power; --form power takes it as it is"
        )
    elif from_analyser and part == "magnitude" and (s_parameter(column.name) or is_a_dip):
        form = "magnitude"
        warnings.append(
            f"column {column} was read as a wave's magnitude, and its square was fitted; "
            "--form power takes it as it is"
        )
    elif is_swept_wave and may_be_db and (part or not column.name):
        warnings.append(f"column {column} was fitted as it is; if it is in dB, give --form db")
    if is_swept_wave and (form != "power" or s_parameter(column.name)):
        warnings.append(f"this looks like a network analyser's trace; for a cavity, use {_CAVITY}")
    return form
