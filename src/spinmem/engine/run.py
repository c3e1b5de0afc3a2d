"""One run: a forward and a backward pass on one plan, with no estimate of its error."""

from dataclasses import dataclass, replace

import numpy as np

from spinmem.engine.backward import Response, backward
from spinmem.engine.forward import Forward, PieceRecord
from spinmem.engine.modes import Emission, emissions, signals_for
from spinmem.engine.plan import Plan, make_plan
from spinmem.engine.resolution import Fineness
from spinmem.engine.stability import Margin, watched_pass
from spinmem.engine.threads import allowed, in_parallel
from spinmem.model.channel import Channel
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Read, Steps, outputs_of, sources_of

WORTH_THREADS = 2e5
"""The work, some 30 ms, from which threads gain more than they lose to Python's lock."""


@dataclass(frozen=True)
class Run:
    plan: Plan
    records: list[PieceRecord]
    responses: tuple[Response | None, ...]
    """One for each output. A window has none if the sequence has no input."""
    emissions: tuple[Emission | None, ...]
    """One for each output. A `Read` has none."""
    reflected: tuple[float, ...]
    """For each input, the share that leaves the port during its own step."""
    p_exc_end: float
    margins: list[Margin]

    def channel(self, output: int) -> Channel:
        """To an output from the input that it looks for."""
        response, source = self.responses[output], sources_of(self.plan.steps)[output]
        if response is None:
            raise ValueError("a sequence with no input has no channel")
        gains = response.gains[source] if source >= 0 else np.zeros((2, 2))
        return Channel(gains, response.covariance)


def channels_of(ensemble: Ensemble, steps: Steps, fineness: Fineness) -> list[Channel]:
    """Gain and noise at each output, from one run."""
    result = run(make_plan(ensemble, steps, fineness))
    return [result.channel(output) for output in range(len(result.responses))]


def margins_of(ensemble: Ensemble, steps: Steps, fineness: Fineness) -> list[Margin]:
    """How near each step with inverted spins comes to being unstable, from one run."""
    return watched_pass(Forward(make_plan(ensemble, steps, fineness)))


def run(plan: Plan, watch: bool = False) -> Run:
    """If it is to `watch`, it also finds the margins of stability."""
    # An unstable run may overflow. `diagnosis` finds that in its results.
    with np.errstate(all="ignore"):
        done, margins = Forward(plan, signals_for(plan.steps)), []
        if watch:
            margins = watched_pass(done)
        else:
            done.through(plan.pieces)
        (emitted, reflected), p_exc = emissions(done), done.p_exc
        del done.windows  # Those of the backward pass need the memory.

    def respond(group: list[int]) -> dict[int, Response]:
        with np.errstate(all="ignore"):
            return dict(zip(group, backward(done, group, emitted), strict=True))

    worth_threads = plan.work > WORTH_THREADS
    responses: dict[int, Response] = {}
    groups = _output_groups(plan.steps, emitted, allowed() if worth_threads else 1)
    for found in in_parallel(respond, groups, worth_threads):
        responses |= found
    outputs = outputs_of(plan.steps)
    return Run(
        plan=plan,
        records=[replace(record, means=None, signals={}) for record in done.records],
        responses=tuple(map(responses.get, outputs)),
        emissions=tuple(map(emitted.get, outputs)),
        reflected=tuple(reflected),
        p_exc_end=p_exc,
        margins=margins,
    )


def _output_groups(steps: Steps, emitted: dict[int, Emission], threads: int) -> list[list[int]]:
    """The outputs that go through each backward pass together. A window with no mode needs none.

    Reads of the spin mode weigh the classes otherwise, and have a pass of their own. Each pass
    repeats the nodes' time steps, so a thread is worth it only for two outputs or more.
    """
    outputs = outputs_of(steps)
    spins = [n for n in outputs if steps[n] == Read("spins")]
    others = [n for n in outputs if n not in spins and (n not in emitted or emitted[n].mode)]
    count = max(1, min(threads, len(others) // 2))
    return [group for group in (spins, *(others[n::count] for n in range(count))) if group]
