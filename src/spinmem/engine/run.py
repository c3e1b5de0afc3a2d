"""One run: a forward and a backward pass on one plan, with no estimate of its error."""

from dataclasses import dataclass

import numpy as np

from spinmem.engine.backward import Response, backward
from spinmem.engine.forward import Passage, forward
from spinmem.engine.plan import Plan
from spinmem.model.channel import Channel
from spinmem.model.stages import Read


@dataclass(frozen=True)
class Run:
    plan: Plan
    passages: list[Passage]
    responses: tuple[Response, ...]
    """One for each `Read`, in order."""

    def channel(self, index: int) -> Channel:
        """From the n-th `Write` to the n-th `Read`, or from the last `Write` if there are fewer."""
        response = self.responses[index]
        gains = response.gains if len(response.gains) else np.zeros((1, 2, 2))
        return Channel(gains[min(index, len(gains) - 1)], response.covariance)

    @property
    def p_exc_end(self) -> float:
        return float(self.plan.grid.share @ (1 + self.passages[-1].after.z)) / 2

    @property
    def fields_at_reads(self) -> np.ndarray:
        """The mean Ω that the pulses alone leave at each `Read`."""
        return np.array([p.before.field for p in self.passages if isinstance(p.piece, Read)])


def run(plan: Plan) -> Run:
    passages = forward(plan)
    return Run(plan, passages, backward(plan, passages))
