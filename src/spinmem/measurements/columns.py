"""Which columns of a measurement are axes and which signals, or which flag must say."""

import re
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError
from spinmem.files.column_units import SPECTRAL
from spinmem.files.tables.account import Account
from spinmem.files.tables.names import PARTS, Meaning
from spinmem.files.tables.table import MATRIX, Column, Table, is_swept, listed
from spinmem.measurements.limits import MIN_POINTS

_SIGNAL: tuple[Meaning, ...] = ("signal", "weight", *PARTS)
_OTHERWISE_NAMED = "no signal, by its name"
_TUNERS = r"(?i)magnet(?!u)|spin|^\W*b[0z]?(?![a-z])"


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
class Roles:
    axis: Column
    signals: list[Column]
    """All that may hold the signal, the chosen one among them."""
    chosen: Column | None
    errors: Column | None
    tuning: Column | None
    """What a map steps from sweep to sweep."""


def find_roles(table: Table, options: FileOptions) -> Roles:
    """The user's flags decide first. The values decide among the columns whose names allow it."""
    account = table.account
    axis, chosen, errors, tuning = given = _given(table, options)
    free = [column for column in table.columns if column not in given]
    for column in list(filter(table.is_row_index, free)):
        account.set_aside(column.number, "a row index")
        free.remove(column)

    why = "as given"
    needed = (axis is None) + (chosen is None)
    if tuning is None and len(free) > needed and (found := _find_tuning(table.columns)) in free:
        tuning, why = found, "since it stays put during each sweep"
    if tuning:
        account.use(tuning.number, "the map's setting", why)
    free = [column for column in free if column is not tuning]

    axis, why = (axis, "as given") if axis else _find_axis(free, table.columns, bool(chosen))
    account.use(axis.number, "the axis", why)
    free = [column for column in free if column is not axis]

    signals = find_signals(free, chosen, account)
    if not signals:
        raise unclear_signal(free or table.columns)
    if not (errors or chosen):
        later = (column for column in free if column.number > signals[0].number)
        errors = next((column for column in later if "error" in column.meanings), None)
    return Roles(axis, signals, chosen, errors, tuning)


def unclear_signal(columns: list[Column], otherwise: str = "") -> InputError:
    return InputError(
        f"cannot tell which column is the signal; give --y-column with one of {listed(columns)}"
        + otherwise
    )


def is_tuning(column: Column) -> bool:
    """Whether its name says that it tunes the spins."""
    by_words = column.meanings & {"field", "current"} or re.search(_TUNERS, column.name)
    return bool(by_words or column.unit("field", "current"))


def is_count(column: Column) -> bool:
    """Whether it numbers repeated sweeps."""
    return bool(re.search(r"(?i)scan|sweep|run|rep|trace|index", column.name)) or bool(
        np.all(np.diff(numbers := np.unique(column.values)) == 1) and numbers[0] in (0, 1)
    )


def steadied(tuning: Reals, axis: Reals) -> Reals:
    """The mean of each sweep, if the tuning was read back for each point and wavers."""
    sweeps = np.append(0, np.cumsum(np.abs(np.diff(axis)) > 0.5 * np.ptp(axis)))
    is_steady = len(np.unique(tuning)) <= len(tuning) / MIN_POINTS
    if is_steady or not 0 < sweeps[-1] < len(axis) / MIN_POINTS:
        return tuning
    means = (np.bincount(sweeps, tuning) / np.bincount(sweeps))[sweeps]
    return means if np.std(tuning - means) < 0.2 * np.ptp(means) / sweeps[-1] else tuning


def _given(table: Table, options: FileOptions) -> list[Column | None]:
    """The axis, the signal, the errors and a map's tuning, as far as the user has named them."""
    flags = {
        "--x-column": options.x_column,
        "--y-column": options.y_column,
        "--error-column": options.error_column,
        "--field-column": options.field_column,
    }
    given = [None if name is None else table.named(name, flag) for flag, name in flags.items()]
    taken = [column for column in given if column]
    if len(set(taken)) < len(taken) or len(table.columns) < len(taken) + given[:2].count(None):
        used = [flag for flag, name in flags.items() if name is not None]
        raise InputError(
            f"the axis, the signal and {', '.join(used)} each need a column of their own"
        )
    return given


