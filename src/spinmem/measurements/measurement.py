"""From a table to a measurement: a rising axis with a unit, and the signals along it."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError
from spinmem.files.column_units import SPECTRAL, UNITS, Unit, find_unit, parse_unit, symbols
from spinmem.files.table import Column, Table
from spinmem.measurements.columns import find_axis, find_signals, find_tuning, named, steadied
from spinmem.measurements.formats import load_table
from spinmem.measurements.limits import MAX_G_FACTOR, MAX_POINTS, MIN_G_FACTOR, MIN_POINTS
from spinmem.measurements.signals import SignalColumns, group

_ABOUT_THE_AXIS = re.compile(r"(?i)unit|xun|axis|column|freq|field|detuning|sweep")
_DECIMAL_MARKS = {None: None, "point": ".", "comma": ","}


@dataclass(frozen=True)
class FileOptions:
    """What the user says about the source. Whatever is None is taken from the source."""

    x_column: str | int | None = None
    y_column: str | int | None = None
    error_column: str | int | None = None
    field_column: str | int | None = None
    unit: str | None = None
    decimal: str | None = None
    window: tuple[float, float] | None = None


@dataclass(frozen=True)
class Measurement:
    axis: Reals
    """Rising, in `unit`."""
    unit: Unit
    signals: list[SignalColumns]
    """All that may be meant, or only the one that holds the chosen column."""
    chosen: Column | None
    errors: Column | None
    tuning: Column | None
    """The field or the current, if this is a map."""
    warnings: list[str]

    def only(self, rows: np.ndarray) -> "Measurement":
        def kept(column: Column) -> Column:
            return replace(column, values=column.values[rows])

        signals = [SignalColumns(tuple(map(kept, signal.columns))) for signal in self.signals]
        chosen, errors, tuning = (c and kept(c) for c in (self.chosen, self.errors, self.tuning))
        return Measurement(
            self.axis[rows], self.unit, signals, chosen, errors, tuning, [*self.warnings]
        )

    def without_spikes(self, bad: np.ndarray) -> "Measurement":
        rest = self.only(~bad)
        if bad.any():
            rest.warnings.append(
                f"single points that stand far out were left out as spikes: {bad.sum()}, "
                f"the first at {self.axis[bad][0]:.7g} {self.unit.symbol}"
            )
        return rest


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put a file's name before any refusal."""
    try:
        yield
    except InputError as error:
        if isinstance(source, str | os.PathLike):
            error.args = (f"{source}: {error}",)
        raise


def require_one_of(name: str, value: object, allowed: Any) -> None:
    if value is not None and value not in allowed:
        listed = ", ".join(str(each) for each in allowed if each is not None)
        raise InputError(f"{name} is {value!r}; it must be one of {listed:.200}")


def yes_or_no(name: str, value: object) -> bool:
    """Python would take any text for true, the command's own "no" among them."""
    require_one_of(name, value, (True, False, "yes", "no"))
    return value in (True, "yes")


def checked_g_factor(value: float | None) -> float | None:
    if value is not None and not MIN_G_FACTOR <= value <= MAX_G_FACTOR:
        raise InputError(f"g_factor is {value}; it must be from {MIN_G_FACTOR} to {MAX_G_FACTOR}")
    return None if value is None else float(value)


def read_measurement(source: Any, options: FileOptions) -> Measurement:
    require_one_of("decimal", options.decimal, _DECIMAL_MARKS)
    table = load_table(source, _DECIMAL_MARKS[options.decimal])
    if len(table.columns[0].values) > MAX_POINTS:
        raise InputError(f"has more than the limit of {MAX_POINTS:,} points; average neighbours")
    _require_points(len(table.columns[0].values), "in all")
    for column in table.columns:
        if np.any(np.abs(column.values[np.isfinite(column.values)]) > 1e100):
            raise InputError(f"column {column} holds a value beyond the limit of 1e100; remove it")
    axis, chosen, errors, tuning, free = _axes(table.columns, options)
    candidates, found_errors = find_signals(
        sorted([*free, *filter(None, [chosen])], key=_number), axis
    )
    signals = group(candidates) or [SignalColumns((column,)) for column in candidates]
    if chosen:
        signals = [s for s in signals if chosen in s.columns] or [SignalColumns((chosen,))]
        found_errors = None
    warnings = list(table.warnings)
    unit = _unit(axis, table, options.unit, warnings)

    used = [axis, *filter(None, [tuning]), *(c for signal in signals for c in signal.columns)]
    keep = np.all([np.isfinite(column.values) for column in used], axis=0)
    if not keep.all():
        warnings.append(f"rows with a missing value were left out: {np.sum(~keep)} of {len(keep)}")
    x = axis.values
    if tuning:
        tuning = replace(tuning, values=steadied(tuning.values, x))
    if options.window:
        keep &= (x >= min(options.window)) & (x <= max(options.window))
    _require_points(
        len(np.unique(x[keep])),
        f"within --range, which is in {unit.symbol}" if options.window else f"in column {axis}",
    )
    rows = np.flatnonzero(keep)[np.argsort(x[keep], kind="stable")]
    return Measurement(x, unit, signals, chosen, errors or found_errors, tuning, warnings).only(
        rows
    )


