"""The memory of Sec. VI, which three studies run with different pulses."""

import logging
import math
from dataclasses import dataclass, field

from spinmem.config.pulsed_memory import PulsedMemory
from spinmem.engine.solve import Solution, solve
from spinmem.engine.timing import swap_timing
from spinmem.errors import SimulationError
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import Memory, spin_memory
from spinmem.model.pulses import Instant, Pulse, Sech
from spinmem.model.stages import Cavity, Protocol

Setup = tuple[Ensemble, Protocol]


def sech(settings: PulsedMemory, bandwidth: float, drive: float) -> Pulse:
    return Pulse(Sech(bandwidth, settings.mu, drive * bandwidth), settings.pulse_kappa)


def instant(settings: PulsedMemory, angle_deg: float = 180) -> Pulse:
    return Pulse(Instant(math.radians(angle_deg), settings.instant_window), settings.pulse_kappa)


def set_up(
    settings: PulsedMemory,
    memory_time: float,
    first: Pulse,
    second: Pulse,
    dephasing_rate: float = 0.0,
) -> Setup:
    ensemble = Ensemble(settings.coupling, dephasing_rate=dephasing_rate)
    hold = Cavity(settings.hold_kappa, settings.hold_detuning)
    memory = Memory(memory_time, settings.swap_kappa, hold, first, second)
    return ensemble, spin_memory(memory, swap_timing(ensemble, settings.swap_kappa).value)


@dataclass
class Runner:
    """Solves a study's runs, and logs and keeps the engine's warnings under each run's label."""

    tolerance: float
    warnings: list[str] = field(default_factory=list)

    def solve(self, label: str, setup: Setup) -> Solution:
        try:
            solution = solve(*setup, self.tolerance, small=("excess_noise",))
        except SimulationError as error:
            raise SimulationError(f"{label}: {error}") from None
        for warning in solution.warnings:
            self.warnings.append(f"{label}: {warning}")
            logging.getLogger(__name__).warning("warning: %s", self.warnings[-1])
        return solution

    @property
    def attributes(self) -> dict[str, str]:
        return {"warnings": "\n".join(self.warnings)}
