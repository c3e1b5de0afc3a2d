"""Cells as instruments and spreadsheets write them, with a decimal point or a decimal comma."""

import csv
import math
import re

SPREADSHEET_ERROR = r"(?:#(?i:n/?[abdv]|н/д|saknas)(?!\w)|#¡?[^\W\d_a-z]+(?:/0)?[!?])"
"""Such as `#N/A`, `#DIV/0!` or `#WERT!`. A column that was too narrow has `####`."""
_MISSING = re.compile(
    rf"|-+|\?|(?i:[+-]?(nan|inf|infinity)|<?n/?a>?|null|none)|###+|{SPREADSHEET_ERROR}"
)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = line.split()
    elif '"' in line and len(delimiter) == 1:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip(" \t\"'") for cell in cells]


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][+-]?[0-9]+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    mark: str.maketrans({group: "", " ": "", "'": "", mark: ".", "d": "e", "D": "e"})
    for mark, group in (".,", ",.")
}


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_decorated(cell: str) -> bool:
    """Whether the cell is a number with something about it, as `3300 G`, `(1.5)` or `1.5-`."""
    return is_number(re.sub(r"^\(|[)-]$| ?([^\W\d_]+|%)$", "", cell))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def proven_mark(cells: list[str]) -> str | None:
    """The decimal mark that most of the cells need. `2,870` and `2.870` prove nothing."""
    lead = sum(
        bool(_NUMBER["."].fullmatch(cell)) - bool(_NUMBER[","].fullmatch(cell)) for cell in cells
    )
    return None if lead == 0 else "." if lead > 0 else ","


def to_float(cell: str, mark: str) -> float | None:
    """The cell's value, NaN if it is marked as missing, and None if it is anything else."""
    if _NUMBER[mark].fullmatch(cell):
        is_plain = mark == "." and not cell.strip("0123456789.eE+-")
        return float(cell if is_plain else cell.translate(_PLAIN[mark]))
    return math.nan if is_missing(cell) else None
