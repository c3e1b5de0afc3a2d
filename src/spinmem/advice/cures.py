"""A cure: changes to a device's file, together with the words that ask for them.

Words and changes are made from the same rounded values, so that what is tried is what is printed.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from spinmem.devices.device import Device, parse_device
from spinmem.devices.mappings import get, plain_copy, put
from spinmem.devices.places import Place, step_number
from spinmem.predictions.prediction import Prediction
from spinmem.units import Kind, parse_quantity


@dataclass(frozen=True)
class Cure:
    """All its keys and step numbers are those of the file as it is now."""

    phrases: tuple[str, ...] = ()
    values: Mapping[str, Any] = field(default_factory=dict)
    """New ones, by their dotted keys."""
    insertions: tuple[tuple[str, Any], ...] = ()
    """New steps, each with the key that it is to take over from the step which has it now."""

    def __bool__(self) -> bool:
        return bool(self.phrases)

    def __add__(self, other: "Cure") -> "Cure":
        values = {**self.values, **other.values}
        return Cure(self.phrases + other.phrases, values, self.insertions + other.insertions)

    @property
    def text(self) -> str:
        return ", and ".join(self.phrases)

    def applied_to(self, device: Device) -> Device:
        mapping = plain_copy(device.mapping)
        for key, value in self.values.items():
            put(mapping, key, value)
        # The last come first, so that none moves the place of another.
        for key, step in sorted(self.insertions, key=lambda item: _indices(item[0]))[::-1]:
            steps, _, index = key.rpartition(".")
            get(mapping, steps).insert(int(index), plain_copy(step))
        return parse_device(mapping, device.source, device.folder)


def setting(values: Mapping[str, Any]) -> Cure:
    """Keys that get the same value are named together."""
    keys_of: dict[str, list[str]] = {}
    for key, value in values.items():
        keys_of.setdefault(_as_yaml(value), []).append(key)
    phrases = (f"set {listed(keys)} to {value}" for value, keys in keys_of.items())
    return Cure(tuple(phrases), values)


def setting_in(sections: Sequence[str], values: Mapping[str, Any]) -> Cure:
    """The same keys in each of several sections."""
    changes = {f"{key}.{name}": value for key in sections for name, value in values.items()}
    if len(values) == 1:
        return setting(changes)
    settings = listed([f"`{name}` to {value}" for name, value in values.items()])
    return Cure((f"in {listed(sections)} set {settings}",), changes)


def lengthening(device: Device, key: str, by: float, precision: float) -> Cure:
    """Or shortening, if `by` is negative. `precision` is as for `format_time`."""
    amount = format_time(device, abs(by), precision)
    phrase = f"{'lengthen' if by > 0 else 'shorten'} {key} by {amount}"
    return Cure((phrase,), {key: _longer(device, key, math.copysign(_time_of(amount), by))})


def putting(device: Device, steps: Sequence[dict[str, Any] | Place], before: str) -> Cure:
    """New steps before the one at the key `before`. A `Place` stands for a copy of its step."""
    names, insertions = [], []
    for step in steps:
        if isinstance(step, Place):
            names.append(f"a copy of step {step.number}")
            insertions.append((before, get(device.mapping, step.key)))
        else:
            names.append(_as_yaml(step))
            insertions.append((before, step))
    return Cure((f"put {listed(names)} before step {step_number(before)}",), {}, tuple(insertions))


def more_room(prediction: Prediction, time: float) -> Cure:
    """So much more time on both sides of each pulse, which leaves every echo in its window."""
    device, schedule = prediction.device, prediction.schedule
    pulses = list(dict.fromkeys(schedule.places[index] for index in prediction.timeline.pulses))
    amount = device.format(time, "time", round_up=True, digits=2)
    if schedule.length_key:
        return lengthening(device, schedule.length_key, 2 * len(pulses) * _time_of(amount), time)
    added: dict[str, float] = {}
    insertions = []
    for place in pulses:
        steps, _, index = place.key.rpartition(".")
        # A wait beside the pulse is lengthened. Where there is none, one is put in.
        for beside, gap in ((int(index) - 1, int(index)), (int(index) + 1, int(index) + 1)):
            wait = f"{steps}.{beside}.wait"
            if get(device.mapping, wait) is None:
                insertions.append((f"{steps}.{gap}", {"wait": amount}))
            else:
                added[wait] = added.get(wait, 0.0) + _time_of(amount)
    values = {key: _longer(device, key, by) for key, by in added.items()}
    phrase = (
        f"wait {amount} longer both before and after each pulse, by lengthening the wait beside "
        "it where there is one"
    )
    return Cure((phrase,), values, tuple(insertions))


def rounded_up(device: Device, value: float, kind: Kind = "rate") -> str:
    """To two digits, away from zero, as the file would give it."""
    return device.format(value, kind, round_up=True, digits=2)


def format_time(device: Device, time: float, precision: float) -> str:
    """With the digits that place it to a hundredth of `precision`, or better."""
    digits = 3 + math.ceil(math.log10(max(time / precision, 1)))
    return device.format(time, "time", digits=min(digits, 15))


def listed(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def _time_of(amount: str) -> float:
    return parse_quantity(amount, "time").value


def _longer(device: Device, key: str, by: float) -> str:
    time = max((device.value_at(key) or 0.0) + by, 0.0)
    return f"{time!r} s" if device.laboratory else repr(time)


def _indices(key: str) -> list[int]:
    return [int(part) for part in key.split(".") if part.isdecimal()]


def _as_yaml(value: Any, outermost: bool = True) -> str:
    if not isinstance(value, dict):
        return str(value).lower() if isinstance(value, bool) else str(value)
    inner = ", ".join(f"{key}: {_as_yaml(item, False)}" for key, item in value.items())
    return f"`{{{inner}}}`" if outermost else f"{{{inner}}}"
