"""The keys of a device file, the kind of each value, and the range that it may take."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, Self, get_args, get_origin

from pydantic import TypeAdapter, field_validator, model_validator

from spinmem.devices.fields import (
    OFFSET,
    PLAIN,
    POSITIVE_RATE,
    POSITIVE_TIME,
    RATE,
    TIME,
    FileKeys,
    GivenLossKeys,
    Keys,
    LossKeys,
    Measure,
    known_shape,
    only_keys_of,
    require,
)
from spinmem.devices.step_schema import StepKeys
from spinmem.devices.wave_schema import PulseKeys
from spinmem.errors import InputError
from spinmem.files.schema import Section, at_key, suggest
from spinmem.model.cavity import LOSSES, Geometry
from spinmem.model.ensemble import Start
from spinmem.units import Kind

MAX_PEAKS = 100
MAX_COUPLINGS = 200
MAX_MODES = 200

_LINE_KEYS = {
    "lorentzian": (),
    "gaussian": (),
    "voigt": ("lorentzian_share",),
    "q_gaussian": ("q",),
    "table": ("file",),
}
_SPREAD_KEYS = {"gaussian": ("std",), "power_law": ("exponent", "ratio")}


def _check_list(key: str, weights: list[float], longest: int) -> None:
    if len(weights) > longest:
        raise at_key(key, f"has {len(weights)} items; the limit is {longest}")
    if not any(weights):
        raise at_key(key, "counts no spins; give an item whose values are above 0")


class PeakKeys(Keys):
    offset: Annotated[float, OFFSET]
    weight: Annotated[float, PLAIN] = 1.0
    fwhm: Annotated[float | None, POSITIVE_RATE] = None


class LineKeys(FileKeys):
    shape: str
    fwhm: Annotated[float | None, POSITIVE_RATE] = None
    peaks: tuple[PeakKeys, ...] | None = None
    lorentzian_share: Annotated[float, Measure("plain", high=1)] = 0.5
    q: Annotated[float, Measure("plain", low=1, high=2, above=True)] = 1.4

    @field_validator("shape", mode="before")
    @classmethod
    def _known_shape(cls, given: object) -> str:
        return known_shape(given, _LINE_KEYS)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        only_keys_of(self.shape, self.model_fields_set, _LINE_KEYS)
        if self.shape == "table":
            for key in sorted(self.model_fields_set & {"fwhm", "peaks"}):
                raise at_key(key, "does not go with a table, which holds the whole line; remove it")
            require(("file",), self.model_fields_set, "a table")
            return self
        if self.peaks is not None:
            _check_list("peaks", [peak.weight for peak in self.peaks], MAX_PEAKS)
        if self.fwhm is None and not (self.peaks and all(peak.fwhm for peak in self.peaks)):
            raise at_key("fwhm", "is missing; add it, or give every peak its own")
        return self


class CouplingKeys(Keys):
    relative: Annotated[float, PLAIN]
    weight: Annotated[float, PLAIN] = 1.0


class SpreadKeys(FileKeys):
    """A continuous spread of couplings: a shape, or a file with a histogram."""

    shape: str = ""
    std: Annotated[float, Measure("plain", high=1)] = 0.0
    exponent: Annotated[float, Measure("plain", low=-10, high=10)] = 0.0
    ratio: Annotated[float, Measure("plain", low=1, high=1e6)] = 1.0

    @field_validator("shape", mode="before")
    @classmethod
    def _known_shape(cls, given: object) -> str:
        return known_shape(given, _SPREAD_KEYS)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = self.model_fields_set
        if self.file is not None:
            for key in sorted(given - FileKeys.model_fields.keys()):
                raise at_key(key, "does not go with `file`; keep one")
        elif not self.shape:
            raise at_key("shape", "is missing; give gaussian or power_law, or else a `file`")
        else:
            only_keys_of(self.shape, given, _SPREAD_KEYS)
            require(_SPREAD_KEYS[self.shape], given, f"a {self.shape} spread")
        return self


class EnsembleKeys(Keys):
    coupling: Annotated[float, POSITIVE_RATE]
    line: LineKeys
    T2: Annotated[float | None, POSITIVE_TIME] = None
    dephasing_rate: Annotated[float, RATE] = 0.0
    polarization: Annotated[float, Measure("plain", high=1, above=True)] = 1.0
    coupling_spread: tuple[CouplingKeys, ...] | SpreadKeys | None = None
    spins: Annotated[float | None, Measure("plain", low=1)] = None
    single_coupling: Annotated[float | None, POSITIVE_RATE] = None
    T1: Annotated[float | None, POSITIVE_TIME] = None
    purcell: bool = False
    start: Start = "thermal"

    misplaced: ClassVar[dict[str, str]] = dict.fromkeys(
        ("relaxation", "relaxation_rate", "relaxation_time"), "unknown key; give the time as `T1`"
    )

    @field_validator("coupling_spread", mode="plain")
    @classmethod
    def _list_or_shape(cls, given: object) -> object:
        """Left to itself, pydantic would report the faults of both forms."""
        form: Any = SpreadKeys if isinstance(given, dict) else tuple[CouplingKeys, ...] | None
        return TypeAdapter(form).validate_python(given)

    @model_validator(mode="after")
    def _some_spins(self) -> Self:
        if isinstance(self.coupling_spread, tuple):
            weights = [item.weight * item.relative for item in self.coupling_spread]
            _check_list("coupling_spread", weights, MAX_COUPLINGS)
        if (self.single_coupling or 0) > self.coupling:
            raise at_key(
                "single_coupling", "is above `coupling`, which is √N times as large; lower it"
            )
        return self

    @model_validator(mode="after")
    def _can_relax(self) -> Self:
        if self.purcell and not (self.spins or self.single_coupling):
            raise at_key(
                "purcell", "needs the coupling of one spin; add `single_coupling` or `spins`"
            )
        # Rounding must not put a T2 of exactly 2 T1 above that.
        longest = 2 * (1 + 1e-12) * (self.T1 or math.inf)
        if (self.T2 or 0) > longest:
            raise at_key("T2", "is above 2 T1, which no spin can be; shorten it, or leave it out")
        if "dephasing_rate" in self.model_fields_set and self.dephasing_rate < 1 / longest:
            raise at_key(
                "dephasing_rate",
                "is 1/T2, and so cannot be below 1/(2 T1); raise it, or leave it out",
            )
        return self


class CavityKeys(Keys):
    thermal_photons: Annotated[float, PLAIN] = 0.0
    frequency: Annotated[float | None, POSITIVE_RATE] = None
    port: GivenLossKeys | None = None
    internal: GivenLossKeys | None = None
    output_port: GivenLossKeys | None = None
    total: GivenLossKeys | None = None
    geometry: Geometry = "reflection"
    detuning: Annotated[float, OFFSET] = 0.0

    misplaced: ClassVar[dict[str, str]] = dict.fromkeys(
        ("kappa", "linewidth", "Q"),
        "must say which loss it is; put it under `port` or `internal`, or under a protocol's stage",
    )


class SwapKeys(LossKeys):
    time: Annotated[float | None, POSITIVE_TIME] = None
    focus_time: Annotated[float | None, TIME] = None


class HoldKeys(LossKeys):
    detuning: Annotated[float, OFFSET] = 0.0


class StagePulseKeys(PulseKeys, LossKeys):
    """A protocol's pulse also gives the cavity's loss, and an instant one how long that lasts."""

    shapes: ClassVar[dict[str, tuple[str, ...]]] = PulseKeys.shapes | {
        "instant": (*PulseKeys.shapes["instant"], "window")
    }

    window: Annotated[float, TIME] = 0.0


class ModesKeys(Keys):
    count: Annotated[int, Measure("integer", low=1, high=MAX_MODES)]
    spacing: Annotated[float, TIME] = 0.0

    @model_validator(mode="after")
    def _spaced(self) -> Self:
        if self.count > 1 and "spacing" not in self.model_fields_set:
            raise at_key("spacing", "is missing; give the time from one mode to the next")
        return self


class ProtocolKeys(Keys):
    memory_time: Annotated[float, POSITIVE_TIME]
    swap: SwapKeys | None = None
    hold: HoldKeys
    pulse: StagePulseKeys | None = None
    first_pulse: StagePulseKeys | None = None
    second_pulse: StagePulseKeys | None = None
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


class DeviceKeys(Keys):
    variables: dict[str, Any] | None = None
    temperature: Annotated[float | None, Measure("temperature")] = None
    amplifier_noise: Annotated[float, PLAIN] = 0.0
    ensemble: EnsembleKeys
    cavity: CavityKeys | None = None
    protocol: ProtocolKeys | None = None
    sequence: tuple[StepKeys, ...] | None = None

    misplaced: ClassVar[dict[str, str]] = dict.fromkeys(
        ("T1", "T2", "purcell", "start"), "belongs under `ensemble`"
    )

    @model_validator(mode="before")
    @classmethod
    def _not_both(cls, data: Any) -> Any:
        """Before either is looked into, since mending the one that must go is wasted."""
        if isinstance(data, dict) and None not in (data.get("protocol"), data.get("sequence")):
            raise at_key("sequence", "is one too many; give either `protocol` or `sequence`")
        return data

    @model_validator(mode="after")
    def _protocol_or_sequence(self) -> Self:
        cavity, fix = self.cavity or CavityKeys(), "give either `protocol` or `sequence`"
        if self.protocol:
            given = cavity.model_fields_set & {*LOSSES, "total", "detuning"}
            for key in sorted(given | ({"geometry"} if cavity.geometry != "reflection" else set())):
                raise at_key(
                    f"cavity.{key}",
                    "needs a `sequence`, since a `protocol` sets the cavity stage by stage; "
                    "remove it, or start from `spinmem example`",
                )
        elif self.sequence is None:
            raise at_key("sequence", f"is missing; {fix}, as `spinmem example` shows")
        elif not self.sequence:
            raise at_key("sequence", "has no steps; add some, as `spinmem example` shows")
        else:
            _check_losses(cavity)
        return self


def _check_losses(cavity: CavityKeys) -> None:
    """Those of a cavity at rest, under a `sequence`."""
    has_two_ports = cavity.geometry == "transmission"
    if cavity.output_port and not has_two_ports:
        raise at_key("cavity.output_port", one_port_only(cavity.geometry))
    if cavity.total:
        if any(getattr(cavity, name) for name in LOSSES):
            parts = "`port`, `output_port`" if has_two_ports else "`port`"
            raise at_key("cavity.total", f"stands in for {parts} and `internal`; give those alone")
    elif not cavity.port:
        raise at_key("cavity.port", "is missing; add it, as in `port: {linewidth: 60 kHz}`")
    elif has_two_ports and not cavity.output_port:
        raise at_key(
            "cavity.output_port",
            "is missing, and a transmission is read there; add it, as in "
            "`output_port: {linewidth: 60 kHz}`",
        )


def one_port_only(geometry: Geometry) -> str:
    """Why an `output_port` is refused."""
    return (
        f"belongs to a transmission, and this cavity is a {geometry}; remove it, or set "
        "`cavity.geometry: transmission`"
    )


@lru_cache(4096)
def kind_of(key: str) -> Kind | Literal["variable", "other"]:
    """The kind of value at a dotted `key`, such as `ensemble.line.peaks.0.offset`.

    That of a variable depends on the file: `Device.kind_of` knows it.
    """
    if re.fullmatch(r"variables\.[^.]+(\.\d+)*", key):
        return "variable"
    # What the key so far may hold, and how many levels of lists may still follow.
    forms: list[Any] = [DeviceKeys]
    measure, depth = None, 0
    for part in key.split("."):
        items = [get_args(form)[0] for form in forms if get_origin(form) is tuple]
        sections = [form for form in forms if isinstance(form, type) and issubclass(form, Section)]
        fields = sections[0].model_fields if sections else {}
        if part.isdecimal() and (depth or items):
            forms, depth = items, max(depth - 1, 0)
        elif part in fields:
            measure = next((m for m in fields[part].metadata if isinstance(m, Measure)), None)
            forms = [] if measure else list(_forms(fields[part].annotation))
            depth = measure.lists if measure else 0
        elif items and not fields:
            raise InputError(f"{key}: `{part}` must be the number of an item, counted from 0")
        else:
            fix = suggest(part, fields) if fields else "remove it"
            raise InputError(f"{key}: `{part}` is an unknown key; {fix}")
    return measure.kind if measure else "other"


def _forms(annotation: Any) -> Iterator[Any]:
    """The members of a union."""
    if get_origin(annotation) in (None, tuple, dict):
        yield annotation
    else:
        yield from get_args(annotation)
