"""The tables that a device file can name: a wave's samples, a line, a histogram of couplings."""

import math
import re
from pathlib import Path

import numpy as np

from spinmem.devices.fields import MAX_SAMPLES
from spinmem.errors import InputError
from spinmem.files.table import Column, read_table
from spinmem.model.ensemble import CouplingClass
from spinmem.model.lines import Line, tabulated
from spinmem.model.waves import Samples

MAX_BINS = 10_000
MAX_LINE_ROWS = 20_000

_LONGEST_GUESS = 0.01
"""In seconds. Times with no unit that span more than this are likelier in µs or ns."""

_NAMES = {
    "time": r"t|time|times|zeit|temps",
    "I": r"i|re|real|in|inphase",
    "Q": r"q|im|imag|imaginary|quad|quadrature",
    "coupling": r"g|g0|coupling|couplings|relative",
    "detuning": r"detuning|offset|delta|Δ|f|freq|frequency",
    "density": r"density|weights?|rho|ρ|spins",
    "weight": r"weights?|counts?|density|rho|ρ|number|spins|share|probability",
}


def read_timed_samples(path: Path) -> tuple[Samples, list[str]]:
    """For a file with units: the times in seconds."""
    time, values, warnings = _wave(path)
    unit = time.unit("time")
    if unit is None:
        if (span := np.ptp(time.values)) > _LONGEST_GUESS:
            raise InputError(
                f"{path}: its times span {span:g}, and have no unit; give it in a header, as in "
                "`time (us),I,Q`"
            )
        warnings.append("its times have no unit, so seconds are assumed")
    return Samples(tuple((time.values * (unit.size if unit else 1)).tolist()), values), warnings


def read_bare_samples(path: Path) -> tuple[Samples, list[str]]:
    """For a file of bare numbers: the times as they stand."""
    time, values, warnings = _wave(path)
    if unit := time.unit("time"):
        raise InputError(
            f"{path}: its times are in {unit.symbol}, but the device has bare numbers; give units "
            "to both or to neither"
        )
    return Samples(tuple(time.values.tolist()), values), warnings


def read_histogram(path: Path) -> tuple[tuple[CouplingClass, ...], list[str]]:
    """Couplings in any unit, and the number of spins that have each."""
    table = read_table(path)
    coupling, weight = _columns(path, table.columns, ("coupling", "weight"), MAX_BINS)
    for column in (coupling, weight):
        if column.values.min() < 0:
            raise InputError(f"{path}: column {column} has a negative value; it must be at least 0")
    if not np.any(coupling.values * weight.values):
        raise InputError(f"{path}: counts no spins; give a row whose values are above 0")
    rows = zip(*((c.values / c.values.max()).tolist() for c in (coupling, weight)), strict=True)
    return tuple(CouplingClass(*row) for row in rows if row[1]), table.warnings


def read_line_in_hertz(path: Path) -> tuple[Line, list[str]]:
    """For a file with units: the detunings in rad/s."""
    return _line(path, laboratory=True)


def read_bare_line(path: Path) -> tuple[Line, list[str]]:
    """For a file of bare numbers: the detunings as they stand."""
    return _line(path, laboratory=False)


