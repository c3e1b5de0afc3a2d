"""Error control: refine the parts of a plan that are off, and only those.

The error is a sum of changes between runs, which together refine each part once, up to the
resolution of the run that is returned. At first one change covers all parts. If that is far too
large it is taken apart, and then the group of parts with the largest change is refined.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from spinmem.engine.changes import Change, change_between
from spinmem.engine.plan import Plan, make_plan
from spinmem.engine.refine import RATIO
from spinmem.engine.resolution import PARTS, Resolution
from spinmem.engine.run import WORTH_THREADS, Run, run
from spinmem.engine.threads import allowed, in_parallel
from spinmem.engine.work import MAX_MEMORY, require_allowed, spend
from spinmem.errors import TooMuchWork
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Steps, drive_of

_PATIENCE = 1.5e8
"""The work of all runs together: half a minute. Past that, a result that owns up to its errors
serves better than a longer wait."""
_RUNS_ALLOWED = 12
"""However slow the first run is, all together may take this many times its work."""
_PATIENCE_FOR_COUPLINGS = 3 * _PATIENCE
"""With too few classes of coupling a result is not rough but wrong, so they are worth more."""
_FINEST = 1e-12
"""Rounding sets in below this accuracy."""
_SLOW = 2e7
"""From this work of a run, some seconds, a further plan is worth making if it may spare a run."""
_FALSE_ECHOES = 3.0
"""How many times a change counts if it may come from too few couplings. Their false echoes hardly
fade until the classes suffice: an error ∝ 1/count is twice its change from count/1.5, and a random
one is seldom over three times that. `python -m benchmarks.honesty trains` tests it."""


class Runs:
    """The runs of one sequence, each made once."""

    def __init__(
        self, ensemble: Ensemble, steps: Steps, accuracy: float, joint: bool = False
    ) -> None:
        self.ensemble, self.steps = ensemble, steps
        self._plans: dict[Resolution, Plan] = {}
        self._done: dict[Resolution, Run] = {}
        self._means_only: Set[int] = frozenset()
        even = Resolution.checkable(accuracy, joint=joint)
        self.sampled = len(self.plan(even).grid.relative) < len(ensemble.coupling_spread)
        """Whether a few classes stand in for the spread of couplings."""
        self.start = self._finer_where_free(even, accuracy)
        """The first resolution. Its run has the margins of stability."""

    def _finer_where_free(self, start: Resolution, accuracy: float) -> Resolution:
        """The errors of a train add up. Parts that cost little start finer, to spare whole runs."""
        plan = self.plan(start)
        # The holds get up to half of the time that the pulses and the ends of the steps take, and
        # up to four times their own time steps. Errors fall as the fourth power. Finer holds would
        # also have more pauses, which are as dear as ends. A train of instant pulses needs none.
        counts = zip(self.steps, plan.size.time_steps, strict=True)
        in_pulses = sum(count for step, count in counts if drive_of(step))
        ends_count = in_pulses > 0 and not plan.size.pauses
        elsewhere = in_pulses + (plan.size.ends_as_time_steps if ends_count else 0)
        more = min(elsewhere / 2 / max(plan.time_steps - in_pulses, 1), 4)
        if more > 1.2:
            start = replace(start, holds=min(accuracy / more**4, start.holds))
        # The gaps start two levels finer, if that adds less than a tenth to a slow run.
        if plan.work > _SLOW:
            with suppress(TooMuchWork):
                longer = replace(start, gaps=accuracy / RATIO**2)
                if self.plan(longer).work < 1.1 * self.plan(start).work:
                    return longer
        return start

    @property
    def work(self) -> float:
        """Of the runs so far."""
        return sum(result.plan.work for result in self._done.values())

    def leave_out_noise(self, outputs: Set[int]) -> None:
        """Of the outputs with these numbers, in the runs so far and in all to come."""
        self._means_only = outputs
        self._done = {key: done.without_noise(outputs) for key, done in self._done.items()}

    def plan(self, resolution: Resolution) -> Plan:
        if resolution not in self._plans:
            with np.errstate(all="ignore"):
                self._plans[resolution] = make_plan(self.ensemble, self.steps, resolution)
        return self._plans[resolution]

    def __getitem__(self, resolution: Resolution) -> Run:
        if resolution not in self._done:
            self.prepare(resolution)
            spend(self.plan(resolution).work)
            self._done[resolution] = self._run(resolution)
        return self._done[resolution]

    def prepare(self, *resolutions: Resolution) -> None:
        """Refuse these runs if they are too much work, and make them now if there are cores."""
        new = [resolution for resolution in resolutions if resolution not in self._done]
        works = [self.plan(resolution).work for resolution in (*self._done, *new)]
        patience = _PATIENCE_FOR_COUPLINGS if self.sampled else _PATIENCE
        if sum(works) > max(patience, _RUNS_ALLOWED * works[0]):
            raise TooMuchWork("a further run would take too long")
        require_allowed(*works[len(self._done) :])
        fit_together = sum(self.plan(resolution).size.memory for resolution in new) <= MAX_MEMORY
        if len(new) > 1 and allowed() > 1 and works[-1] > WORTH_THREADS and fit_together:
            for work in works[len(self._done) :]:
                spend(work)
            self._done.update(zip(new, in_parallel(self._run, new, True), strict=True))

    def _run(self, resolution: Resolution) -> Run:
        return run(self.plan(resolution), resolution == self.start, self._means_only)


@dataclass(frozen=True)
class _Comparison:
    """What refining some `parts` changed, starting from the resolution `coarse`."""

    parts: tuple[str, ...]
    coarse: Resolution
    change: Change


def finer(resolution: Resolution, parts: tuple[str, ...] = PARTS) -> Resolution:
    changes = {part: getattr(resolution, part) / RATIO for part in parts}
    return replace(resolution, **changes, refined=tuple(sorted(resolution.refined + parts)))


def rougher(resolution: Resolution) -> Resolution:
    """The one from which `finer` leads here."""
    changes = {part: getattr(resolution, part) * RATIO for part in PARTS}
    refined = Counter(resolution.refined) - Counter(PARTS)
    return replace(resolution, **changes, refined=tuple(sorted(refined.elements())))


def improvements(
    runs: Runs, start: Resolution, miss_factor: Callable[[Run, Change], float]
) -> Iterator[tuple[Resolution, Change]]:
    """Ever better resolutions, each with the error of its run, while the work is allowed.

    `miss_factor` says by how much a change would make a run miss the tolerance.
    """
    groups = _groups(runs)
    parts = sum(groups, ())

    def compare(coarse: Resolution, fine: Resolution, own: tuple[str, ...]) -> _Comparison:
        # The shares of all comparisons add up to the mean accuracy of the parts.
        share = sum(getattr(fine, part) for part in own) / len(parts)
        change = change_between(runs[coarse], runs[fine], share)
        if "couplings" in own:
            # A change within what the coarser run aimed at shows that it had classes enough.
            change = change.magnified(_FALSE_ECHOES, above=RATIO * share)
        return _Comparison(own, coarse, change)

    best = finer(start)
    comparisons = [compare(start, best, parts)]
    with suppress(TooMuchWork):
        while True:
            changes = [comparison.change for comparison in comparisons]
            yield best, sum(changes[1:], changes[0])
            misses = [miss_factor(runs[best], change) for change in changes]
            worst = comparisons.pop(int(np.argmax(misses)))
            if worst.parts == parts and max(misses) > 0.8 * RATIO:
                # One more level of everything gains a factor of RATIO, and would hardly do. So
                # find out which group is off, by runs that refine one after the other.
                path = list(accumulate(groups[:-1], finer, initial=worst.coarse))
                runs.prepare(*path)
                pairs = zip(pairwise([*path, best]), groups, strict=True)
                comparisons = [compare(*pair, group) for pair, group in pairs]
            elif min(getattr(best, part) for part in worst.parts) < _FINEST:
                return
            else:
                is_split = worst.parts != parts
                better = finer(best, worst.parts if is_split else PARTS)
                new = compare(best, better, worst.parts)
                # Errors that swing as they fall let two runs agree by chance. That of the couplings
                # really does collapse, once there are enough.
                if worst.parts != ("couplings",):
                    new = replace(new, change=new.change.at_least(RATIO**-2, worst.change))
                comparisons.append(new)
                best = better


def _groups(runs: Runs) -> list[tuple[str, ...]]:
    """The parts that matter, grouped by what is refined together.

    Time steps are cheap, so each kind goes with a dearer part: a wider grid needs shorter ones in
    the holds anyway.
    """
    driven = any(map(drive_of, runs.steps))
    groups: list[tuple[str, ...]] = [
        ("holds", "width"),
        ("gaps", "pulses") if driven else ("gaps",),
    ]
    return [*groups, ("couplings",)] if runs.sampled else groups
