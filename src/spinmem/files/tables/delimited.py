"""Find the table of numbers in a text file, whatever stands around it and divides its cells."""

import re
from collections import Counter
from itertools import groupby

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError
from spinmem.files.tables.account import Account, Use
from spinmem.files.tables.header import Header, find_header
from spinmem.files.tables.numbers import (
    SPREADSHEET_ERROR,
    is_decorated,
    is_missing,
    is_number,
    proven_mark,
    split,
    to_float,
)
from spinmem.files.tables.settings import stated_in
from spinmem.files.tables.table import (
    MATRIX,
    MAX_COLUMNS,
    MAX_ROWS,
    MOSTLY_MISSING,
    NOT_NUMBERS,
    Column,
    Table,
)

MAX_LINE_LENGTH = 10_000

# A cell in which a spreadsheet has left `#N/A` or `####` starts no comment.
_COMMENT = re.compile(
    rf'[ \t"]*(?!{SPREADSHEET_ERROR}|###+[^\w\s,;|]*([,;|\t] ?"?[^,;|\s]| +[-+.\d]+$))[#%!/*]'
)
_REMARK = re.compile(rf" (?!{SPREADSHEET_ERROR}|###)#.*")
# The first of equally good delimiters wins. The comma is last, since it may be a decimal mark.
_DELIMITERS = ("\t", ";", "|", " ", ", ", ",")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_SAMPLE_ROWS = 300
_STRAY_ROWS = 3
"""Settings in a preamble can look like so many rows, with words between them and the table."""


