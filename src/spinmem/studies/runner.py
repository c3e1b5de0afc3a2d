"""Solve a study's runs, and keep what the engine says about each."""

import logging
from dataclasses import dataclass, field

from spinmem.engine.solve import Solution, solve
from spinmem.errors import SimulationError
from spinmem.model.ensemble import Ensemble
from spinmem.model.stages import Protocol

Setup = tuple[Ensemble, Protocol]


@dataclass
class Runner:
    """Logs and keeps the engine's warnings under each run's label."""

    tolerance: float
    warnings: list[str] = field(default_factory=list)
    small: tuple[str, ...] = ("excess_noise",)
    """The quantities that go on a log axis. See `solve`."""

    def solve(self, label: str, setup: Setup) -> Solution:
        try:
            solution = solve(*setup, self.tolerance, self.small)
        except SimulationError as error:
            raise SimulationError(f"{label}: {error}") from None
        self.keep_warnings(label, solution)
        return solution

    def keep_warnings(self, label: str, solution: Solution) -> None:
        for warning in solution.warnings:
            self.warnings.append(f"{label}: {warning}")
            logging.getLogger(__name__).warning("warning: %s", self.warnings[-1])

    @property
    def attributes(self) -> dict[str, str]:
        return {"warnings": "\n".join(self.warnings)}
