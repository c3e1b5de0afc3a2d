"""A table, as every format is read: columns of numbers, and the account of their reading."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError
from spinmem.files.column_units import Dimension, Unit, find_unit
from spinmem.files.tables.account import Account, Use, label
from spinmem.files.tables.names import PARTS, Meaning, meanings, s_parameter

MAX_BYTES = 60_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 100

NOT_NUMBERS, MOSTLY_MISSING = "not numbers", "numbers in only a few rows"
"""Why a reader sets a column aside."""
MATRIX = (
    "If it is a map stored as a matrix, rewrite it with a row for each point, of field, frequency "
    "and signal, or give its arrays to `spinmem.fit_cavity(frequency, matrix, field=field)`"
)

_AXES = {"time", "frequency", "field", "coupling"}
_INDEX_NAME = re.compile(r"(?i)\W*(index|idx|row|no|nr|id|point|unnamed: 0|level_0)\W*")


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    """Its place in the file, counted from one."""
    name: str
    values: Reals
    """NaN where the file marks a value as missing."""

    @cached_property
    def meanings(self) -> frozenset[Meaning]:
        return meanings(self.name)

    @property
    def part(self) -> Meaning | None:
        """Which part of a wave its name says that it is."""
        return next((part for part in PARTS if part in self.meanings), None)

    def may_be(self, *wanted: Meaning) -> bool:
        """Whether its name says so, or says nothing."""
        return not self.meanings or not self.meanings.isdisjoint(wanted)

    def unit(self, *dimensions: Dimension) -> Unit | None:
        """The unit that its name gives, if that is of one of these dimensions."""
        return find_unit(self.name, *dimensions)

    @property
    def known(self) -> Reals:
        return self.values[np.isfinite(self.values)]

    @property
    def is_constant(self) -> bool:
        return len(np.unique(self.known)) <= 1

    @property
    def counts_rows(self) -> bool:
        steps = np.abs(np.diff(self.known))
        return bool(len(steps) and np.mean(steps == 1) > 0.9 and self.known.min() in (0, 1))

    def __str__(self) -> str:
        return label(self.number, self.name)


@dataclass(frozen=True)
class Stated:
    """What a spectrometer's file says of its measurement."""

    frequency: float | None = None
    """That of the microwaves, in Hz."""
    modulation: float | None = None
    """That of the field, from peak to peak, in tesla."""
    harmonic: int | None = None
    """Of the modulation, as the lock-in detected it."""
    main_column: int | None = None
    """Of several channels, the one that the spectrometer shows."""


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    """Those that hold numbers: at least two, of equal length."""
    lines: np.ndarray
    """[row]: its number in the account."""
    account: Account
    preamble: Sequence[str] = ()
    stated: Stated = field(default_factory=Stated)

    def __post_init__(self) -> None:
        if len(self.lines) > MAX_ROWS:
            raise too_many_rows()
        self.account.rows = len(self.lines)
        self.account.columns |= {c.number: Use(c.name, None, "not needed") for c in self.columns}

    def named(self, wanted: str | int, option: str) -> Column:
        """The column with that number, that name, or else the only name that contains it."""
        key, columns = str(wanted).strip().casefold(), self.columns
        for matches in (
            [c for c in columns if str(c.number) == key],
            [c for c in columns if c.name.casefold() == key],
            [c for c in columns if key in c.name.casefold() and not key.isdigit()],
            [c for c in columns if s_parameter(c.name) == key.upper()][:1],
        ):
            if len(matches) == 1:
                return matches[0]
        raise InputError(
            f"{option} {str(wanted)!r} is not one of the columns of numbers: {listed(columns)}"
        )

    def is_row_index(self, column: Column, may_be_the_axis: bool = False) -> bool:
        """By its name, or else by standing first and numbering the rows.

        Whole times or frequencies number the rows too, so another column must be the axis: by its
        name, or by being swept, unless such a count `may_be_the_axis`.
        """
        others = [c for c in self.columns if c is not column]
        if len(column.known) < 2 or np.any(column.known % 1):
            return False
        if _INDEX_NAME.fullmatch(column.name):
            return True
        is_silent = not (column.unit() or column.meanings) or column.name == "i"
        if column is not self.columns[0] or not is_silent or len(others) < 2:
            return False
        if not column.name and all(c.name for c in others):  # As pandas leaves it.
            return True
        is_named = any(c.unit() or c.meanings & _AXES for c in others)
        is_shown = not may_be_the_axis and any(is_swept(c.values) for c in others)
        return column.counts_rows and (is_named or is_shown)


def is_swept(values: Reals) -> bool:
    """Whether nearly every step goes the way of the one before, as in one scan or in several."""
    steps = np.diff(values[np.isfinite(values)])
    signs = np.sign(steps[steps != 0])
    if len(signs) < 2 or np.mean(signs[1:] == signs[:-1]) < 0.9:
        return False
    # A signal without noise is smooth too, but most of its change lies in a few of its steps.
    return bool(np.median(np.abs(steps[steps != 0])) > 0.1 * np.percentile(np.abs(steps), 95))


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(map(str, columns[:12])) + (", ..." if len(columns) > 12 else "")


def too_many_rows() -> InputError:
    return InputError(f"has more than the limit of {MAX_ROWS:,} points; average neighbours")