def _line(path: Path, laboratory: bool) -> tuple[Line, list[str]]:
    table, remake = read_table(path), "`spinmem fit-line --table` makes a table from a measurement"
    axis, column = _columns(path, table.columns, ("detuning", "density"), MAX_LINE_ROWS)
    unit, warnings = axis.unit("frequency", "field"), list(table.warnings)
    if unit and unit.is_field:
        raise InputError(f"{path}: column {axis} is a field, and must be a detuning; {remake}")
    if laboratory and not unit:
        raise InputError(
            f"{path}: its detunings have no unit; give it in a header, as in "
            "`detuning (MHz),density`"
        )
    if unit and not laboratory:
        raise InputError(
            f"{path}: its detunings are in {unit.symbol}, but the device has bare numbers; give "
            "units to both or to neither"
        )
    order = np.argsort(axis.values)
    x, density = axis.values[order], column.values[order]
    if len(x) < 3 or density.max() <= 0 or np.abs([x, density]).max() > 1e30:
        raise InputError(
            f"{path}: holds no line; it needs three rows, and a density from 0 to 1e30"
        )
    if (stuck := np.flatnonzero(np.diff(x) <= 1e-9 * np.ptp(x))).size:
        raise InputError(f"{path}: has the detuning {x[stuck[0]]:g} twice; give each once")
    if density.min() < -0.05 * density.max():
        raise InputError(
            f"{path}: column {column} falls well below 0, as no density does; {remake}"
        )
    if density.min() < 0:
        warnings.append("its small negative values were taken as 0")
    if (edge := max(density[0], density[-1]) / density.max()) > 0.02:
        warnings.append(
            f"it ends at {edge:.0%} of its top, and no spins are taken to lie beyond; if that is "
            f"a baseline, {remake}"
        )
    density = np.maximum(density, 0)
    center = float(np.trapezoid(x * density, x) / np.trapezoid(density, x))
    if abs(center) > 2 * np.ptp(x):
        warnings.append(f"its frequencies lie far from 0, so the cavity is put at {center:.7g}")
        x = x - center
    return tabulated(x * (2 * math.pi * unit.size if unit else 1), density), warnings


def _wave(path: Path) -> tuple[Column, tuple[complex, ...], list[str]]:
    table = read_table(path)
    for column in table.columns:
        if re.search(r"(?i)(?<!in.)(?<!in)phase|angle|(?<![a-z])(phi|deg|rad)\b", column.name):
            raise InputError(f"{path}: column {column} is a phase; give time, I and Q")
    names = [column.name for column in table.columns]
    if len(names) == 2 and all(any(_is(role, name) for name in names) for role in "IQ"):
        raise InputError(f"{path}: has I and Q, but no times; add a column such as `time (us)`")
    roles = ("time", "I", "Q")[: len(table.columns)]
    time, *parts = _columns(path, table.columns, roles, MAX_SAMPLES)
    values = parts[0].values + 1j * (parts[1].values if parts[1:] else 0)
    if len(values) < 2 or not values.any():
        raise InputError(f"{path}: holds no wave; it needs two rows or more, and a value not 0")
    if np.all(np.diff(time.values) < 0):
        time, values = Column(time.number, time.name, time.values[::-1]), values[::-1]
    if (stuck := np.flatnonzero(np.diff(time.values) <= 0)).size:
        raise InputError(
            f"{path}: the times in column {time} do not rise after {time.values[stuck[0]]:g}; "
            "sort the rows, and give each time once, with enough digits"
        )
    return time, tuple((values / np.abs(values).max()).tolist()), list(table.warnings)


def _is(role: str, name: str) -> bool:
    return bool(re.match(rf"(?i)\W*({_NAMES[role]})(?![^\W\d_])", name))


def _columns(path: Path, columns: list[Column], roles: tuple[str, ...], most: int) -> list[Column]:
    """One for each role: by its name, and the rest in their order."""
    if (rows := len(columns[0].values)) > most:
        raise InputError(f"{path}: has {rows:,} rows, and the limit is {most:,}; thin them out")
    found, rest = {}, list(columns)
    for role in roles:
        if fitting := [column for column in rest if _is(role, column.name)]:
            found[role] = fitting[0]
            rest.remove(fitting[0])
    # Beside named columns, one with no name is the index that pandas writes.
    rest = [column for column in rest if column.name or not found]
    missing = [role for role in roles if role not in found]
    if missing == ["Q"] and not rest:
        missing, roles = [], roles[:2]
    if missing and len(rest) != len(missing):
        raise InputError(
            f"{path}: has {len(columns)} columns, and it is not clear which to take; name them "
            f"{', '.join(roles)} in a header"
        )
    found |= zip(missing, rest, strict=False)
    for column in found.values():
        if (gaps := np.flatnonzero(~np.isfinite(column.values))).size:
            raise InputError(
                f"{path}: column {column} has no value in row {gaps[0] + 1} of the table; "
                "fill it in, or remove the row"
            )
    return [found[role] for role in roles]
