"""A device file's keys and values as they were written, and dotted keys into them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spinmem.devices.fields import ALTERNATIVES
from spinmem.devices.schema import kind_of
from spinmem.errors import InputError
from spinmem.files.quantities import numbers_and_unit
from spinmem.files.yaml import MAX_DEPTH


def plain_copy(value: Any, depth: int = 0, key: object = "") -> Any:
    """Only what YAML can hold. Unlike `deepcopy`, this parts the keys that share one anchor.

    An array with a unit, or a pair of an array and a unit, becomes a list of quantities. `key` is
    the one that `value` stands under.
    """
    if isinstance(value, bool | None) or type(value) in (str, int, float):
        return value
    if depth > MAX_DEPTH:
        raise InputError(f"a value is nested deeper than the limit of {MAX_DEPTH} levels")
    if isinstance(value, Mapping):
        return {name: plain_copy(item, depth + 1, name) for name, item in value.items()}
    if hasattr(type(value), "std_dev"):  # The uncertainties package would print it rounded.
        return f"{np.format_float_scientific(value.nominal_value, trim='-')} ± {value.std_dev!r}"
    if hasattr(value, "__array__"):
        numbers, unit = numbers_and_unit(value)
        items = plain_copy(numbers.tolist(), depth + 1)
        # A wave's samples are scaled to a peak of 1, whatever their unit.
        return _with_unit(items, unit) if unit and key != "values" else items
    if isinstance(value, list | tuple | range):
        items = [plain_copy(item, depth + 1) for item in value]
        if isinstance(value, tuple) and list(map(type, items)) == [list, str]:
            return _with_unit(*items)
        return items
    return [value.real, value.imag] if isinstance(value, complex) else str(value)


def _with_unit(numbers: Any, unit: str) -> Any:
    if isinstance(numbers, list):
        return [_with_unit(number, unit) for number in numbers]
    return f"{numbers} {unit}"


def leaves(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Each single value, with its dotted key."""
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, str(name)))
    else:
        yield ".".join(path), value


def get(mapping: dict[str, Any], key: str) -> Any:
    """What the file says at a dotted `key`, or None."""
    found: Any = mapping
    for part in key.split("."):
        if isinstance(found, list) and part.isdecimal() and int(part) < len(found):
            found = found[int(part)]
        else:
            found = found.get(part) if isinstance(found, dict) else None
    return found


def put(mapping: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted `key`, in place of any key that says the same."""
    kind_of(key)
    *path, last = (int(part) if part.isdecimal() else part for part in key.split("."))
    holder: Any = mapping
    for part, following in zip(path, (*path[1:], last), strict=False):
        if isinstance(part, str) and holder.get(part) is None:
            holder[part] = [] if isinstance(following, int) else {}
        holder = holder[part]
        if isinstance(following, int) != isinstance(holder, list):
            what = "a list" if isinstance(holder, list) else "not a list"
            raise InputError(f"{key}: `{part}` is {what} here")
        if isinstance(following, int) and following >= len(holder):
            raise InputError(f"{key}: `{part}` has {len(holder)} items, counted from 0")
        if not isinstance(holder, list | dict):
            raise InputError(f"{key}: `{part}` is one value here, with no keys inside")
    for group in ALTERNATIVES:
        if last in group and path != ["variables"]:
            for other in set(group) - {last}:
                holder.pop(other, None)
    holder[last] = plain_copy(value, key=last)
