"""From a table to a measurement: a rising axis with a unit, and the signals along it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError
from spinmem.files.column_units import SPECTRAL, UNITS, Unit, find_unit, parse_unit, symbols
from spinmem.files.tables.account import Account
from spinmem.files.tables.reader import DECIMAL_MARKS, read_table
from spinmem.files.tables.table import Column, Stated, Table
from spinmem.measurements.columns import FileOptions, find_roles, steadied
from spinmem.measurements.limits import MIN_POINTS
from spinmem.measurements.options import checked_window, require_one_of
from spinmem.measurements.signals import SignalColumns, group

_ABOUT_THE_AXIS = re.compile(r"(?i)unit|xun|axis|column|freq|field|detuning|sweep")
_HIGHEST_FREQUENCY = 1e16
"""In Hz, well past the visible."""


@dataclass(frozen=True)
class Measurement:
    axis: Reals
    """Rising, in `unit`."""
    unit: Unit
    is_relative: bool
    """Whether the axis counts from a frequency that the file does not give."""
    signals: list[SignalColumns]
    """All that may be meant, or only the one that holds the chosen column."""
    chosen: Column | None
    errors: Column | None
    tuning: Column | None
    """The field or the current, if this is a map."""
    lines: np.ndarray
    """[point]: its number in the account."""
    account: Account
    stated: Stated

    def only(self, rows: np.ndarray) -> "Measurement":
        """For a trial: unlike `without`, it tells the account nothing."""

        def kept(column: Column) -> Column:
            return replace(column, values=column.values[rows])

        signals = [SignalColumns(tuple(map(kept, signal.columns))) for signal in self.signals]
        chosen, errors, tuning = (c and kept(c) for c in (self.chosen, self.errors, self.tuning))
        columns: dict[str, Any] = {"chosen": chosen, "errors": errors, "tuning": tuning}
        return replace(
            self, axis=self.axis[rows], signals=signals, lines=self.lines[rows], **columns
        )

    def without(self, rows: np.ndarray, why: str) -> "Measurement":
        self.account.leave_out(self.lines[rows], why)
        return self.only(~rows)

    def without_spikes(self, bad: np.ndarray) -> "Measurement":
        if bad.any():
            self.account.warnings.append(
                f"single points that stand far out were left out as spikes: {bad.sum()}, "
                f"the first at {self.axis[bad][0]:.7g} {self.unit.symbol}"
            )
        return self.without(bad, "spikes")

    def without_gaps(self, columns: list[Column]) -> "Measurement":
        """Without the rows in which the axis or one of these columns has no value."""
        gaps = ~np.isfinite(self.axis)
        for column in columns:
            gaps |= ~np.isfinite(column.values)
        if gaps.any():
            self.account.warnings.append(
                f"rows with a missing value were left out: {gaps.sum()} of {len(gaps)}, in "
                f"{self.account.where(self.lines[gaps])}"
            )
        return self.without(gaps, "a value is missing")

    def use(self, columns: tuple[Column, ...], how: str = "") -> None:
        """Tell the account that these hold the signal, in the way `how`, and that no others do."""
        candidates = [column for signal in self.signals for column in signal.columns]
        if self.chosen:
            why = "as given"
        elif len(candidates) > len(columns):
            why = "as the clearest" if self.stated.main_column is None else "as the file's first"
        else:
            why = (
                "by its name"
                if all(column.meanings for column in columns)
                else "as all that is left"
            )
        for column in candidates:
            self.account.set_aside(column.number, "not the signal that was fitted")
        for column in columns:
            self.account.use(column.number, f"the signal{f' in {how}' if how else ''}", why)


def read_measurement(source: Any, options: FileOptions) -> Measurement:
    require_one_of("decimal", options.decimal, DECIMAL_MARKS)
    window = checked_window("--range", options.window)
    table = read_table(source, options.decimal)
    _require_points(len(table.lines), "in all")
    for column in table.columns:
        if np.any(np.abs(column.known) > 1e100):
            raise InputError(f"column {column} holds a value beyond the limit of 1e100; remove it")
    roles = find_roles(table, options)
    axis, chosen = roles.axis, roles.chosen
    _require_points(len(axis.known), f"in column {axis}")
    unit = _unit(axis, table, options.unit)
    if not unit.is_field and axis.known.max() * unit.size > _HIGHEST_FREQUENCY:
        raise InputError(
            f"column {axis} runs to {axis.known.max():.4g} {unit.symbol}, which is too high a "
            "frequency; give the right unit, such as --unit Hz"
        )
    signals = group(roles.signals)
    if chosen:
        signals = [signal for signal in signals if chosen in signal.columns]
    is_relative = axis.known.min() < 0 or bool(re.search(r"(?i)detun|offset|delta|Δ", axis.name))
    whole = Measurement(
        axis.values, unit, is_relative, signals, chosen, roles.errors, roles.tuning,
        table.lines, table.account, table.stated,
    )  # fmt: skip

    needed = [*filter(None, [whole.tuning]), *(c for signal in signals for c in signal.columns)]
    found = whole.without_gaps(needed)
    _require_points(len(np.unique(found.axis)), f"in column {axis}")
    if found.tuning:
        steady = steadied(found.tuning.values, found.axis)
        if steady is not found.tuning.values:
            table.account.notes.append(f"column {found.tuning} averaged over each sweep")
        found = replace(found, tuning=replace(found.tuning, values=steady))
    if window:
        found = found.without((found.axis < window[0]) | (found.axis > window[1]), "out of range")
        _require_points(len(np.unique(found.axis)), f"within --range, which is in {unit.symbol}")
    return found.only(np.argsort(found.axis, kind="stable"))


def _require_points(count: int, where: str) -> None:
    if count < MIN_POINTS:
        raise InputError(
            f"no clear line: too few points, {count} {where}; a fit needs at least {MIN_POINTS}"
        )


def _unit(axis: Column, table: Table, symbol: str | None) -> Unit:
    warnings = table.account.warnings
    written, given = axis.unit(*SPECTRAL), parse_unit(symbol or "", *SPECTRAL)
    if symbol is not None and given is None:
        raise InputError(f"the unit {symbol!r} is not one of {symbols(*SPECTRAL)}")
    if given and written and given != written:
        warnings.append(f"--unit {given.symbol} overrides the {written.symbol} of column {axis}")
    if unit := given or written:
        return unit
    if axis.unit("time"):
        raise InputError(f"column {axis} is a time, and a fit needs a sweep of frequency or field")
    low, high = axis.known.min(), axis.known.max()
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


def _stated_units(preamble: Sequence[str], low: float, high: float) -> Iterator[Unit]:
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
