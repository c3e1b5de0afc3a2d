"""The ever finer runs of one protocol, each made once, and the limit on their work."""

from collections.abc import Iterator

import numpy as np

from spinmem.engine.plan import TooMuchWork, make_plan
from spinmem.engine.refine import refinements
from spinmem.engine.run import Run, run
from spinmem.model.ensemble import Ensemble
from spinmem.model.stages import Protocol

_PATIENCE = 2.5e9
"""The work of a further run: a quarter of a minute. Ten times the first is allowed too.
Past that, a result that owns up to its errors serves better than a longer wait."""


class Ladder:
    def __init__(self, ensemble: Ensemble, protocol: Protocol, tolerance: float) -> None:
        self.ensemble, self.protocol, self.tolerance = ensemble, protocol, tolerance
        self._runs: dict[tuple[float, bool, bool, float], Run] = {}

    def rungs(
        self, shorten: bool = True, reach: bool = False, stretch: float = 1.0
    ) -> Iterator[tuple[Run, Run, float]]:
        """See `refinements`, and `make_plan` for the options."""
        return refinements(
            lambda accuracy: self._run(accuracy, shorten, reach, stretch), self.tolerance
        )

    def _run(self, accuracy: float, shorten: bool, reach: bool, stretch: float) -> Run:
        key = (accuracy, shorten, reach, stretch)
        if key not in self._runs:
            with np.errstate(all="ignore"):
                plan = make_plan(self.ensemble, self.protocol, *key)
                first = next(iter(self._runs.values())).plan if self._runs else plan
                if plan.work > max(_PATIENCE, 10 * first.work):
                    raise TooMuchWork("a further run would take too long")
                self._runs[key] = run(plan)
        return self._runs[key]
