"""What the sections of a device file are made of: quantities, shapes and a cavity's losses."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import GetCoreSchemaHandler, model_validator
from pydantic_core import core_schema

from spinmem.files.schema import Section, at_key, suggest
from spinmem.units import WANTED, Kind

MAX_SAMPLES = 100_000
"""Of one wave, or of one rate that varies."""

ALTERNATIVES = (
    ("kappa", "linewidth", "Q"),
    ("T2", "dephasing_rate"),
    ("spins", "single_coupling"),
    ("drive", "power", "rabi", "angle"),
)
"""Keys that say the same thing. A section takes one of each group."""


@dataclass(frozen=True, repr=False)
class Value:
    """A quantity of the file, as `resolving.py` has read it."""

    given: object
    number: float = 0.0
    """In rad/s, s, degrees, W or K if it has a `unit`, and as written if not."""
    unit: str = ""
    problem: str = ""
    """Why it cannot be read, if it cannot."""

    def __repr__(self) -> str:
        return repr(self.given)


@dataclass(frozen=True)
class Measure:
    """Marks a field as a quantity from `low` to `high`. If `above`, it may not equal `low`."""

    kind: Kind
    low: float = 0.0
    high: float = math.inf
    above: bool = False
    lists: int = 0
    """How deep the lists may be that stand in place of one value."""

    def __get_pydantic_core_schema__(self, *_: type | GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_plain_validator_function(
            lambda given: self._checked(given, self.lists)
        )

    def _checked(self, given: Value | list, lists: int, at: str = "") -> Any:
        """`at` is the place within the lists so far."""
        if isinstance(given, Value):
            if problem := given.problem or self._out_of_range(given):
                raise at_key(at, problem)
            return int(given.number) if self.kind == "integer" else given.number
        if not lists:
            raise at_key(at, f"must be one value: {WANTED[self.kind]}")
        if not 1 <= len(given) <= MAX_SAMPLES:
            raise at_key(at, f"has {len(given):,} values; give from 1 to {MAX_SAMPLES:,}")
        return tuple(
            self._checked(item, lists - 1, f"{at}.{n}".lstrip(".")) for n, item in enumerate(given)
        )

    def _out_of_range(self, value: Value) -> str | None:
        number, given = value.number, value.given
        if number > self.high:
            return f"is {given}; it must be at most {self.high:g}"
        if number < self.low or (self.above and number == self.low):
            bound = f"{'above' if self.above else 'at least'} {self.low:g}"
            return f"is {'negative, ' if number < 0 else ''}{given}; it must be {bound}"
        if self.kind in ("power", "temperature") and number and not value.unit:
            example = "-30 dBm or 1 uW" if self.kind == "power" else "20 mK"
            return f"is {given}, with no unit; give one, as in {example}"
        return None


RATE, POSITIVE_RATE = Measure("rate"), Measure("rate", above=True)
TIME, POSITIVE_TIME = Measure("time"), Measure("time", above=True)
PLAIN, POSITIVE = Measure("plain"), Measure("plain", above=True)
OFFSET = Measure("rate", low=-math.inf)
ANGLE = Measure("angle", low=-3600, high=3600)


class Keys(Section):
    misplaced: ClassVar[dict[str, str]] = {}
    """What to say of keys that are no misspelling, so that the nearest valid one would mislead."""

    @model_validator(mode="before")
    @classmethod
    def _none_misplaced(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key in cls.misplaced:
                raise at_key(key, cls.misplaced[key])
        return data

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for group in ALTERNATIVES:
            given = [key for key in group if key in self.model_fields_set]
            if len(given) > 1:
                raise at_key(given[1], f"says the same as `{given[0]}`; keep one")
        return self


class FileKeys(Keys):
    """A section that may name a table, and say how to read it."""

    file: str | None = None
    columns: tuple[Any, ...] = ()
    decimal: Literal["point", "comma"] | None = None

    @model_validator(mode="after")
    def _about_a_file(self) -> Self:
        for key in sorted(self.model_fields_set & {"columns", "decimal"}):
            if self.file is None:
                raise at_key(key, "says how to read a `file`, and there is none; remove it")
        if not all(type(column) in (str, int) for column in self.columns):
            raise at_key("columns", "must list names, or numbers from 1, as in [1, 3]")
        return self


class LossKeys(Keys):
    kappa: Annotated[float | None, RATE] = None
    linewidth: Annotated[float | None, RATE] = None
    Q: Annotated[float | None, POSITIVE] = None


class OneLoss(Keys):
    """A section that is there only to give a loss, and so must give it."""

    @model_validator(mode="before")
    @classmethod
    def _says_which(cls, data: Any) -> Any:
        if not (data and isinstance(data, dict)):
            raise ValueError(
                "must say which rate it gives: write {kappa: ...} for the field's decay rate, "
                "{linewidth: ...} for twice that, or {Q: ...}"
            )
        return data


class GivenLossKeys(OneLoss, LossKeys):
    pass


def known_shape(given: object, shapes: Collection[str]) -> str:
    name = re.sub(r"[-\s]+", "_", str(given).strip().lower())
    if name not in shapes:
        raise ValueError(f"`{given!s:.40}` is not a known shape; {suggest(name, shapes)}")
    return name


def only_keys_of(shape: str, given: set[str], shapes: Mapping[str, Collection[str]]) -> None:
    for other, keys in shapes.items():
        for key in keys:
            if key in given and key not in shapes[shape]:
                raise at_key(key, f"belongs to the shape {other}, not to {shape}; remove it")


def require(needed: Collection[str], given: set[str], subject: str) -> None:
    for key in needed:
        if key not in given:
            raise at_key(key, f"is missing; {subject} needs {', '.join(needed)}")
