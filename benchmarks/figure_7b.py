"""The problem that is timed: Fig. 7(b), in the paper's units."""

import functools
import math
from dataclasses import replace

from spinmem.engine.plan import Drift, Plan, make_plan
from spinmem.engine.run import run
from spinmem.engine.timing import swap_timing
from spinmem.model.channel import Channel
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import Memory, spin_memory
from spinmem.model.pulses import Pulse, Sech
from spinmem.model.stages import Cavity, Drive, Hold, Protocol

ENSEMBLE = Ensemble(coupling=1.25)
REFERENCE_ACCURACY = 1e-7


def protocol(memory_time: float = 126.0) -> Protocol:
    pulse = Pulse(Sech(bandwidth=9.0, mu=3.5, rabi=5.4), kappa=7.5)
    memory = Memory(memory_time, 0.0, Cavity(kappa=0.75, detuning=50.0), pulse, pulse)
    return spin_memory(memory, swap_timing(ENSEMBLE, 0.0).value)


def shortened_stages(plan: Plan) -> list[Hold | Drive]:
    """The holds and pulses, with as much cut out of each gap as `plan` cuts."""
    skips = (piece.duration for piece in plan.pieces if isinstance(piece, Drift) and piece.skipped)
    skip = max(skips, default=0.0)
    return [
        replace(stage, duration=stage.duration - skip)
        if isinstance(stage, Hold) and stage.gap
        else stage
        for stage in protocol()
        if isinstance(stage, Hold | Drive) and stage.duration > 0
    ]


def outcome(plan: Plan) -> tuple[Channel, float]:
    """One run's channel, and its p_exc."""
    result = run(plan)
    return result.channel(0), result.p_exc_end


def true_error(channel: Channel, p_exc: float) -> float:
    """The largest error of the gains, variances, angles (in radians), p_exc and F_q."""
    exact, exact_p_exc = _reference()
    names = ("gain_major", "gain_minor", "variance_major", "variance_minor", "qubit_fidelity")
    errors = [getattr(channel, n) - getattr(exact, n) for n in (*names, "phase", "major_axis")]
    errors.append(p_exc - exact_p_exc)
    return max(map(abs, errors)) if all(map(math.isfinite, errors)) else math.inf


@functools.cache
def _reference() -> tuple[Channel, float]:
    return outcome(make_plan(ENSEMBLE, protocol(), REFERENCE_ACCURACY))
