"""Solve a study's runs, and keep what the engine says about each."""

import logging
from dataclasses import dataclass, field

from spinmem.engine import Solution, Unstable, solve
from spinmem.errors import SimulationError
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Steps

Setup = tuple[Ensemble, Steps]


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
            margins = error.margins if isinstance(error, Unstable) else ()
            names = dict.fromkeys(setup[1][margin.step].name for margin in margins)
            raise SimulationError(f"{', '.join([label, *names])}: {error}") from None
        self.keep_warnings(label, setup[1], solution)
        return solution

    def keep_warnings(self, label: str, steps: Steps, solution: Solution) -> None:
        for notice in solution.notices:
            where = "" if notice.step is None else f", {steps[notice.step].name}"
            if (warning := f"{label}{where}: {notice.text}") not in self.warnings:
                self.warnings.append(warning)
                logging.getLogger(__name__).warning("warning: %s", warning)

    @property
    def attributes(self) -> dict[str, str]:
        return {"warnings": "\n".join(self.warnings)}
