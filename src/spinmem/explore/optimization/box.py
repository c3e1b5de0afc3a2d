"""The box of an optimisation, mapped onto the unit cube."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np
from scipy.stats import qmc

from spinmem.arrays import Reals
from spinmem.devices.device import Device
from spinmem.devices.mappings import get, leaves
from spinmem.errors import InputError
from spinmem.explore.ranges import Range, check_ranges
from spinmem.units import in_unit

MAX_VALUES = 200
"""With each value of a list counted."""

_DIGITS = 6
_MOST_TRIED = 256
"""Places of the box, in search of one valid device."""


@dataclass(frozen=True)
class Side:
    """One key. Places from 0 to 1 are spread evenly in the mean of its value and its logarithm,
    so that neither end of a wide range is starved of samples."""

    range: Range
    keys: tuple[str, ...]
    """The range's own, or those of its list's values, which then move as one."""
    low: float
    high: float

    def value(self, place: float) -> float:
        """Rounded as the file will give it, so that what is tried is what is written."""
        if not 0 < place < 1:
            return self.low if place <= 0 else self.high
        value = float(np.interp(place, *self._table()))
        if isinstance(self.low, int):
            return round(value)
        narrowness = math.ceil(math.log10(max(abs(value) / (self.high - self.low), 1)))
        return min(max(float(f"{value:.{min(_DIGITS + narrowness, 15)}g}"), self.low), self.high)

    def place(self, value: float) -> float:
        places, values = self._table()
        return float(np.interp(value, values, places))

    def scale(self, place: float) -> float:
        """The move from `place` that changes the value by about itself, however wide the range."""
        value = self.value(place)
        return 1.0 if self.low < 0 else max(self.place(2 * value) - self.place(value / 2), 0.01)

    def _table(self) -> tuple[Reals, Reals]:
        if self.low <= 0:
            return np.array([0.0, 1.0]), np.array([self.low, self.high], float)
        values = np.geomspace(self.low, self.high, 1000)
        return (np.linspace(0, 1, 1000) + (values - self.low) / (self.high - self.low)) / 2, values


@dataclass(frozen=True)
class Box:
    device: Device
    sides: tuple[Side, ...]
    keeps_deviations: bool
    """Whether a varied key keeps the ± that the file gives it, as a tolerance of manufacture."""

    def values(self, place: Sequence[float]) -> tuple[float, ...]:
        return tuple(side.value(at) for side, at in zip(self.sides, place, strict=True))

    def device_at(self, place: Sequence[float]) -> Device:
        pairs = zip(self.sides, self.values(place), strict=True)
        values = {k: side.range.written(value) for side, value in pairs for k in side.keys}
        for key in self.device.uncertain.keys() & values if self.keeps_deviations else ():
            values[key] = f"{values[key]} ± {self.device.uncertain[key].width}"
        return self.device.with_values(values)

    def any_device(self) -> Device:
        """A valid one from the box. If none is found, it raises what is wrong with the middle."""
        count, refusals = len(self.sides), []
        samples = qmc.Halton(count, seed=0).random(_MOST_TRIED)
        for place in ([0.5] * count, self.own_place, *samples):
            try:
                return self.device_at(place)
            except InputError as error:
                refusals.append(error)
        raise refusals[0]

    @property
    def freed(self) -> "Box":
        """With a side of its own for each value of a list."""
        return replace(self, sides=tuple(replace(s, keys=(k,)) for s in self.sides for k in s.keys))

    def in_freed(self, place: Sequence[float]) -> tuple[float, ...]:
        return tuple(at for side, at in zip(self.sides, place, strict=True) for _ in side.keys)

    def scales(self, place: Sequence[float]) -> list[float]:
        """The values of a list share their largest, so that one near zero can still move."""
        largest: dict[str, float] = {}
        for side, at in zip(self.sides, place, strict=True):
            largest[side.range.key] = max(side.scale(at), largest.get(side.range.key, 0))
        return [largest[side.range.key] for side in self.sides]

    @property
    def own_place(self) -> tuple[float, ...]:
        """The place nearest to the device's own values. The middle stands in for a missing one."""
        return tuple(fmean(self._own(side, key) for key in side.keys) for side in self.sides)

    def _own(self, side: Side, key: str) -> float:
        given, kind = self.device.value_at(key), self.device.kind_of(key)
        if given is None or kind == "other":
            return 0.5
        return side.place(in_unit(given, side.range.unit, kind))


def make_box(device: Device, ranges: Sequence[Range], keeps_deviations: bool) -> Box:
    """Each range holds a lower and an upper bound."""
    check_ranges(device, ranges)
    box = Box(device, tuple(_side(device, item) for item in ranges), keeps_deviations)
    if (count := sum(len(side.keys) for side in box.sides)) > MAX_VALUES:
        raise InputError(
            f"{device.source}: {count:,} values are varied, and the limit is {MAX_VALUES}; "
            "shorten the lists"
        )
    return box


def _side(device: Device, item: Range) -> Side:
    low, high = map(float, item.values)
    keys = tuple(key for key, _ in leaves(get(device.mapping, item.key), (item.key,)))
    if device.kind_of(item.key) == "integer":
        return Side(item, keys, math.ceil(low), math.floor(high))
    return Side(item, keys, low, high)
