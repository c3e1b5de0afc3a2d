"""The paper's memory with sech pulses, from which each extension starts. Units are w and 1/w."""

import math
from typing import Annotated

from pydantic import Field

from spinmem.config.pulsed_memory import Bandwidth, Rate
from spinmem.files.schema import Number, Positive, Section, at_key
from spinmem.model.pulses import Sech
from spinmem.theory.oscillators import Oscillators
from spinmem.theory.swap import swap_time

Coupling = Annotated[Number, Field(ge=0.5, le=10)]
Rabi = Annotated[Positive, Field(le=50)]
PulseKappa = Annotated[Positive, Field(le=200)]
"""No drive enters a cavity whose κ is 0."""


class Recipe(Section):
    swap_kappa: Rate
    hold_kappa: Rate
    hold_detuning: Annotated[Number, Field(ge=-500, le=500)]
    pulse_kappa: PulseKappa
    bandwidth: Bandwidth
    mu: Annotated[Number, Field(ge=0.5, le=20)]
    rabi: Rabi

    @property
    def pulse_duration(self) -> float:
        return Sech(self.bandwidth, self.mu, self.rabi).duration

    def swap_time(self, coupling: float, dephasing_rate: float = 0.0) -> float:
        """From the closed form, to check a config with. The studies simulate it."""
        if self.swap_kappa > coupling:
            raise at_key("swap_kappa", f"damps the swap too much; keep it to {coupling:g} or less")
        return swap_time(Oscillators(coupling, self.swap_kappa, dephasing_rate=dephasing_rate))


def require_room(memory_time: float, pulse: float, swap: float) -> None:
    """Room for two pulses and two swaps of these durations, with T_focus as long as T_swap."""
    least = math.ceil(2 * (pulse + 2 * swap))
    if memory_time < least:
        raise at_key(
            "memory_time", f"is too short for two swaps and two pulses; make it at least {least}"
        )
