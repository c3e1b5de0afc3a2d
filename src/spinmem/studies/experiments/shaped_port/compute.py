"""The wave and the port of Greggio et al., with their perfect pulses and ideal decoupling."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from spinmem.arrays import Reals
from spinmem.devices.device import Device, load_device
from spinmem.files.datasets import stamp, variable, with_error
from spinmem.result import Result
from spinmem.studies.experiments.predictions import Predictor
from spinmem.studies.experiments.shaped_port.parameters import Parameters
from spinmem.studies.tabulation import from_pairs

EXAMPLE = Path(__file__).with_name("shaped_port.yaml")


def device(p: Parameters, alpha: float = 0.25) -> Device:
    design = p.design(alpha)
    return load_device(EXAMPLE).with_values(
        {
            "ensemble.coupling": p.coupling,
            "cavity.port.linewidth": p.matched_linewidth,
            "cavity.internal.linewidth": p.internal_linewidth,
            "sequence.0": design.input_step(),
            "sequence.2.wait": design.duration,
            "sequence.4": design.output_step(),
        }
    )


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    """Times count from the middles of the input and of the window."""
    p, predictor = parameters, Predictor(tolerance)
    devices = [device(p, alpha) for alpha in p.bandwidths]
    designs = [p.design(alpha) for alpha in p.bandwidths]
    times = np.array([d.duration * np.linspace(-0.5, 0.5, p.samples) for d in designs])
    results = [predictor.simulate(each) for each in devices]
    efficiencies = [(result.efficiency, result.error["efficiency"]) for result in results]
    read = [
        predictor.read(each, partial(_waves, t)) for each, t in zip(devices, times, strict=True)
    ]
    waves, errors = np.moveaxis(np.array(read), 0, 2)
    axes = ("bandwidth", "sample")
    variables = {
        "bandwidth": variable("bandwidth", p.bandwidths, "bandwidth α", "w"),
        "time": variable(axes, times, "time from the middle of the step", "1/w"),
        "catch": variable(axes, [d.catch for d in designs], "port's linewidth, catching", "w"),
        "release": variable(axes, [d.release for d in designs], "port's linewidth, releasing", "w"),
        **from_pairs({"bandwidth": len(results)}, "efficiency", efficiencies, "energy efficiency"),
    }
    for name, wave, error in zip(("sent", "reflected", "released"), waves, errors, strict=True):
        variables |= with_error(name, axes, wave, error, f"amplitude of the wave {name}", "sqrt(w)")
    dataset = xr.Dataset(variables, attrs=predictor.attributes)
    return stamp(dataset, "shaped_port", p.model_dump() | {"tolerance": tolerance})


def _waves(time: Reals, result: Result) -> Reals:
    """Sent, reflected and released."""
    waves, duration = result.waves, np.ptp(time)
    rows = ((waves.incoming, 0, 0.5), (waves.outgoing, 0, 0.5), (waves.outgoing, 4, 2.5))
    return np.array(
        [
            np.interp(time + middle * duration, waves.time[inside], abs(wave[0, inside]))
            for wave, step, middle in rows
            for inside in [waves.step == step]
        ]
    )