def _find_tuning(columns: list[Column]) -> Column | None:
    """The field or current of a map: it keeps each of its values for a whole sweep."""
    counts = {c: len(np.unique(c.known)) for c in columns}
    repeated = [c for c in columns if 1 < counts[c] <= len(c.values) / 3]
    stepped = [c for c in repeated if np.mean(np.diff(c.values) == 0) > 0.8]
    for column in (*filter(is_tuning, repeated), *stepped):
        others = [c for c in columns if c is not column]
        # One sweep during which a thermometer ticks over is no map.
        if any(map(_is_swept_again, others)) or any(c in stepped for c in others):
            return column
    # A field that is read back for each point never repeats.
    if any(_is_swept_again(c) and c.unit("frequency") for c in columns):
        return next((c for c in columns if c.unit("field", "current") and counts[c] > 1), None)
    return None


def _find_axis(free: list[Column], columns: list[Column], has_signal: bool) -> tuple[Column, str]:
    """And how it is known."""
    possible = [c for c in free if c.may_be("frequency", "field") or c.unit(*SPECTRAL)]
    possible = [c for c in possible if "error" not in c.meanings and not c.is_constant]
    swept = [c for c in possible if is_swept(c.values)]
    # A count rate has a unit too, so the unit alone decides only if the rows are in no order.
    with_unit = [c for c in possible if c.unit(*SPECTRAL) and c.may_be("frequency", "field")]
    for choice, why in (
        ([c for c in swept if c in with_unit], "by its unit"),
        ([c for c in swept if c.meanings and not with_unit], "by its name"),
        (swept or with_unit, "since it alone is swept" if swept else "by its unit"),
    ):
        if len(choice) == 1:
            return choice[0], why
    # A smooth phase with no name passes for an axis too, but the axis stands first.
    is_alone = len(free) == 2 - has_signal or (swept[:1] == free[:1] and not _has_rival(swept))
    if is_alone and not with_unit and free and free[0].may_be("frequency", "field"):
        return free[0], "by its place"
    if not possible and (time := next((c for c in free if c.meanings == {"time"}), None)):
        raise InputError(f"column {time} is a time, and a fit needs a sweep of frequency or field")
    raise InputError(
        f"cannot tell which column is the frequency or the field; give --x-column with one of "
        f"{listed(swept or columns)}" + (f". {MATRIX}" if len(columns) >= MIN_POINTS else "")
    )


def find_signals(free: list[Column], chosen: Column | None, account: Account) -> list[Column]:
    """In the file's order. The other `free` columns are set aside."""
    objections = {column: _why_no_signal(column) for column in free}
    signals = [*filter(None, [chosen]), *(column for column in free if not objections[column])]
    if not signals and len(last := [c for c in free if not c.is_constant] or free[:1]) == 1:
        signals = last
        if not last[0].is_constant:  # A flat signal is refused as that.
            account.warnings.append(
                f"column {last[0]} is the only one left, and was fitted, though its name suggests "
                f"something else; --y-column {last[0].number} confirms that"
            )
    for column in (column for column in free if column not in signals):
        account.set_aside(column.number, objections[column] or "")
        # A signal may well be named after the field or the frequency at which it was taken.
        if (
            objections[column] == _OTHERWISE_NAMED
            and column.meanings - {"setting", "time"}
            and not chosen
        ):
            account.warnings.append(
                f"column {column} was left out by its name; if it is the signal, give "
                f"--y-column {column.number}"
            )
    return sorted(signals, key=lambda column: column.number)


def _why_no_signal(column: Column) -> str | None:
    if "error" in column.meanings:
        return "errors, by its name"
    if column.is_constant:
        return "constant"
    if column.counts_rows:
        return "a row index"
    if column.unit(*SPECTRAL) and column.may_be("frequency", "field") and is_swept(column.values):
        return "a second axis"
    return None if column.may_be(*_SIGNAL) else _OTHERWISE_NAMED


def _is_swept_again(column: Column) -> bool:
    return is_swept(column.values) and np.abs(np.diff(column.known)).sum() > 1.9 * np.ptp(
        column.known
    )


def _has_rival(swept: list[Column]) -> bool:
    """Whether a later column steps as evenly as only an axis does."""
    steps = [np.abs(np.diff(column.known)) for column in swept[1:]]
    return any(np.percentile(each, 90) < 1.02 * np.percentile(each, 10) for each in steps)
