"""The parameters of the study `swap_gain` (Sec. IV). Rates are in units of the linewidth w."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spinmem.config.axes import Axis
from spinmem.files.schema import Number, Positive, Section
from spinmem.theory import swap
from spinmem.theory.oscillators import Oscillators

CouplingRatio = Annotated[Number, Field(ge=0.75, le=100)]
MemoryTime = Annotated[Number, Field(gt=0, le=1e6)]

_WIDEST_CLASS = 25
"""Per unit of g_ens/Γ. Its phase moves by less than π from one sample to the next."""
_MOST_DEPHASING = 20
"""The largest γ⊥ T_mem. Past it nothing of the signal is left."""


class Parameters(Section):
    coupling_ratio: Annotated[Number, Field(ge=0.75, le=20)]
    class_detunings: Annotated[Axis[Positive], Field(max_length=8)]
    memory_time: MemoryTime
    coupling_ratios: Axis[CouplingRatio]
    dephasing_rates: Axis[Annotated[Number, Field(ge=0, le=1)]]
    memory_times: Annotated[Axis[MemoryTime], Field(max_length=8)]
    kappas: Axis[Annotated[Number, Field(ge=0)]]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        widest = _WIDEST_CLASS * self.coupling_ratio
        if self.class_detunings[-1] > widest:
            raise ValueError(
                f"class_detunings holds {self.class_detunings[-1]:g}, whose phase turns too fast "
                f"to follow through the swap; keep to {widest:g} or less"
            )
        # Backward in time, κ and Γ add up against g_ens. This keeps well clear of overdamping.
        most = min(self.coupling_ratio - 0.6, self.coupling_ratio / 4)
        if self.kappas[-1] > most:
            raise ValueError(
                f"kappas holds {self.kappas[-1]:g}, which damps the swap too much; "
                f"keep to {most:.3g} or less, or raise coupling_ratio"
            )
        for key, time, ratio, kappa in (
            ("memory_time", self.memory_time, self.coupling_ratios[0], 0),
            ("memory_time", self.memory_time, self.coupling_ratio, -self.kappas[-1]),
            ("memory_times", self.memory_times[0], self.coupling_ratio, 0),
        ):
            least = 4 * swap.swap_time(Oscillators(ratio / 2, kappa))
            if time < least:
                raise ValueError(
                    f"{key} holds {time:g}, too short for two swaps and their echo at "
                    f"g_ens/Γ = {ratio:g}; make it at least {1.01 * least:.3g}"
                )
        if self.dephasing_rates[-1] * self.memory_times[-1] > _MOST_DEPHASING:
            raise ValueError(
                "the largest of dephasing_rates times the largest of memory_times leaves no "
                f"signal; keep that product to {_MOST_DEPHASING} or less"
            )
        return self
