"""The section `purcell_relaxation` of config.yaml, which says where each value comes from."""

from typing import Annotated

from pydantic import Field, model_validator

from spinmem.files.schema import NonNegative, Number, Positive, Section, at_key
from spinmem.studies.axes import Axis

Width = Annotated[Number, Field(ge=0.1, le=200)]
Length = Annotated[Number, Field(ge=1, le=200)]


class Resonator(Section):
    """Linewidths are full widths."""

    input_khz: Width
    output_khz: Width
    total_khz: Annotated[Number, Field(ge=10, le=300)]
    single_coupling_hz: Annotated[Number, Field(ge=10, le=200)]
    cooperativity: Annotated[Positive, Field(le=0.45)]

    @model_validator(mode="after")
    def _ports_within_total(self) -> "Resonator":
        if self.input_khz + self.output_khz > self.total_khz:
            raise at_key("total_khz", "is less than the two ports together; raise it")
        return self


class Parameters(Section):
    b: Resonator = Resonator(
        input_khz=2.1, output_khz=9.2, total_khz=22.64, single_coupling_hz=50, cooperativity=0.26
    )
    c: Resonator = Resonator(
        input_khz=5.7, output_khz=50, total_khz=68.27, single_coupling_hz=58, cooperativity=0.09
    )
    detuned: Resonator = Resonator(
        input_khz=5.7, output_khz=50, total_khz=82, single_coupling_hz=42.4, cooperativity=0.04
    )
    coupling_shift_hz: Annotated[Number, Field(ge=-8, le=8)] = 0
    """Added to the single spin's coupling, whose calibration is uncertain."""
    cooperativity_factor: Annotated[Number, Field(ge=0.1, le=2)] = 1
    thermal_photons: Annotated[NonNegative, Field(ge=0.05, le=1)] = 0.05
    plateau_s: Annotated[Number, Field(ge=100, le=1e5)] = 1500
    fwhm_mhz: Annotated[Number, Field(ge=0.5, le=10)] = 2
    tau_us: Annotated[Number, Field(ge=200, le=1000)] = 300
    tip_us: Length = 50
    """The π/2 pulse of the narrow-band read-out."""
    window_us: Annotated[Number, Field(ge=10, le=300)] = 300
    broad_window_us: Annotated[Number, Field(ge=10, le=300)] = 50
    """Over which the echo is summed, after the pulses of 100 µs and after those of 5 µs."""
    detunings_khz: Annotated[Axis[Annotated[Positive, Field(le=1e4)]], Field(max_length=20)] = (
        Field([30, 55, 150, 380, 1000])
    )
    """Besides their 0 and 3800."""


PUBLISHED = (
    *("b", "c", "detuned", "coupling_shift_hz", "cooperativity_factor", "thermal_photons"),
    "plateau_s",
)
UNCERTAIN = {"coupling_shift_hz": 7.0, "thermal_photons": 0.05}
"""The published standard deviations."""
CHOSEN = {"cooperativity_factor": (0.5, 2), "tau_us": (600,), "tip_us": (100,), "window_us": (50,)}
CHOSEN_BROAD = {"cooperativity_factor": (0.5, 2), "broad_window_us": (15, 300)}
"""The other ends of the plausible ranges."""