class _Grid:
    """The lines that are no comments, cut into cells."""

    def __init__(self, lines: dict[int, str]) -> None:
        body = {n: _REMARK.sub("", line) for n, line in lines.items() if not _COMMENT.match(line)}
        sample = list(body.values())[:: len(body) // _SAMPLE_ROWS + 1]
        self.delimiter = max(_DELIMITERS, key=lambda each: _share_of_numbers(sample, each))
        self.places = _numeric_places([split(line, self.delimiter) for line in sample])
        """Of the columns of numbers, from 0."""
        self.cells = {n: split(line, self.delimiter) for n, line in body.items()}

    def at(self, n: int, place: int) -> str:
        return self.cells[n][place] if place < len(self.cells[n]) else ""

    def numeric(self, n: int) -> list[str]:
        """The cells that should be numbers."""
        return [self.at(n, place) for place in self.places]

    def is_row(self, n: int) -> bool:
        """Whether it has numbers, and beside them only missing values."""
        others = [cell for cell in self.numeric(n) if not is_number(cell)]
        return len(others) < len(self.places) and all(map(is_missing, others))

    def is_spoilt(self, n: int) -> bool:
        """Whether it has a number, or a failed one, where a row would."""
        return any(_is_numeric(c) or (is_missing(c) and c.strip("-")) for c in self.numeric(n))

    def fault(self, n: int) -> InputError:
        found = next((cell for cell in self.numeric(n) if cell and not is_number(cell)), None)
        what = f"{found[:40]!r} is not a plain number" if found else "stands apart from the table"
        return InputError(
            f"line {n}: {what}; mend the line or put # before it, and give units in the header"
        )


def from_text(text: str, mark: str | None, whole: bool) -> Table:
    """`mark` is the decimal mark, if the user has named it. `whole` is that of `read_table`."""
    lines, account = _lines(text), Account(row_word="line")
    grid = _Grid(lines)
    rows = _rows(grid)
    width = Counter(len(grid.cells[n]) for n in rows).most_common(1)[0][0]
    preamble = {n: line for n, line in lines.items() if n < rows[0]}
    header = find_header(preamble, grid.delimiter, width, _starts_with_a_count(grid, rows))
    if not header.lines and _numbers_the_columns(grid, rows):
        header = Header(header.names, [rows.pop(0)])
        account.warnings.append(
            f"line {header.lines[0]} only numbers the columns, as pandas does, and was left out"
        )
    _require_one_width(grid, rows, width, header, preamble)
    _account_for_the_rest(lines, grid, rows, header, whole, account)

    cells = {place: [grid.at(n, place) for n in rows] for place in grid.places}
    marks = dict.fromkeys(cells, mark) if mark else _decimal_marks(cells, grid.delimiter)
    columns = [Column(p + 1, header.names[p], _values(cells[p], marks[p], rows)) for p in cells]
    # Nothing shows which cell of a short row is the missing one.
    is_short = [len(grid.cells[n]) <= grid.places[-1] for n in rows]
    for column in columns:
        column.values[is_short] = np.nan
    if any("," in cell for place, column in cells.items() for cell in column[:_SAMPLE_ROWS]):
        account.notes.append("decimal commas" if "," in marks.values() else "commas in thousands")
    for place in set(range(width)) - set(cells):
        is_empty = not any(grid.at(n, place) for n in rows)
        if header.names[place] or not is_empty:
            is_mixed = any(is_number(grid.at(n, place)) for n in rows)
            why = "empty" if is_empty else MOSTLY_MISSING if is_mixed else NOT_NUMBERS
            account.columns[place + 1] = Use(header.names[place], None, why)
    settings = [line for n, line in preamble.items() if n not in header.lines]
    return Table(columns, np.array(rows), account, list(preamble.values()), stated_in(settings))


def _lines(text: str) -> dict[int, str]:
    """The lines that hold anything, by their numbers."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} lines; average neighbours")
    lines = (text if text.isascii() else text.translate(_FULL_WIDTH)).split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(
            f"has a line longer than the limit of {MAX_LINE_LENGTH:,} characters; "
            f"write one point on each line. {MATRIX}"
        )
    return {n: line for n, line in enumerate(lines, 1) if line.strip(' \t,;|"')}


def _is_numeric(cell: str) -> bool:
    return is_number(cell) or is_decorated(cell)


def _share_of_numbers(lines: list[str], delimiter: str) -> float:
    """How well the delimiter explains a typical line: the share of its cells that are numbers."""
    shares = []
    for line in lines:
        cells = [cell for cell in split(line, delimiter) if cell]
        if (count := sum(map(_is_numeric, cells))) >= 2:
            shares.append(count / len(cells))
    return float(np.median(shares)) * round(len(shares) / len(lines), 1) if shares else 0.0


def _numeric_places(rows: list[list[str]]) -> list[int]:
    """The places in a row that are meant to hold numbers, even if many of their cells do not."""
    patterns = [[place for place, cell in enumerate(row) if _is_numeric(cell)] for row in rows]
    patterns = [pattern for pattern in patterns if len(pattern) >= 2]
    counts = Counter(place for pattern in patterns for place in pattern)
    places = sorted(place for place, count in counts.items() if 4 * count > len(patterns))
    if len(places) < 2:
        raise InputError(
            "holds no table of numbers; it needs at least two columns, "
            "divided by tabs, commas, semicolons or spaces"
        )
    if len(places) > MAX_COLUMNS:
        raise InputError(
            f"has more than the limit of {MAX_COLUMNS} columns; write one point on each line. "
            + MATRIX
        )
    return places


def _rows(grid: _Grid) -> list[int]:
    """The numbers of the table's lines."""
    runs = [list(run) for is_row, run in groupby(grid.cells, grid.is_row) if is_row]
    if not runs:
        raise grid.fault(list(grid.cells)[len(grid.cells) // 2])
    while len(runs) > 1 and len(runs[0]) <= _STRAY_ROWS:
        runs.pop(0)
    inside = (n for n in grid.cells if runs[0][0] <= n <= runs[-1][-1])
    numbered = {n for run in runs for n in run}
    return [n for n in inside if n in numbered or all(map(is_missing, grid.numeric(n)))]


def _starts_with_a_count(grid: _Grid, rows: list[int]) -> bool:
    firsts = [grid.at(n, 0) for n in rows[:_SAMPLE_ROWS]]
    return any(firsts == [str(k + start) for k in range(len(firsts))] for start in (0, 1))


def _numbers_the_columns(grid: _Grid, rows: list[int]) -> bool:
    """Whether the first row is the `0,1` that pandas writes above columns with no names.

    A wave may start with the same numbers, but then its next time follows on from that 0.
    """
    first = grid.cells[rows[0]]
    numbers = first[1:] if first[0] == "" else first
    if len(rows) < 4 or len(numbers) < 2 or numbers != list(map(str, range(len(numbers)))):
        return False
    steps = np.diff([to_float(grid.at(n, 0), ".") or 0.0 for n in rows[:_SAMPLE_ROWS]])
    return first[0] == "" or not 0 < steps[0] <= 2 * steps[1:].max()


def _require_one_width(
    grid: _Grid, rows: list[int], width: int, header: Header, preamble: dict[int, str]
) -> None:
    overlong = [n for n in rows if any(map(is_number, grid.cells[n][width:]))]
    has_points = any("." in cell for n in rows for cell in grid.cells[n])
    if grid.delimiter == "," and not header.lines and not has_points:
        narrower = (find_header(preamble, ",", k) for k in range(2, width))
        overlong = rows if any(each.has_units for each in narrower) else overlong
    if overlong or grid.places[-1] >= width:
        raise InputError(
            f"line {(overlong or rows)[0]} has more cells than the header or the other rows; if "
            "commas are both decimal marks and delimiters, save the file with semicolons or tabs"
        )


def _account_for_the_rest(
    lines: dict[int, str],
    grid: _Grid,
    rows: list[int],
    header: Header,
    whole: bool,
    account: Account,
) -> None:
    """Each line that is no row is refused, warned of, or at least listed."""
    width, first, last = len(header.names), rows[0], rows[-1]
    rest = sorted(lines.keys() - {*rows, *header.lines})
    comments = [n for n in rest if n not in grid.cells]
    above = [n for n in rest if n in grid.cells and n < first]
    inside = [n for n in rest if n in grid.cells and first < n < last]
    below = [n for n in rest if n in grid.cells and n > last]

    # Several scans may each bring their header again.
    repeatable = [grid.cells[n] for n in (*above, *header.lines) if n in grid.cells]
    for n in inside:
        if grid.cells[n] not in repeatable:
            raise grid.fault(n)
    for n in above + below:
        # A row such as `3300,(1.5)` is data, wherever it stands.
        cells = grid.numeric(n)
        if all(map(_is_numeric, cells)) and 0 < sum(map(is_number, cells)) < len(cells):
            raise grid.fault(n)
    if len(below) > len(rows):
        raise grid.fault(below[0])
    # With no header, settings such as `Points 81` run up to the table, and only their shape tells.
    shaped = [n for n in above + below[:1] if len(grid.cells[n]) == width]
    suspects = [n for n in above if n > header.lines[-1]] if header.lines else shaped
    spoilt = [n for n in suspects if n < first and grid.is_spoilt(n)]
    if whole and (ends := spoilt + [n for n in shaped if n > last and grid.is_spoilt(n)]):
        raise grid.fault(next((n for n in ends if not grid.is_row(n)), ends[0]))
    spoilt += [n for n in above if n not in spoilt and grid.is_row(n) and all(grid.numeric(n))]

    account.skip(comments, "comments")
    account.skip([n for n in above if n not in spoilt], "text above the table")
    account.skip(spoilt, "not a row of the table")
    account.skip(inside, "the header again")
    account.skip(below, "text below the table")
    if spoilt:
        verb = "is not a row" if len(spoilt) == 1 else "are not rows"
        account.warnings.append(f"{account.where(spoilt)} {verb} of the table, and left out")
    if below and [grid.cells[n] for n in below] != [["END"]]:  # As Keysight closes a table.
        account.warnings.append(f"the text from line {below[0]} on is not data, and was left out")
    near = (n for n in comments if n > max(header.lines, default=first - 2))
    if flagged := [n for n in near if _is_flagged_row(lines[n], grid, first < n < last)]:
        account.warnings.append(
            f"{account.where(flagged)}: taken for a comment and left out, but shaped like a row"
        )


def _is_flagged_row(line: str, grid: _Grid, is_inside: bool) -> bool:
    """A row that `#` or `%` comments out is meant to go. One like `*1.5` or `#BAD` may not be."""
    first, *others = split(line, grid.delimiter)
    if first[:1] in ("!", "/", "*") and re.match(r"\W+\d", first):
        return True
    is_word = bool(re.fullmatch(r"\W[^\W\d]\S*", first))
    return is_inside and is_word and bool(others) and all(map(is_number, others))


def _decimal_marks(cells: dict[int, list[str]], delimiter: str) -> dict[int, str]:
    """Each column's decimal mark: its own if it proves one, or else that of the others."""
    proven = {
        place: proven_mark(column[:: len(column) // 5000 + 1]) for place, column in cells.items()
    }
    shared = set(proven.values()) - {None}
    marks = {}
    for place, column in cells.items():
        mark = proven[place] or (next(iter(shared)) if len(shared) == 1 else None)
        doubtful = next((cell for cell in column if "," in cell), None)
        if mark is None and doubtful and delimiter != ";":
            raise InputError(
                f"column {place + 1}: the comma in {doubtful!r} may mark decimals or thousands; "
                "give --decimal comma or --decimal point"
            )
        marks[place] = mark or ("," if doubtful else ".")
    return marks


def _values(cells: list[str], mark: str, lines: list[int]) -> Reals:
    values = [to_float(cell, mark) for cell in cells]
    if None in values:
        at = values.index(None)
        raise InputError(
            f"line {lines[at]}: {cells[at][:40]!r} is not a number with the decimal mark "
            f"{mark!r}; use one mark throughout"
        )
    return np.array(values, dtype=float)
