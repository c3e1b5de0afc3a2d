"""Quantities as people type them. Inside, rates are in rad/s, and the rest in s, W and K."""

import math
import re
import unicodedata
from contextlib import suppress
from decimal import ROUND_HALF_EVEN, ROUND_UP, Context
from typing import Literal, NamedTuple

from spinmem.errors import InputError

Kind = Literal["rate", "time", "angle", "plain", "integer", "power", "temperature"]

HBAR = 6.62607015e-34 / (2 * math.pi)
BOLTZMANN = 1.380649e-23

SIZES = (1e-30, 1e30)
"""The smallest and largest size of a value other than zero. Their squares cannot overflow."""

HERTZ = {prefix + "Hz": 1000.0**power for power, prefix in enumerate(("", "k", "M", "G", "T"))}
SECONDS = {"ps": 1e-12, "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
TESLA = {"G": 1e-4, "kG": 0.1, "mG": 1e-7, "Oe": 1e-4, "kOe": 0.1, "uT": 1e-6, "mT": 1e-3, "T": 1.0}
AMPERES = {"A": 1.0, "mA": 1e-3, "uA": 1e-6}
"""The size of each unit, for a device's values and for the columns of a table alike."""

_RATES = {unit: 2 * math.pi * size for unit, size in HERTZ.items()}
_WATTS = {"aW": 1e-18, "fW": 1e-15, "pW": 1e-12, "nW": 1e-9, "uW": 1e-6, "mW": 1e-3, "W": 1.0}
_UNITS: dict[Kind, dict[str, float]] = {
    "rate": _RATES
    | {"krad/s": 1e3, "Mrad/s": 1e6, "Grad/s": 1e9}
    | {
        form.format(time): 1 / size
        for time, size in SECONDS.items()
        for form in ("rad/{}", "1/{}", "/{}", "{}^-1", "{}-1")
    },
    "time": SECONDS | {time + "ec": size for time, size in SECONDS.items()},
    "angle": dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0)
    | dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi),
    "plain": {"%": 0.01},
    "integer": {},
    "power": _WATTS | {"kW": 1e3, "dBm": 1e-3},
    "temperature": {"uK": 1e-6, "mK": 1e-3, "K": 1.0},
}
WANTED: dict[Kind, str] = {
    "rate": "a rate, in Hz, kHz, MHz, GHz, rad/s or 1/s",
    "time": "a time, in s, ms, us or ns",
    "angle": "an angle, in degrees",
    "plain": "a number with no unit",
    "integer": "a whole number",
    "power": "a power, in W, mW, uW, nW, pW or dBm",
    "temperature": "a temperature, in K or mK",
}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)


class Quantity(NamedTuple):
    value: float
    """In rad/s, s, degrees, W or K if it had a unit, and as written if not."""
    unit: str
    """Its usual spelling, or "" for a bare number."""


def parse_quantity(given: object, kind: Kind) -> Quantity:
    """`given` is a number, or text such as "2 MHz". Errors read on from the name of a key."""
    if given is None:
        raise InputError(f"has no value; give {WANTED[kind]}")
    if isinstance(given, list | dict):
        raise InputError(f"must be one value: {WANTED[kind]}")
    text = plain_text(given)
    match = _QUANTITY.fullmatch(text)
    if not match or re.search(r"\d,\d|π|pi", text):
        raise InputError(f"is `{text:.40}`; {_advice(text, kind)}")
    unit = _unit(match[2], text, kind) if match[2] else ""
    return checked(Quantity(from_unit(float(match[1]), unit, kind), unit), kind, text)


def plain_text(given: object) -> str:
    """One spelling for each sign and letter."""
    # NFKC makes one letter of the two µ, and would make 106 of 10⁶.
    text = str(given).strip().replace("⁻¹", "^-1")
    text = re.sub("[⁰¹²³⁴-⁹]+", r"^\g<0>", text)
    return unicodedata.normalize("NFKC", text).replace("μ", "u").replace("−", "-")


