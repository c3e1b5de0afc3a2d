"""One run: a forward and a backward pass on one plan, with no estimate of its error."""

from collections.abc import Set
from dataclasses import dataclass, replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.backward import Response, backward
from spinmem.engine.forward import Forward, PieceRecord
from spinmem.engine.modes import Emission, Fate, emissions, signals_for
from spinmem.engine.plan import Plan, make_plan
from spinmem.engine.resolution import Fineness
from spinmem.engine.stability import Margin, watched_pass
from spinmem.engine.threads import allowed, in_parallel
from spinmem.model.channel import Channel
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Read, Steps

WORTH_THREADS = 2e5
"""The work, some 30 ms, from which threads gain more than they lose to Python's lock."""


@dataclass(frozen=True)
class Run:
    plan: Plan
    records: list[PieceRecord]
    responses: tuple[Response | None, ...]
    """One for each output. None where its noise has no linear theory."""
    emissions: tuple[Emission | None, ...]
    """One for each output. A `Read` has none."""
    fates: tuple[Fate, ...]
    """One for each input."""
    p_exc_end: float
    margins: list[Margin]
    covariance: Reals | None = None
    """[X₁, P₁, X₂ …, the same]: of all outputs, if the plan is `joint` and all have a response."""

    def without_noise(self, outputs: Set[int]) -> "Run":
        """With no responses for the outputs of these numbers."""
        responses = tuple(None if n in outputs else each for n, each in enumerate(self.responses))
        return replace(self, responses=responses, covariance=None) if outputs else self

    def channel(self, output: int) -> Channel:
        """To an output from the input that it looks for."""
        response, source = self.responses[output], self.plan.sources[output]
        if response is None:
            raise ValueError("this output has no response")
        gains = response.gains[source] if source >= 0 else np.zeros((2, 2))
        return Channel(gains, response.covariance)


def channels_of(ensemble: Ensemble, steps: Steps, fineness: Fineness) -> list[Channel]:
    """Gain and noise at each output, from one run."""
    result = run(make_plan(ensemble, steps, fineness))
    return [result.channel(output) for output in range(len(result.responses))]


def margins_of(ensemble: Ensemble, steps: Steps, fineness: Fineness) -> list[Margin]:
    """How near each step with inverted spins comes to being unstable, from one run."""
    return watched_pass(Forward(make_plan(ensemble, steps, fineness)))


def run(plan: Plan, watch: bool = False, means_only: Set[int] = frozenset()) -> Run:
    """If it is to `watch`, it also finds the margins of stability. The outputs whose numbers are
    in `means_only` get no response."""
    # An unstable run may overflow. `diagnosis` finds that in its results.
    with np.errstate(all="ignore"):
        done, margins = Forward(plan, signals_for(plan.steps)), []
        if watch:
            margins = watched_pass(done)
        else:
            done.through(plan.pieces)
        (emitted, fates), p_exc = emissions(done), done.p_exc
        done.keep_only_means()

    def respond(group: list[int]) -> tuple[list[Response], Reals | None]:
        with np.errstate(all="ignore"):
            return backward(done, group, emitted)

    outputs, worth_threads = plan.outputs, plan.work > WORTH_THREADS
    wanted = [index for number, index in enumerate(outputs) if number not in means_only]
    groups = _output_groups(
        plan.steps, wanted, allowed() if worth_threads and not plan.joint else 1
    )
    found = in_parallel(respond, groups, worth_threads)
    responses: dict[int, Response] = {}
    for group, (own, _) in zip(groups, found, strict=True):
        responses |= zip(group, own, strict=True)
    return Run(
        plan=plan,
        records=[replace(record, means=None, signals={}) for record in done.records],
        responses=tuple(map(responses.get, outputs)),
        emissions=tuple(map(emitted.get, outputs)),
        fates=tuple(fates),
        p_exc_end=p_exc,
        margins=margins,
        covariance=found[0][1] if len(found) == 1 and not means_only else None,
    )


def _output_groups(steps: Steps, outputs: list[int], threads: int) -> list[list[int]]:
    """The outputs that go through each backward pass together.

    Reads of the spin mode weigh the classes otherwise, and have a pass of their own. Each pass
    repeats the nodes' time steps, so a thread is worth it only for two outputs or more.
    """
    spins = [n for n in outputs if steps[n] == Read("spins")]
    others = [n for n in outputs if n not in spins]
    count = max(1, min(threads, len(others) // 2))
    return [group for group in (spins, *(others[n::count] for n in range(count))) if group]
