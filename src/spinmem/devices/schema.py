"""The keys of a device file, the kind of each value, and the range that it may take."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import GetCoreSchemaHandler, field_validator, model_validator
from pydantic_core import core_schema

from spinmem.errors import InputError
from spinmem.files.schema import Section, at_key, suggest
from spinmem.units import Kind, parse_quantity

MAX_PEAKS = 100
MAX_COUPLINGS = 200
MAX_MODES = 200

ALTERNATIVES = (("kappa", "linewidth", "Q"), ("T2", "dephasing_rate"))
"""Keys that say the same thing. A section takes one of each group."""

_LINE_KEYS = {
    "lorentzian": (),
    "gaussian": (),
    "voigt": ("lorentzian_share",),
    "q_gaussian": ("q",),
}
_PULSE_KEYS = {
    "sech": ("bandwidth", "mu", "rabi"),
    "wurst": ("duration", "sweep", "order", "rabi"),
    "instant": ("angle", "window", "uniform"),
}


@dataclass(frozen=True)
class _Measure:
    """Marks a field as a quantity from `low` to `high`. If `above`, it may not equal `low`."""

    kind: Kind
    low: float = 0.0
    high: float = math.inf
    above: bool = False

    def __get_pydantic_core_schema__(self, *_: type | GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_plain_validator_function(self._parse)

    def _parse(self, given: object) -> float:
        value = parse_quantity(given, self.kind).value
        if value > self.high:
            raise ValueError(f"is {given}; it must be at most {self.high:g}")
        if value < self.low or (self.above and value == self.low):
            bound = f"{'above' if self.above else 'at least'} {self.low:g}"
            raise ValueError(f"is {'negative, ' * (value < 0)}{given}; it must be {bound}")
        return int(value) if self.kind == "integer" else value


_RATE, _POSITIVE_RATE = _Measure("rate"), _Measure("rate", above=True)
_TIME, _POSITIVE_TIME = _Measure("time"), _Measure("time", above=True)
_PLAIN, _POSITIVE = _Measure("plain"), _Measure("plain", above=True)
_OFFSET = _Measure("rate", low=-math.inf)


class _Section(Section):
    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for group in ALTERNATIVES:
            given = [key for key in group if key in self.model_fields_set]
            if len(given) > 1:
                raise at_key(given[1], f"says the same as `{given[0]}`; keep one")
        return self


def _shape(given: object, shapes: dict[str, Any]) -> str:
    name = re.sub(r"[-\s]+", "_", str(given).strip().lower())
    if name not in shapes:
        raise ValueError(f"`{given!s:.40}` is not a known shape; {suggest(name, shapes)}")
    return name


def _only_keys_of(shape: str, given: set[str], shapes: dict[str, Any]) -> None:
    for other, keys in shapes.items():
        for key in keys:
            if key in given and key not in shapes[shape]:
                raise at_key(key, f"belongs to the shape {other}, not to {shape}; remove it")


def _check_list(key: str, weights: list[float], longest: int) -> None:
    if len(weights) > longest:
        raise at_key(key, f"has {len(weights)} items; the limit is {longest}")
    if not any(weights):
        raise at_key(key, "counts no spins; give an item whose values are above 0")


class PeakKeys(_Section):
    offset: Annotated[float, _OFFSET]
    weight: Annotated[float, _PLAIN] = 1.0
    fwhm: Annotated[float | None, _POSITIVE_RATE] = None


class LineKeys(_Section):
    shape: str
    fwhm: Annotated[float | None, _POSITIVE_RATE] = None
    peaks: tuple[PeakKeys, ...] | None = None
    lorentzian_share: Annotated[float, _Measure("plain", high=1)] = 0.5
    q: Annotated[float, _Measure("plain", low=1, high=2, above=True)] = 1.4

    @field_validator("shape", mode="before")
    @classmethod
    def _known_shape(cls, given: object) -> str:
        return _shape(given, _LINE_KEYS)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _only_keys_of(self.shape, self.model_fields_set, _LINE_KEYS)
        if self.peaks is not None:
            _check_list("peaks", [peak.weight for peak in self.peaks], MAX_PEAKS)
        if self.fwhm is None and not (self.peaks and all(peak.fwhm for peak in self.peaks)):
            raise at_key("fwhm", "is missing; add it, or give every peak its own")
        return self


class CouplingKeys(_Section):
    relative: Annotated[float, _PLAIN]
    weight: Annotated[float, _PLAIN] = 1.0


class EnsembleKeys(_Section):
    coupling: Annotated[float, _POSITIVE_RATE]
    line: LineKeys
    T2: Annotated[float | None, _POSITIVE_TIME] = None
    dephasing_rate: Annotated[float, _RATE] = 0.0
    polarization: Annotated[float, _Measure("plain", high=1, above=True)] = 1.0
    coupling_spread: tuple[CouplingKeys, ...] | None = None
    spins: Annotated[float | None, _Measure("plain", low=1)] = None

    @model_validator(mode="after")
    def _some_spins(self) -> Self:
        if self.coupling_spread is not None:
            weights = [item.weight * item.relative for item in self.coupling_spread]
            _check_list("coupling_spread", weights, MAX_COUPLINGS)
        return self


class CavityKeys(_Section):
    thermal_photons: Annotated[float, _PLAIN] = 0.0
    frequency: Annotated[float | None, _POSITIVE_RATE] = None


class LossKeys(_Section):
    kappa: Annotated[float | None, _RATE] = None
    linewidth: Annotated[float | None, _RATE] = None
    Q: Annotated[float | None, _POSITIVE] = None


class SwapKeys(LossKeys):
    time: Annotated[float | None, _POSITIVE_TIME] = None
    focus_time: Annotated[float | None, _TIME] = None


class HoldKeys(LossKeys):
    detuning: Annotated[float, _OFFSET] = 0.0


class PulseKeys(LossKeys):
    """The keys of all shapes. A shaped pulse must give each of its own."""

    shape: str
    bandwidth: Annotated[float, _POSITIVE_RATE] = 0.0
    mu: Annotated[float, _Measure("plain", low=-math.inf)] = 0.0
    rabi: Annotated[float, _RATE] = 0.0
    duration: Annotated[float, _POSITIVE_TIME] = 0.0
    sweep: Annotated[float, _RATE] = 0.0
    order: Annotated[float, _Measure("plain", low=1, high=1000)] = 0.0
    angle: Annotated[float, _Measure("angle", low=-3600, high=3600)] = 180.0
    window: Annotated[float, _TIME] = 0.0
    uniform: bool = False

    @field_validator("shape", mode="before")
    @classmethod
    def _known_shape(cls, given: object) -> str:
        return _shape(given, _PULSE_KEYS)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _only_keys_of(self.shape, self.model_fields_set, _PULSE_KEYS)
        needed = () if self.shape == "instant" else _PULSE_KEYS[self.shape]
        for key in needed:
            if key not in self.model_fields_set:
                raise at_key(key, f"is missing; a {self.shape} pulse needs {', '.join(needed)}")
        if self.shape == "sech" and self.mu == 0:
            raise at_key("mu", "is 0, which leaves bandwidth = mu·β no meaning; try 3.5")
        return self


class ModesKeys(_Section):
    count: Annotated[int, _Measure("integer", low=1, high=MAX_MODES)]
    spacing: Annotated[float, _TIME] = 0.0

    @model_validator(mode="after")
    def _spaced(self) -> Self:
        if self.count > 1 and "spacing" not in self.model_fields_set:
            raise at_key("spacing", "is missing; give the time from one mode to the next")
        return self


class ProtocolKeys(_Section):
    memory_time: Annotated[float, _POSITIVE_TIME]
    swap: SwapKeys | None = None
    hold: HoldKeys
    pulse: PulseKeys | None = None
    first_pulse: PulseKeys | None = None
    second_pulse: PulseKeys | None = None
    modes: ModesKeys | None = None

    @model_validator(mode="after")
    def _two_pulses(self) -> Self:
        fix = "give either `pulse`, or both `first_pulse` and `second_pulse`"
        if not (self.pulse or self.first_pulse or self.second_pulse):
            raise at_key("pulse", f"is missing; {fix}")
        for key in ("first_pulse", "second_pulse"):
            if bool(getattr(self, key)) == bool(self.pulse):
                raise at_key(key, f"{'is one too many' if self.pulse else 'is missing'}; {fix}")
        return self


class DeviceKeys(_Section):
    ensemble: EnsembleKeys
    cavity: CavityKeys | None = None
    protocol: ProtocolKeys


def kind_of(key: str) -> Kind | Literal["other"]:
    """The kind of value at a dotted `key`, such as `ensemble.line.peaks.0.offset`."""
    holder: Any = DeviceKeys
    kind: Kind | Literal["other"] = "other"
    for part in key.split("."):
        if isinstance(holder, list):
            if not part.isdecimal():
                raise InputError(f"{key}: `{part}` must be the number of an item, counted from 0")
            holder = holder[0]
            continue
        fields = holder.model_fields if holder else {}
        if part not in fields:
            fix = suggest(part, fields) if fields else "remove it"
            raise InputError(f"{key}: `{part}` is an unknown key; {fix}")
        holder = _inside(fields[part].annotation)
        kind = next((m.kind for m in fields[part].metadata if isinstance(m, _Measure)), "other")
    return kind


def _inside(annotation: Any) -> Any:
    """The section that a field holds, in a list if it holds several, or None."""
    first, *rest = get_args(annotation) or (annotation,)
    if rest:
        return [first] if rest == [...] else _inside(first)
    return first if issubclass(first, Section) else None
