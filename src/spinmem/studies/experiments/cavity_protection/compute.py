"""The cavity's field under a weak square drive, and under pulses of alternating sign."""

import math
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device, load_device
from spinmem.files.datasets import stamp, variable, with_error
from spinmem.result import Result
from spinmem.studies.experiments.cavity_protection.parameters import Parameters
from spinmem.studies.experiments.cavity_protection.ringing import (
    decay_rate,
    envelope_rate,
    oscillation,
    peaks,
    pole_rate,
)
from spinmem.studies.experiments.predictions import Predictor

EXAMPLE = Path(__file__).with_name("cavity_protection.yaml")

_LINES = ("q_gaussian", "lorentzian")
_SHOWN_NS = 400
"""Of the ringing."""
_SAMPLES = 1201
_RATES = {
    "decay_rate": "decay rate of |a|² over 2π, from its integral",
    "envelope_rate": "decay rate of |a|² over 2π, from its peaks",
    "pole_rate": "decay rate of |a|² over 2π, from the field's slowest pole",
}
_POLE_WINDOW = np.array([1.0, 5.0])
"""After the drive, in 1/FWHM. The line's own decay must be over by its start, and the poles not."""
_COUPLING_STEP_MHZ = 0.01
"""To which the coupling of the fastest decay is found."""


def device(p: Parameters, line: str = _LINES[0]) -> Device:
    shape = {"shape": line, "fwhm": f"{p.fwhm_mhz} MHz"} | ({"q": p.q} if line == _LINES[0] else {})
    return load_device(EXAMPLE).with_values(
        {
            "ensemble.coupling": f"{p.coupling_mhz} MHz",
            "ensemble.line": shape,
            "cavity.port.kappa": f"{p.kappa_mhz / 2} MHz",
            "cavity.internal.kappa": f"{p.kappa_mhz / 2} MHz",
            "sequence.0.input.duration": f"{p.drive_ns} ns",
            "sequence.1.output.duration": f"{p.watch_ns} ns",
        }
    )


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    """|a|² counts in units of its value at the end of the long drive, with the q-Gaussian line.

    A Lorentzian line of the same width is run beside it.
    """
    p, predictor = parameters, Predictor(tolerance)
    time = np.linspace(0, p.drive_ns + _SHOWN_NS, _SAMPLES)
    pulsed_time = np.linspace(0, p.pulses * p.pulse_ns + _SHOWN_NS, _SAMPLES)

    def ringing(result: Result) -> Reals:
        at, power = _power(result, p.drive_ns)
        after, steady = at >= p.drive_ns, np.interp(p.drive_ns, at, power)
        frequency, height = oscillation(at[after], power[after])
        shown = _resampled(at, power, time) / steady
        return np.array([steady, 1e3 * frequency, height / steady, *shown])

    def pulsed(result: Result) -> Reals:
        at, power = _power(result, p.pulse_ns)
        highest = peaks(at, power)[1].max(initial=power.max())
        return np.array([highest, *_resampled(at, power, pulsed_time)])

    @cache
    def rate(line: str, coupling: float) -> tuple[Reals, Reals]:
        changed = device(p.model_copy(update={"coupling_mhz": coupling}), line)
        return predictor.read(changed, partial(_decay_mhz, p))

    values, errors = predictor.read(device(p), ringing)
    driven, driven_errors = np.stack([predictor.read(_pulsed(p, x), pulsed) for x in _LINES], 1)
    driven, driven_errors = (
        driven / values[0],
        (driven_errors + driven * errors[0] / values[0]) / values[0],
    )
    scan = np.array([[rate(line, coupling) for coupling in p.couplings_mhz] for line in _LINES])
    power = "|a|² over the steady state"
    variables = {
        **with_error("rabi_frequency", (), values[1], errors[1], "frequency of |a|²", "MHz"),
        **with_error("overshoot", (), values[2], errors[2], f"first peak of {power}"),
        **with_error("power", "time", values[3:], errors[3:], power),
        **with_error("enhancement", (), driven[0, 0], driven_errors[0, 0], f"largest {power}"),
        **with_error(
            "pulsed_power", ("line", "pulsed_time"), driven[:, 1:], driven_errors[:, 1:], power
        ),
    }
    for n, (name, text) in enumerate(_RATES.items()):
        value, error = rate(_LINES[0], p.coupling_mhz)
        scanned = scan[..., 0, n], scan[..., 1, n]
        variables |= with_error(name, (), value[n], error[n], text, "MHz")
        variables |= with_error(f"scan_{name}", ("line", "coupling"), *scanned, text, "MHz")
    pole = list(_RATES).index("pole_rate")
    coupling = _fastest(lambda g: rate(_LINES[0], g)[0][pole], p)
    value, error = rate(_LINES[0], coupling)
    text = f"largest {_RATES['pole_rate']}"
    variables |= with_error("top_pole_rate", (), value[pole], error[pole], text, "MHz")
    text = "coupling g_ens over 2π at which the slowest pole decays fastest"
    variables |= with_error("top_pole_coupling", (), coupling, _COUPLING_STEP_MHZ, text, "MHz")
    coordinates = {
        "time": variable("time", time, "time", "ns"),
        "pulsed_time": variable("pulsed_time", pulsed_time, "time", "ns"),
        "coupling": variable("coupling", p.couplings_mhz, "coupling g_ens over 2π", "MHz"),
        "line": variable("line", list(_LINES), "shape of the line"),
    }
    dataset = xr.Dataset(variables, coordinates, predictor.attributes)
    return stamp(dataset, "cavity_protection", p.model_dump() | {"tolerance": tolerance})


