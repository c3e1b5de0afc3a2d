"""Solve any sequence of steps to a tolerance.

1. A first run shows whether the result is bounded and stable, and which short cuts are safe.
2. `control.improvements` offers ever finer runs, each with its error, until one will do.
3. p_exc converges slowest, and needs only the means. If it is still off, it is refined by itself.
4. `output.assess` turns the run and its error into numbers.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine import diagnosis
from spinmem.engine.changes import Change
from spinmem.engine.control import Runs, finer, improvements, rougher
from spinmem.engine.diagnosis import Notice, Unstable
from spinmem.engine.far_spins import far_spin_error
from spinmem.engine.modes import Fate
from spinmem.engine.output import Output, assess
from spinmem.engine.plan import Plan
from spinmem.engine.refine import DEFAULT_TOLERANCE, RATIO, Estimate, checked_tolerance
from spinmem.engine.resolution import Resolution
from spinmem.engine.rules.relaxation import fastest
from spinmem.engine.run import Run
from spinmem.engine.stability import Margin, margins_within_pulses
from spinmem.errors import TooMuchWork
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Read, Step, Steps, Timed, Write

SMALL_SHARE = 0.01
"""The relative error allowed on the quantities named as `small`."""

_P_EXC = "p_exc_end"
_AMPLIFIED = 20.0
"""From this sum of two variances, where the vacuum has 1, a pulse is suspected of instability."""
_SHORT_CUT_SHARE = 0.15
"""What each of the two short cuts on far spins may take of the error that is allowed."""


@dataclass(frozen=True)
class Solution:
    outputs: tuple[Output, ...]
    """One for each window or `Read`, in order."""
    reflected: tuple[Estimate[float], ...]
    """For each input, the share of it that leaves the port during its own step."""
    absorbed: tuple[Estimate[float], ...]
    """And the share that is in the spins by the end of that step."""
    covariance: Estimate[Reals] | None
    """[X₁, P₁, X₂ …, the same]: of all outputs together, if that was asked for and exists."""
    p_exc_end: Estimate[float]
    notices: tuple[Notice, ...]
    converged: bool
    """Whether the tolerance was met. If not, a notice says so."""
    margins: tuple[Margin, ...]
    tail_field: Estimate[float]
    """The largest mean |Ω| that the pulses' own free induction leaves at a `Read`."""
    resolution: Resolution
    """That of the run which gave the numbers."""
    accuracy: float
    """What it aimed at, as the mean over its parts."""
    couplings: int
    """The classes of coupling in that run."""
    longest_skip: float
    """The longest time that it took in one go, as a cut or a decoupled wait."""
    work: float
    """Of all runs together. See `work.Size`."""

    @property
    def output(self) -> Output:
        """The last output."""
        return self.outputs[-1]

    @property
    def rougher(self) -> Resolution:
        """One to compare a further run at `resolution` with."""
        return rougher(self.resolution)

    @property
    def cooperativity(self) -> float:
        """The largest C̃ of any step. The ensemble is stable below one."""
        return max((margin.cooperativity for margin in self.margins), default=0.0)


class _Check(NamedTuple):
    name: str
    error: float
    limit: float


