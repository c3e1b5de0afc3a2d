"""Whole recoveries: each wait is a run, and T1 is fitted to the echoes by `fit_echo`."""

import math
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from spinmem.arrays import Reals
from spinmem.devices.device import Device, load_device
from spinmem.echoes.fit import fit_echo
from spinmem.engine import Resolution
from spinmem.files.datasets import stamp, variable, with_error
from spinmem.predictions.mean_wave import window_sum
from spinmem.progress import progress
from spinmem.studies.experiments.passes import twice
from spinmem.studies.experiments.predictions import (
    spread,
    variations,
    with_choices,
    with_uncertainty,
)
from spinmem.studies.experiments.purcell_relaxation import published
from spinmem.studies.experiments.purcell_relaxation.parameters import (
    CHOSEN,
    CHOSEN_BROAD,
    UNCERTAIN,
    Parameters,
    Resonator,
)

EXAMPLE = Path(__file__).with_name("purcell_relaxation.yaml")

Run = Literal["B", "C", "broad"]

_ACCURACY = 3e-3
"""Of the rougher pass. The inputs are known to 15 %, so the config's tolerance would be wasted."""
_LONGEST_WAITS: dict[Run, float] = {"B": 3.0, "C": 3.0, "broad": 6.0}
"""In seconds: the axes of their Figs. 8.4(b) and 8.5(b)."""
_WAITS = np.array([0.005, 0.04, 0.1, 0.18, 0.3, 0.5, 1])
"""As shares of the longest. Their own are not given."""


def device(p: Parameters, run: Run = "B") -> Device:
    """The inversion recovery. "broad" is B, read with pulses of 2.5 and 5 µs."""
    tip, flip, window = (
        (2.5, 5, p.broad_window_us) if run == "broad" else (p.tip_us, 100, p.window_us)
    )
    return _in_resonator(p, p.c if run == "C" else p.b, tip, flip, window)


def _in_resonator(p: Parameters, r: Resonator, tip: float, flip: float, window: float) -> Device:
    # C = 4 g_ens²/κw, with both full widths. The echo is due half of the π/2 pulse after τ.
    coupling = math.sqrt(p.cooperativity_factor * r.cooperativity * r.total_khz * p.fwhm_mhz * 250)
    return load_device(EXAMPLE).with_values(
        {
            "variables.tau": f"{p.tau_us} us",
            "ensemble.coupling": f"{coupling:.4g} kHz",
            "ensemble.single_coupling": f"{r.single_coupling_hz + p.coupling_shift_hz} Hz",
            "ensemble.line.fwhm": f"{p.fwhm_mhz} MHz",
            "ensemble.polarization": round(1 / (1 + 2 * p.thermal_photons), 4),
            "ensemble.T1": f"{p.plateau_s} s",
            "cavity.port.linewidth": f"{r.input_khz} kHz",
            "cavity.output_port.linewidth": f"{r.output_khz} kHz",
            "cavity.internal.linewidth": f"{r.total_khz - r.input_khz - r.output_khz:.4g} kHz",
            "cavity.thermal_photons": p.thermal_photons,
            "sequence.2.pulse.duration": f"{tip} us",
            "sequence.4.pulse.duration": f"{flip} us",
            "sequence.5.wait": f"tau + {tip / 2} us - {window / 2} us",
            "sequence.6.output.duration": f"{window} us",
        }
    )


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    p = parameters
    variables: dict[str, xr.Variable] = {}
    for run in progress(_LONGEST_WAITS, "purcell_relaxation"):
        variables |= _inversion_recovery(p, run)
    variables |= _against_detuning(p)
    dataset = xr.Dataset(variables, attrs={"warnings": ""})
    return stamp(dataset, "purcell_relaxation", p.model_dump() | {"tolerance": tolerance})


def _recovery(ready: Device, waits: Reals, fineness: Resolution) -> Reals:
    """T1, and then each echo over the last one.

    As they did, each echo is run with both signs of the π/2 pulse, and the two are subtracted.
    """
    sums = np.array(
        [
            [
                window_sum(
                    ready.with_values({"variables.rest": f"{wait} s", "sequence.2.pulse.phase": x}),
                    fineness,
                )
                for x in (0, 180)
            ]
            for wait in waits.tolist()
        ]
    )
    echoes = sums @ [1, -1]
    fit = fit_echo(waits, echoes, unit="s", kind="recovery")
    return np.array([fit.to_dict()["T1_s"], *(echoes / echoes[-1]).real])


def _inversion_recovery(p: Parameters, run: Run) -> dict[str, xr.Variable]:
    waits, name = _LONGEST_WAITS[run] * _WAITS, run.lower()

    def t1(at: Parameters) -> Reals:
        return _recovery(device(at, run), waits, Resolution.checkable(_ACCURACY))[0]

    found, errors, rough = twice(partial(_recovery, device(p, run), waits), _ACCURACY)
    moves = [{key: by} for key, by in UNCERTAIN.items()]
    uncertainty = spread(t1, p, moves) if run != "broad" else np.array(np.nan)
    changed = variations(p, CHOSEN_BROAD if run == "broad" else CHOSEN)
    varied = {label: float(found[0] + t1(at) - rough[0]) for label, at in changed.items()}
    label, axis = ("T1 fitted to the echoes", "s"), f"{name}_wait"
    return {
        axis: variable(axis, waits, "wait after the inversion", "s"),
        **with_error(f"{name}_echo", axis, found[1:], errors[1:], "echo over the last one"),
        **with_uncertainty(f"{name}_t1", (), np.array([found[0], errors[0]]), uncertainty, *label),
        **with_choices(f"{name}_t1", varied, errors[0], *label),
    }


def _against_detuning(p: Parameters) -> dict[str, xr.Variable]:
    """The whole line starts saturated, waits at a detuning, and is read on resonance."""
    detunings = sorted({0.0, *p.detunings_khz, published.FAR_DETUNING_KHZ})
    resonant = _in_resonator(p, p.detuned, p.tip_us, 100, p.window_us)
    expected, found = 2.0, []
    for detuning in progress(detunings, "purcell_relaxation: detunings"):
        changes: dict[str, Any] = {
            "ensemble.start": "saturated",
            "sequence.0": {"wait": "rest", "cavity": {"detuning": f"{detuning} kHz"}},
            "sequence.1.wait": "1 ms",
        }
        # As an experimenter would, this scales the waits until they cover the recovery.
        read = partial(_recovery, resonant.with_values(changes))
        for _ in range(5):
            expected, tried = (
                read(5 * expected * _WAITS, Resolution.checkable(_ACCURACY))[0],
                expected,
            )
            if 0.3 < expected / tried < 3:
                break
        value, error, _ = twice(partial(read, 5 * tried * _WAITS), _ACCURACY)
        found.append((value[0], error[0]))
        expected *= 2.5
    times, errors = np.transpose(found)
    return {
        "detuning": variable("detuning", detunings, "detuning of the spins in the wait", "kHz"),
        **with_error("detuned_t1", "detuning", times, errors, "T1 of the recovery", "s"),
    }
