"""A file's variables, and sums of their multiples. They are parsed here, and never run as code."""

import math
import re
from collections.abc import Iterator

from spinmem.devices.plus_minus import NUMBER, Deviation, is_uncertain, two_sides
from spinmem.errors import InputError
from spinmem.files.schema import suggest
from spinmem.units import (
    Kind,
    Quantity,
    checked,
    from_unit,
    kind_by_unit,
    parse_quantity,
    plain_text,
)

MAX_VARIABLES = 100
MAX_LENGTH = 500

_NAME = r"[^\W\d]\w*"
# After a unit, -1 is an exponent only where nothing but another term can follow it.
_UNIT = r"(?:1?\s*/\s*)?[^\W\d]+(?:\s*/\s*[^\W\d]+|\^-1|-1(?=\s*(?:[-+]|$)))?|[%°]"
_TERM = re.compile(
    rf"\s*(?P<sign>[-+]?)\s*(?:(?P<factor>{NUMBER})\s*[*×·]\s*)?"
    rf"(?:(?P<name>{_NAME})|(?P<number>{NUMBER}(?:\s*(?:{_UNIT}))?))"
    rf"(?:\s*(?P<operation>[*×·/])\s*(?P<operand>{NUMBER}))?\s*(?=[-+]|$)"
)
_ROUNDING = 1e-13
"""A sum this much smaller than its largest term is zero."""


