"""The keys of a wave: an input, a pulse, or the mode that an output reads."""

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import field_validator, model_validator

from spinmem.devices.fields import (
    ANGLE,
    OFFSET,
    POSITIVE_RATE,
    POSITIVE_TIME,
    RATE,
    FileKeys,
    Measure,
    known_shape,
    only_keys_of,
    require,
)
from spinmem.files.schema import at_key

STRENGTHS = ("drive", "power", "rabi", "angle")

_WAVE_KEYS = {
    "square": ("duration",),
    "gaussian": ("duration", "fwhm"),
    "exponential": ("duration", "decay_time"),
    "sech": ("bandwidth", "mu"),
    "wurst": ("duration", "sweep", "order"),
    "samples": ("file", "duration", "values"),
}


class WaveKeys(FileKeys):
    """The keys of all shapes. A wave must give each of its own."""

    shapes: ClassVar[dict[str, tuple[str, ...]]] = _WAVE_KEYS

    shape: str = ""
    duration: Annotated[float, POSITIVE_TIME] = 0.0
    fwhm: Annotated[float, POSITIVE_TIME] = 0.0
    decay_time: Annotated[float, Measure("time", low=-math.inf)] = 0.0
    bandwidth: Annotated[float, POSITIVE_RATE] = 0.0
    mu: Annotated[float, Measure("plain", low=-math.inf)] = 0.0
    sweep: Annotated[float, OFFSET] = 0.0
    order: Annotated[float, Measure("plain", low=1, high=1000)] = 0.0
    values: Annotated[Any, Measure("plain", low=-math.inf, lists=2)] = ()
    phase: Annotated[float, ANGLE] = 0.0
    offset: Annotated[float, OFFSET] = 0.0

    @field_validator("shape", mode="before")
    @classmethod
    def _known_shape(cls, given: object) -> str:
        if str(given).strip().lower() == "instant" and "instant" not in cls.shapes:
            raise ValueError("only a pulse can be instant; give a shape that lasts, such as square")
        return known_shape(given, cls.shapes)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = self.model_fields_set
        if not self.shape:
            self._check_shapeless()
            return self
        only_keys_of(self.shape, given, self.shapes)
        if self.shape == "samples":
            self._check_samples()
        elif self.shape != "instant":
            require(self.shapes[self.shape], given, f"the shape {self.shape}")
        if self.shape == "sech" and self.mu == 0:
            raise at_key("mu", "is 0, which leaves bandwidth = mu·β no meaning; try 3.5")
        if self.shape == "exponential" and self.decay_time == 0:
            raise at_key("decay_time", "is 0; make it positive to fall, or negative to rise")
        return self

    def _check_shapeless(self) -> None:
        raise at_key("shape", f"is missing; give one of {', '.join(self.shapes)}")

    def _check_samples(self) -> None:
        fix = "give either `file`, or both `duration` and `values`"
        for key in ("values", "duration"):
            if (key in self.model_fields_set) == (self.file is not None):
                raise at_key(key, f"{'is one too many' if self.file else 'is missing'}; {fix}")
        if self.file is not None:
            return
        if not isinstance(self.values, tuple) or len(self.values) < 2:
            raise at_key("values", "must be a list of two or more numbers, or of pairs [I, Q]")
        for n, value in enumerate(self.values):
            if isinstance(value, tuple) and len(value) != 2:
                raise at_key(f"values.{n}", "must be one number, or a pair [I, Q]")
        if not any(self.samples):
            raise at_key("values", "are all 0, which leaves the wave no shape")

    @property
    def samples(self) -> tuple[complex, ...]:
        return tuple(complex(*v) if isinstance(v, tuple) else complex(v) for v in self.values)


class PulseKeys(WaveKeys):
    shapes: ClassVar[dict[str, tuple[str, ...]]] = _WAVE_KEYS | {"instant": ("uniform",)}
    misplaced: ClassVar[dict[str, str]] = dict.fromkeys(
        ("amplitude", "strength"),
        "unknown key; give the strength as `drive`, `power`, `angle` or `rabi`",
    )

    drive: Annotated[float | None, RATE] = None
    power: Annotated[float | None, Measure("power")] = None
    rabi: Annotated[float | None, RATE] = None
    angle: Annotated[float, ANGLE] = 180.0
    uniform: bool = False

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        if self.shape == "instant":
            for key in sorted(self.model_fields_set & {*STRENGTHS, "offset"} - {"angle"}):
                raise at_key(key, "does not apply to an instant pulse, which has an `angle`")
        elif self.model_fields_set.isdisjoint(STRENGTHS):
            raise at_key(
                "drive",
                "is missing; give the strength as `drive`, `power` or `angle`, sent through the "
                "port, or as `rabi`, the field inside the cavity",
            )
        return self


class OutputKeys(WaveKeys):
    input: Annotated[int | None, Measure("integer", low=1)] = None

    def _check_shapeless(self) -> None:
        if self.model_fields_set - {"duration", "input"}:
            super()._check_shapeless()
