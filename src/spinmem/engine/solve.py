"""Solve a protocol to a tolerance: the engine's front door."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spinmem.engine.far_spins import far_spin_error
from spinmem.engine.output import Output, compare
from spinmem.engine.plan import Drift, Plan, TooMuchWork, make_plan
from spinmem.engine.refine import (
    DEFAULT_TOLERANCE,
    Estimate,
    check_tolerance,
    refinements,
)
from spinmem.engine.run import Run, run
from spinmem.engine.stability import Margin, margins
from spinmem.errors import SimulationError
from spinmem.model.ensemble import Ensemble
from spinmem.model.stages import Hold, Protocol

SMALL_SHARE = 0.01
"""The relative error allowed on the quantities named as `small`."""

_MAX_VARIANCE = 1e8
_LONGEST_UNSTABLE = 1000.0
"""An unstable hold cannot be shortened. This is the longest that is stepped, times the width."""


class Unstable(SimulationError):
    """The inverted ensemble amplifies its noise past anything that a linear theory describes."""


@dataclass(frozen=True)
class Solution:
    outputs: tuple[Output, ...]
    """One for each `Read`, in order."""
    warnings: tuple[str, ...]
    converged: bool
    """Whether the tolerance was met. If not, a warning says so, and the errors still hold."""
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

    @functools.cache
    def compute(accuracy: float, shorten: bool, reach: bool) -> Run:
        with np.errstate(all="ignore"):
            return run(make_plan(ensemble, protocol, accuracy, shorten, reach))

    def ladder(shorten: bool, reach: bool) -> Iterator[tuple[Run, Run, float]]:
        return refinements(lambda accuracy: compute(accuracy, shorten, reach), tolerance)

    rough, _, _ = next(ladder(True, False))
    found = margins(rough.plan, rough.passages)
    causes = [_instability(margin) for margin in found if margin.cooperativity >= 1]
    _require_bounded(rough, causes)
    shorten = not any(margin.gap and margin.cooperativity >= 1 for margin in found)
    length = sum(stage.duration for stage in protocol) * ensemble.line.narrowest
    if not shorten and length > _LONGEST_UNSTABLE:
        raise Unstable(f"no result for so long a hold, because {'; '.join(causes)}")
    reach = shorten and far_spin_error(rough) > 0.35 * _aim(rough, tolerance, small)
    if reach:
        try:
            next(ladder(shorten, reach))
        except TooMuchWork:
            reach = False

    for coarse, fine, accuracy in ladder(shorten, reach):
        _require_bounded(coarse, causes)
        _require_bounded(fine, causes)
        unseen = far_spin_error(fine)
        outputs = tuple(
            compare(coarse, fine, index, accuracy, unseen) for index in range(len(fine.responses))
        )
        missed = _missed(outputs, tolerance, small)
        # Instability magnifies every error. Refining on would then only take long.
        if not missed or unseen > tolerance or (causes and accuracy < tolerance / 20):
            break
    _require_physical(outputs)
    tail = _tail_field(fine, protocol)
    return Solution(
        outputs=outputs,
        warnings=(*causes, *_linearisation(ensemble, outputs), *_not_met(missed, tolerance)),
        converged=not missed,
        margins=tuple(found),
        tail_field=Estimate(tail, abs(tail - _tail_field(coarse, protocol))),
        plan=fine.plan,
    )


def _instability(margin: Margin) -> str:
    return (
        f"the inverted ensemble is unstable in the {margin.stage} "
        f"(C̃ = {margin.cooperativity:.3g}; it must stay below 1): raise that stage's kappa"
        + (" or its detuning" if margin.gap else "")
    )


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


def _not_met(missed: dict[str, float], tolerance: float) -> list[str]:
    reached = ", ".join(f"{name} ± {error:.1g}" for name, error in missed.items())
    return [f"the tolerance {tolerance:g} could not be met: {reached}"] if missed else []


def _require_bounded(result: Run, causes: list[str]) -> None:
    if all(np.trace(response.covariance) < _MAX_VARIANCE for response in result.responses):
        return
    cause = "; ".join(causes) or "the spins or the bath add that much noise"
    raise Unstable(f"the output's variance passes {_MAX_VARIANCE:.0e}, because {cause}")


def _require_physical(outputs: tuple[Output, ...]) -> None:
    for output in outputs:
        allowed = 2 * (output.covariance_error + output.errors["gain_major"])
        if output.unphysical_by > allowed:
            raise SimulationError(
                f"the computed state breaks the uncertainty relation by {output.unphysical_by:.1g},"
                " which is more than its error: try a smaller tolerance"
            )


def _linearisation(ensemble: Ensemble, outputs: tuple[Output, ...]) -> list[str]:
    """The moments are linearised, which needs few fluctuating quanta against N."""
    quanta = 1 + max((output.values["excess_noise"] / 2 for output in outputs), default=0)
    if ensemble.spins is None:
        if quanta < 100:
            return []
        return [
            f"the linearisation fails unless the ensemble has far more than {100 * quanta:.0e} "
            f"spins, because the output holds {quanta:.3g} photons of noise"
        ]
    polarized = ensemble.spins * ensemble.polarization
    if 100 * quanta < polarized:
        return []
    return [
        f"the linearisation fails: the {quanta:.3g} quanta of signal and noise are not few "
        f"against {polarized:.3g} polarized spins"
    ]


def _tail_field(result: Run, protocol: Protocol) -> float:
    """A shortened gap leaves too much of the tail. The line's own decay takes off the rest."""
    field = float(np.abs(result.fields_at_reads).max(initial=0))
    skips = [p.duration for p in result.plan.pieces if isinstance(p, Drift) and p.skipped]
    if not skips:
        return field
    gap = [stage.duration for stage in protocol if isinstance(stage, Hold) and stage.gap][-1]
    line = result.plan.ensemble.line
    return field * math.exp(line.decay(gap - skips[-1]) - line.decay(gap))