class Variables:
    """Each takes its kind from where it is used, so that `tau: 3` serves a file of bare numbers."""

    def __init__(self, given: object) -> None:
        if given is not None and not isinstance(given, dict):
            raise InputError("variables: must hold `name: value` lines")
        if len(given or ()) > MAX_VARIABLES:
            raise InputError(f"variables: has more than the limit of {MAX_VARIABLES}")
        self._given: dict[str, object] = {}
        for name, value in (given or {}).items():
            if not (isinstance(name, str) and re.fullmatch(_NAME, plain_text(name))):
                raise InputError(
                    f"variables.{name!s:.40}: is not a name; use letters, digits and _, "
                    "with a letter first"
                )
            if plain_text(name) in self._given:
                raise InputError(f"variables.{name}: is given twice; keep one")
            self._given[plain_text(name)] = value
        self._known: dict[tuple[str, Kind], Quantity] = {}
        self._lists: dict[str, Kind] = {}
        self._open: list[str] = []

    def kind_of(self, name: str) -> Kind | None:
        """The kind as which a variable has been used, if it has been."""
        kinds = [kind for known, kind in self._known if known == plain_text(name)]
        return (
            "integer"
            if "integer" in kinds
            else next(iter(kinds), self._lists.get(plain_text(name)))
        )

    def check_unused(self, name: str) -> None:
        """Nothing says what kind it is, but it must be a value of some kind."""
        self._check(self._given[plain_text(name)])

    def _check(self, given: object) -> None:
        if is_uncertain(given):
            given = two_sides(plain_text(given))[0]
        if isinstance(given, list):
            for item in given:
                self._check(item)
        elif not (isinstance(given, str) and self._is_sum(plain_text(given))):
            parse_quantity(given, kind_by_unit(given))

    def list_named(self, given: object, kind: Kind) -> tuple[str, list] | None:
        """The name and the items of the list that `given` names, if it names one."""
        name = plain_text(given) if isinstance(given, str) else ""
        if not isinstance(items := self._given.get(name), list):
            return None
        self._lists.setdefault(name, kind)
        return name, items

    def evaluate(self, given: object, kind: Kind) -> Quantity:
        """A number, a quantity or a sum. Errors read on from the name of a key."""
        if not isinstance(given, str):
            return parse_quantity(given, kind)
        text = plain_text(given)
        if len(text) > MAX_LENGTH:
            raise InputError(f"is longer than the limit of {MAX_LENGTH} characters")
        if is_uncertain(text):
            return self.deviation(text, kind).value
        try:
            return parse_quantity(text, kind)
        except InputError:
            if not self._is_sum(text):
                raise
        terms = list(self._terms(text, kind))
        units = [term.unit for term in terms if term.unit]
        if kind not in ("plain", "angle") and units and any(v and not u for v, u in terms):
            raise InputError(f"is `{text:.40}`, where only some terms have a unit; give each one")
        total = math.fsum(term.value for term in terms)
        if abs(total) < _ROUNDING * max(abs(term.value) for term in terms):
            total = 0.0
        if kind == "integer" and abs(total - round(total)) < _ROUNDING * abs(total):
            total = float(round(total))
        return checked(Quantity(total, units[0] if units else ""), kind, text)

    def deviation(self, given: object, kind: Kind) -> Deviation:
        """Of a value with ±."""
        text = plain_text(given)
        centre, width = two_sides(text)
        if kind == "integer":
            raise InputError(f"is `{text:.40}`; a whole number takes no ±")
        if decibels := re.fullmatch(rf"({NUMBER})\s*dBm?", width) if kind == "power" else None:
            value = self.evaluate(centre, kind)
            size = value.value * float(decibels[1]) * math.log(10) / 10
            return Deviation(centre, width, value, size, kind)
        relative = width.endswith("%")
        if relative and centre.endswith("%"):
            raise InputError(
                f"is `{text:.40}`, where the ± could be a share of the value or of 1; write both "
                "as plain numbers, as in 0.9 ± 0.05"
            )
        try:
            deviation, unit = parse_quantity(width, "plain" if relative else kind)
        except InputError as error:
            raise InputError(f"has a ± that {error}") from None
        if deviation < 0:
            raise InputError(f"is `{text:.40}`; a standard deviation cannot be negative")
        value = self.evaluate(centre, kind)
        if relative:
            return Deviation(centre, width, value, deviation * abs(value.value), kind)
        # A bare angle is in degrees, and a bare ± of a percentage counts in percent.
        may_be_bare = kind == "plain" or (kind == "angle" and not value.unit.startswith("rad"))
        if deviation and bool(unit) != bool(value.unit) and not may_be_bare:
            raise InputError(f"is `{text:.40}`, where only one side has a unit; give each one")
        size = deviation if unit else from_unit(deviation, value.unit, kind)
        return Deviation(centre, width, value, size, kind)

    def _is_sum(self, text: str) -> bool:
        """Whether it is meant as one. Otherwise the advice on a plain quantity serves better."""
        words = set(re.findall(_NAME, text))
        if words & self._given.keys():
            return True
        if words & {"pi", "π"} or re.search(r"(?i)^[-+.]*(nan|inf)|\d,\d|10 ?(\^|\*\*)", text):
            return False
        first = _TERM.match(text)
        return bool(first and (first[0] != text or first["number"] != text.lstrip("+-")))

    def _terms(self, text: str, kind: Kind) -> Iterator[Quantity]:
        at = 0
        while at < len(text):
            term = _TERM.match(text, at)
            if not term:
                raise InputError(
                    f"is `{text:.60}`; only sums of numbers and of multiples of variables are "
                    "taken, as in `2 * tau + 4 us` or `tau / 2`"
                )
            value, unit = self._atom(term, text, kind)
            operand = float(term["operand"] or 1)
            if term["operation"] == "/":
                if operand == 0:
                    raise InputError(f"is `{text:.40}`, which divides by zero")
                operand = 1 / operand
            value *= float(term["sign"] + (term["factor"] or "1")) * operand
            # This also stops an infinity, and the NaN of its product with zero.
            yield checked(Quantity(value, unit), "plain", text)
            at = term.end()

    def _atom(self, term: re.Match[str], text: str, kind: Kind) -> Quantity:
        if name := term["name"]:
            return self._variable(name, kind)
        try:
            quantity = parse_quantity(term["number"], "plain" if kind == "integer" else kind)
        except InputError as error:
            last = re.findall(_NAME, term["number"])[-1:]
            if last and last[0] in self._given:
                raise InputError(f"is `{text:.40}`; put a `*` before `{last[0]}`") from None
            raise InputError(f"has a term that {error}") from None
        if quantity.unit == "dBm":
            raise InputError(f"is `{text:.40}`; dBm cannot be added or multiplied, so use watts")
        return quantity

    def _variable(self, name: str, kind: Kind) -> Quantity:
        if name not in self._given:
            fix = suggest(name, self._given) if self._given else "give a number, or define it there"
            raise InputError(f"`{name:.40}` is not a number, nor one of the `variables`; {fix}")
        if isinstance(self._given[name], list):
            raise InputError(f"`{name}` is a list, so its name must stand alone, in a list's place")
        if name in self._open:
            raise InputError(f"needs `{name}` in turn; give one of them a number")
        if (name, kind) not in self._known:
            self._open.append(name)
            try:
                self._known[name, kind] = self.evaluate(self._given[name], kind)
            except InputError as error:
                raise InputError(f"variables.{name}: {error}") from None
            finally:
                self._open.pop()
        return self._known[name, kind]
