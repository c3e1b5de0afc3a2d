"""What a column's name says that it holds.

A name that says nothing, such as `ch1` or none at all, leaves the column free for any role. One
that says something binds it.
"""

import re
from typing import Literal

from spinmem.errors import InputError
from spinmem.files.column_units import find_unit

Meaning = Literal[
    # The parts of a wave.
    "db", "phase", "real", "imag", "power", "magnitude",
    "time", "frequency", "field", "current", "coupling", "weight", "signal", "error", "setting",
]  # fmt: skip

PARTS: dict[Meaning, str] = {
    "db": r"db[mvc]?|logmag|mlog",
    "phase": r"phase|pha|ph|angle|ang|arg|deg|degrees|rad|radians|theta|phi|[°θφϕ]",
    "real": r"re|real|i|x|inphase",
    "imag": r"im|imag|imaginary|q|y|quad|quadrature",
    "power": r"power|pow|sq|squared",
    "magnitude": r"mag|mg|magnitude|abs|amp|ampl|amplitude|lin|linmag|envelope",
}
"""A name has the first of these that one of its words spells: `I (dB)` is in decibels."""
_QUANTITIES: dict[Meaning, str] = {
    "time": r"t|times?|timestamp|zeit|temps|delay|elapsed",
    "frequency": r"f|\w*freq\w*|fréquence|detuning|offset|delta|δ|omega|ω|nu|ν",
    "field": r"b|bz|h|\w*field|\w*feld|champ",
    "current": r"curr\w*|\w*strom|coil",
    "coupling": r"g|couplings?|relative",
    "weight": r"weights?|counts?|density|rho|ρ|number|spins|share|probability|fraction",
    "signal": (
        r"t|i|\w*counts?|\w*signal|intens\w*|contrast|fluor\w*|rate|pl|absorption|echo|rabi|omega|ω"
        r"|\w*current"
    ),
    "setting": r"temp|temperature?|marker|mkr|gate|trig|trigger|flag|atten\w*|pressure",
}
_ERROR = r"[xy]?err|errors?|sigma|σ|\w?std\w*|uncert\w*|fehler|±|sd|se|sem|unc|variance|dy"
_LOOSE: dict[str, set[Meaning]] = {
    "x": {"time", "frequency", "field", "coupling"},
    "y": {"signal", "weight"},
}
"""Alone, these name the axes of any plot, as well as a lock-in's two outputs."""
_SPELLINGS = {
    r"(?i)s_?[1-9]_?[1-9](?!\d)": " ",
    r"(?i)(?<![a-z])d\S{0,9} ?/ ?db": " signal ",  # dI/dB is a derivative, and not in decibels.
    r"(?i)rad ?/ ?[muµn]?s": " ",
    r"(?i)error.signal": "signal",
    r"(?i)in.phase": "inphase",
    r"(?i)log.mag": "logmag",
    r"(?i)standard.dev\w*|\+/?-": " ± ",
    r"(²|\^2)\s*$": " squared",
    r"\|.*\|": " magnitude ",
    r"(?<=[a-z]{2})(?=[A-Z])": " ",
}
_S_PARAMETER = re.compile(r"(?i)s_?([1-9])_?([1-9])(?!\d)")
_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_SCALED_UNIT = re.compile(r"(?:[(\[_/ ]) ?([kMGmunp]?)(V|W|A|Hz|T|rad/s)[)\] ]*$")


def meanings(name: str) -> frozenset[Meaning]:
    """All that it may mean. `counts` may be a signal or a weight, and `t` a time or a signal."""
    if re.search(r"[(\[_/] ?(m?K|°C)[)\]]?$", name):
        return frozenset({"setting"})
    if name.lower() in ("b", "f", "h"):  # As in `a,b`, or f(t).
        return frozenset()
    text = name
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    words = re.findall(r"[^\W\d_]+|[°±]", text.lower())
    # A unit of one letter is no word: the G of `intensity (G)` is not a coupling.
    words = [w for w in words if len(w) > 1 or not re.search(rf"(?i)\S.*[(\[]{w}[)\]]", text)]

    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    if has(_ERROR):
        return frozenset({"error"})
    if find_unit(name, "time") and not re.search(r"/ ?[muµn]?s", name.partition(" ")[2] or name):
        return frozenset({"time"})
    found = {meaning for meaning, pattern in _QUANTITIES.items() if has(pattern)}
    if "setting" in found:
        return frozenset({"setting"})
    part = next((part for part, pattern in PARTS.items() if has(pattern)), None)
    if part in ("db", "phase", "power"):
        return frozenset({part} | found & {"frequency", "field"})
    if len(words) == 1:
        found |= _LOOSE.get(words[0], set())
    return frozenset(found | {part} if part else found)


def s_parameter(name: str) -> str | None:
    """Such as "S21", if the name has one."""
    return f"S{match[1]}{match[2]}" if (match := _S_PARAMETER.search(name)) else None


def unit_ratio(name: str, other: str) -> float:
    """The size of the unit of one quadrature, over that of the `other`: 0.001 for mV beside V."""
    own, its = (_SCALED_UNIT.search(re.sub("[µμ]", "u", each)) for each in (name, other))
    if not (own and its):
        return 1.0
    if own[2] != its[2]:
        raise InputError(
            f"the columns {other[:40]!r} and {name[:40]!r} are the parts of one wave, but their "
            "units are of different kinds; give both in one unit"
        )
    return _PREFIXES[own[1]] / _PREFIXES[its[1]]
