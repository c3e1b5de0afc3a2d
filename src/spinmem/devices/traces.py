"""The means against time, for plots. They carry no error estimate."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.devices.prediction import Prediction
from spinmem.engine.forward import forward, trace
from spinmem.engine.plan import Drift, Plan, TooMuchWork, make_plan
from spinmem.model.stages import Drive, Rotation

MAX_SAMPLES = 20_000

_GONE = 14.0
"""A signal that has fallen by exp(−_GONE) counts as gone."""


@dataclass(frozen=True)
class Traces:
    time: Reals
    field: Complexes
    """Ω with no input: the pulses and their free induction."""
    signal: Reals
    """|⟨a⟩| per unit of a weak input along X."""
    polarization: Reals
    skips: Reals
    """The start and the end of each quiet time that has no samples."""


def traces(prediction: Prediction) -> Traces:
    plan = _plan(prediction)
    means, weak = trace(plan), 1e-5 * plan.ensemble.coupling
    fields = [passage.field[::2] for passage in forward(plan, weak, observe=True)]
    signal = np.abs(np.concatenate(fields) - means.field) / weak

    # A skip leaves out the precession, so the free induction would go on where it stopped.
    skips, field = _skips(plan), means.field.copy()
    stage_ends = np.cumsum([stage.duration for stage in prediction.protocol])
    stages = zip(prediction.protocol, stage_ends, strict=True)
    pulses = np.array([t - s.duration for s, t in stages if isinstance(s, Drive | Rotation)])
    for start, end in skips:
        if prediction.device.memory.hold.kappa * (end - start) > _GONE:
            until = pulses[pulses > start].min(initial=np.inf) * (1 - 1e-12)
            field[(means.time > (start + end) / 2) & (means.time < until)] = 0

    _, keep = np.unique(means.time, return_index=True)
    keep = np.union1d(keep[:: len(keep) // MAX_SAMPLES + 1], keep[-1:])
    return Traces(means.time[keep], field[keep], signal[keep], -means.inversion[keep], skips)


def _plan(prediction: Prediction) -> Plan:
    """The holds in full, unless they are so long that the free induction is gone by their end."""
    plan = prediction.solution.plan
    if 0 < np.diff(_skips(plan)).max(initial=0) < plan.ensemble.line.decay_time(_GONE):
        with suppress(TooMuchWork):
            return make_plan(plan.ensemble, prediction.protocol, prediction.tolerance, False)
    return plan


def _skips(plan: Plan) -> Reals:
    ends = np.cumsum([piece.duration for piece in plan.pieces])
    pieces = zip(plan.pieces, ends, strict=True)
    return np.reshape([(t - p.duration, t) for p, t in pieces if isinstance(p, Drift)], (-1, 2))
