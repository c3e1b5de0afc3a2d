"""From a table to a measured echo: its first column, and the signal against that."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.errors import InputError
from spinmem.files.column_units import Unit, parse_unit, symbols
from spinmem.files.tables.account import Account
from spinmem.files.tables.names import angle_unit
from spinmem.files.tables.reader import DECIMAL_MARKS, read_table
from spinmem.files.tables.table import Column, Table
from spinmem.measurements.columns import FileOptions, find_signals, unclear_signal
from spinmem.measurements.limits import COMPLEX_FORMS, MIN_ECHO_POINTS, REAL_FORMS
from spinmem.measurements.options import checked_window, require_one_of
from spinmem.measurements.signals import SignalColumns, group

_LONGEST_IN_BARE_SECONDS = 0.01
"""A file's times that have no unit and reach further are as likely in µs or ns."""


@dataclass(frozen=True)
class MeasuredEcho:
    column: Column
    """The axis, as the file has it."""
    axis: Reals
    """Rising, in the column's own unit."""
    signal: Reals | Complexes
    """An amplitude."""
    account: Account


def read_echo(source: Any, options: FileOptions, form: str | None) -> MeasuredEcho:
    require_one_of("decimal", options.decimal, DECIMAL_MARKS)
    require_one_of("form", form, (*REAL_FORMS, *COMPLEX_FORMS))
    window, table = checked_window("--range", options.window), read_table(source, options.decimal)
    account, column = table.account, _axis(table, options.x_column)
    columns = _signal(table, column, options.y_column, form)
    if any(np.any(np.abs(each.known) > 1e100) for each in (column, *columns.columns)):
        raise InputError("holds a value beyond the limit of 1e100; remove it")
    axis, signal = column.values, _amplitude(columns, form or _form(columns), account)

    kept = np.isfinite(axis) & np.isfinite(signal)
    if not kept.all():
        account.leave_out(table.lines[~kept], "a value is missing")
        where = account.where(table.lines[~kept])
        account.warnings.append(f"rows with a missing value were left out, in {where}")
    if window:
        outside = kept & ((axis < window[0]) | (axis > window[1]))
        account.leave_out(table.lines[outside], "out of range")
        kept &= ~outside
    if (count := len(np.unique(axis[kept]))) < MIN_ECHO_POINTS:
        raise InputError(
            f"has too few points, {count} in column {column}{' within --range' * bool(window)}; "
            f"a fit needs at least {MIN_ECHO_POINTS}"
        )
    order = np.argsort(axis[kept], kind="stable")
    if np.all(signal[kept] == signal[kept][0]):
        raise InputError(f"holds no echo: the signal in {columns.name} is constant")
    return MeasuredEcho(column, axis[kept][order], signal[kept][order], account)


def time_unit(echo: MeasuredEcho, given: str | None) -> Unit:
    column, warnings = echo.column, echo.account.warnings
    written, unit = column.unit("time"), parse_unit(str(given or ""), "time")
    if given is not None and unit is None:
        raise InputError(f"the unit {given!r} is not one of {symbols('time')}")
    if unit and written and unit != written:
        warnings.append(f"--unit {unit.symbol} overrides the {written.symbol} of column {column}")
    if unit := unit or written:
        return unit
    if column.unit() or (column.meanings and not column.may_be("time")):
        raise InputError(f"column {column} is not a time; name the time's column with --x-column")
    # Arrays in Python are in SI units, as the results are.
    is_long = bool(echo.account.source) and echo.axis[-1] > _LONGEST_IN_BARE_SECONDS
    if is_long or re.search(r"[(\[]\s*\S.*[)\]]", column.name):
        raise InputError(
            f"column {column} runs to {echo.axis[-1]:.6g} and names no known unit; give --unit "
            f"with one of {symbols('time')}"
        )
    warnings.append(f"column {column} names no unit, so seconds were taken; --unit gives another")
    return Unit("s", 1.0, "time")


def _axis(table: Table, named: str | int | None) -> Column:
    if named is not None:
        column, why = table.named(named, "--x-column"), "as given"
    else:
        column, why = table.columns[0], "by its place"
        if table.is_row_index(column, may_be_the_axis=True):
            table.account.set_aside(column.number, "a row index")
            column = table.columns[1]
        # pandas keeps its index last, and some programs write the signal first.
        times = [each for each in table.columns if each.meanings == {"time"}]
        if len(times) == 1 and column.meanings & {"signal", "real", "imag", "magnitude"}:
            column, why = times[0], "by its name"
    table.account.use(column.number, "the axis", why)
    return column


def _signal(table: Table, axis: Column, named: str | int | None, form: str | None) -> SignalColumns:
    chosen = None if named is None else table.named(named, "--y-column")
    if chosen is axis:
        raise InputError("the axis and the signal each need a column of their own")
    free = [c for c in table.columns if c not in (axis, chosen) and not table.is_row_index(c, True)]
    candidates = find_signals(free, chosen, table.account)
    signals, why = group(candidates), "as all that is left"
    if chosen:
        signals, why = [signal for signal in signals if chosen in signal.columns], "as given"
    elif len(signals) > 1 and (main := table.stated.main_column):
        signals = [signal for signal in signals if main in (c.number for c in signal.columns)]
        why = "as the file's first"
    elif len(waves := [s for s in signals if _form(s) == "real-imag" and s.columns[0].part]) == 1:
        signals, why = waves, "by its name"  # A magnitude or a phase beside them adds nothing.
    if len(signals) != 1:
        raise unclear_signal(candidates or free or table.columns)
    columns = signals[0].columns
    is_size_of_pair = form == "magnitude" and not chosen and _form(signals[0]) == "real-imag"
    if form in REAL_FORMS and not is_size_of_pair:
        columns = (chosen or columns[0],)
    elif form in COMPLEX_FORMS and len(columns) == 1:
        raise InputError(f"--form {form} needs two columns, and column {columns[0]} stands alone")
    for column in candidates:
        table.account.set_aside(column.number, "not the signal that was fitted")
    signal = SignalColumns(columns)
    for column in columns:
        table.account.use(column.number, f"the signal in the form {form or _form(signal)}", why)
    return signal


def _form(signal: SignalColumns) -> str:
    """By the columns' names. Two that say nothing are I and Q."""
    first, last = signal.columns[0], signal.columns[-1]
    size = first.part if first.part in ("db", "power") else "magnitude"
    if first is last:
        return str(size)
    if last.part != "phase":
        return "real-imag"
    # Wrapped or not, radians never jump by more than a turn, and an echo's stay within two.
    return f"{size}-{angle_unit(last.name) or ('deg' if np.abs(last.known).max() > 13 else 'rad')}"


def _amplitude(signal: SignalColumns, form: str, account: Account) -> Reals | Complexes:
    if form == "magnitude" and len(signal.columns) == 2:
        return np.abs(signal.values("real-imag"))
    values = signal.values(form)
    if form != "power":
        return values
    account.notes.append("the root of that power was fitted")
    return np.sign(values) * np.sqrt(np.abs(values))
