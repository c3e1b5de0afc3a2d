"""One echo, with the spread that the cavity's loss gives it, and a train of twenty."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device, load_device
from spinmem.files.datasets import stamp, variable, with_error
from spinmem.result import Result
from spinmem.studies.experiments.bismuth_echo.parameters import Parameters
from spinmem.studies.experiments.bismuth_echo.published import PHOTONS
from spinmem.studies.experiments.predictions import Predictor, spread, with_uncertainty

EXAMPLE = Path(__file__).with_name("bismuth_echo.yaml")

_PHASES = 90 * np.array([0, 0, 1, 0, 2, 2, 3, 1, 1, 1, 0, 3, 2, 0, 1, 3, 3, 2, 1, 2])
"""Chosen to read differently backward. The source gives its own only in a figure."""
_SAMPLES = 40
"""For each pulse of the train."""
_LENGTH = 4
"""Of a signal, over its FWHM."""


def device(p: Parameters) -> Device:
    duration, spins = _LENGTH * p.signal_fwhm_us, p.spins_per_mhz * p.fwhm_mhz
    return load_device(EXAMPLE).with_values(
        {
            "variables.tau": f"{500 * p.storage_ms - duration / 2} us",
            "ensemble.coupling": f"{p.single_coupling_hz * math.sqrt(spins)} Hz",
            "ensemble.single_coupling": f"{p.single_coupling_hz} Hz",
            "ensemble.line.fwhm": f"{p.fwhm_mhz} MHz",
            "ensemble.T2": f"{p.coherence_ms} ms",
            "cavity.port.linewidth": f"{p.port_per_s} 1/s",
            "cavity.internal.linewidth": f"{p.internal_per_s} 1/s",
            "sequence.0.input": _signal(p.signal_fwhm_us),
            "sequence.4.output.duration": f"{duration} us",
        }
    )


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    p, predictor = parameters, Predictor(tolerance)

    def predict(at: Parameters) -> Reals:
        """[amplitude with no dephasing, efficiency, noise photons; value, error]."""
        late = predictor.simulate(device(at))
        early = predictor.simulate(
            device(at.model_copy(update={"coherence_ms": 1e9 * at.storage_ms}))
        )
        return np.array(
            [
                (early.conjugate_gain, early.error["conjugate_gain"]),
                (late.efficiency, late.error["efficiency"]),
                (late.excess_noise / 2, late.error["excess_noise"] / 2),
            ]
        )

    loss = {key: p.loss_uncertainty * getattr(p, key) for key in ("port_per_s", "internal_per_s")}
    (amplitude, efficiency, noise), moved = predict(p), spread(predict, p, [loss])[:, 0]
    sent, sent_uncertainty = np.transpose(list(PHOTONS))
    photons = (
        np.outer(sent, efficiency),
        np.hypot(sent * moved[1], sent_uncertainty * efficiency[0]),
    )
    variables = {
        **with_uncertainty("early_amplitude", (), amplitude, moved[0], "echo's amplitude"),
        **with_uncertainty("efficiency", (), efficiency, moved[1], "energy efficiency"),
        **with_uncertainty("noise_photons", (), noise, moved[2], "noise photons in the echo"),
        **with_uncertainty("photons", ("sent",), *photons, "photons in the echo"),
        "sent": variable("sent", sent, "photons in the input"),
        **_train(p, predictor),
    }
    dataset = xr.Dataset(variables, attrs=predictor.attributes)
    return stamp(dataset, "bismuth_echo", p.model_dump() | {"tolerance": tolerance})


def _signal(fwhm_us: float) -> dict[str, Any]:
    return {"shape": "gaussian", "fwhm": f"{fwhm_us} us", "duration": f"{_LENGTH * fwhm_us} us"}


def _train(p: Parameters, predictor: Predictor) -> dict[str, xr.Variable]:
    """One window holds all the echoes, each in the mirror image of its input's slot."""
    count, length = len(_PHASES), _LENGTH * p.train_fwhm_us
    inputs = [{"input": _signal(p.train_fwhm_us) | {"phase": int(x)}} for x in _PHASES]
    window = {"output": {"duration": f"{count * length} us"}}
    steps = [*inputs, {"wait": "tau"}, {"pulse": {"shape": "instant"}}, {"wait": "tau"}, window]
    tau = 500 * p.storage_ms - length / 2
    train = device(p).with_values({"sequence": steps, "variables.tau": f"{tau} us"})
    time = length / _SAMPLES * (np.arange(count * _SAMPLES) + 0.5)
    echo_time = time + count * length + 2 * tau

    def read(result: Result) -> Reals:
        waves, on = result.waves, partial(_sampled, 1e6 * result.waves.time)
        sent, back = on(waves.incoming, time).sum(axis=0), on(waves.outgoing, echo_time)
        peak, mode = np.abs(sent).max(), np.abs(sent[:_SAMPLES])
        talk = back.reshape(count, count, _SAMPLES) @ mode / (mode @ mode)
        parts = [sent / peak, back.sum(axis=0) / peak, talk.sum(axis=0), talk.T.ravel()]
        return np.concatenate(parts)

    cuts = np.cumsum([len(time), len(time), count])
    (sent, back, echoes, talk), (_, back_error, echo_error, talk_error) = (
        np.split(found, cuts) for found in predictor.read(train, read)
    )
    axes, square = ("echo", "input"), (count, count)
    phase = np.angle(echoes, deg=True), math.degrees(1) * echo_error / abs(echoes)
    talks = abs(talk).reshape(square), talk_error.reshape(square)
    return {
        **{name: variable(name, np.arange(count) + 1, f"number of the {name}") for name in axes},
        "time": variable("time", time / 1e3, "time", "ms"),
        "echo_time": variable("echo_time", echo_time / 1e3, "time", "ms"),
        "input_phase": variable("input", _PHASES, "phase of the input", "degree"),
        "sent_i": variable("time", sent.real, "I of the wave that is sent, over its peak"),
        "sent_q": variable("time", sent.imag, "Q of the wave that is sent, over its peak"),
        **with_error("back_i", "echo_time", back.real, back_error, "I of the echoes, likewise"),
        **with_error("back_q", "echo_time", back.imag, back_error, "Q of the echoes, likewise"),
        **with_error("echo_phase", "echo", *phase, "phase of the echo", "degree"),
        **with_error("cross_talk", axes, *talks, "amplitude in an echo per unit of an input"),
    }


def _sampled(time: Reals, waves: Complexes, at: Reals) -> Complexes:
    return np.array([np.interp(at, time, wave) for wave in waves])
