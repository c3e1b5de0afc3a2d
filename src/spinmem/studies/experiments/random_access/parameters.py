"""The section `random_access` of config.yaml, which says where each value comes from."""

from typing import Annotated

from pydantic import Field

from spinmem.files.schema import Number, Section


class Parameters(Section):
    quality: Annotated[Number, Field(ge=1e4, le=1e5)] = 18400
    coupling_khz: Annotated[Number, Field(ge=20, le=200)] = 120
    fwhm_mhz: Annotated[Number, Field(ge=1, le=5)] = 2.4
    memory_ms: Annotated[Number, Field(ge=0.5, le=100)] = 2
    spacing_us: Annotated[Number, Field(ge=130, le=300)] = 141
    """From one pulse to the next. Each lasts 100 µs."""
    sweep_mhz: Annotated[Number, Field(ge=0.5, le=4)] = 2
    """Of the pulse A. That of B is three quarters of it, and reversed."""
    drive_khz: Annotated[Number, Field(ge=100, le=500)] = 250
    spread: Annotated[Number, Field(ge=0.02, le=0.4)] = 0.15
    """The standard deviation of the couplings, over their mean."""


PUBLISHED = ("quality", "coupling_khz", "fwhm_mhz", "memory_ms", "spacing_us")
CHOSEN = {"spread": (0.3,), "drive_khz": (150,), "sweep_mhz": (1,)}
"""The other ends of the plausible ranges."""
