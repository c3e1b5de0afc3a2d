"""An inverted ensemble on grids that are cut off sharply and renormalised (App. D, Fig. 8).

The grids are poor on purpose. The errors in the dataset are those of the time steps alone.
"""

import functools
import itertools
import math

import numpy as np
import xarray as xr

from spinmem.arrays import Reals
from spinmem.engine import Mesh, Trace, trace
from spinmem.files.datasets import stamp, variable, with_error
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import lorentzian
from spinmem.model.steps import PI, Timed, Write
from spinmem.progress import progress
from spinmem.studies.curves import amplified_noise, converge_curves, spin_mode_at
from spinmem.studies.paper.precision.parameters import Parameters


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    """Variables that start with `long_` are for the largest cooperativity."""
    p = parameters
    ensemble = Ensemble(p.coupling_ratio, lorentzian(fwhm=2))  # Γ = 1.
    time = np.linspace(0, p.duration, 401)
    # The spurious signal oscillates at the cut-off.
    long_time = np.linspace(0, p.long_duration, math.ceil(p.long_duration * p.cutoffs[-1]) + 500)
    outermost = sorted({p.cutoffs[0], p.cutoffs[-1]})

    def kappa(cooperativity: float) -> float:
        return p.coupling_ratio**2 / cooperativity

    def response(cooperativity: float, cutoff: float, duration: float, accuracy: float) -> Trace:
        protocol = (PI, Write(), Timed(duration, Cavity(kappa(cooperativity))))
        fastest = max(cutoff, 3 * kappa(cooperativity), 5 * p.coupling_ratio)
        dt = min((accuracy / 1e-4) ** 0.25 / fastest, duration / 20)
        # Fig. 8(c) shows signals down to 1e-8, so the windows must err by less than that.
        mesh = Mesh(cutoff, p.spacing, dt, accuracy / 10, renormalised=True)
        return trace(ensemble, protocol, mesh)

    def short(cooperativity: float, cutoff: float, accuracy: float) -> Reals:
        found = response(cooperativity, cutoff, p.duration, accuracy)
        noise = amplified_noise(found, ensemble.coupling, kappa(cooperativity), time)
        return np.array([2 * np.abs(spin_mode_at(found, time)), 1 + noise])

    def long(cutoff: float, accuracy: float) -> Reals:
        found = response(p.cooperativities[-1], cutoff, p.long_duration, accuracy)
        return 2 * np.abs(spin_mode_at(found, long_time))

    # After a revival the signal may grow without bound.
    converged = functools.partial(converge_curves, tolerance=tolerance, relative=True)
    points = progress(list(itertools.product(p.cooperativities, p.cutoffs)), "precision")
    shorts = np.reshape(
        [converged(functools.partial(short, *point)) for point in points],
        (len(p.cooperativities), len(p.cutoffs), 2, 2, len(time)),
    )
    (signal, variance), (signal_error, variance_error) = np.moveaxis(shorts, (2, 3), (0, 1))
    longs = [converged(functools.partial(long, cutoff)) for cutoff in outermost]
    long_signal, long_error = np.swapaxes(longs, 0, 1)

    dims, transverse = ("cooperativity", "cutoff", "time"), "transverse spin S⊥/(α√N)"
    variables = {
        "cooperativity": variable("cooperativity", p.cooperativities, "cooperativity C"),
        "cutoff": variable("cutoff", p.cutoffs, "cut-off Δcut", "Γ"),
        "time": variable("time", time, "time", "1/Γ"),
        "long_cutoff": variable("long_cutoff", outermost, "cut-off Δcut", "Γ"),
        "long_time": variable("long_time", long_time, "time", "1/Γ"),
        **with_error("signal", dims, signal, signal_error, transverse),
        **with_error("variance", dims, variance, variance_error, "spin variance ⟨δSx²⟩/N"),
        **with_error(
            "long_signal", ("long_cutoff", "long_time"), long_signal, long_error, transverse
        ),
    }
    return stamp(xr.Dataset(variables), "precision", p.model_dump() | {"tolerance": tolerance})
