"""A device file's keys and values as they were written, and dotted keys into them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spinmem.devices.fields import ALTERNATIVES
from spinmem.devices.schema import kind_of
from spinmem.errors import InputError
from spinmem.files.yaml import MAX_DEPTH


def plain_copy(value: Any, depth: int = 0) -> Any:
    """Only what YAML can hold. Unlike `deepcopy`, this parts the keys that share one anchor.

    A pair of an array and a unit becomes a list of quantities.
    """
    if isinstance(value, bool | None) or type(value) in (str, int, float):
        return value
    if depth > MAX_DEPTH:
        raise InputError(f"a value is nested deeper than the limit of {MAX_DEPTH} levels")
    if isinstance(value, Mapping):
        return {key: plain_copy(item, depth + 1) for key, item in value.items()}
    # The arrays of NumPy, pandas and xarray. A quantity of pint or astropy would lose its unit.
    if hasattr(value, "__array__") and not {"unit", "units"} & set(dir(type(value))):
        return plain_copy(np.asarray(value).tolist(), depth + 1)
    if isinstance(value, list | tuple | range):
        items = [plain_copy(item, depth + 1) for item in value]
        if isinstance(value, tuple) and list(map(type, items)) == [list, str]:
            return [f"{number} {items[1]}" for number in items[0]]
        return items
    return [value.real, value.imag] if isinstance(value, complex) else str(value)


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
    holder[last] = plain_copy(value)
