"""What is missed of the spins in resonance with a far-detuned cavity.

They are left out if the grid stops short of them, and during a cut. Refining does not show that
error, so it is estimated from Fermi's rule: those spins take up the cavity's ringing at the rate
π g_ens² f(Δcs), and give their own noise in place of the bath's. What a pulse has left ringing
flips them.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spinmem.engine.forward import Forward, Signal
from spinmem.engine.grid import CORE
from spinmem.engine.plan import Drift, Plan
from spinmem.engine.relaxing import far_inversions
from spinmem.engine.rules.rates import absorption, is_far
from spinmem.engine.run import Run
from spinmem.model.cavity import knots
from spinmem.model.steps import Rotation, Timed, inputs_of, is_wait

_SAFETY = 2.0
"""The estimate is of first order, and this makes it a bound."""


class FarSpinError(NamedTuple):
    """Bounds on the error of any output's gain, variance or p_exc."""

    beyond_grid: float
    in_cuts: float


def far_spin_error(result: Run) -> FarSpinError:
    plan, ensemble = result.plan, result.plan.ensemble
    line, responses = ensemble.line, [response for response in result.responses if response]
    core = CORE * float(plan.grid.detuning[-1] - line.center)
    cut = [0.0] * len(plan.steps)
    for piece in plan.pieces:
        if isinstance(piece, Drift):
            cut[piece.index] += piece.duration
    entering = {record.piece.index: record.entering for record in reversed(result.records)}
    # The Δcs of each far wait, by its step. Only relaxation and instant pulses reach that far.
    far = {
        index: min(knots(step.cavity.detuning), key=lambda x: abs(x - line.center))
        for index, step in enumerate(plan.steps)
        if is_wait(step) and step.coupled and is_far(ensemble, step.cavity)
    }
    if not far:
        return FarSpinError(0.0, 0.0)
    detunings = sorted(set(far.values()))
    refocused = any(isinstance(step, Rotation) for step in plan.steps)
    inversions = pairwise(far_inversions(plan, np.array(detunings)))
    signal_left, beyond_grid, in_cuts = None, 0.0, 0.0
    for index, (step, ends) in enumerate(zip(plan.steps, inversions, strict=True)):
        if not (index in far and isinstance(step, Timed)):
            continue
        detuning = far[index]
        kappa, offset = step.cavity.kappa_at(0.5), abs(detuning - line.center)
        rate, on_grid = absorption(ensemble, detuning), offset < core
        if not (step.duration and rate):
            continue

        # The share of an output that is in the cavity, and the time for which they are missed.
        in_cavity = max((response.in_cavity[index] for response in responses), default=0.0)
        missed = step.duration
        if on_grid:
            missed = cut[index]
            in_cavity *= math.exp(-(kappa + rate) * (step.duration - missed))
        # They compete with the bath for that share. Against the bath's variance n̄ + ½, a spin has
        # ½ and the sign of its z.
        absorbed = -rate / (kappa + rate) * math.expm1(-2 * (kappa + rate) * missed)
        resonant = (z.take(detunings.index(detuning), axis=1, mode="clip") for z in ends)
        noisier = max(float(np.abs(1 + z * step.cavity.thermal_factor).mean()) for z in resonant)
        error = absorbed * in_cavity * noisier / 2
        if not on_grid:
            # Each of the |Ω/2g_ens|² photons for each spin that they absorb flips one.
            error += absorbed * abs(entering[index] / (2 * ensemble.coupling)) ** 2
        if refocused and in_cavity:
            # They bring back as an echo what an input left ringing. Off the grid, the amplitude
            # rate/offset with which they dress the cavity is missed too.
            if signal_left is None:
                signal_left = _left_ringing(plan, index)
            dressing = 0.0 if on_grid else rate / offset
            error += math.sqrt(in_cavity) * (absorbed * signal_left + dressing)
        if on_grid:
            in_cuts += error
        else:
            beyond_grid += error
    return FarSpinError(_SAFETY * beyond_grid, _SAFETY * in_cuts)


def _left_ringing(plan: Plan, index: int) -> float:
    """|a| of the first input as the step `index` begins."""
    inputs = [start for start in inputs_of(plan.steps)[:1] if start < index]
    before = [piece for piece in plan.pieces if piece.index < index]
    done = Forward(plan, [Signal(start, index) for start in inputs]).through(before)
    return float(np.abs(done.fields[1:]).sum())