def solve(
    ensemble: Ensemble,
    steps: Steps,
    tolerance: float = DEFAULT_TOLERANCE,
    small: tuple[str, ...] = (),
    joint: bool = False,
) -> Solution:
    """Gain and noise at each output, good to `tolerance`.

    `small` may name "gain" (for 1 − G at the last output) and "excess_noise", which are then
    also good to 1 % of themselves. If `joint`, it finds the covariance between the outputs too.
    """
    tolerance = checked_tolerance(tolerance)
    rounding = diagnosis.rounding_error(ensemble, steps)
    runs, margins = _first_runs(ensemble, steps, tolerance, joint)
    unstable = [margin for margin in margins if margin.cooperativity >= 1]
    means_only = diagnosis.beyond_linear_theory(runs[runs.start], bool(unstable))
    runs.leave_out_noise(means_only)
    diagnosis.require_bounded(runs[runs.start], unstable)
    start = _safe_start(runs, unstable, _aim(runs[runs.start], tolerance, small))

    def miss_factor(result: Run, change: Change) -> float:
        """The factor by which a change makes a run miss the tolerance, but for p_exc."""
        checks = _checks(result, _outputs(result, change), change, tolerance, small)
        return max(
            error / limit if limit else math.inf for name, error, limit in checks if name != _P_EXC
        )

    def assessed(result: Run, change: Change) -> tuple[tuple[Output, ...], dict[str, float]]:
        """The outputs, and the largest error of each number that misses the tolerance."""
        outputs = _outputs(result, change, unseen)
        missed: dict[str, float] = {}
        for name, error, limit in _checks(result, outputs, change, tolerance, small):
            if not error <= limit:
                missed[name] = max(missed.get(name, 0), error)
        return outputs, missed

    for attempt, (resolution, change) in enumerate(improvements(runs, start, miss_factor)):
        result = runs[resolution]
        diagnosis.require_bounded(result, unstable)
        unseen = sum(far_spin_error(result)) + rounding
        outputs, missed = assessed(result, change)
        # Instability magnifies every error, so it gets only two refinements.
        hopeless = unstable or diagnosis.largest_noise(result) > diagnosis.HOPELESS_VARIANCE
        if missed.keys() <= {_P_EXC} or (hopeless and attempt > 1):
            break
        # If the runs agree to a tenth of the tolerance, what is missed is what none of them sees.
        if miss_factor(result, change) < 0.1:
            break
    work = runs.work
    if _P_EXC in missed and change.p_exc > 0.1 * tolerance:
        allowed = max(tolerance - change.accuracy - unseen, 0.1 * tolerance)
        with suppress(TooMuchWork):
            p_exc, further = _excited_share(ensemble, steps, start, allowed, bool(hopeless))
            work += further
            if p_exc.error < change.p_exc:
                result = replace(result, p_exc_end=p_exc.value)
                change = replace(change, p_exc=p_exc.error)
                outputs, missed = assessed(result, change)
    diagnosis.require_physical(outputs)
    tail, rough_tail = diagnosis.tail_field(result), diagnosis.tail_field(runs[start])
    notices = diagnosis.instabilities(unstable) + diagnosis.linearisation(ensemble, outputs)
    notices += diagnosis.no_noise(steps, means_only)
    reflected, absorbed = (
        tuple(map(Estimate, values.tolist(), errors.tolist()))
        for values, errors in zip(
            np.reshape(result.fates, (-1, 2)).T, change.fates.T + change.accuracy, strict=True
        )
    )
    covariance = None
    if result.covariance is not None:
        covariance = Estimate(result.covariance, change.covariance + change.accuracy + unseen)
    return Solution(
        outputs=outputs,
        reflected=reflected,
        absorbed=absorbed,
        covariance=covariance,
        p_exc_end=Estimate(result.p_exc_end, change.p_exc + change.accuracy + unseen),
        notices=(*notices, *diagnosis.not_met(missed, tolerance)),
        converged=not missed,
        margins=tuple(margins),
        tail_field=Estimate(tail, abs(tail - rough_tail)),
        resolution=resolution,
        accuracy=change.accuracy,
        couplings=len(result.plan.grid.relative),
        longest_skip=float(np.diff(result.plan.skips).max(initial=0)),
        work=work,
    )


def is_within_limits(ensemble: Ensemble, steps: Steps, tolerance: float) -> bool:
    """Whether `solve` would make its first two runs. They are planned here, but not made."""
    try:
        runs = Runs(ensemble, steps, tolerance)
        runs.plan(finer(runs.start))
    except TooMuchWork:
        return False
    return True


def _first_runs(
    ensemble: Ensemble, steps: Steps, accuracy: float, joint: bool
) -> tuple[Runs, list[Margin]]:
    """The runs, of which the first has been made, and its margins of stability."""
    # A field that the plan did not foresee can make its time steps diverge. Far finer ones tell
    # that apart from noise that really grows.
    for aim in (accuracy, accuracy / RATIO**3):
        runs = Runs(ensemble, steps, aim, joint)
        runs.prepare(finer(runs.start), runs.start)
        first = runs[runs.start]
        margins = first.margins
        if _is_stable(margins) and diagnosis.largest_noise(first) > _AMPLIFIED:
            margins = _with_hidden(margins, first.plan)
        if diagnosis.is_bounded(first) or not _is_stable(margins):
            break
    return runs, margins


