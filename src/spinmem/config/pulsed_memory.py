"""The settings that the studies of Sec. VI share. Rates are in units of w, times in 1/w."""

import math
from typing import Annotated, TypeVar

from pydantic import AfterValidator, Field

from spinmem.files.schema import NonNegative, Number, Positive, Section
from spinmem.model.pulses import Sech

T = TypeVar("T")


def _ordered(values: tuple[float, ...]) -> tuple[float, ...]:
    if not 1 <= len(values) <= 50:
        raise ValueError(f"must list from 1 to 50 values, not {len(values)}")
    repeated = [value for value in values if values.count(value) > 1]
    if repeated:
        raise ValueError(f"lists {repeated[0]:g} twice; remove one")
    return tuple(sorted(values))


Scan = Annotated[tuple[T, ...], AfterValidator(_ordered)]
"""The values along one dimension of a study, put in rising order."""
Rate = Annotated[NonNegative, Field(le=200)]
MemoryTime = Annotated[Positive, Field(le=1e6)]
Bandwidth = Annotated[Number, Field(ge=0.5, le=50)]
Drive = Annotated[Positive, Field(le=4)]
"""The peak Rabi frequency χ over the bandwidth μβ."""


class PulsedMemory(Section):
    coupling: Annotated[Positive, Field(le=10)]
    swap_kappa: Rate
    hold_kappa: Rate
    hold_detuning: Annotated[Number, Field(ge=-500, le=500)]
    pulse_kappa: Rate
    mu: Annotated[Number, Field(ge=0.5, le=20)]
    instant_window: Annotated[NonNegative, Field(le=200)]
    bandwidths: Scan[Bandwidth]

    def require_room(
        self, key: str, memory_time: float, bandwidth: float, dephasing_rate: float = 0.0
    ) -> None:
        """Refuse a swap that never ends, and a `memory_time` too short for the pulses."""
        damping = abs(0.5 + dephasing_rate - self.swap_kappa) / 2
        if self.coupling <= damping:
            raise ValueError(
                f"the swap is too damped to empty the cavity: raise coupling above {damping:g}, "
                "or bring swap_kappa nearer to 0.5"
            )
        # A swap ends within half a period of its oscillation, and T_focus is shorter still.
        swap = math.pi / math.sqrt(self.coupling**2 - damping**2)
        pulse = max(Sech(bandwidth, self.mu, 0).duration, self.instant_window)
        least = math.ceil(2 * (pulse + 2 * swap))
        if memory_time < least:
            raise ValueError(
                f"{key} has {memory_time:g}, too short for two swaps and two pulses of length "
                f"{pulse:.3g}: make it at least {least}"
            )


def require_few(runs: int) -> None:
    if runs > 2000:
        raise ValueError(f"the lists make {runs} runs, and the limit is 2000: shorten them")
