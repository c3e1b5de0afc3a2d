"""The settings that a spectrometer writes above its table."""

import re
from collections.abc import Iterable, Iterator

from spinmem.files.column_units import Dimension, Unit, parse_unit
from spinmem.files.tables.table import Stated

_LOWEST, _HIGHEST = 2e8, 2e12
"""The frequencies of spectrometers, in Hz."""
_FREQUENCY = r"(?:(?:mw|microwave|bridge|spectrometer)[\W_]{0,2})?(?:freq[a-z]*|fq)"
_MODULATION = r"(?:field[\W_]?)?mod(?:ulation)?[\W_]{0,2}(?:amp[a-z]*|width)?"
# The unit stands before the number, as in `MW frequency (GHz): 9.4`, or after it.
_SETTING = (
    r"(?i)\W*{}[\W_]*?(?:[(\[_ ]([a-z]+)[)\]]?)?[\s:=;,]+"
    r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)[\s;,]*([a-zµ]*)"
)


def stated_in(preamble: Iterable[str]) -> Stated:
    """A setting counts only if no other line contradicts it."""
    lines = [line[:200] for line in preamble]
    frequencies = set()
    for number, unit in _settings(lines, _FREQUENCY, "frequency"):
        # Only Hz and GHz are usual, and a spectrometer's frequency is plausible in one at most.
        sizes = [unit.size] if unit else [1.0, 1e9]
        frequencies |= {number * size for size in sizes if _LOWEST < number * size < _HIGHEST}
    modulations = {n * unit.size for n, unit in _settings(lines, _MODULATION, "field") if unit}
    return Stated(_only(frequencies), _only(modulations))


def _settings(lines: list[str], name: str, kind: Dimension) -> Iterator[tuple[float, Unit | None]]:
    for match in filter(None, map(re.compile(_SETTING.format(name)).match, lines)):
        unit = parse_unit(match[1] or "", kind) or parse_unit(match[3], kind)
        yield float(match[2].replace(",", ".")), unit


def _only(values: set[float]) -> float | None:
    return min(values) if len(values) == 1 and 0 < min(values) < 1e30 else None
