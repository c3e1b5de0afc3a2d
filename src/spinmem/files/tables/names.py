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
    "db": r"db(m|v|c|fs|uv)?|logmag|mlog",
    "phase": r"phase|fase|pha|ph|angle|ang|arg|theta|phi|[θφϕ]",
    "real": r"re|real|i|x|inphase",
    "imag": r"im|imag|imaginary|q|y|quad|quadratur[ea]?",
    "power": r"power|pow|sq|squared",
    "magnitude": r"mag|mg|magnitude|abs|amp|ampl|amplitude|lin|linmag|envelope",
}
"""A name has the first of these that one of its words spells: `I (dB)` is in decibels."""
ANGLE_UNITS = {"deg": r"deg|degr\w+|grad|gradi|grados|°", "rad": r"rad|radians?"}
_QUANTITIES: dict[Meaning, str] = {
    "time": r"times?|timestamp|zeit|temps|elapsed",
    "frequency": r"\w*freq\w*|fréquence|detuning|omega|ω|nu|ν",
    "field": r"\w*field|\w*feld|champ",
    "current": r"curr\w*|\w*strom|coil",
    "coupling": r"couplings?",
    "weight": r"weights?|counts?|density|rho|ρ|spins|probability|distribution|population",
    "signal": (
        r"i|\w*counts?|\w*signal|intens\w*|contrast|fluor\w*|rate|pl|absorption|echo|rabi|nutation"
        r"|omega|ω|\w*current"
    ),
}
_SETTING = r"temp|temperature?|marker|mkr|gate|trig|trigger|flag|atten\w*|pressure"
_ERROR = r"[xy]?err|errors?|sigma|σ|\w?std\w*|uncert\w*|fehler|±|sd|se|sem|unc|variance|dy"
_ALONE: dict[str, set[Meaning]] = {
    "t": {"time", "signal"},
    "x": {"time", "frequency", "field", "coupling"},
    "y": {"signal", "weight"},
    **{word: {"coupling"} for word in ("g", "relative")},
    **{word: {"frequency"} for word in ("offset", "delta", "δ")},
    **{word: {"weight"} for word in ("number", "share", "fraction")},
    "delay": {"time"},
}
"""Words that say something only as the whole name. x and y may be the axes of any plot."""
_SPELLINGS = {
    r"(?i)(?<=s[1-9]{2})r$": " real",
    r"(?i)(?<=s[1-9]{2})i$": " imag",
    r"(?i)s_?[1-9]_?[1-9](?!\d)": " ",
    r"(?i)(?<![a-z])d\S{0,9} ?/ ?db": " signal ",  # dI/dB is a derivative, and not in decibels.
    r"(?i)rad ?/ ?[muµn]?s": " ",
    r"(?i)error.signal": "signal",
    r"(?i)in.phase": "inphase",
    r"(?i)log.mag": "logmag",
    r"(?i)(?<=[xy]).axis": "",
    r"(?i)standard.dev\w*|\+/?-": " ± ",
    r"(²|\^2)\s*$": " squared",
    r"\|.*\|": " magnitude ",
    r"(?<!sqrt)[(\[][munµ]?W[)\]]": " power ",
    r"(?<=[a-z])dB": " db",
    r"(?<=[a-z]{2})(?=[A-Z])": " ",
}
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_S_PARAMETER = re.compile(r"(?i)s_?([1-9])_?([1-9])(?!\d)")
_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_SCALED_UNIT = re.compile(r"(?:[(\[_/ ]) ?([kMGmunp]?)(V|W|A|Hz|T|rad/s)(?:pp|rms|pk?)?[)\] ]*$")


def meanings(name: str) -> frozenset[Meaning]:
    """All that it may mean. `counts` may be a signal or a weight, and `t` a time or a signal."""
    text = name
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    # Brackets hold a unit, as in `intensity (G)`, a part, or an argument, as in `g(ω)`.
    inside = " ".join(_BRACKETS.findall(text))
    words = _words(_BRACKETS.sub(" ", text))
    is_remark = len(_words(inside)) > 2
    marks = words + [w for w in _words(inside) if (len(w) > 1 or w == "°") and not is_remark]

    def has(pattern: str, among: list[str] = words) -> bool:
        return any(re.fullmatch(pattern, word) for word in among)

    if has(_ERROR, marks):
        return frozenset({"error"})
    # A unit of time marks a time, but not in a rate, `counts/s`, nor in an area, `(V ns)`.
    if find_unit(name, "time") and "/" not in name and len(_words(inside)) < 2:
        return frozenset({"time"})
    found = {meaning for meaning, pattern in _QUANTITIES.items() if has(pattern)}
    part = next((part for part, pattern in PARTS.items() if has(pattern, marks)), None)
    if part != "db" and has("|".join(ANGLE_UNITS.values()), marks):
        part = "phase"
    if (
        not part
        and "signal" not in found
        and (has(_SETTING) or re.fullmatch(r".(m?K|°C).", inside))
    ):
        return frozenset({"setting"})
    if part in ("db", "phase", "power"):
        return frozenset({part} | found & {"frequency", "field"})
    if len(words) == 1 and (not inside or find_unit(name) or " " in name):
        found |= _ALONE.get(words[0], set())
    return frozenset(found | {part} if part else found)


def angle_unit(name: str) -> str | None:
    """Either "deg" or "rad", if the name says."""
    words = _words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))
    units = (unit for unit, by in ANGLE_UNITS.items() if any(re.fullmatch(by, w) for w in words))
    return next(units, None)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|[°±]", text.lower().replace("°c", "c"))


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
