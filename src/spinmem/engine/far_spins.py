"""What is missed if the grid stops short of the spins in resonance with the detuned cavity.

Refining the grid does not show this error until the cut-off passes them, so it is estimated
from Fermi's rule: those spins take up the cavity's ringing at the rate π g_ens² f(Δcs).
"""

import math
from dataclasses import replace

import numpy as np

from spinmem.engine.forward import forward
from spinmem.engine.grid import CORE
from spinmem.engine.plan import Stepped
from spinmem.engine.run import Run
from spinmem.model.stages import Hold, Read, Rotation

_SAFETY = 2.0


def far_spin_error(result: Run) -> float:
    """A bound on the error of any cavity output's gain or variance."""
    plan, line = result.plan, result.plan.ensemble.line
    offset = np.abs(plan.grid.detuning - line.center)
    core = CORE * offset.max()
    holds = {
        (piece.stage.name, piece.stage.cavity): (index, passage.before.z[offset > core].mean())
        for index, passage in reversed(list(enumerate(result.passages)))
        if isinstance(piece := passage.piece, Stepped)
        and isinstance(piece.stage, Hold)
        and abs(piece.stage.cavity.detuning - line.center) > core
    }
    if not holds or any(isinstance(p, Read) and p.mode == "spins" for p in plan.pieces):
        return 0.0
    # Only instant pulses reach that far, and bring back as an echo what the input's swap left.
    refocused = any(isinstance(piece, Rotation) for piece in plan.pieces)
    storage = replace(plan, pieces=plan.pieces[: min(index for index, _ in holds.values())])
    left = abs(forward(storage, 1e-6)[-1].after.field) / 1e-6 if storage.pieces else 0.0

    total = 0.0
    for (name, cavity), (_, z) in holds.items():
        rate = math.pi * plan.ensemble.coupling**2 * float(line.density(np.array(cavity.detuning)))
        leaks = (r.noise.get((name, "cavity_vacuum"), np.zeros((2, 2))) for r in result.responses)
        ringing = max((float(np.trace(leak)) for leak in leaks), default=0.0)
        absorbed = rate / (cavity.kappa + rate + 1e-300)
        total += absorbed * ringing * abs(1 + z * (1 + 2 * cavity.thermal_photons)) / 2
        if refocused:
            total += math.sqrt(ringing) * (
                absorbed * left + rate / abs(cavity.detuning - line.center)
            )
    return _SAFETY * total
