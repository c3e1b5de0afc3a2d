"""The section `fixed_cavity` of config.yaml. Rates are field decay rates, in units of w."""

from typing import Annotated

from pydantic import Field

from spinmem.files.schema import Number, Section
from spinmem.studies.axes import Axis

Coupling = Annotated[Number, Field(ge=0.3, le=2)]
Loss = Annotated[Number, Field(ge=0, le=0.3)]
Spread = Annotated[Number, Field(ge=0, le=0.4)]
_SHORT = Field(max_length=12)

BOUNDS = {"cooperativity": (0.3, 0.95), "drive": (1.0, 8.0), "sweep": (1.0, 20.0)}
"""Of the settings that are searched."""


class Parameters(Section):
    spins: Annotated[Number, Field(ge=1e4, le=1e9)] = 1e8
    coupling: Coupling = 0.6
    loss: Loss = 0.01
    spread: Spread = 0.2
    """These three hold while another key is scanned."""
    cooperativities: Annotated[Axis[Annotated[Number, Field(ge=0.1, le=0.95)]], _SHORT] = Field(
        [0.3, 0.45, 0.6, 0.75, 0.85, 0.95]
    )
    spreads: Annotated[Axis[Spread], _SHORT] = Field([0.025, 0.05, 0.1, 0.2, 0.3])
    drives: Annotated[Axis[Annotated[Number, Field(ge=1, le=12)]], _SHORT] = Field(
        [1.2, 2, 3, 4.5, 7]
    )
    durations: Annotated[Axis[Annotated[Number, Field(ge=5, le=160)]], _SHORT] = Field(
        [10, 20, 40, 80]
    )
    duration_drive: Annotated[Number, Field(ge=1, le=4)] = 2
    """Of both kinds of pulse, while their length is scanned."""
    couplings: Annotated[Axis[Coupling], _SHORT] = Field([0.35, 0.45, 0.6, 1, 1.5])
    losses: Annotated[Axis[Loss], _SHORT] = Field([0.001, 0.01, 0.03, 0.1])
    relaxation_times: Annotated[Axis[Annotated[Number, Field(ge=300, le=1e9)]], _SHORT] = Field(
        [1e3, 1e4, 1e5]
    )
