"""What makes a result unsafe to use: refusals, and the words of the warnings."""

import math

import numpy as np

from spinmem.engine.output import Output
from spinmem.engine.plan import Drift, Stepped
from spinmem.engine.run import Run
from spinmem.engine.stability import Margin
from spinmem.errors import SimulationError
from spinmem.model.ensemble import Ensemble
from spinmem.model.stages import Hold, Protocol

_MAX_VARIANCE = 1e8


class Unstable(SimulationError):
    """The inverted ensemble amplifies its noise past anything that a linear theory describes."""


def instabilities(margins: list[Margin]) -> list[str]:
    return [
        f"the inverted ensemble is unstable in the {margin.stage} "
        f"(C̃ = {margin.cooperativity:.3g}; it must stay below 1): raise that stage's kappa"
        + (" or its detuning" if margin.gap else "")
        for margin in margins
        if margin.cooperativity >= 1
    ]


def require_bounded(result: Run, causes: list[str]) -> None:
    if all(np.trace(response.covariance) < _MAX_VARIANCE for response in result.responses):
        return
    cause = "; ".join(causes) or "the spins or the bath add that much noise"
    raise Unstable(f"the output's variance passes {_MAX_VARIANCE:.0e}, because {cause}")


def require_physical(outputs: tuple[Output, ...]) -> None:
    for output in outputs:
        allowed = 2 * (output.covariance_error + output.errors["gain_major"])
        if output.unphysical_by > allowed:
            raise SimulationError(
                f"the computed state breaks the uncertainty relation by {output.unphysical_by:.1g},"
                " which is more than its error: try a smaller tolerance"
            )


def linearisation(ensemble: Ensemble, outputs: tuple[Output, ...]) -> list[str]:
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


def not_met(missed: dict[str, float], tolerance: float) -> list[str]:
    reached = ", ".join(f"{name} ± {error:.1g}" for name, error in missed.items())
    warning = f"the tolerance {tolerance:g} could not be met, and these errors are rough: {reached}"
    return [warning] if missed else []


def tail_field(result: Run, protocol: Protocol) -> float:
    """The largest mean |Ω| that the pulses leave in an output.

    A shortened gap leaves too much free induction, and the line's own decay takes off the rest.
    The cavity's ringing has already decayed for the whole gap.
    """
    field = float(np.abs(result.fields_at_reads).max(initial=0))
    skips = [
        (n, piece)
        for n, piece in enumerate(result.plan.pieces)
        if isinstance(piece, Drift) and piece.skipped
    ]
    if not skips:
        return field
    (index, skip), line = skips[-1], result.plan.ensemble.line
    gap = [stage.duration for stage in protocol if isinstance(stage, Hold) and stage.gap][-1]
    induction = field * math.exp(line.decay(gap - skip.duration) - line.decay(gap))
    before = result.passages[index - 1]
    start = abs(before.before.field) if isinstance(before.piece, Stepped) else 0.0
    return max(induction, min(field, start * math.exp(-skip.cavity.kappa * gap)))
