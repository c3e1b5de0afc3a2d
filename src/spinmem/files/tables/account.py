"""What was made of a table: each column's role and why, and each row left out and why."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

_MOST_SHOWN = 6
"""Of the columns or the ranges of lines in one phrase. The record has them all."""


class Use(NamedTuple):
    name: str
    role: str | None
    """None if the column is set aside."""
    why: str


@dataclass
class Account:
    """A reader starts it with every column set aside. Whoever uses a column, or drops a row, says
    so here."""

    source: str = ""
    """The file's name, if there is a file."""
    row_word: str = "row"
    """What the rows are counted in: the lines of a text, or the rows of an array."""
    rows: int = 0
    """How many are still in use."""
    columns: dict[int, Use] = field(default_factory=dict)
    left_out: dict[str, list[int]] = field(default_factory=dict)
    """The numbers of the lines or rows, by the reason."""
    notes: list[str] = field(default_factory=list)
    """What else the file says of itself, and that was used."""
    warnings: list[str] = field(default_factory=list)
    """What of all this the user should check."""

    def use(self, number: int, role: str, why: str) -> None:
        self.columns[number] = Use(self.columns[number].name, role, why)

    def set_aside(self, number: int, why: str) -> None:
        self.columns[number] = Use(self.columns[number].name, None, why)

    def skip(self, lines: Iterable[int], why: str) -> None:
        """Lines that were never rows of the table."""
        if numbers := list(map(int, lines)):
            self.left_out[why] = sorted([*self.left_out.get(why, []), *numbers])

    def leave_out(self, lines: Sequence[int] | np.ndarray, why: str) -> None:
        self.skip(lines, why)
        self.rows -= len(lines)

    def where(self, lines: Sequence[int] | np.ndarray) -> str:
        """Such as "lines 2, 7-9"."""
        ranges = [f"{low}-{high}" if high > low else f"{low}" for low, high in _ranges(lines)]
        return f"{self.row_word}{'s' * (len(lines) > 1)} {_some(ranges)}"

    def sentences(self) -> list[str]:
        """What was used, and then what was not."""
        roles: dict[tuple[str | None, str], list[str]] = {}
        for number, use in sorted(self.columns.items()):
            roles.setdefault((use.role, use.why), []).append(label(number, use.name))
        used, unused = [], []
        for (role, why), labels in roles.items():
            columns = f"column{'s' * (len(labels) > 1)} {_some(labels)}"
            if role:
                used.append(f"{columns} as {role}, {why}")
            else:
                unused.append(f"{columns}, {why}")
        unused += [f"{self.where(lines)}, {why}" for why, lines in self.left_out.items()]
        source = f" of {self.source!r}" if self.source else ""
        read = f"Read {self.rows:,} rows{source}: {'; '.join([*used, *self.notes])}."
        return [read, f"Left out: {'; '.join(unused)}."] if unused else [read]

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.source or None,
            "rows": self.rows,
            "columns": [{"number": n, **use._asdict()} for n, use in sorted(self.columns.items())],
            "left_out": [
                {"ranges": _ranges(lines), "why": why} for why, lines in self.left_out.items()
            ],
            "counted_in": f"{self.row_word}s",
            "notes": self.notes,
        }


def records(accounts: Iterable[Account]) -> list[dict[str, Any]]:
    """The JSON's key `read`."""
    return [account.to_dict() for account in accounts]


def attribute(accounts: Iterable[Account]) -> str:
    """A dataset's attribute `read`."""
    return json.dumps(records(accounts), ensure_ascii=False)


def sentences(accounts: Iterable[Account]) -> list[str]:
    return [sentence for account in accounts for sentence in account.sentences()]


def label(number: int, name: str) -> str:
    """A column in a message. `repr` keeps a line break in its name from ending a comment."""
    return f"{number} ({name[:40]!r})" if name else str(number)


def _ranges(lines: Sequence[int] | np.ndarray) -> list[list[int]]:
    numbers = np.unique(lines)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return [[int(run[0]), int(run[-1])] for run in runs if len(run)]


def _some(items: list[str]) -> str:
    if len(items) > _MOST_SHOWN:
        return f"{', '.join(items[: _MOST_SHOWN - 1])} and {len(items) - _MOST_SHOWN + 1:,} more"
    return " and ".join(items) if len(items) == 2 else ", ".join(items)
