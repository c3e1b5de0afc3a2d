"""Dephasing during the inversion pulses (Sec. VI A, Fig. 6).

An infinite bandwidth stands for perfect instant pulses. The fits `shielded_time` and
`noise_slope` are left out if there is only one dephasing rate.
"""

import math
from itertools import product

import numpy as np
import xarray as xr

from spinmem.arrays import Reals
from spinmem.engine import (
    Estimate,
    Mesh,
    Resolution,
    channels_of,
    converge,
    refinements,
    swap_timing,
    trace,
)
from spinmem.files.datasets import stamp, variable, with_error
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import Instant, Pulse
from spinmem.model.steps import PI, Timed
from spinmem.progress import progress
from spinmem.studies.curves import spline
from spinmem.studies.paper.dephasing.parameters import Parameters
from spinmem.studies.paper.pulsed_memory.protocol import instant, sech, set_up
from spinmem.studies.runner import Runner, Setup
from spinmem.studies.tabulation import tabulate

_WHOLE_UP_TO = 200
"""Shortened holds would build in that T₀ does not depend on T_mem, which is a claim to check."""
_SAMPLES = 600
"""Of S_z(t). An even number keeps an instant rotation between two samples."""
_FINEST_TRACE = 1e-6
"""S_z(t) is only drawn, and a smaller error would take minutes."""


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    pulses = {band: sech(parameters, band, parameters.drive) for band in parameters.bandwidths}
    pulses[math.inf] = instant(parameters)
    times, rates = parameters.memory_times, parameters.dephasing_rates
    runner, outputs, fits = Runner(tolerance), [], []
    for band, time in progress(list(product(pulses, times)), "dephasing"):
        scan = {rate: set_up(parameters, time, pulses[band], pulses[band], rate) for rate in rates}
        label = f"bandwidth {band:g}, memory time {time:g}, dephasing rate "
        solutions = [runner.solve(f"{label}{rate:g}", setup) for rate, setup in scan.items()]
        outputs += [solution.output for solution in solutions]
        stable = all(m.cooperativity < 1 for s in solutions for m in s.margins if m.cut)
        if len(rates) > 1:
            fits.append(_slopes(scan, tolerance, shorten=stable and time > _WHOLE_UP_TO))

    sizes = {"bandwidth": len(pulses), "memory_time": len(times), "dephasing_rate": len(rates)}
    variables = tabulate(outputs, sizes, ("gain", "excess_noise", "p_exc_end", "qubit_fidelity"))
    if fits:
        table = np.array(fits).transpose(1, 2, 0).reshape(2, 2, len(pulses), len(times))
        (gain, noise), (gain_error, noise_error) = table
        dims, name = ("bandwidth", "memory_time"), "time T₀ of the fit G = G₀ exp(−γ⊥(T_mem − T₀))"
        variables |= with_error("shielded_time", dims, gain + times, gain_error, name, "1/w")
        variables |= with_error(
            "noise_slope", dims, noise, noise_error, "fitted slope of 2σ² − 1 against γ⊥", "1/w"
        )

    ensemble = Ensemble(parameters.coupling)
    timing = swap_timing(ensemble, parameters.swap_kappa)
    variables |= with_error(
        "swap_time", (), timing.value.swap_time, timing.error, "swap time at γ⊥ = 0", "1/w"
    )
    clock = np.linspace(-0.5, 0.5, _SAMPLES) * pulses[min(pulses)].shape.duration
    curves = [_inversion(ensemble, pulse, clock, tolerance) for pulse in pulses.values()]
    variables |= with_error(
        "inversion",
        ("bandwidth", "time"),
        [curve.value for curve in curves],
        [[curve.error] for curve in curves],
        "inversion S_z/N through the first pulse at γ⊥ = 0",
    )
    coordinates = {
        "bandwidth": variable("bandwidth", list(pulses), "bandwidth μβ", "w"),
        "pulse_time": variable("bandwidth", [parameters.mu / b for b in pulses], "1/β", "1/w"),
        "memory_time": variable("memory_time", list(times), "memory time T_mem", "1/w"),
        "dephasing_rate": variable("dephasing_rate", list(rates), "dephasing rate γ⊥", "w"),
        "time": variable("time", clock, "time from the pulse's centre", "1/w"),
    }
    dataset = xr.Dataset(variables, coordinates, runner.attributes)
    return stamp(dataset, "dephasing", parameters.model_dump() | {"tolerance": tolerance})


def _slopes(scan: dict[float, Setup], tolerance: float, shorten: bool) -> tuple[Reals, Reals]:
    """The fitted slopes of ln G and of the excess noise against γ⊥, and their errors.

    The points' own errors, over so short a range of γ⊥, would swamp T₀. But runs that aim at the
    same accuracy share nearly all of their error, so the fit as a whole is refined instead.
    """

    def fit(accuracy: float) -> Reals:
        points, aim = [], Resolution.even(accuracy, shorten=shorten)
        for ensemble, protocol in scan.values():
            channel = channels_of(ensemble, protocol, aim)[0]
            points.append((math.log(channel.gain), channel.excess_noise))
        return np.polyfit(list(scan), points, 1)[0]

    coarse, fine, _ = next(refinements(fit, tolerance))
    # Two fits can agree by chance, and a slope, in 1/w, is no better than its points.
    return fine, np.maximum(np.abs(fine - coarse), tolerance)


def _inversion(ensemble: Ensemble, pulse: Pulse, clock: Reals, tolerance: float) -> Estimate[Reals]:
    """The mean z at the times `clock` from the pulse's centre, starting from the ground state."""
    shape, cavity = pulse.shape, Cavity(pulse.kappa)

    def sample(accuracy: float) -> Reals:
        if isinstance(shape, Instant):
            means = trace(ensemble, (Timed(1, cavity), PI, Timed(1, cavity)), accuracy)
            return np.where(clock < 0, means.inversion[0], means.inversion[-1])
        # In mid-pulse the field tilts far spins as well, so this takes a wider grid than a gain.
        cutoff = (
            4 * max(shape.wave.band, shape.rabi, shape.wave.edge, 1) * (1e-4 / accuracy) ** (1 / 3)
        )
        mesh = Mesh(cutoff, math.pi / (shape.duration - math.log(accuracy)), 1 / cutoff, accuracy)
        steps = (Timed(shape.duration, cavity, drive=shape),)
        means = trace(ensemble, steps, mesh)
        within = np.clip(clock + shape.duration / 2, 0, shape.duration)
        return spline(means, means.inversion)(within)

    return converge(sample, max(tolerance, _FINEST_TRACE))
