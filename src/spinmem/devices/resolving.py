"""Turn each quantity of a file into a number, with its variables and its ± resolved.

This is the one walk through the file's values. A value that cannot be read is not refused here:
it carries its problem on, so that the schema reports all faults together, each at its key.
"""

from dataclasses import dataclass, field
from typing import Any

from spinmem.devices.fields import Value
from spinmem.devices.places import named
from spinmem.devices.plus_minus import Deviation, doubt_about, is_uncertain
from spinmem.devices.schema import kind_of
from spinmem.devices.variables import Variables
from spinmem.errors import InputError
from spinmem.units import Kind

MAX_UNCERTAIN = 20
"""Values with ±. The spread takes a run for each pair of them."""


@dataclass
class Resolved:
    variables: Variables
    mapping: dict[str, Any] = field(default_factory=dict)
    """The file's, with a `Value` in place of each quantity."""
    _bare: list[tuple[str, object]] = field(default_factory=list)
    _with_unit: list[tuple[str, object]] = field(default_factory=list)
    """The keys of the rates and times, with what they give. A bare 0 is in neither."""
    _with_deviation: list[tuple[str, object, Kind]] = field(default_factory=list)

    def has_units(self) -> bool:
        """Raises `InputError` if only some rates and times have one."""
        bare, with_unit = self._bare, self._with_unit
        if not (bare and with_unit):
            return bool(with_unit)
        (bare_key, number), (unit_key, quantity) = bare[0], with_unit[0]
        # The rarer kind is the likelier slip, and comes first.
        if len(with_unit) < len(bare):
            problem = f"{named(unit_key)}: is {quantity}, with a unit, but {named(bare_key)} is "
            problem += f"a bare {number}"
        else:
            problem = f"{named(bare_key)}: is a bare {number}, with no unit, but {named(unit_key)} "
            problem += f"is {quantity}"
        raise InputError(f"{problem}; give a unit to every rate and time other than 0, or to none")

    @property
    def doubts(self) -> list[tuple[str, str]]:
        """The keys whose ± could be read in another way, each with a warning."""
        variables = (self.mapping.get("variables") or {}).items()
        values = [(f"variables.{name}", given) for name, given in variables]
        values += [(key, given) for key, given, _ in self._with_deviation]
        return [(key, doubt) for key, given in values if (doubt := doubt_about(given))]

    def uncertain(self) -> dict[str, Deviation]:
        """By each key with a ±."""
        of_variables = [
            (f"variables.{name}", given, kind)
            for name, given in (self.mapping.get("variables") or {}).items()
            if is_uncertain(given) and (kind := self.variables.kind_of(name))
        ]
        sections, found = list(self.mapping), {}
        for key, given, kind in sorted(
            of_variables + self._with_deviation, key=lambda x: sections.index(x[0].split(".")[0])
        ):
            if (deviation := self.variables.deviation(given, kind)).size:
                found[key] = deviation
            if len(found) > MAX_UNCERTAIN:
                raise InputError(
                    f"{named(key)}: is one ± too many, since the limit is {MAX_UNCERTAIN}; use "
                    "`variables`"
                )
        return found

    def _resolved(self, key: str, given: Any, kind: Kind | None = None) -> Any:
        """The items of a list have the `kind` of the list, if that has one."""
        kind = kind or _quantity_at(key)
        if kind and (shared := self.variables.list_named(given, kind)):
            if key.startswith("variables."):
                return Value(given, problem="names a list within a list; write its values out")
            # The items keep the variable's key, so that all who share the list share its ± too.
            key, given = f"variables.{shared[0]}", shared[1]
        if isinstance(given, list):
            return [self._resolved(f"{key}.{n}", item, kind) for n, item in enumerate(given)]
        if kind:
            return self._value(key, given, kind)
        if isinstance(given, dict):
            return {name: self._resolved(f"{key}.{name}", item) for name, item in given.items()}
        return given

    def _value(self, key: str, given: object, kind: Kind) -> Value:
        try:
            number, unit = self.variables.evaluate(given, kind)
        except InputError as error:
            return Value(given, problem=str(error))
        if kind in ("rate", "time") and unit:
            self._with_unit.append((key, given))
        elif kind in ("rate", "time") and number:
            self._bare.append((key, given))
        if is_uncertain(given):
            self._with_deviation.append((key, given, kind))
        return Value(given, number, unit)


def resolve(mapping: dict[str, Any]) -> Resolved:
    """Raises `InputError` only if the section `variables` is malformed."""
    found = Resolved(Variables(mapping.get("variables")))
    for name, given in mapping.items():
        found.mapping[name] = given if name == "variables" else found._resolved(str(name), given)
    return found


def _quantity_at(key: str) -> Kind | None:
    """None for a section, a word, or a key that the schema will refuse."""
    try:
        kind = kind_of(key)
    except InputError:
        return None
    if kind == "variable":
        return None
    return None if kind == "other" else kind
