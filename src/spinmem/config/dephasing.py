"""The section `dephasing` of config.yaml (Fig. 6)."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spinmem.config.axes import Axis
from spinmem.config.pulsed_memory import Drive, MemoryTime, PulsedMemory, require_few
from spinmem.files.schema import NonNegative, at_key

_MAX_DECAY = 10
"""The largest γ⊥ T_mem. Beyond it the gain is too small to fit its logarithm."""


class Parameters(PulsedMemory):
    drive: Drive
    memory_times: Axis[MemoryTime]
    dephasing_rates: Axis[Annotated[NonNegative, Field(le=1)]]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        times, rates = self.memory_times, self.dephasing_rates
        require_few((len(self.bandwidths) + 1) * len(times) * len(rates))
        for rate in (min(rates), max(rates)):
            self.require_room("memory_times", min(times), rate)
        if max(rates) * max(times) > _MAX_DECAY:
            raise at_key(
                "dephasing_rates",
                f"{max(rates):g} leaves no signal after a memory time "
                f"of {max(times):g}: keep the rates below {_MAX_DECAY / max(times):.3g}",
            )
        return self
