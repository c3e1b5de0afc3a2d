"""What makes a result unsafe to use: refusals and notices, each with the step that it is about."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spinmem.engine.output import Output
from spinmem.engine.plan import Drift
from spinmem.engine.refine import LOOSEST
from spinmem.engine.resolution import Resolution
from spinmem.engine.rules.width import cutoff
from spinmem.engine.run import Run
from spinmem.engine.stability import Margin
from spinmem.errors import SimulationError, TooLong
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Read, Steps, Timed, is_pulse, outputs_of

_MAX_VARIANCE = 1e8
"""Past this, rounding alone spoils the result, and no ensemble is large enough to stay linear."""
HOPELESS_VARIANCE = 1e3
"""Errors grow with the variance. Above this, no affordable run meets an absolute tolerance."""
_FEW = 100
"""The fluctuations count as few if the spins outnumber them by this factor."""


@dataclass(frozen=True)
class Notice:
    kind: Literal["unstable", "linearisation", "no_noise", "tolerance"]
    text: str
    step: int | None = None


class Unstable(SimulationError):
    """The inverted ensemble amplifies its noise past anything that a linear theory describes."""

    def __init__(self, consequence: str, margins: Sequence[Margin] = ()) -> None:
        cause = "the spins or the bath add that much noise"
        if margins:
            cause = "the inverted ensemble is unstable"
        super().__init__(f"{consequence}, because {cause}")
        self.consequence = consequence
        self.margins = tuple(margins)
        """Those of the unstable steps."""


def rounding_error(ensemble: Ensemble, steps: Steps) -> float:
    """What the last digit of the times does to the result, which no refining shows.

    An echo that is off by δt has the phase Δ · δt, for the Δ of the spins that hold the signal.
    """
    line, duration = ensemble.line, sum(step.duration for step in steps)
    error = math.ulp(duration) * (abs(line.center) + line.half_span)
    if error > 1e-12:
        # A narrow cavity sees only a slice of a wide line.
        seen = cutoff(ensemble, steps, Resolution.even(LOOSEST))
        error = min(error, math.ulp(duration) * seen)
    if error > LOOSEST:
        raise TooLong(
            "the steps last so long that the last digit of their times moves the spins' phases by "
            f"{error:.1g} radians"
        )
    return error


def instabilities(margins: Sequence[Margin]) -> list[Notice]:
    text = "the inverted ensemble is unstable (C̃ = {:.3g}; it must stay below 1)"
    return [Notice("unstable", text.format(m.cooperativity), m.step) for m in margins]


def largest_noise(result: Run) -> float:
    """The largest sum of an output's two variances. Infinite if the run overflowed."""
    traces = [np.trace(response.covariance) for response in result.responses if response]
    return max(traces, default=0.0) if np.isfinite([*traces, result.p_exc_end]).all() else math.inf


def beyond_linear_theory(result: Run, is_unstable: bool) -> frozenset[int]:
    """The numbers of the windows that read the pulses' own echo, and whose noise is too large for
    a linear theory. The means still hold there, as they do in superradiance."""
    ensemble = result.plan.ensemble
    most = HOPELESS_VARIANCE if is_unstable else _MAX_VARIANCE
    if ensemble.spins:
        # The quanta of signal and noise are (1 + the sum of the variances)/2.
        most = min(most, 2 * ensemble.spins * ensemble.polarization / _FEW - 1)
    return frozenset(
        number
        for number, (response, emission) in enumerate(
            zip(result.responses, result.emissions, strict=True)
        )
        if emission and emission.echo and response and not np.trace(response.covariance) < most
    )


def no_noise(steps: Steps, outputs: Set[int]) -> list[Notice]:
    if not outputs:
        return []
    others = f", nor in {len(outputs) - 1} more of the outputs" if len(outputs) > 1 else ""
    text = (
        f"the noise has no linear theory here{others}, since it is amplified or is not small "
        "against the number of spins; only the mean wave is given"
    )
    return [Notice("no_noise", text, outputs_of(steps)[min(outputs)])]


def is_bounded(result: Run) -> bool:
    return largest_noise(result) < _MAX_VARIANCE


def require_bounded(result: Run, unstable: Sequence[Margin]) -> None:
    if not is_bounded(result):
        raise Unstable(f"the output's variance passes {_MAX_VARIANCE:.0e}", unstable)


def require_physical(outputs: Sequence[Output]) -> None:
    for output in outputs:
        allowed = 2 * (output.covariance_error + output.errors.get("gain_major", 0.0))
        if output.unphysical_by > allowed:
            raise SimulationError(
                f"the computed state breaks the uncertainty relation by {output.unphysical_by:.1g},"
                " which is more than its error: try a smaller tolerance"
            )


def linearisation(ensemble: Ensemble, outputs: Sequence[Output]) -> list[Notice]:
    """The moments are linearised, which needs few fluctuating quanta against N."""
    quanta = 1 + max((output.values.get("excess_noise", 0) / 2 for output in outputs), default=0)
    if ensemble.spins is None:
        text = (
            f"the linearisation fails unless the ensemble has far more than {_FEW * quanta:.0e} "
            f"spins, because the output holds {quanta:.3g} photons of noise"
        )
        return [Notice("linearisation", text)] if quanta >= _FEW else []
    polarized = ensemble.spins * ensemble.polarization
    text = (
        f"the linearisation fails: the {quanta:.3g} quanta of signal and noise are not few "
        f"against {polarized:.3g} polarized spins"
    )
    return [Notice("linearisation", text)] if _FEW * quanta >= polarized else []


def not_met(missed: dict[str, float], tolerance: float) -> list[Notice]:
    reached = ", ".join(f"{name} ± {error:.1g}" for name, error in missed.items())
    text = f"the tolerance {tolerance:g} could not be met, and these errors are rough: {reached}"
    return [Notice("tolerance", text)] if missed else []


def tail_field(result: Run) -> float:
    """The largest mean |Ω| that the pulses leave at a `Read`.

    A cut leaves out precession, so the run shows more free induction than there is. The line's own
    decay over the time cut out takes that off. The cavity's ringing has decayed in full already.
    """
    line, largest = result.plan.ensemble.line, 0.0
    # Since the last pulse: the time, how much of it was cut, ∫κ dt, and the field that it left.
    elapsed = cut = decayed = left = 0.0
    for record in result.records:
        piece, step = record.piece, record.piece.step
        if is_pulse(step):
            elapsed = cut = decayed = 0.0
            continue
        if not elapsed:
            left = abs(record.entering)
        if isinstance(step, Read):
            field = abs(record.entering)
            if cut:
                induction = field * math.exp(line.decay(elapsed - cut) - line.decay(elapsed))
                ringing = min(field, left * math.exp(-decayed))
                field = max(induction, ringing)
            largest = max(largest, field)
        elif isinstance(step, Timed):
            elapsed += piece.duration
            decayed += max(step.cavity.kappa_at(0.5), 0) * piece.duration
            if isinstance(piece, Drift) and piece.cut:
                cut += piece.duration
    return largest