def _number(column: Column) -> int:
    return column.number


def _require_points(count: int, where: str) -> None:
    if count < MIN_POINTS:
        raise InputError(
            f"no clear line: too few points, {count} {where}; a fit needs at least {MIN_POINTS}"
        )


def _axes(
    columns: list[Column], options: FileOptions
) -> tuple[Column, Column | None, Column | None, Column | None, list[Column]]:
    """The axis, the signal and errors that the user chose, a map's tuning, and the rest."""
    flags = {
        "--x-column": options.x_column,
        "--y-column": options.y_column,
        "--error-column": options.error_column,
        "--field-column": options.field_column,
    }
    given = [None if n is None else named(columns, str(n), flag) for flag, n in flags.items()]
    axis, signal, errors, tuning = given
    free = [column for column in columns if column not in given]
    if len(columns) - len(free) < 4 - given.count(None) or len(free) < given[:2].count(None):
        used = [flag for flag, name in flags.items() if name is not None]
        raise InputError(
            f"the axis, the signal and {', '.join(used)} each need a column of their own"
        )
    if (
        tuning is None
        and (found := find_tuning(columns)) in free
        and len(free) > given[:2].count(None)
    ):
        tuning = found
    free = [column for column in free if column is not tuning]
    axis = axis or (free[0] if len(free) == 1 else find_axis(free))
    return axis, signal, errors, tuning, [column for column in free if column is not axis]


def _unit(axis: Column, table: Table, symbol: str | None, warnings: list[str]) -> Unit:
    written, given = axis.unit(*SPECTRAL), parse_unit(symbol or "", *SPECTRAL)
    if symbol is not None and given is None:
        raise InputError(f"the unit {symbol!r} is not one of {symbols(*SPECTRAL)}")
    if given and written and given != written:
        warnings.append(f"--unit {given.symbol} overrides the {written.symbol} of column {axis}")
    if unit := given or written:
        return unit
    if axis.unit("time"):
        raise InputError(f"column {axis} is a time, and a fit needs a sweep of frequency or field")
    known = axis.values[np.isfinite(axis.values)]
    _require_points(len(known), f"in column {axis}")
    low, high = known.min(), known.max()
    stated = set(_stated_units(table.preamble, low, high))
    if len(stated) == 1 and not re.search(r"[(\[]", axis.name):
        warnings.append(
            f"column {axis} names no unit, so the preamble's {(unit := stated.pop()).symbol} was "
            "taken; give --unit if that is wrong"
        )
        return unit
    if 1e8 <= low <= high < 1e12 and not re.search(r"(?i)[(\[]|omega|ω|rad|time", axis.name):
        warnings.append(
            f"column {axis} names no unit; values from {low:.6g} were taken as Hz, "
            "so give --unit if that is wrong"
        )
        return UNITS["Hz"]
    raise InputError(
        f"column {axis} runs from {low:.6g} to {high:.6g} and names no known unit; "
        f"give --unit with one of {symbols(*SPECTRAL)}"
    )


def _stated_units(preamble: list[str], low: float, high: float) -> Iterator[Unit]:
    for line in preamble:
        line = re.sub(r"(?i)col(umn)?\.? *\d+", "column", line)
        unit = None
        if _ABOUT_THE_AXIS.search(line) and not re.search(r"(?<![^\W\d])\d", line):
            unit = find_unit(re.sub(r"[:=]\s*(\w+)\W*$", r" [\1]", line), *SPECTRAL)
        # Of the settings, only a centre or an end of the sweep speaks of the axis.
        elif setting := re.search(r"(?i)(cent|start|stop)\D{0,30}(\d+\.?\d*) *([^\W\d]+)", line):
            unit = parse_unit(setting[3], *SPECTRAL) if low <= float(setting[2]) <= high else None
        if unit:
            yield unit
