"""The keys of a device that a fit may move, each mapped onto a coordinate x of order one."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spinmem.devices.device import Device
from spinmem.devices.mappings import get
from spinmem.errors import InputError, about
from spinmem.explore.ranges import MAX_KEYS, Range, check_distinct, check_ranges
from spinmem.explore.values import bounded, read_ranges
from spinmem.model.cavity import Cavity
from spinmem.units import Kind, from_unit, handy_unit

_USUAL_REACH = 0.7
"""In x, a factor of two. A key with no bounds is searched this far to either side of its guess."""
_FURTHEST = 4.6
"""And it is followed as far as this: a factor of a hundred."""


@dataclass(frozen=True)
class FreeKey:
    """Its value is guess · eˣ, or guess + scale · x if it may reach zero. Values are in rad/s, s,
    degrees, W or K."""

    key: str
    kind: Kind
    guess: float
    scale: float | None
    bounds: tuple[float, float] | None
    """The user's."""
    laboratory: bool

    def value(self, x: float) -> float:
        return self.guess * math.exp(x) if self.scale is None else self.guess + self.scale * x

    def slope(self, x: float) -> float:
        """Of the value, by x."""
        return self.value(x) if self.scale is None else self.scale

    def x_of(self, value: float) -> float:
        if self.scale is None:
            return math.log(value / self.guess)
        return (value - self.guess) / self.scale

    @property
    def limits(self) -> tuple[float, float]:
        """Of x."""
        if self.bounds is None:
            return -_FURTHEST, _FURTHEST
        return self.x_of(self.bounds[0]), self.x_of(self.bounds[1])

    @property
    def searched(self) -> tuple[float, float]:
        return self.limits if self.bounds else (-_USUAL_REACH, _USUAL_REACH)

    def unit(self, size: float) -> tuple[str, float]:
        """A handy one for a value of this size."""
        return unit_of(self.kind, size, self.laboratory)

    def written(self, x: float) -> float | str:
        return written(self.value(x), self.kind, self.laboratory)


def unit_of(kind: Kind, size: float, laboratory: bool) -> tuple[str, float]:
    if kind == "temperature":
        return "mK", 1e-3
    return handy_unit(size, kind, laboratory or kind == "power")


def written(value: float, kind: Kind, laboratory: bool) -> float | str:
    """As a device file gives it, with all its digits."""
    unit, size = unit_of(kind, value, laboratory)
    return f"{float(value / size)!r} {unit}" if unit else float(value)


def free_keys(device: Device, given: Any) -> list[FreeKey]:
    """From keys, from texts `KEY=LOW:HIGH`, or from a mapping of keys to bounds or None."""
    if isinstance(given, Mapping):
        items = list(given.items())
    elif isinstance(given, str | Iterable):
        items = [_split(text) for text in ([given] if isinstance(given, str) else given)]
    else:
        raise InputError(f"--free is {given!r:.40}; give keys, such as ensemble.coupling")
    if not 1 <= len(items) <= MAX_KEYS:
        raise InputError(
            f"{len(items)} keys are free; name from 1 to {MAX_KEYS} with --free, such as "
            "ensemble.coupling"
        )
    with about(f"{device.source}:"):
        check_distinct([Range(str(key), ()) for key, _ in items])
    return [_free_key(device, str(key), bounds) for key, bounds in items]


def _split(text: object) -> tuple[str, Sequence[str] | None]:
    key, equals, rest = (part.strip() for part in str(text).partition("="))
    if not key or (equals and rest.count(":") != 1):
        raise InputError(f"{text!s:.100}: write KEY, or KEY=LOW:HIGH")
    return key, [word.strip() for word in rest.split(":")] if equals else None


def _free_key(device: Device, key: str, given: Any) -> FreeKey:
    kind = device.kind_of(key)
    if kind in ("other", "integer") or isinstance(get(device.mapping, key), list):
        raise InputError(
            f"{device.source}: {key}: is not one number that can vary smoothly; free another key"
        )
    assert kind != "other"
    guess, bounds = device.value_at(key), None
    if given is not None:
        (side,) = read_ranges({key: given}, bounded, device.source)
        check_ranges(device, [side])
        low, high = bounds = (
            from_unit(float(side.values[0]), side.unit, kind),
            from_unit(float(side.values[1]), side.unit, kind),
        )
        if guess is None:
            guess = math.sqrt(low * high) if low > 0 else (low + high) / 2
        guess = float(np.clip(guess, low, high))
        return FreeKey(key, kind, guess, None if low > 0 else high - low, bounds, device.laboratory)

    natural = _natural_size(kind, device.cavity)
    if (scale := max(abs(guess or 0), natural)) and _takes(device, key, -scale, kind):
        return FreeKey(key, kind, guess or 0.0, scale, None, device.laboratory)
    if not guess:
        raise InputError(
            f"{device.source}: {key}: has no first guess other than 0; give one in the file, or "
            f"bounds, as in {key}=LOW:HIGH"
        )
    return FreeKey(key, kind, guess, None, None, device.laboratory)


def _natural_size(kind: Kind, cavity: Cavity) -> float:
    """By how much a detuning or a phase must change to matter."""
    return {"rate": cavity.most_kappa, "angle": 90.0}.get(kind, 0.0)


def _takes(device: Device, key: str, value: float, kind: Kind) -> bool:
    try:
        device.with_values({key: written(value, kind, device.laboratory)})
    except InputError:
        return False
    return True
