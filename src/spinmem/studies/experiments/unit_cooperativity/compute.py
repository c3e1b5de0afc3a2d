"""Three echoes against the cooperativity, read as energies.

The pulses are perfect and the inverted spins are decoupled, as in the thesis's own model. Fully
inverted spins with C > 1 would be a maser, which no linear theory describes.
"""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from spinmem.arrays import Reals
from spinmem.devices.device import Device, load_device
from spinmem.engine import Resolution
from spinmem.files.datasets import stamp, variable, with_error
from spinmem.progress import progress
from spinmem.studies.experiments.passes import echoes, twice
from spinmem.studies.experiments.predictions import Predictor, variations, with_choices
from spinmem.studies.experiments.unit_cooperativity.parameters import CHOSEN, Parameters

EXAMPLE = Path(__file__).with_name("unit_cooperativity.yaml")

_CHIRPED = (0.25, 0.5)
"""The cooperativities that are also run with real chirps."""
_CHIRP_ACCURACY = 3e-3


def device(p: Parameters, cooperativity: float = 1.0) -> Device:
    """C is the spins' loss over the cavity's: 2π g_ens² ρ/κ, with ρ the line's peak density."""
    density = 2 * math.sqrt(math.log(2) / math.pi) / (1e3 * p.fwhm_mhz)
    coupling = math.sqrt(cooperativity * (p.port_khz + p.internal_khz) / (2 * math.pi * density))
    return load_device(EXAMPLE).with_values(
        {
            "variables.spacing": f"{-500 * p.storage_ms * math.log(p.left):.0f} us",
            "variables.window": f"{p.window_us} us",
            "ensemble.coupling": f"{coupling:.4g} kHz",
            "ensemble.line.fwhm": f"{p.fwhm_mhz} MHz",
            "ensemble.T2": f"{2 * p.storage_ms} ms",
            "cavity.port.linewidth": f"{p.port_khz} kHz",
            "cavity.internal.linewidth": f"{p.internal_khz} kHz",
            "sequence.0.input.fwhm": f"{p.input_fwhm_us} us",
            "sequence.0.input.duration": f"{4 * p.input_fwhm_us} us",
            "sequence.1.wait": f"window / 2 - {2 * p.input_fwhm_us} us",
        }
    )


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    p, predictor = parameters, Predictor(tolerance)
    cooperativities = sorted({1.0, *p.cooperativities})

    def energies(at: Parameters, cooperativity: float) -> Reals:
        """[value and error, echo], each over the input's energy."""
        outputs = predictor.simulate(device(at, cooperativity)).outputs
        return np.transpose(
            [(o["total_efficiency"], o["error"]["total_efficiency"]) for o in outputs]
        )

    runs = np.array([energies(p, c) for c in progress(cooperativities, "unit_cooperativity")])
    energy, error = runs[:, 0], runs[:, 1]
    ratio = energy[:, 1] / energy[:, 0]
    ratio_error = (error[:, 1] + ratio * error[:, 0]) / energy[:, 0]
    best, matched = int(energy[:, 0].argmax()), cooperativities.index(1.0)
    share, share_error = _share(energy[matched], p.left), ratio_error[matched] / p.left

    changed = variations(p, CHOSEN)
    trips = {label: energies(at, cooperativities[best])[0, 0] for label, at in changed.items()}
    shares = {label: _share(energies(at, 1.0)[0], at.left) for label, at in changed.items()}
    trip, emitted = "best energy of the first echo over the input's", "share emitted with each echo"
    axes = ("cooperativity", "echo")
    variables = {
        "cooperativity": variable("cooperativity", cooperativities, "cooperativity"),
        "echo": variable("echo", [1, 2, 3], "number of the echo"),
        **with_error("energy", axes, energy, error, "echo's energy over the input's"),
        **with_error("ratio", axes[0], ratio, ratio_error, "second echo's energy over the first's"),
        **with_error("round_trip", (), energy[best, 0], error[best, 0], trip),
        **with_choices("round_trip", trips, error[best, 0], trip),
        **with_error("share", (), share, share_error, emitted),
        **with_choices("share", shares, share_error, emitted),
        **_with_chirps(p),
    }
    dataset = xr.Dataset(variables, attrs=predictor.attributes)
    return stamp(dataset, "unit_cooperativity", p.model_dump() | {"tolerance": tolerance})


def _with_chirps(p: Parameters) -> dict[str, xr.Variable]:
    """The first two echoes with their pulse A, uneven couplings and no decoupling, where that is
    stable. It shows what the perfect pulses leave out."""
    pulse = {"shape": "wurst", "duration": "200 us", "sweep": "800 kHz", "order": 20}
    chirp = {"pulse": pulse | {"drive": f"{p.drive_khz} kHz"}}
    wait = {"wait": "spacing / 2 - window / 2 - 100 us"}
    steps = [
        wait,
        chirp,
        {"wait": "spacing - 200 us"},
        chirp,
        wait,
        {"output": {"duration": "window"}},
    ]
    changes = {
        "ensemble.coupling_spread": {"shape": "gaussian", "std": p.spread},
        "sequence.2.repeat": {"times": 2, "steps": steps},
    }
    times = 1e-6 * p.window_us * np.linspace(-0.5, 0.5, 601)

    def energies(fineness: Resolution) -> Reals:
        chirped = (device(p, c).with_values(changes) for c in _CHIRPED)
        waves = np.array([echoes(each, fineness, times)[:, 0] for each in chirped])
        return np.trapezoid(np.abs(waves) ** 2, times)

    energy, error, _ = twice(energies, _CHIRP_ACCURACY)
    return {
        "chirped": variable("chirped", list(_CHIRPED), "cooperativity"),
        "chirped_echo": variable("chirped_echo", [1, 2], "number of the echo"),
        **with_error(
            "chirp_energy",
            ("chirped", "chirped_echo"),
            energy,
            error,
            "echo's energy over the input's",
        ),
    }


def _share(energies: Reals, left: float) -> float:
    """η of their fit: from one echo to the next, the energy falls by `left` · (1 − η)."""
    count = np.arange(len(energies))

    def residuals(vector: Reals) -> Reals:
        return vector[0] * (left * (1 - vector[1])) ** count - energies / energies[0]

    return float(least_squares(residuals, [1, 0.5]).x[1])
