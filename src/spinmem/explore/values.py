"""From the values that a user gives a key to a `Range`. Imports nothing heavy."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from spinmem.devices.mappings import plain_copy
from spinmem.devices.schema import kind_of
from spinmem.errors import InputError, about
from spinmem.explore.ranges import MAX_POINTS, Range, check_count
from spinmem.units import Kind, in_unit, kind_by_unit, parse_quantity

_WORD_KEYS = ("shape", "uniform", "decoupled", "purcell", "start", "geometry")


def read_ranges(given: object, read: Callable[[str, Any], Range], source: str) -> list[Range]:
    """From `{key: values}`. `read` is `listed` or `bounded`, and a `Range` passes as it is."""
    with about(f"{source}:"):
        if not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
            raise InputError(
                "what is varied must map dotted keys to values, as in {'ensemble.T2': [...]}"
            )
        check_count(len(given))
        return [v if isinstance(v, Range) else read(k, _items(k, v)) for k, v in given.items()]


def listed(key: str, items: Sequence[Any]) -> Range:
    """The axis of a sweep, in the order given."""
    if kind_of(key) == "other" and key.endswith(_WORD_KEYS):
        words = (str(item).lower() if isinstance(item, bool) else str(item) for item in items)
        return without_repeats(Range(key, tuple(words)))
    values, unit = numbers(key, items)
    return without_repeats(Range(key, typed(key, values), unit, _in_even_ratios(values)))


def bounded(key: str, items: Sequence[Any]) -> Range:
    """One side of an optimisation's box."""
    if len(items) != 2:
        raise InputError(f"{key}: give two values, (low, high), not {len(items)}")
    (low, high), unit = numbers(key, items)
    if not low < high:
        raise InputError(
            f"{key}: LOW is {items[0]} and HIGH is {items[1]}; LOW must be the smaller"
        )
    return Range(key, typed(key, [low, high]), unit)


def numeric_kind(key: str, items: Sequence[Any]) -> Kind:
    kind = kind_of(key)
    if kind == "variable":
        # No device is at hand yet. `check_ranges` holds this against the variable's use in it.
        return next((found for item in items if (found := kind_by_unit(item)) != "plain"), "plain")
    if kind != "other":
        return kind
    if key.endswith(_WORD_KEYS):
        raise InputError(f"{key}: is not a number; only a sweep varies it, over a list of words")
    raise InputError(f"{key}: is a section, not a number; name one of the keys inside it")


def numbers(key: str, items: Sequence[Any]) -> tuple[list[float], str]:
    """The numbers, all in the unit of the largest, and that unit."""
    kind = numeric_kind(key, items)
    with about(f"{key}: a value"):
        found = [parse_quantity(item, kind) for item in items]
    if kind not in ("rate", "time", "power", "temperature"):
        return [float(f"{value:.15g}") for value, _ in found], ""
    unit = max(found, key=lambda quantity: abs(quantity.value)).unit
    if any(quantity.value and bool(quantity.unit) != bool(unit) for quantity in found):
        raise InputError(f"{key}: only some values have a unit; give one to each that is not 0")
    if unit == "dBm" and min(found).value <= 0:
        raise InputError(f"{key}: a power of 0 or less has no dBm; give every value in watts")
    return [float(f"{in_unit(value, unit, kind):.15g}") for value, _ in found], unit


def typed(key: str, values: Sequence[float]) -> tuple[float, ...]:
    return tuple(map(int, values) if kind_of(key) == "integer" else values)


def without_repeats(axis: Range) -> Range:
    if len(set(axis.values)) < len(axis.values):
        raise InputError(f"{axis.key}: a value is repeated; make them differ, or ask for one point")
    return axis


def _items(key: str, given: Any) -> list[Any]:
    kind_of(key)
    array = given[0] if isinstance(given, tuple) and len(given) == 2 else given
    if isinstance(given, Iterator | set | frozenset):
        raise InputError(f"{key}: give its values as a list or an array")
    count = len(array) if isinstance(array, list | range) else getattr(array, "size", 1)
    items = plain_copy(given) if count <= MAX_POINTS else []
    if items == []:
        raise InputError(f"{key}: has {count:,} values; give from 1 to {MAX_POINTS:,}")
    return items if isinstance(items, list) else [items]


def _in_even_ratios(values: Sequence[float]) -> bool:
    """As from `np.geomspace`. Such values are drawn on a logarithmic axis."""
    if len(values) < 3 or not 0 < 10 * min(values) <= max(values):
        return False
    ratios = [after / before for before, after in pairwise(values)]
    return all(math.isclose(ratio, ratios[0], rel_tol=1e-6) for ratio in ratios)