def checked(quantity: Quantity, kind: Kind, text: str) -> Quantity:
    """`quantity`, if its size is allowed. `text` is how it was written."""
    value = quantity.value
    if value and not SIZES[0] <= abs(value) <= SIZES[1]:
        raise InputError(f"is {text:.40}; its size must be from {SIZES[0]:g} to {SIZES[1]:g}")
    if kind == "integer" and not value.is_integer():
        raise InputError(f"is {text:.40}; it must be a whole number")
    return quantity


def from_unit(number: float, unit: str, kind: Kind) -> float:
    if unit == "dBm":
        number = 10 ** (min(max(number, -1000), 1000) / 10)
    return number * _UNITS[kind].get(unit, 1.0)


def in_unit(value: float, unit: str, kind: Kind) -> float:
    """The inverse of `from_unit`."""
    number = value / _UNITS[kind].get(unit, 1.0)
    if unit == "dBm":
        return round(10 * math.log10(number), 12) if number > 0 else -math.inf
    return number


def kind_by_unit(given: object) -> Kind:
    """The kind of value that has this unit: "plain" if it has none that is known."""
    for kind in sorted(_UNITS, key=lambda kind: kind != "plain"):
        with suppress(InputError):
            parse_quantity(given, kind)
            return kind
    return "plain"


def _unit(written: str, text: str, kind: Kind) -> str:
    """Case is free, except where it tells milli from mega."""
    written = re.sub(r"\s*/\s*", "/", written)
    for other, units in ({kind: _UNITS[kind]} | _UNITS).items():
        for unit in units:
            if unit.lower() != written.lower():
                continue
            if other != kind:
                found = WANTED[other].split(",")[0].replace("number with no unit", "percentage")
                raise InputError(f"is {text}, which is {found}; it must be {WANTED[kind]}")
            if re.findall("[mM]", unit) != re.findall("[mM]", written):
                meant, plain = ("mega", "milli") if "M" in unit else ("milli", "mega")
                raise InputError(
                    f"is {text}, which reads as {plain}; write `{unit}` if you mean {meant}, "
                    "and otherwise use no prefix"
                )
            return unit
    raise InputError(f"is `{text:.40}`; {_advice(text, kind)}")


def _advice(text: str, kind: Kind) -> str:
    if re.search(r"\d,\d", text):
        return "write decimals with a point, and thousands with no separator"
    if kind == "rate" and re.search("π|pi", text):
        return "leave out the 2π: a value in Hz, kHz, MHz or GHz gets it by itself"
    if re.search(r"10 ?(\^|\*\*)", text):
        return "write a power of ten as in 1.5e6"
    if text.lower().lstrip("+-.") in ("nan", "inf", "infinity", "∞"):
        return "it must be a finite number; leave the key out if it does not apply"
    return f"it must be {WANTED[kind]}"


def format_quantity(
    value: float, kind: Kind, laboratory: bool, round_up: bool = False, digits: int = 4
) -> str:
    """As a file would give it: with the handiest unit, or bare. Rounding up is away from zero."""
    unit, size = handy_unit(value, kind, laboratory)
    rounding = Context(digits, ROUND_UP if round_up else ROUND_HALF_EVEN)
    # A bound that is printed must still hold once its unit has been multiplied back in.
    margin = 1 + 1e-12 if round_up else 1.0
    number = float(rounding.create_decimal_from_float(value / size * margin))
    return f"{number:.{max(digits, 4)}g} {unit}".strip()


def handy_unit(value: float, kind: Kind, laboratory: bool) -> tuple[str, float]:
    """The largest unit that is no larger than `value`, and its size."""
    units = {"rate": _RATES, "time": SECONDS, "power": _WATTS}.get(kind)
    if not laboratory or units is None:
        return "", 1.0
    fitting = [item for item in units.items() if item[1] <= abs(value) * (1 + 1e-9)]
    return fitting[-1] if fitting else next(iter(units.items()))
