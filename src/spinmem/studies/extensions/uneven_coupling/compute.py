"""Uneven coupling: fidelity against the spread of g and the drive, for three kinds of pulse.

The couplings are spread flat, and the engine takes as many classes as each point needs.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from spinmem.devices.device import Device
from spinmem.engine import QUANTITIES
from spinmem.files.datasets import stamp, variable, with_error
from spinmem.progress import progress
from spinmem.result import Result
from spinmem.studies.extensions.recipe.device import recipe_device, simulated
from spinmem.studies.extensions.uneven_coupling.parameters import Parameters
from spinmem.studies.runner import Runner
from spinmem.studies.tabulation import from_pairs

_SHOWN = ("gain", "excess_noise", "qubit_fidelity")
_CLASSES = 200
"""The most that a device file may list."""
_SQUARE_MISS = 0.01
_POWER = "peak drive |β|² per spin"


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    """Variables are named PULSE_spread_… at the recipe's drive, and PULSE_drive_… as it varies."""
    p, runner = parameters, Runner(tolerance)

    @cache
    def point(shape: str, spread: float, drive: float) -> Result:
        label = f"{shape} pulses, spread {spread:g}, drive {drive:g}"
        pulse = {"protocol.pulse": _pulse(p, shape, drive)}
        device = recipe_device(p, label, p.coupling, p.memory_time, pulse)
        return simulated(runner, with_flat_spread(device, spread, _CLASSES if spread else 1))

    variables: dict[str, xr.Variable] = {}
    for shape, axis, drives, usual in (
        ("instant", "angle", p.angles, 180),
        ("sech", "rabi", p.rabis, p.rabi),
        ("wurst", "rabi", p.rabis, p.rabi),
    ):
        label, driven = f"uneven_coupling: {shape}", shape != "instant"
        line = [point(shape, spread, usual) for spread in progress(p.spreads, label)]
        grid = [point(shape, *at) for at in progress(list(product(p.drive_spreads, drives)), label)]
        sizes = {"drive_spread": len(p.drive_spreads), axis: len(drives)}
        variables |= _tabulate(f"{shape}_spread_", line, {"spread": len(line)}, driven)
        variables |= _tabulate(f"{shape}_drive_", grid, sizes, driven)

    name = f"least {_POWER} of a square pulse in place of the instant one"
    variables |= with_error("square_power", "angle", _square_power(p), 0.0, name, "w")
    spread = "standard deviation of g over its mean"
    coordinates = {
        "spread": variable("spread", p.spreads, spread),
        "drive_spread": variable("drive_spread", p.drive_spreads, spread),
        "rabi": variable("rabi", p.rabis, "peak Rabi frequency χ at the rms coupling", "w"),
        "angle": variable("angle", p.angles, "rotation at the rms coupling", "degree"),
    }
    dataset = xr.Dataset(variables, coordinates, runner.attributes)
    return stamp(dataset, "uneven_coupling", p.model_dump() | {"tolerance": tolerance})


def with_flat_spread(device: Device, spread: float, classes: int) -> Device:
    """g is flat from 1 − √3 `spread` to 1 + √3 `spread` times its mean. g_ens stays the same."""
    nodes, weights = np.polynomial.legendre.leggauss(classes)
    pairs = zip(1 + math.sqrt(3) * spread * nodes, weights, strict=True)
    listed = [{"relative": relative, "weight": weight} for relative, weight in pairs]
    return device.with_values({"ensemble.coupling_spread": listed})


def _pulse(p: Parameters, shape: str, drive: float) -> dict[str, Any]:
    """All three take the same time, and the two chirps cover the same band."""
    time = p.pulse_duration
    keys: dict[str, dict[str, float]] = {
        "instant": {"window": time, "angle": drive},
        "sech": {"bandwidth": p.bandwidth, "mu": p.mu, "rabi": drive},
        "wurst": {
            "duration": time,
            "sweep": 2 * p.bandwidth,
            "order": p.wurst_order,
            "rabi": drive,
        },
    }
    return {"shape": shape, "kappa": p.pulse_kappa, **keys[shape]}


def _square_power(p: Parameters) -> np.ndarray:
    """κχ²/8g_ens², which only sustains the field: steep edges and the spins' reaction add to it.

    A square π pulse misses at most (Δ/χ)² of a spin at the offset Δ, which sets χ and so the
    duration. Other angles take the same time.
    """
    rabi = p.square_band / math.sqrt(_SQUARE_MISS) * np.array(p.angles) / 180
    return p.pulse_kappa * rabi**2 / (8 * p.coupling**2)


def _tabulate(
    prefix: str, points: Sequence[Result], sizes: dict[str, int], driven: bool
) -> dict[str, xr.Variable]:
    table = partial(from_pairs, sizes)
    classes = [(at.prediction.solution.couplings, 0) for at in points]
    variables = table(f"{prefix}classes", classes, "number of coupling classes")
    for name in _SHOWN:
        pairs = [(at.values[name], at.error[name]) for at in points]
        variables |= table(prefix + name, pairs, *QUANTITIES[name])
    if driven:
        signals = [at.drive for at in points]
        pairs = [(s.peak_flux, s.peak_flux * s.relative_error) for s in signals]
        variables |= table(f"{prefix}power", pairs, _POWER, "w")
    return variables
