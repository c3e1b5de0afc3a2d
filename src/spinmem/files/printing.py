"""Numbers and tables as people read them, in a terminal or in a notebook."""

import math
from collections.abc import Iterable, Sequence
from html import escape

_NO_MATH = '<div class="tex2jax_ignore mathjax_ignore">'
"""A notebook would typeset what stands between two dollar signs."""


def plus_minus(value: float, error: float) -> str:
    """The error rounded up to one digit, and the value to the same place."""
    if error == 0:
        return f"{value:.7g}"
    place = math.floor(math.log10(error))
    digit = math.ceil(error / 10.0**place - 1e-9)
    if digit == 10:
        digit, place = 1, place + 1
    if place > 0 or (place < -9 and abs(value) < 1e-3):
        power = max(place, math.floor(math.log10(abs(value) or error)))
        return f"({plus_minus(value / 10.0**power, error / 10.0**power)})e{power}"
    return f"{value:z.{-place}f} ± {digit * 10.0**place:.{-place}f}"


def text_table(rows: Iterable[Sequence[str]], indent: str = "") -> str:
    """Columns, two spaces apart. A row may be short, and its last cell then runs on."""
    rows = list(rows)
    columns = range(max(map(len, rows), default=1) - 1)
    widths = [max(len(row[n]) for row in rows if n < len(row) - 1) for n in columns]
    lines = (indent + "  ".join(map(str.ljust, row, [*widths, 0])) for row in rows)
    return "\n".join(line.rstrip() for line in lines)


def html_table(rows: Iterable[Sequence[str]], warnings: Iterable[str] = (), title: str = "") -> str:
    """The first cell of a row names it. All text is escaped."""
    lines = [
        f"<tr><th>{escape(name)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for name, *cells in rows
    ]
    notes = [f"<p><b>warning:</b> {escape(warning)}</p>" for warning in warnings]
    head = [_NO_MATH, f"<p>{escape(title)}</p>"] if title else [_NO_MATH]
    return "\n".join([*head, "<table>", *lines, "</table>", *notes, "</div>"])