def _excited_share(
    ensemble: Ensemble, steps: Steps, start: Resolution, allowed: float, hopeless: bool
) -> tuple[Estimate[float], float]:
    """p_exc with its change between runs that carry no signal and no noise, and their work."""
    runs = Runs(ensemble, tuple(map(_for_the_means, steps)), start.width)
    start = replace(runs.start, shorten=start.shorten, reach=start.reach, outlast=start.outlast)
    offers = improvements(runs, start, lambda _, change: change.p_exc / allowed)
    for resolution, change in islice(offers, 3 if hopeless else None):
        found = Estimate(runs[resolution].p_exc_end, change.p_exc)
        if found.error <= allowed:
            break
    return found, runs.work


def _for_the_means(step: Step) -> Step:
    """What is left of a step without its input and its output."""
    if isinstance(step, Timed):
        return replace(step, input=None, output=None)
    return Write(step.mode) if isinstance(step, Read) else step  # Both empty the cavity.


def _is_stable(margins: list[Margin]) -> bool:
    return all(margin.cooperativity < 1 for margin in margins)


def _with_hidden(margins: list[Margin], plan: Plan) -> list[Margin]:
    """The margins, corrected for each pulse within which the spins are unstable."""
    by_step = {margin.step: margin for margin in (*margins, *margins_within_pulses(plan))}
    return [by_step[step] for step in sorted(by_step)]


def _safe_start(runs: Runs, unstable: list[Margin], aim: float) -> Resolution:
    """The first resolution, without the short cuts whose errors its run shows to matter."""
    start = runs.start

    def changed(**short_cuts: Any) -> Resolution:
        safer = replace(start, **short_cuts)
        runs.prepare(finer(safer), safer)
        diagnosis.require_bounded(runs[safer], unstable)
        return safer

    if any(margin.cut for margin in unstable):
        # A cut would miss the growth.
        with suppress(TooMuchWork):
            if not any(_explodes(runs, margin) for margin in unstable):
                start = changed(shorten=False)
        if start.shorten:
            raise Unstable("there is no result for so long a wait", unstable)
    with suppress(TooMuchWork):
        far_error = far_spin_error(runs[start])
        if far_error.beyond_grid > _SHORT_CUT_SHARE * aim:
            start = changed(reach=True)
            far_error = far_spin_error(runs[start])
        if far_error.in_cuts > _SHORT_CUT_SHARE * aim:
            start = changed(outlast=True)
    return start


def _explodes(runs: Runs, margin: Margin) -> bool:
    """Whether the field must grow past e²⁰, far beyond any linear theory.

    Its rate λ obeys (λ + κ)(λ + Γ) = κΓC̃, so it is at least (√C̃ − 1) · min(κ, Γ). Spins
    that relax keep about this C̃ for a tenth of their time of relaxation.
    """
    step = runs.steps[margin.step]
    assert isinstance(step, Timed)
    slower = min(step.cavity.kappa_at(0.5), runs.ensemble.line.narrowest / 2)
    relaxing = fastest(runs.ensemble, step, math.inf, 1.0)
    lasts = min(step.duration, 0.1 / relaxing) if relaxing else step.duration
    return (math.sqrt(margin.cooperativity) - 1) * slower * lasts > 20


def _aim(rough: Run, tolerance: float, small: tuple[str, ...]) -> float:
    """The error that will do, once the `small` quantities are counted."""
    if not small:
        return tolerance
    channel = rough.channel(len(rough.responses) - 1)
    sizes = {"gain": 1 - channel.gain, "excess_noise": channel.excess_noise}
    return min([tolerance, *(SMALL_SHARE * abs(sizes[name]) for name in small)])


def _outputs(result: Run, change: Change, unseen: float = 0.0) -> tuple[Output, ...]:
    return tuple(assess(result, n, change, unseen) for n in range(len(result.responses)))


def _checks(
    result: Run,
    outputs: tuple[Output, ...],
    change: Change,
    tolerance: float,
    small: tuple[str, ...],
) -> Iterator[_Check]:
    """Each number's error, and the error that it may have."""
    for name, changes in zip(Fate._fields, change.fates.T, strict=True):
        yield _Check(name, float(changes.max(initial=0)) + change.accuracy, tolerance)
    if result.covariance is not None:
        yield _Check("covariance", change.covariance + change.accuracy, tolerance)
    for output in outputs:
        limits, values = output.limits(tolerance), output.values
        if "excess_noise" in small:
            limits["excess_noise"] = min(tolerance, SMALL_SHARE * abs(values["excess_noise"]))
        if "gain" in small and output is outputs[-1]:
            limits["gain"] = min(tolerance, SMALL_SHARE * abs(1 - values["gain"]))
        yield from (_Check(name, output.errors[name], limit) for name, limit in limits.items())
