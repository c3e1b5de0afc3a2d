"""The section `unit_cooperativity` of config.yaml, which says where each value comes from."""

from typing import Annotated

from pydantic import Field

from spinmem.files.schema import Number, Section
from spinmem.studies.axes import Axis

Linewidth = Annotated[Number, Field(ge=10, le=300)]


class Parameters(Section):
    port_khz: Linewidth = 25.2
    """To both directions of the line together."""
    internal_khz: Linewidth = 102
    input_fwhm_us: Annotated[Number, Field(ge=1, le=10)] = 2.5
    storage_ms: Annotated[Number, Field(ge=0.5, le=10)] = 1.1
    """In which the stored energy falls by e."""
    left: Annotated[Number, Field(ge=0.05, le=0.5)] = 0.36
    """Of that energy, at the first echo. It sets the pulses' spacing."""
    fwhm_mhz: Annotated[Number, Field(ge=1, le=20)] = 4
    window_us: Annotated[Number, Field(ge=40, le=120)] = 60
    drive_khz: Annotated[Number, Field(ge=50, le=500)] = 250
    spread: Annotated[Number, Field(ge=0.02, le=0.4)] = 0.15
    """These two are for the runs with real chirps."""
    cooperativities: Annotated[
        Axis[Annotated[Number, Field(ge=0.01, le=10)]], Field(max_length=30)
    ] = Field([0.1, 0.25, 0.5, 0.7, 1.4, 2, 3, 4.6])
    """Besides 1."""


PUBLISHED = ("port_khz", "internal_khz", "input_fwhm_us", "storage_ms", "left")
CHOSEN = {"fwhm_mhz": (1, 10), "internal_khz": (58, 200)}
"""The ends of the plausible ranges. The internal loss is published only off the line: their
analyser's Q gives the lower end, and their fit needs more than 102 kHz on the line."""
