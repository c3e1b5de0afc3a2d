"""The keys of a sequence's steps."""

import math
import unicodedata
from typing import Annotated, ClassVar, Self

from pydantic import field_validator, model_validator

from spinmem.devices.fields import (
    TIME,
    Keys,
    Measure,
    OneLoss,
)
from spinmem.devices.wave_schema import OutputKeys, PulseKeys, WaveKeys
from spinmem.files.schema import at_key
from spinmem.model.cavity import LOSSES, Ramp

MAX_STEPS = 5000
"""With every `repeat` written out."""
MAX_NAME = 60
_TURNS_TEXT = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
"""These set the direction of writing, and would reorder the numbers printed beside a name."""

KINDS = ("wait", "input", "pulse", "output", "repeat")


class PortKeys(OneLoss):
    kappa: Annotated[Ramp | None, Measure("rate", lists=1)] = None
    linewidth: Annotated[Ramp | None, Measure("rate", lists=1)] = None
    Q: Annotated[Ramp | None, Measure("plain", above=True, lists=1)] = None


class OverrideKeys(Keys):
    port: PortKeys | None = None
    internal: PortKeys | None = None
    output_port: PortKeys | None = None
    detuning: Annotated[Ramp | None, Measure("rate", low=-math.inf, lists=1)] = None


class StepKeys(Keys):
    misplaced: ClassVar[dict[str, str]] = {
        key: f"belongs to the step's cavity; write `cavity: {{{key}: ...}}`"
        for key in (*LOSSES, "detuning")
    }

    wait: Annotated[float | None, TIME] = None
    input: WaveKeys | None = None
    pulse: PulseKeys | None = None
    output: OutputKeys | None = None
    repeat: "RepeatKeys | None" = None
    name: str = ""
    cavity: OverrideKeys | None = None
    decoupled: bool | None = None

    @field_validator("input", "pulse", "output", "repeat", mode="before")
    @classmethod
    def _empty_section(cls, given: object) -> object:
        return {} if given is None else given

    @field_validator("name", mode="before")
    @classmethod
    def _one_line(cls, given: object) -> str:
        name = " ".join(str(given).split())
        if isinstance(given, list | dict | None):
            raise ValueError("must be a text; put it in quotes")
        if len(name) > MAX_NAME:
            raise ValueError(f"has {len(name)} characters, and may have at most {MAX_NAME}")
        for character in name:
            # A newer emoji than Python knows is "unassigned", and prints all the same.
            if unicodedata.category(character) in ("Cc", "Cs") or character in _TURNS_TEXT:
                raise ValueError(f"holds the control character U+{ord(character):04X}; remove it")
        return name

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if kind in self.model_fields_set]

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = self.kinds
        if not kinds:
            raise at_key("", f"does nothing; give it one of {', '.join(KINDS)}")
        if len(kinds) > 1 and kinds != ["input", "output"]:
            raise at_key(
                kinds[1], f"cannot share a step with `{kinds[0]}`; start a new step with `- `"
            )
        if kinds == ["output"] and self.output and not (self.output.shape or self.output.duration):
            raise at_key("output.duration", "is missing; give the length of the window")
        return self


class RepeatKeys(Keys):
    times: Annotated[int, Measure("integer", low=1, high=MAX_STEPS)]
    steps: tuple[StepKeys, ...]

    @model_validator(mode="after")
    def _some_steps(self) -> Self:
        if not self.steps:
            raise at_key("steps", "is empty; add a step, or remove the repeat")
        return self


StepKeys.model_rebuild()
