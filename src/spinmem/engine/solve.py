"""Solve a protocol to a tolerance: the engine's front door."""

import contextlib
from dataclasses import dataclass
from itertools import islice

from spinmem.engine import diagnosis
from spinmem.engine.diagnosis import Unstable
from spinmem.engine.far_spins import far_spin_error
from spinmem.engine.ladder import Ladder
from spinmem.engine.output import Output, compare
from spinmem.engine.plan import Plan, TooMuchWork
from spinmem.engine.refine import DEFAULT_TOLERANCE, Estimate, check_tolerance
from spinmem.engine.resolution import ringing_stretch
from spinmem.engine.run import Run
from spinmem.engine.stability import Margin, margins
from spinmem.model.ensemble import Ensemble
from spinmem.model.stages import Protocol

SMALL_SHARE = 0.01
"""The relative error allowed on the quantities named as `small`."""

LONGEST_UNSHORTENED = 1000.0
"""The longest protocol that is stepped through whole if it must be, times the narrowest width."""


@dataclass(frozen=True)
class Solution:
    outputs: tuple[Output, ...]
    """One for each `Read`, in order."""
    warnings: tuple[str, ...]
    converged: bool
    """Whether the tolerance was met. If not, a warning says so."""
    margins: tuple[Margin, ...]
    tail_field: Estimate[float]
    """The largest mean |Ω| that the pulses' own free induction leaves in an output."""
    plan: Plan

    @property
    def output(self) -> Output:
        """The last output."""
        return self.outputs[-1]

    @property
    def cooperativity(self) -> float:
        """The largest C̃ of any stage. The ensemble is stable below one."""
        return max((margin.cooperativity for margin in self.margins), default=0.0)


def solve(
    ensemble: Ensemble,
    protocol: Protocol,
    tolerance: float = DEFAULT_TOLERANCE,
    small: tuple[str, ...] = (),
) -> Solution:
    """Gain and noise at each `Read`, good to `tolerance`.

    `small` may name "gain" (for 1 − G at the last output) and "excess_noise", which are then
    also good to 1 % of themselves.
    """
    check_tolerance(tolerance)

    ladder = Ladder(ensemble, protocol, tolerance)
    rough, _, _ = next(ladder.rungs())
    found = margins(rough.plan, rough.passages)
    causes = diagnosis.instabilities(found)
    diagnosis.require_bounded(rough, causes)
    aim = _aim(rough, tolerance, small)

    def climb(
        shorten: bool, reach: bool, stretch: float = 1.0, most: int | None = None
    ) -> Solution:
        for coarse, fine, accuracy in islice(ladder.rungs(shorten, reach, stretch), most):
            diagnosis.require_bounded(coarse, causes)
            diagnosis.require_bounded(fine, causes)
            unseen = far_spin_error(fine)
            reads = range(len(fine.responses))
            outputs = tuple(compare(coarse, fine, n, accuracy, unseen) for n in reads)
            missed = _missed(outputs, tolerance, small)
            # Refining does not mend what no run sees, and instability magnifies every error.
            if not missed or unseen > 0.4 * aim or (causes and accuracy < tolerance / 20):
                break
        diagnosis.require_physical(outputs)
        tail, rough_tail = (diagnosis.tail_field(result, protocol) for result in (fine, coarse))
        warnings = diagnosis.linearisation(ensemble, outputs) + diagnosis.not_met(missed, tolerance)
        return Solution(
            outputs=outputs,
            warnings=(*causes, *warnings),
            converged=not missed,
            margins=tuple(found),
            tail_field=Estimate(tail, abs(tail - rough_tail)),
            plan=fine.plan,
        )

    length = sum(stage.duration for stage in protocol) * ensemble.line.narrowest
    whole = length <= LONGEST_UNSHORTENED
    if any(margin.gap and margin.cooperativity >= 1 for margin in found):
        if whole:
            with contextlib.suppress(TooMuchWork):
                return climb(False, False)
        raise Unstable(f"no result for so long a hold, because {'; '.join(causes)}")

    # Give up the short cuts one at a time, while that may help and the work is allowed. Finer
    # plans are a slow cure for a cavity that rings through the gaps, so few are tried first.
    stretch = ringing_stretch(ensemble, protocol) if rough.plan.shortened and not causes else 1.0
    most = 2 if stretch > 3 else None
    solution, reach = climb(True, False, most=most), far_spin_error(rough) > 0.3 * aim
    with contextlib.suppress(TooMuchWork):
        if not solution.converged and reach:
            solution = climb(True, True, most=most)
        if not solution.converged and stretch > 1:
            solution = climb(True, reach, stretch)
        if not solution.converged and solution.plan.shortened and whole and not causes:
            solution = climb(False, reach)
    return solution


def _aim(rough: Run, tolerance: float, small: tuple[str, ...]) -> float:
    """The error that will do, once the `small` quantities are counted."""
    channel = rough.channel(len(rough.responses) - 1)
    sizes = {"gain": 1 - channel.gain, "excess_noise": channel.excess_noise}
    return min([tolerance, *(SMALL_SHARE * abs(sizes[name]) for name in small)])


def _missed(
    outputs: tuple[Output, ...], tolerance: float, small: tuple[str, ...]
) -> dict[str, float]:
    """The errors of the quantities that are not yet good enough."""
    missed: dict[str, float] = {}
    for output in outputs:
        sizes = {"excess_noise": output.values["excess_noise"]}
        if output is outputs[-1]:
            sizes["gain"] = 1 - output.values["gain"]
        loose = [n for n in sizes if n in small and output.errors[n] > SMALL_SHARE * abs(sizes[n])]
        for name in output.misses(tolerance) + loose:
            missed[name] = max(missed.get(name, 0), output.errors[name])
    return missed
