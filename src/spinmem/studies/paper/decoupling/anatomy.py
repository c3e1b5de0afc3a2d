"""One spectator echo in detail: the spin mode (Fig. 4(a, b)), and single spins (App. E)."""

import math

import numpy as np
import xarray as xr

from spinmem.arrays import Complexes, Reals
from spinmem.engine import Mesh, channels_of, converge, mesh_of, profile, trace
from spinmem.files.datasets import variable, with_error
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import spectator_echo
from spinmem.model.steps import PI, Read, Steps, Timed, Write
from spinmem.studies.curves import amplified_noise, converge_curves, spline

_PER_PERIOD = 12
"""Samples in each period of the cavity's ringing."""
_LATE_SAMPLES = 14
_SPIN_STEP = 0.25
_SPINS = _SPIN_STEP * np.arange(-12, 13)
"""The detunings Δ/w of the single spins that are followed. They span nine tenths of the line."""
_FINEST_FACTOR = 1e-5
"""As for the curves: the line's far tails would take minutes to resolve further."""


def signal(
    ensemble: Ensemble, cavity: Cavity, wait: float, tolerance: float
) -> dict[str, xr.Variable]:
    """|⟨S₋(t)⟩/⟨S₋(0)⟩|."""
    quarter = np.linspace(0, wait, math.ceil(20 * wait) + 1)
    protocol = spectator_echo(wait, cavity, cavity)

    def curve(accuracy: float) -> Reals:
        found = trace(ensemble, protocol, _mesh(ensemble, protocol, cavity, accuracy))
        # The cusps come from spins beyond the cut-off. Those precess freely, so what the grid
        # lacks of them is what it lacks of the free induction.
        free = np.array([np.cos(found.detuning * t) @ found.share[0] for t in quarter])
        lacking = np.exp(-quarter * ensemble.line.narrowest / 2) - free
        tails = [lacking, lacking[::-1]] * 2
        stages = zip(np.unique(found.step), tails, strict=True)
        mode = found.signals[0].spin_mode
        parts = [spline(found, mode, step)(quarter) + tail for step, tail in stages]
        return np.abs(np.concatenate([parts[0][:1], *(part[1:] for part in parts)]))

    value, error = converge_curves(curve, tolerance)
    time = np.linspace(0, 4 * wait, len(value))
    return {
        "time": variable("time", time, "time", "1/w"),
        **with_error("signal", "time", value, error, "transverse spin |⟨S₋(t)⟩/⟨S₋(0)⟩|"),
    }


def noise(
    ensemble: Ensemble, cavity: Cavity, wait: float, tolerance: float
) -> dict[str, xr.Variable]:
    """RESN. While the spins are inverted it rings at Δcs, and one pass gives it at every time.

    Before and after, it is smooth, and each time takes a run of its own.
    """
    periods = 2 * wait * cavity.detuning_at(0) / (2 * math.pi)
    inverted = np.linspace(0, 2 * wait, max(400, math.ceil(_PER_PERIOD * periods)))
    # Spins and cavity stay in the vacuum state until the first pulse, so that hold is left out.
    amplifier = (PI, Write(), Timed(2 * wait, cavity))

    def curve(accuracy: float) -> Reals:
        response = trace(ensemble, amplifier, _mesh(ensemble, amplifier, cavity, accuracy))
        return amplified_noise(response, ensemble.coupling, cavity.internal_at(0), inverted)

    value, error = converge_curves(curve, tolerance)
    late = np.expm1(np.linspace(0, math.log1p(wait), _LATE_SAMPLES + 1))[1:]
    protocols = [(Timed(wait / 100, cavity), Read("spins"))] + [
        (*amplifier, PI, Timed(time, cavity), Read("spins")) for time in late
    ]

    def samples(accuracy: float) -> Reals:
        runs = (channels_of(ensemble, p, _mesh(ensemble, p, cavity, accuracy)) for p in protocols)
        return np.array([channels[0].excess_noise for channels in runs])

    values, errors = converge_curves(samples, tolerance)
    time = np.concatenate([[wait / 100], wait + inverted, 3 * wait + late])
    return {
        "noise_time": variable("noise_time", time, "time", "1/w"),
        **with_error(
            "noise",
            "noise_time",
            np.concatenate([values[:1], value, values[1:]]),
            np.concatenate([errors[:1], error, errors[1:]]),
            "relative excess spin noise",
        ),
    }


def spin_factor(
    ensemble: Ensemble, cavity: Cavity, wait: float, tolerance: float
) -> dict[str, xr.Variable]:
    """⟨σ₋⟩ of single spins at the first pulse, over their free evolution exp(−iΔT)."""
    protocol = (Write("spins"), Timed(wait, cavity))

    def factor(accuracy: float) -> Complexes:
        mesh = _mesh(ensemble, protocol, cavity, accuracy, through=_SPIN_STEP)
        start, end = profile(ensemble, protocol[:1], mesh), profile(ensemble, protocol, mesh)
        free = start.signal[0] * np.exp(-1j * start.detuning * wait)
        own = np.abs(start.detuning - _SPINS[:, None]).argmin(axis=1)
        return (end.signal[0] / free)[own]

    found = converge(factor, max(tolerance, _FINEST_FACTOR))
    return {
        "spin_detuning": variable("spin_detuning", _SPINS, "spin detuning Δ", "w"),
        "part": variable("part", ["real", "imaginary"], "part of a complex number"),
        **with_error(
            "spin_factor",
            ("part", "spin_detuning"),
            [found.value.real, found.value.imag],
            found.error,
            "⟨σ₋(T)⟩ of one spin over its free evolution",
        ),
    }


def _mesh(
    ensemble: Ensemble, protocol: Steps, cavity: Cavity, accuracy: float, through: float = 0.0
) -> Mesh:
    """One whose grid and time steps reach well past the cavity's ringing.

    The grid has a class at each multiple of `through`, if that is given.
    """
    own = mesh_of(ensemble, protocol, accuracy)
    cutoff = max(own.cutoff, 2.5 * cavity.detuning_at(0) * (1e-4 / accuracy) ** 0.25)
    spacing = through / math.ceil(through / own.spacing) if through else own.spacing
    return Mesh(cutoff, spacing, min(own.dt, 2.2 / cutoff), accuracy)
