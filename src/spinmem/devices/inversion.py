"""How well one pulse inverts the spins, and the spins that hold the state in particular."""

from dataclasses import dataclass, replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.devices.prediction import Prediction
from spinmem.engine.forward import forward, signal_spins
from spinmem.engine.plan import Plan, make_plan
from spinmem.model.pulses import Instant, Pulse
from spinmem.model.stages import Cavity, Drive, Hold, Rotation, Write

_ACCURACY = 1e-4


@dataclass(frozen=True)
class Inversion:
    """One entry for each spin class."""

    detuning: Reals
    share: Reals
    """The share of the spins in a class."""
    stored: Reals
    """The share of the stored excitation that a class holds."""
    missed: Reals
    """The probability that the pulse does not flip a spin, dephasing aside."""

    def profile(self) -> tuple[Reals, Reals]:
        """The detunings, and the probability of a flip at each, averaged over the couplings."""
        detuning, at = np.unique(self.detuning, return_inverse=True)
        share = np.maximum(self.share, 1e-200)  # A Gaussian's far tails underflow.
        return detuning, 1 - np.bincount(at, share * self.missed) / np.bincount(at, share)

    def stored_spectrum(self) -> tuple[Reals, Reals]:
        """The detunings, and the density of the stored excitation at each."""
        detuning, at = np.unique(self.detuning, return_inverse=True)
        return detuning, np.bincount(at, self.stored) / np.gradient(detuning)


def inversion(prediction: Prediction, pulse: Pulse) -> Inversion:
    ensemble, shape = replace(prediction.device.ensemble, dephasing_rate=0.0), pulse.shape
    swap = Hold(prediction.timing.value.swap_time, Cavity(prediction.device.memory.swap_kappa))
    flip = (
        Rotation(shape.angle, uniform=shape.uniform)
        if isinstance(shape, Instant)
        else Drive(shape, Cavity())
    )
    # One grid serves both the pulse and the swap, but each starts from polarized spins.
    plan = make_plan(ensemble, (flip, Write(), swap), _ACCURACY)
    split = plan.pieces.index(Write())
    z = forward(Plan(ensemble, plan.grid, plan.pieces[:split]))[-1].after.z
    s = signal_spins(Plan(ensemble, plan.grid, plan.pieces[split:]))
    stored = plan.grid.weight * np.abs(s) ** 2
    missed = (1 - z / ensemble.polarization) / 2
    return Inversion(plan.grid.detuning, plan.grid.share, stored / stored.sum(), missed)
