"""The ways of writing a value with its standard deviation, and what its two sides share."""

import math
import re
from dataclasses import dataclass

from spinmem.errors import InputError
from spinmem.units import Kind, Quantity, in_unit, plain_text

_DIGITS = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_EXPONENT = r"[eE][-+]?[0-9]+"
NUMBER = rf"(?>{_DIGITS}(?:{_EXPONENT})?)"
_SIGN = r"\s*(?:±|\+/?-)\s*"
_BRACKETED = re.compile(rf"\(([^()]*)\)({_EXPONENT})?\s*([^()]*)")
_ONE_EXPONENT = re.compile(
    rf"(?P<value>[-+]?{_DIGITS}){_SIGN}(?P<deviation>{_DIGITS})({_EXPONENT})\s*([^%]*)"
)


@dataclass(frozen=True)
class Deviation:
    """A value with its standard deviation."""

    centre: str
    width: str
    """The two sides of the ±, as the file gives them."""
    value: Quantity
    size: float
    """In rad/s, s, degrees, W or K."""
    kind: Kind

    def moved(self, deviations: float) -> str:
        """The value so many standard deviations higher, as a file would give it."""
        (value, unit), step = self.value, deviations * self.size
        if self.kind == "power" and "dB" in self.width:
            return f"{value * math.exp(step / value)!r} W"
        if unit == "dBm":
            return f"{value + step!r} W"
        # As a sum, so that a centre which names a variable still follows that.
        shift = f"{in_unit(abs(step), unit, self.kind)!r} {unit}".strip()
        return f"{self.centre} {'-' if step < 0 else '+'} {shift}"


def is_uncertain(given: object) -> bool:
    return isinstance(given, str) and bool(re.search(_SIGN, plain_text(given)))


def two_sides(text: str) -> tuple[str, str]:
    """The value and the deviation, each whole. Errors read on from the name of a key.

    An exponent or a unit after brackets belongs to both, as in `(2.0 ± 0.1)e-5 s`. So does a unit
    after the deviation, if the value is a bare number.
    """
    bracketed = _BRACKETED.fullmatch(text)
    inside, exponent, unit = bracketed.groups("") if bracketed else (text, "", "")
    centre, width, *more = (side.strip() for side in re.split(_SIGN, inside))
    shared = f"{exponent} {unit}".rstrip()
    bare = rf"[-+]?{_DIGITS if exponent else NUMBER}"
    is_shared_well = not shared or all(re.fullmatch(bare, side) for side in (centre, width))
    if more or not (centre and width) or re.search("[()]", inside) or not is_shared_well:
        raise InputError(f"is `{text:.40}`; write one value, ±, and one standard deviation")
    # Nobody writes 0.1e-5 for a number on its own, so there the exponent is likely the value's too.
    if (match := _with_one_exponent(text)) and float(match["deviation"]) < 1:
        raise InputError(
            f"is `{text:.40}`, where the exponent may be the value's too; {_both_ways(match)}"
        )
    own_unit = re.sub(rf"^[-+]?{NUMBER}\s*", "", width)
    if not shared and re.fullmatch(bare, centre) and own_unit not in ("%", "dB", width):
        return f"{centre} {own_unit}".strip(), width
    return centre + shared, width + shared


def doubt_about(given: object) -> str | None:
    """A warning, if it was read in one of two ways that are both plausible."""
    if isinstance(given, str) and (match := _with_one_exponent(plain_text(given))):
        return (
            f"is `{given:.40}`, and the exponent was taken as the deviation's alone; "
            + _both_ways(match)
        )
    return None


def _with_one_exponent(text: str) -> re.Match[str] | None:
    """If the deviation alone has an exponent, and would still be the smaller if both had it."""
    match = _ONE_EXPONENT.fullmatch(text)
    return match if match and 0 < float(match["deviation"]) < abs(float(match["value"])) else None


def _both_ways(match: re.Match[str]) -> str:
    value, deviation, exponent, unit = match.groups()
    shared = f"({value.lstrip('+')} ± {deviation}){exponent} {unit}".strip()
    apart = f"{value.lstrip('+')}e0 ± {deviation}{exponent} {unit}".strip()
    return f"write `{shared}` or `{apart}`"
