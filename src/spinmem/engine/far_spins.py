"""What is missed of the spins in resonance with the detuned cavity.

They are left out if the grid stops short of them, and during the skipped part of a gap. Refining
does not show that error, so it is estimated from Fermi's rule: those spins take up the cavity's
ringing at the rate π g_ens² f(Δcs), and give their own noise in place of the bath's.
"""

import math
from dataclasses import replace

import numpy as np

from spinmem.engine.forward import Passage, signal_field
from spinmem.engine.grid import CORE
from spinmem.engine.plan import Drift, Stepped
from spinmem.engine.run import Run
from spinmem.model.stages import Cavity, Hold, Rotation

_SAFETY = 2.0


def far_spin_error(result: Run) -> float:
    """A bound on the error of any output's gain or variance."""
    plan, line = result.plan, result.plan.ensemble.line
    holds = _detuned_holds(result.passages)
    if not holds:
        return 0.0
    core = CORE * np.abs(plan.grid.detuning - line.center).max()
    # Only instant pulses reach that far, and bring back as an echo what the input's swap left.
    left = None
    if any(isinstance(piece, Rotation) for piece in plan.pieces):
        first = next(iter(holds.values()))[0]
        start = next(n for n, passage in enumerate(result.passages) if passage is first)
        left = abs(signal_field(replace(plan, pieces=plan.pieces[:start])))

    total = 0.0
    for (name, cavity), passages in holds.items():
        offset = abs(cavity.detuning - line.center)
        skipped = sum(p.piece.duration for p in passages if isinstance(p.piece, Drift))
        stepped = sum(p.piece.duration for p in passages) - skipped
        ringing = max((response.ringing.get(name, 0.0) for response in result.responses), default=0)
        missed = stepped + skipped
        if offset < core:
            missed, ringing = skipped, ringing * math.exp(-cavity.kappa * stepped)
        rate = math.pi * plan.ensemble.coupling**2 * float(line.density(np.array(cavity.detuning)))
        if not rate or not missed or offset < line.half_span:
            continue
        absorbed = -rate / (cavity.kappa + rate) * math.expm1(-2 * (cavity.kappa + rate) * missed)
        near = np.abs(np.abs(plan.grid.detuning - line.center) - min(offset, core / CORE))
        z = passages[0].before.z[near < 0.2 * core].mean()
        total += absorbed * ringing * abs(1 + z * (1 + 2 * cavity.thermal_photons)) / 2
        if left is not None:
            total += math.sqrt(ringing) * (absorbed * left + (offset >= core) * rate / offset)
    return _SAFETY * total


def _detuned_holds(passages: list[Passage]) -> dict[tuple[str, Cavity], list[Passage]]:
    holds: dict[tuple[str, Cavity], list[Passage]] = {}
    for passage in passages:
        piece = passage.piece
        stage = piece.stage if isinstance(piece, Stepped) else piece
        if isinstance(stage, Hold | Drift) and stage.coupled and stage.cavity.detuning:
            holds.setdefault((stage.name, stage.cavity), []).append(passage)
    return holds