def _fastest(rate: Callable[[float], float], p: Parameters) -> float:
    """The coupling with the largest `rate` that a search finds, up to the device's own.

    The top is a cusp at critical damping, which the scan steps over.
    """
    scan = sorted({p.coupling_mhz, *(g for g in p.couplings_mhz if g < p.coupling_mhz)})
    top = int(np.argmax([rate(g) for g in scan]))
    around = scan[max(top - 1, 0)], scan[min(top + 1, len(scan) - 1)]
    found = minimize_scalar(
        lambda g: -rate(g), bounds=around, method="bounded", options={"xatol": _COUPLING_STEP_MHZ}
    )
    return max(scan[top], float(found.x), key=rate)


def _pulsed(p: Parameters, line: str) -> Device:
    square = {"shape": "square", "duration": f"{p.pulse_ns} ns"}
    steps = [{"input": square | {"phase": 180 * (n % 2)}} for n in range(p.pulses)]
    window = {"output": {"duration": f"{_SHOWN_NS} ns"}}
    return device(p, line).with_values({"sequence": [*steps, window]})


def _field(result: Result) -> tuple[Reals, Complexes]:
    """Times in ns, and a for a photon in each input."""
    waves = result.waves
    time, first = np.unique(np.round(1e9 * waves.time, 9), return_index=True)
    return time, waves.cavity.sum(axis=0)[first]


def _power(result: Result, duration: float) -> tuple[Reals, Reals]:
    """Times in ns, and |a|² for a photon in each ns of inputs that each last `duration`."""
    time, field = _field(result)
    return time, duration * np.abs(field) ** 2


def _resampled(time: Reals, power: Reals, shown: Reals) -> Reals:
    return np.maximum(CubicSpline(time, power)(shown), 0)


def _decay_mhz(p: Parameters, result: Result) -> Reals:
    """In the order of `_RATES`."""
    time, field = _field(result)
    time, field = time[time >= p.drive_ns], field[time >= p.drive_ns]
    rates = [reading(time, np.abs(field) ** 2) for reading in (decay_rate, envelope_rate)]
    # The window's unit is 1/FWHM, or less if the window would then outlast the run.
    unit_ns = min(1e3 / p.fwhm_mhz, p.watch_ns / _POLE_WINDOW[-1])
    start, end = p.drive_ns + _POLE_WINDOW * unit_ns
    rates.append(pole_rate(time, field, start, end))
    return 1e3 * np.array(rates) / (2 * math.pi)
