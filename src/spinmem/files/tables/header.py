"""Find the columns' names among the lines above a text table."""

import re
from typing import NamedTuple

from spinmem.files.column_units import find_unit, parse_unit
from spinmem.files.tables.names import meanings
from spinmem.files.tables.numbers import is_missing, is_number, split

_REACH = 6
"""The header stands within so many lines of the first row."""
_MOST_WORDS = 8
"""Of one name."""


class Header(NamedTuple):
    names: list[str]
    """One for each cell of a row. They are empty if there is no header."""
    lines: list[int]

    @property
    def has_units(self) -> bool:
        return any(map(find_unit, self.names))


def find_header(
    preamble: dict[int, str], delimiter: str, width: int, has_index: bool = False
) -> Header:
    """A line with a word for each of `width` cells, joined with a row of units beneath it.

    If the rows start with an index, the header may have no cell for that, as R writes it.
    """
    near = list(preamble.items())[-_REACH:]
    found = [(n, cells) for n, line in near if (cells := _cells(line, delimiter, width))]
    if not found and has_index and width > 2:
        names, lines = find_header(preamble, delimiter, width - 1)
        return Header(["", *names], lines)
    if not found:
        return Header([""] * width, [])
    # Below the header proper there may be a remark that happens to have as many words.
    with_unit = [k for k, (_, cells) in enumerate(found) if any(find_unit(f"[{c}]") for c in cells)]
    last = len(found) - 1
    if with_unit and not meanings(found[last][1][0]) & {"time", "frequency", "field"}:
        last = with_unit[-1]
    n, names = found[last]
    upper, quantities = found[last - 1] if last else (n, [""] * width)
    if not any(map(_is_a_unit, names, quantities)):
        return Header(names, [n])
    joined = map(_joined, quantities, names)
    return Header(list(joined), sorted({upper, n}))


def _bare(cell: str) -> str:
    return re.sub(r"^\s*[(\[](.*)[)\]]\s*$", r"\1", cell).strip()


def _is_a_unit(cell: str, above: str) -> bool:
    """A lone letter is likelier a name, as in `t,I,Q`, unless the name above it has that unit."""
    if not (unit := parse_unit(_bare(cell))):
        return False
    return len(cell) > 1 or (
        cell == unit.symbol and (cell in "Gs" or unit.dimension in meanings(above))
    )


def _joined(quantity: str, cell: str) -> str:
    if not (quantity or parse_unit(_bare(cell))):
        return cell
    return f"{quantity} [{_bare(cell)}]".strip() if _bare(cell) else quantity


def _cells(line: str, delimiter: str, width: int) -> list[str] | None:
    line = re.sub(r"(?i)^[#%!/*]+ *(columns?|fields) *[:=] *|^[#%!/*]+ *", "", line.strip(" "))
    if re.search(r"[,;:=\t] *[+-]?[0-9][0-9.,]* *[^\W\d]*$", line):
        return None  # A setting, such as the fixed frequency of a field sweep.
    ways = [split(line, each) for each in (delimiter, "\t", ";", ",") if each != " "]
    ways.append(re.split(r"\s{2,}|\t", line.strip()))
    ways.append(re.findall(r'"[^"]*"|\S+(?:\s+(?:\([^()]*\)|\[[^\[\]]*\]|(?:/|in)\s+\S+))?', line))
    for cells in ways:
        while len(cells) > width and not cells[-1]:
            cells.pop()
        has_words = any(re.search(r"[^\W\d]", c) and not is_missing(c.strip("#")) for c in cells)
        is_prose = any(len(cell.split()) > _MOST_WORDS for cell in cells)
        if len(cells) == width and has_words and not is_prose and not any(map(is_number, cells)):
            return [cell.strip('"') for cell in cells]
    return None
