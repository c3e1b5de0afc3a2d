"""The units of a table's axes, and how to find one in a column's name."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from spinmem.units import AMPERES, HERTZ, SECONDS, TESLA

BOHR_MAGNETON_HZ_PER_TESLA = 1.39962449171e10
"""μB/h, CODATA 2022."""
DEFAULT_G_FACTOR = 2.0023

Dimension = Literal["frequency", "field", "time", "current"]


@dataclass(frozen=True)
class Unit:
    symbol: str
    size: float
    """In hertz (with no 2π), tesla, seconds or amperes."""
    dimension: Dimension

    @property
    def is_field(self) -> bool:
        return self.dimension == "field"

    def hertz(self, g_factor: float) -> float:
        """The ordinary frequency of one unit. For a field B it is g μB B / h."""
        return self.size * (g_factor * BOHR_MAGNETON_HZ_PER_TESLA if self.is_field else 1)


_SIZES: dict[Dimension, dict[str, float]] = {
    "frequency": HERTZ | {"rad/s": 0.5 / math.pi},
    "field": TESLA,
    "time": SECONDS,
    "current": AMPERES,
}
UNITS = {
    symbol: Unit(symbol, size, dimension)
    for dimension, sizes in _SIZES.items()
    for symbol, size in sizes.items()
}
SPECTRAL: tuple[Dimension, ...] = ("frequency", "field")
_WORDS = {
    "Hz": "hertz",
    "kHz": "kilohertz",
    "MHz": "megahertz",
    "GHz": "gigahertz",
    "G": "gauss gs",
    "Oe": "oersted",
    "mT": "millitesla",
    "T": "tesla",
    "s": "sec second seconds",
    "ms": "msec milliseconds",
    "us": "usec microseconds",
    "ns": "nsec nanoseconds",
    "A": "ampere amperes amps",
}
_SPELLINGS = {symbol.lower(): unit for symbol, unit in UNITS.items()} | {
    word: UNITS[symbol] for symbol, words in _WORDS.items() for word in words.split()
}
# Alone, G and T may as well be a g-factor, a temperature, a time or a transmission. A unit of one
# letter counts in brackets, or after one of these.
_QUANTITIES = {
    "field": r"(?i)field|feld|champ|(?<![a-z])[bh][0z]?(?![a-z])",
    "time": r"(?i)time|zeit|temps|delay|(?<![a-z])t(?![a-z])",
    "current": r"(?i)curr|strom|coil|(?<![a-z])i(?![a-z])",
}
# A unit after a number belongs to a setting ("9.4 GHz") or has a scale ("10^9 Hz", "x100 MHz").
# So has one before a number ("Hz x 1e6").
_AFTER_NUMBER = re.compile(r"((?<![^\W\d_])[xX]?\d[\d.,]*|\de[+-]?\d+|[⁰-⁹¹²³]|(π|pi) ?[*×·x]?) *$")
_BEFORE_NUMBER = re.compile(r"[ )\]]*[*×·x/] ?\d")
_LOOSE_PREFIX = re.compile(
    r"(?<![^\W\d_])([kKMGmuµμn]|(?i:kilo|mega|giga|milli|micro|nano))[ _-]"
    r"(?=((?i:hz|hertz|tesla|seconds)|T|s)(?![^\W\d_]))"
)
"""As in `k Hz`, whose prefix must not be lost."""


def symbols(*dimensions: Dimension) -> str:
    """The units of these dimensions, for a message."""
    return ", ".join(symbol for dimension in dimensions for symbol in _SIZES[dimension])


def parse_unit(word: str, *dimensions: Dimension) -> Unit | None:
    """The unit that the word spells, of any dimension if none is given.

    Case is free, but a word that has both cases tells milli from mega: `mHz` and `Mg` are none.
    """
    unit = _SPELLINGS.get(re.sub("[µμ]", "u", word.lower()))
    is_mixed = word not in (word.lower(), word.upper())
    if unit and is_mixed and word.lower() == unit.symbol.lower() and word[0] in "mM":
        unit = unit if word[0] == unit.symbol[0] else None
    return unit if unit and unit.dimension in (dimensions or _SIZES) else None


def find_unit(name: str, *dimensions: Dimension) -> Unit | None:
    """The one unit in a name such as `Frequency (Hz)`, `freq_MHz`, `B/mT` or `time [us]`."""
    found = set()
    name = re.sub(r"/ ?\(?2 ?(π|pi)", " ", name)  # ω/2π is an ordinary frequency.
    name = re.sub(r"(?<=[a-z]{2})(?=[kMGT]Hz|mT)|(?<=[a-z]{3})(?=Hz)", " ", name)
    name = _LOOSE_PREFIX.sub(r"\1", name)
    for word in re.finditer(r"rad/s|[^\W\d_]+", name):
        unit, before = parse_unit(word[0], *dimensions), name[: word.start()]
        if unit is None or _AFTER_NUMBER.search(before[-30:]):
            continue
        if _BEFORE_NUMBER.match(name, word.end()):
            continue
        bracketed = word[0] == unit.symbol and before.rstrip().endswith(("(", "[", "'"))
        alone = not re.match(r"\d|\.\w", name[word.end() :])  # Not S21, nor a.u.
        if len(word[0]) > 1 or (
            alone and (bracketed or re.search(_QUANTITIES[unit.dimension], before))
        ):
            found.add(unit)
    return found.pop() if len(found) == 1 else None


def unit_for(hertz: float) -> tuple[str, float]:
    """The symbol and size of the largest unit, up to GHz, that does not exceed this frequency."""
    symbol = next((s for s in ("GHz", "MHz", "kHz") if abs(hertz) >= UNITS[s].size), "Hz")
    return symbol, UNITS[symbol].size
