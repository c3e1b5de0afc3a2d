"""How fine a run must be, judged from the physics. Each choice tightens as `accuracy` falls.

The constants are rough fits. They set the cost only: `refine` measures the errors.
"""

import math

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.grid import CORE, tail_moment
from spinmem.model.ensemble import Ensemble
from spinmem.model.stages import Drive, Hold, Protocol, Read, Rotation, Write


def quiet_time(ensemble: Ensemble, accuracy: float) -> float:
    """The length to which a gap may be shortened."""
    return ensemble.line.decay_time(5.2) * (1e-4 / accuracy) ** 0.16


def ringing_stretch(ensemble: Ensemble, protocol: Protocol) -> float:
    """How many times the quiet time a gap needs for the cavity's ringing to die as well."""
    gaps = [s for s in protocol if isinstance(s, Hold) and s.gap and s.coupled]
    kappa = min((gap.cavity.kappa for gap in gaps), default=math.inf)
    ringing = 10 / max(kappa, ensemble.line.narrowest / 16)
    return max(1.0, ringing / quiet_time(ensemble, 1e-4))


def cutoff(ensemble: Ensemble, protocol: Protocol, accuracy: float, reach: bool) -> float:
    """Wide enough for the swap and the pulses' edges, and to `reach` the detuned cavity."""
    line, coupling, fine = ensemble.line, ensemble.coupling, (1e-4 / accuracy) ** 0.12
    offsets = 1.5 * line.half_span * 1.05 ** np.arange(200)

    def beyond(offset: Reals, power: int) -> Reals:
        return tail_moment(line, np.array([offset, -offset]), power).sum(axis=0)

    def first(small: np.ndarray) -> float:
        return offsets[small].min(initial=offsets[-1])

    center = abs(line.center)
    core = center + 2 * line.half_span + 3 * (line.narrowest + coupling) * fine**0.8
    for wave in (stage.waveform for stage in protocol if isinstance(stage, Drive)):
        strongest = wave.rabi * max(c.relative for c in ensemble.coupling_classes)
        core = max(core, center + max(wave.band, 0.5 * strongest) + 1.5 * wave.edge)
    core *= fine
    if any(isinstance(stage, Rotation) for stage in protocol):
        # Instant pulses refocus the far tails too, each with a phase that no stand-in has.
        core = max(core, first(coupling**2 * beyond(offsets, 2) < accuracy))
    spin_mode = any(isinstance(stage, Read | Write) and stage.mode == "spins" for stage in protocol)
    for cavity in {stage.cavity for stage in protocol if isinstance(stage, Hold) and stage.coupled}:
        offset = max(abs(cavity.detuning - line.center), line.half_span)
        # The spin mode holds the spins in resonance with the cavity, which its ringing moves.
        past = offset + min(cavity.kappa, offset) + line.narrowest
        if spin_mode and 30 * coupling**2 * beyond(np.array(offset), 2) > accuracy:
            core = max(core, (past + 4 * line.narrowest) * fine**0.7)
        elif reach:
            core = max(core, past * fine**0.3)
    # Past `empty`, the spins are too few to matter whatever they do.
    empty = first(beyond(offsets, 0) * (1 + coupling / line.half_span) < 0.01 * accuracy)
    return min(core, empty) / CORE


def revival_time(protocol: Protocol, span: float, quiet: float) -> float:
    """2π over the spacing: when the grid's classes come back into phase by themselves.

    Two pulses give phases of up to 1.5 `span` in the variance. With one output they cluster at
    multiples of half the span, blurred by the pulses' chirp and by the cavity's ringing. If the
    clusters are narrow, the revival may fall between the last two.
    """
    gaps = [stage.cavity.kappa for stage in protocol if isinstance(stage, Hold) and stage.gap]
    pulse = max((stage.duration for stage in protocol if isinstance(stage, Drive)), default=0)
    if (
        len(gaps) == 4
        and sum(isinstance(stage, Read) for stage in protocol) == 1
        and span >= max(4 * quiet, 8 * pulse)
        and span * min(gaps) > 30
    ):
        return span + min(span / 4, 2 * quiet)
    return 1.5 * span + 2 * quiet


def time_step(ensemble: Ensemble, stage: Hold | Drive, cutoff: float, accuracy: float) -> float:
    """A step that resolves each rate as finely as its effect on the result demands."""
    line, cavity = ensemble.line, stage.cavity
    offset = abs(complex(cavity.kappa, cavity.detuning - line.center))
    ringing = stage.duration / (1 + abs(cavity.kappa) * stage.duration)
    rates = [
        10 * ensemble.coupling / math.sqrt(1 + offset / ensemble.coupling),
        3 * (line.half_span + abs(line.center)) + 5 * abs(ensemble.dephasing_rate),
        0.35 * cutoff,
        0.22 * abs(cavity.detuning) * max(1, 0.3 * ringing * line.narrowest) ** 0.25,
        1.0 * abs(cavity.kappa),
    ]
    if isinstance(stage, Drive):
        wave = stage.waveform
        strongest = wave.rabi * max(c.relative for c in ensemble.coupling_classes)
        rate = max(3.7 * math.hypot(strongest, 0.6 * wave.band), 5 * wave.edge)
        rates.append(rate * max(1, rate * wave.duration / 200) ** 0.25)
    # At a full turn of the cavity's ringing in a step, its errors would add up.
    return 1 / max(max(rates) * (1e-4 / accuracy) ** 0.25, 0.2 * abs(cavity.detuning))
