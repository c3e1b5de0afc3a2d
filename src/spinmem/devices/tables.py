"""The tables that a device file can name: a wave's samples, a line, a histogram of couplings."""

import math
import re
from collections.abc import Sequence

import numpy as np

from spinmem.devices.columns import Role, columns_for
from spinmem.devices.fields import MAX_SAMPLES
from spinmem.errors import InputError
from spinmem.files.tables.names import unit_ratio
from spinmem.files.tables.table import Column, Table
from spinmem.model.ensemble import CouplingClass
from spinmem.model.lines import Line, tabulated
from spinmem.model.waves import Samples

MAX_BINS = 10_000
MAX_LINE_ROWS = 20_000

_LONGEST_GUESS = 0.01
"""In seconds. Times with no unit that span more than this are likelier in µs or ns."""
_REMAKE = "`spinmem fit-line --table` makes a table from a measurement"

_WAVE = (
    Role("the time", ("time",)),
    Role("I", ("real", "magnitude", "signal"), ("imag", "frequency", "field", "coupling")),
    Role("Q", ("imag",), is_optional=True),
)
_LINE = (
    Role("the detuning", ("frequency",), ("field",), "frequency"),
    Role("the density", ("weight", "signal"), ("magnitude", "real", "imag", "power", "coupling")),
)
_HISTOGRAM = (
    Role("the coupling", ("coupling",), ("field", "frequency", "magnitude", "signal"), "frequency"),
    Role("the weight", ("weight",), ("frequency", "signal", "magnitude")),
)

Given = Sequence[str | int]
"""The device's key `columns`."""


def samples_from(table: Table, given: Given, laboratory: bool) -> Samples:
    """The times in seconds, or as they stand in a device of bare numbers."""
    _require_at_most(table, MAX_SAMPLES)
    time, real, *imag = columns_for(table, _WAVE, given, whole_axis=not laboratory)
    values = real.values.astype(complex)
    for column in imag:
        if real.part == "magnitude" and column.part == "imag" and not given:
            table.account.warnings.append(f"column {real} was taken as I, since Q stands beside it")
        values += 1j * unit_ratio(column.name, real.name) * column.values
    if len(values) < 2 or not values.any():
        raise InputError("holds no wave; it needs two rows or more, and a value not 0")
    times, lines = time.values, table.lines
    if np.all(np.diff(times) < 0):
        times, values, lines = times[::-1], values[::-1], lines[::-1]
    if (stuck := np.flatnonzero(np.diff(times) <= 0)).size:
        raise InputError(
            f"the times in column {time} do not rise after {times[stuck[0]]:g}, in "
            f"{table.account.where(lines[stuck[:1]])}; sort the rows, and give each time once, "
            "with enough digits"
        )
    times = times * _size_of_a_time(table, time, laboratory)
    return Samples(tuple(times.tolist()), tuple((values / np.abs(values).max()).tolist()))


def _size_of_a_time(table: Table, time: Column, laboratory: bool) -> float:
    unit = time.unit("time")
    if unit and not laboratory:
        raise InputError(
            f"its times are in {unit.symbol}, but the device has bare numbers; give units to both "
            "or to neither"
        )
    if unit or not laboratory:
        return unit.size if unit else 1.0
    example = "give it in a header, as in `time (us),I,Q`"
    if re.search(r"[(\[]\s*[^\s)\]]", time.name.removesuffix("(X)")):  # As Origin marks an axis.
        raise InputError(f"column {time} names no known unit of time; {example}")
    if (span := np.ptp(time.values)) > _LONGEST_GUESS:
        raise InputError(f"its times, in column {time}, span {span:g}, and have no unit; {example}")
    table.account.warnings.append("its times have no unit, so seconds are assumed")
    return 1.0


def histogram_from(table: Table, given: Given, laboratory: bool) -> tuple[CouplingClass, ...]:
    """Couplings in any unit, and the number of spins that have each."""
    _require_at_most(table, MAX_BINS)
    coupling, weight = columns_for(table, _HISTOGRAM, given)
    for column in (coupling, weight):
        if column.values.min() < 0:
            raise InputError(f"column {column} has a negative value; it must be at least 0")
    if not np.any(coupling.values * weight.values):
        raise InputError("counts no spins; give a row whose values are above 0")
    rows = zip(*((c.values / c.values.max()).tolist() for c in (coupling, weight)), strict=True)
    return tuple(CouplingClass(*row) for row in rows if row[1])


def line_from(table: Table, given: Given, laboratory: bool) -> Line:
    """The detunings in rad/s, or as they stand in a device of bare numbers."""
    _require_at_most(table, MAX_LINE_ROWS)
    axis, column = columns_for(table, _LINE, given)
    unit, warnings = axis.unit("frequency", "field"), table.account.warnings
    if (unit and unit.is_field) or (axis.meanings == {"field"} and not (unit or given)):
        raise InputError(f"column {axis} is a field, and must be a detuning; {_REMAKE}")
    if laboratory and not unit:
        raise InputError(
            "its detunings have no unit; give it in a header, as in `detuning (MHz),density`"
        )
    if unit and not laboratory:
        raise InputError(
            f"its detunings are in {unit.symbol}, but the device has bare numbers; give units to "
            "both or to neither"
        )
    order = np.argsort(axis.values)
    x, density = axis.values[order], column.values[order]
    if len(x) < 3 or density.max() <= 0 or np.abs([x, density]).max() > 1e30:
        raise InputError("holds no line; it needs three rows, and a density from 0 to 1e30")
    if (stuck := np.flatnonzero(np.diff(x) <= 1e-9 * np.ptp(x))).size:
        raise InputError(f"has the detuning {x[stuck[0]]:g} twice; give each once")
    if density.min() < -0.05 * density.max():
        raise InputError(f"column {column} falls well below 0, as no density does; {_REMAKE}")
    if density.min() < 0:
        warnings.append("its small negative values were taken as 0")
    if (edge := max(density[0], density[-1]) / density.max()) > 0.02:
        warnings.append(
            f"it ends at {edge:.0%} of its top, and no spins are taken to lie beyond; if that is "
            f"a baseline, {_REMAKE}"
        )
    density = np.maximum(density, 0)
    center = float(np.trapezoid(x * density, x) / np.trapezoid(density, x))
    if abs(center) > 2 * np.ptp(x):
        warnings.append(f"its frequencies lie far from 0, so the cavity is put at {center:.7g}")
        x = x - center
    return tabulated(x * (2 * math.pi * unit.size if unit else 1), density)


def _require_at_most(table: Table, most: int) -> None:
    if len(table.lines) > most:
        raise InputError(f"has {len(table.lines):,} rows, and the limit is {most:,}; thin them out")
