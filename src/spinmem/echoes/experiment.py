"""What the first column says was measured, and what a device would give for it.

It is either a trace, the wave against time, or a sweep, the wave's sum against a variable.
"""

import re
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device
from spinmem.echoes.free import written
from spinmem.echoes.reading import MeasuredEcho, time_unit
from spinmem.engine import Resolution
from spinmem.errors import InputError, about
from spinmem.files.schema import suggest
from spinmem.model.steps import Write, inputs_of, is_pulse, outputs_of, starts_of
from spinmem.predictions.mean_wave import MeanWave, wave_between, window_sum
from spinmem.units import parse_quantity, plain_text

MAX_SWEPT = 1000
"""Values of a variable. Each takes a run for every trial of the fit."""
_LONGEST_DELAY = 0.1
"""As a share of a trace's length."""
_TIME_WORDS = r"(?i)time|zeit|temps|\b(t|x|elapsed|axis|seconds?)\b"
"""In the name of a trace's axis. Another name with a unit of time, such as `tau`, is a sweep's."""


@dataclass(frozen=True)
class Trace:
    times: Reals
    name: str
    unit: str
    """Of the file's axis."""

    @property
    def longest_delay(self) -> float:
        return _LONGEST_DELAY * float(np.ptp(self.times))

    @property
    def runs(self) -> int:
        """Of the engine, for each device."""
        return 1

    def run(self, device: Device, _: int, resolution: Resolution) -> MeanWave:
        start, end = self.times[[0, -1]] + [-self.longest_delay, self.longest_delay]
        return wave_between(device, start, end, resolution)

    def wave(self, runs: list, delay: float) -> Complexes:
        """At each point of the data."""
        return runs[0](self.times - delay)


@dataclass(frozen=True)
class Sweep:
    key: str
    values: tuple[float | str, ...]
    """Each distinct one, as a device file gives it."""
    points: np.ndarray
    """For each point of the data, the index of its value."""
    name: str
    unit: str
    longest_delay: float = 0.0

    @property
    def runs(self) -> int:
        return len(self.values)

    def run(self, device: Device, number: int, resolution: Resolution) -> complex:
        return window_sum(device.with_values({self.key: self.values[number]}), resolution)

    def wave(self, runs: list, delay: float) -> Complexes:
        return np.array(runs)[self.points]


Experiment = Trace | Sweep


def check_device(device: Device) -> list[str]:
    """Refuses one that has no wave to fit, and gives warnings."""
    steps = device.outline.steps
    if any(isinstance(step, Write) for step in steps):
        raise InputError(f"{device.source}: only a `sequence` has waves at a port to fit")
    if not any(map(is_pulse, steps)):
        raise InputError(f"{device.source}: sequence: has no pulse, and so no echo to fit")
    if not inputs_of(steps):
        return list(device.assumptions)
    return [
        *device.assumptions,
        "an `input` is a weak signal, and no part of the wave that is fitted; if its echo was "
        "measured, write it as a `pulse` with its power",
    ]


def experiment_of(
    echo: MeasuredEcho, device: Device, axis: str | None, unit: str | None
) -> Experiment:
    """`axis` is "time" or a variable's name, and `unit` its unit, where the user has given them."""
    variables = [str(name) for name in device.mapping.get("variables") or ()]
    name, own_unit = _name_and_unit(echo.column.name, variables)
    if axis is not None and axis not in (*variables, "time"):
        raise InputError(
            f"--axis {axis!s:.40} is neither `time` nor a variable of {device.source}; "
            + suggest(str(axis), [*variables, "time"])
        )
    if (name := axis or name) in variables:
        return _sweep(echo, device, name, unit or own_unit)
    words = " ".join(re.findall(r"[^\W\d_]+", name))
    if axis or not words or re.search(_TIME_WORDS, words):
        return _trace(echo, device, unit)
    raise InputError(
        f"column {echo.column} is neither a time nor a variable of {device.source}, which has "
        f"{', '.join(variables) or 'none'}; rename it, or say what it is with --axis"
    )


def _name_and_unit(title: str, variables: list[str]) -> tuple[str, str]:
    """Of `power (nW)`, `tau [us]`, `tau/us`, `tau_us` or a sweep's own `variables.tau (us)`."""
    title = title.strip().removeprefix("variables.")
    named = {plain_text(name).casefold(): name for name in variables} | {n: n for n in variables}
    match = re.fullmatch(r"(.*?)\s*(?:[(\[](.*)[)\]]|[/_ ]\s*([^\s/_]+))", title)
    for name, unit in [(title, ""), *([(match[1], match[2] or match[3] or "")] if match else [])]:
        if found := named.get(name) or named.get(plain_text(name).casefold()):
            return found, unit.strip()
    if match and match[2] is not None:
        return match[1], match[2].strip()
    return title, ""


def _trace(echo: MeasuredEcho, device: Device, given: str | None) -> Trace:
    times, symbol = echo.axis, ""
    if device.laboratory:
        unit = time_unit(echo, given)
        times, symbol = times * unit.size, unit.symbol
    elif given or echo.column.unit():
        raise InputError(f"column {echo.column} has a unit, but {device.source} has bare numbers")
    end = float(starts_of(device.outline.steps)[-1])
    # A digitiser's last sample may lie a rounding error past the end.
    if times[0] < 0 or times[-1] > end * (1 + 1e-9):
        first, last, end_text = (device.format(t, "time") for t in (*times[[0, -1]], end))
        raise InputError(
            f"column {echo.column} runs from {first} to {last}, outside the sequence of "
            f"{device.source}, which lasts from 0 to {end_text}; count the time from the start of "
            "the sequence, lengthen that, or fit a part with --range"
        )
    echo.account.notes.append("as a trace of the outgoing wave")
    return Trace(times, "time", symbol)


def _sweep(echo: MeasuredEcho, device: Device, name: str, unit: str) -> Sweep:
    key, (numbers, points) = f"variables.{name}", np.unique(echo.axis, return_inverse=True)
    if (kind := device.kind_of(key)) == "other" or not outputs_of(device.outline.steps):
        raise InputError(f"{device.source} has no `output` over which to sum the echo; add one")
    if len(numbers) > MAX_SWEPT:
        raise InputError(
            f"column {echo.column} has {len(numbers):,} values, and the limit is {MAX_SWEPT:,}; "
            "average neighbours"
        )
    needs_unit = kind in ("power", "temperature") or (
        kind in ("rate", "time") and device.laboratory
    )
    if needs_unit and not unit:
        raise InputError(f"column {echo.column} names no unit; add one to it, or give --unit")
    with about(f"column {echo.column}: a value"):
        found = [parse_quantity(f"{number!r} {unit}", kind).value for number in numbers.tolist()]
    values = tuple(written(value, kind, device.laboratory) for value in found)
    for value in (values[0], values[-1]):
        with about(f"column {echo.column} lies outside what the sequence can run:"):
            device.with_values({key: value})
    echo.account.notes.append(f"as the last output's sum against the variable {name}")
    return Sweep(key, values, points, name, unit)
