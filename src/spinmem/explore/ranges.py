"""The values that the keys of a device take in a sweep or an optimisation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from spinmem.devices.copies import parted_by
from spinmem.devices.device import Device
from spinmem.devices.fields import ALTERNATIVES
from spinmem.errors import InputError
from spinmem.units import parse_quantity

MAX_POINTS = 100_000
MAX_KEYS = 12

Value = float | str


@dataclass(frozen=True)
class Range:
    """The values that a key takes in a sweep, or its two bounds in an optimisation."""

    key: str
    values: tuple[Value, ...]
    """In `unit`."""
    unit: str = ""
    logarithmic: bool = False

    def written(self, value: Value) -> Value:
        """`value`, as a device file gives it."""
        if isinstance(value, str):
            return value
        return f"{value:.15g} {self.unit}" if self.unit else value


def count_points(axes: Sequence[Range]) -> int:
    return math.prod(len(axis.values) for axis in axes)


def check_count(keys: int) -> None:
    if not 1 <= keys <= MAX_KEYS:
        raise InputError(f"{keys} keys are varied; name from 1 to {MAX_KEYS}")


def check_grid(axes: Sequence[Range]) -> None:
    check_distinct(axes)
    if (points := count_points(axes)) > MAX_POINTS:
        raise InputError(
            f"the grid has {points:,} points, and the limit is {MAX_POINTS:,}; give fewer values"
        )


def check_ranges(device: Device, ranges: Sequence[Range]) -> None:
    """The keys must differ, and rates and times have units if, and only if, the file's have."""
    try:
        check_count(len(ranges))
        check_grid(ranges)
    except InputError as error:
        raise InputError(f"{device.source}: {error}") from None
    for item in ranges:
        kind = device.kind_of(item.key)
        if item.unit and kind != "other":
            try:
                parse_quantity(item.written(item.values[-1]), kind)
            except InputError as error:
                raise InputError(f"{device.source}: {item.key}: a value {error}") from None
        if kind in ("rate", "time") and any(item.values) and bool(item.unit) != device.laboratory:
            example = "2MHz" if kind == "rate" else "20us"
            fix = (
                f"has no unit, but the file has units; give each value one, as in {example}"
                if device.laboratory
                else f"is in {item.unit}, but the file has bare numbers; leave the unit out"
            )
            raise InputError(f"{device.source}: {item.key}: the range {fix}")


def untied(device: Device, ranges: Sequence[Range]) -> tuple[Device, tuple[str, ...]]:
    """Warnings of the copies that `ranges` leave behind, and a device that does not repeat them."""
    warnings, copies = parted_by(device.mapping, device.copies, [item.key for item in ranges])
    return replace(device, copies=copies), tuple(warnings)


def check_distinct(ranges: Sequence[Range]) -> None:
    for one, other in combinations((item.key for item in ranges), 2):
        if one == other:
            raise InputError(f"{one}: is varied twice; keep one")
        if other.startswith(f"{one}.") or one.startswith(f"{other}."):
            raise InputError(f"{max(one, other)}: is part of {min(one, other)}; vary only one")
        (section, _, name), (other_section, _, other_name) = (
            key.rpartition(".") for key in (one, other)
        )
        if section == other_section != "variables" and any(
            {name, other_name} <= set(g) for g in ALTERNATIVES
        ):
            raise InputError(f"{other}: says the same as {one}; vary only one")
