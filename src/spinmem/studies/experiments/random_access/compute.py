"""Trains of chirps, followed in one forward pass each, and read as the authors read theirs."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import curve_fit

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device, load_device
from spinmem.engine import Resolution
from spinmem.files.datasets import stamp, variable, with_error
from spinmem.studies.experiments.passes import echoes, twice
from spinmem.studies.experiments.predictions import variations, with_choices, with_uncertainty
from spinmem.studies.experiments.random_access import published
from spinmem.studies.experiments.random_access.parameters import CHOSEN, Parameters

EXAMPLE = Path(__file__).with_name("random_access.yaml")

Steps = list[dict[str, Any]]

_ACCURACY = 1e-2
"""Of the rougher pass. The published share is good to 40 %, and these trains are slow."""
_ECHOES = 3
"""Of a train. Theirs go on to about twenty."""
_PULSE_US, _INPUT_US = 100, 8
_TIMES = 1e-6 * np.linspace(-12, 12, 121)
"""From the middle of a window."""
_READ_ORDER = (1, 3, 0, 2)
"""Ours, since the source only draws its own."""
_PHASES = (0, 90, 200, 310)


def device(p: Parameters, sequence: Steps | None = None) -> Device:
    """By default, one input and two chirps."""
    return load_device(EXAMPLE).with_values(
        {
            "ensemble.coupling": f"{p.coupling_khz} kHz",
            "ensemble.line.fwhm": f"{p.fwhm_mhz} MHz",
            "ensemble.T2": f"{p.memory_ms} ms",
            "ensemble.coupling_spread.std": p.spread,
            "cavity.port.Q": p.quality,
            "sequence": sequence or _train(p, "AA"),
        }
    )


def _chirp(p: Parameters, sweep_mhz: float) -> dict[str, Any]:
    wave = {"shape": "wurst", "duration": f"{_PULSE_US} us", "sweep": f"{sweep_mhz} MHz"}
    return {"pulse": wave | {"order": 20, "drive": f"{p.drive_khz} kHz"}}


def _window(p: Parameters) -> dict[str, Any]:
    return {"output": {"duration": f"{p.spacing_us - _PULSE_US} us"}}


def _input(p: Parameters, phase: float = 0) -> Steps:
    """It and the wait after it. Another such wait before it would fill the time between pulses."""
    wave = {"shape": "gaussian", "fwhm": "4 us", "duration": f"{_INPUT_US} us"}
    wait = {"wait": f"{(p.spacing_us - _PULSE_US - _INPUT_US) / 2} us"}
    return [{"input": wave | ({"phase": phase} if phase else {})}, wait]


def _train(p: Parameters, pulses: str) -> Steps:
    """An input, and these pulses with a window after each."""
    sweeps = {"A": p.sweep_mhz, "B": -0.75 * p.sweep_mhz}
    return _input(p) + [step for name in pulses for step in (_chirp(p, sweeps[name]), _window(p))]


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    p = parameters
    variables = {"time": variable("time", 1e6 * _TIMES, "time from the middle of a window", "µs")}
    variables |= _trains(p) | _from_inverted_spins(p) | _four_modes(p)
    dataset = xr.Dataset(variables, attrs={"warnings": ""})
    return stamp(dataset, "random_access", p.model_dump() | {"tolerance": tolerance})


def _height(wave: Complexes) -> float:
    """That of a Gaussian fitted to the magnitude."""
    size, top = np.abs(wave), int(np.argmax(np.abs(wave)))

    def gaussian(time: Reals, height: float, middle: float, width: float) -> Reals:
        return height * np.exp(-(((time - middle) / width) ** 2) / 2)

    start = 1, 1e6 * _TIMES[top], 2
    return size[top] * curve_fit(gaussian, 1e6 * _TIMES, size / size[top], start)[0][0]


def _decays(p: Parameters, fineness: Resolution) -> Reals:
    """The share lost, the silent echo's energy over the next one's, the echoes of A[AA]ⁿA and of
    A[BB]ⁿA for each n, and the wave of the first in each window. Amplitudes are over the first.

    As they did, this fits an exponential to A[BB]ⁿA, which emits nothing on the way. With that
    decay held fixed, each earlier echo of A[AA]ⁿA costs it √(1 − share) in amplitude.
    """

    def waves(pulses: str) -> Complexes:
        return echoes(device(p, _train(p, pulses)), fineness, _TIMES)[:, 0]

    train, count = waves("AA" * _ECHOES), np.arange(_ECHOES)
    emitting = np.array([_height(wave) for wave in train[1::2]])
    silent = np.array([emitting[0], *(_height(waves(f"A{'BB' * n}A")[-1]) for n in count[1:])])
    slope, start = np.polyfit(count, np.log(silent), 1)
    lost = np.log(emitting) - start - slope * count
    share = 1 - math.exp(2 * (count @ lost) / (count @ count))
    energies = np.sum(np.abs(train) ** 2, axis=1)
    amplitudes = np.concatenate([emitting, silent, np.abs(train).ravel()]) / emitting[0]
    return np.array([share, energies[0] / energies[1], *amplitudes])


def _trains(p: Parameters) -> dict[str, xr.Variable]:
    found, errors, rough = twice(partial(_decays, p), _ACCURACY)

    def changed(at: Parameters) -> Reals:
        return found[:2] + _decays(at, Resolution.checkable(_ACCURACY))[:2] - rough[:2]

    # Their cooperativity and its error come from the fit that gives g_ens. The share is so nearly
    # linear in it that one side will do.
    higher = math.sqrt(1 + published.COOPERATIVITY.uncertainty / published.COOPERATIVITY.value)
    moved = changed(p.model_copy(update={"coupling_khz": higher * p.coupling_khz}))[0] - found[0]
    varied = {label: changed(at) for label, at in variations(p, CHOSEN).items()}
    shares, silences = ({label: abs(v[n]) for label, v in varied.items()} for n in (0, 1))
    share, silence = "share of the energy lost with each echo", "silent echo's energy over the next"
    heights = [each[2 : 2 + 2 * _ECHOES].reshape(2, -1) for each in (found, errors)]
    waves = [each[2 + 2 * _ECHOES :].reshape(-1, len(_TIMES)) for each in (found, errors)]
    pulses, size = np.arange(2 * _ECHOES) + 1, "amplitude over that of the first echo"
    return {
        **with_uncertainty("share", (), np.array([found[0], errors[0]]), abs(moved), share),
        **with_choices("share", shares, errors[0], share),
        **with_error("silence", (), found[1], errors[1], silence),
        **with_choices("silence", silences, errors[1], silence),
        "train": variable("train", ["A[AA]nA", "A[BB]nA"], "the pulses after the input"),
        "echo_time": variable("echo_time", pulses[1::2] * p.spacing_us / 1e3, "time", "ms"),
        "window": variable("window", pulses, "number of pulses before the window"),
        **with_error("height", ("train", "echo_time"), heights[0], heights[1], size),
        **with_error("train_wave", ("window", "time"), waves[0], waves[1], size),
    }


def _from_inverted_spins(p: Parameters) -> dict[str, xr.Variable]:
    """Two or three chirps come before the input, as in their Fig. 4(c)."""
    gap, lead = {"wait": f"{p.spacing_us - _PULSE_US} us"}, _input(p)[-1]
    chirp = _chirp(p, p.sweep_mhz)

    def ratio(fineness: Resolution) -> Reals:
        trains = ([*[chirp, gap] * (count - 1), chirp, lead, *_train(p, "AA")] for count in (2, 3))
        ground, inverted = (_height(echoes(device(p, x), fineness, _TIMES)[1, 0]) for x in trains)
        return np.array(inverted / ground)

    value, error, _ = twice(ratio, _ACCURACY)
    return with_error("inverted", (), value, error, "echo from inverted spins over the usual one")


def _memory(p: Parameters, order: Sequence[int]) -> Steps:
    """Each input and each window stands between two chirps of its mode's own kind. The first and
    the last of those chirps are left out."""
    chirps = [_chirp(p, rate * _PULSE_US / 1000) for rate in published.CHIRP_RATES]
    gap, lead = {"wait": f"{p.spacing_us - _PULSE_US} us"}, _input(p)[-1]
    blocks = [(chirp, [lead, *_input(p, x)]) for chirp, x in zip(chirps, _PHASES, strict=True)]
    blocks += [(chirps[mode], [_window(p)]) for mode in order]
    return [step for chirp, inner in blocks for step in (chirp, *inner, chirp, gap)][1:-2]


def _four_modes(p: Parameters) -> dict[str, xr.Variable]:
    memory, count = device(p, _memory(p, _READ_ORDER)), len(_PHASES)

    def read(fineness: Resolution) -> np.ndarray:
        """[window, input]: each amplitude at the peak of the window's wave. Then that wave."""
        waves = echoes(memory, fineness, _TIMES)
        whole = waves.sum(axis=1)
        peaks = waves[np.arange(count), :, np.abs(whole).argmax(axis=1)]
        return np.concatenate([peaks.ravel(), whole.ravel()]) / np.abs(whole).max()

    found, errors, _ = twice(read, _ACCURACY / 5)
    (peaks, waves), (peak_errors, wave_errors) = (
        (each[: count**2].reshape(count, count), each[count**2 :].reshape(count, -1))
        for each in (found, errors)
    )
    echo, echo_error = peaks.sum(axis=1), peak_errors.sum(axis=1)
    phases = np.angle(echo, deg=True) % 360, np.degrees(echo_error / abs(echo))
    return {
        "read": variable("read", np.arange(count) + 1, "number of the read-out"),
        "mode": variable("mode", np.arange(count) + 1, "number of the input"),
        "asked": variable("read", np.add(_READ_ORDER, 1), "the input that is asked for"),
        "input_phase": variable("mode", list(_PHASES), "phase of the input", "degree"),
        **with_error("echo_phase", "read", *phases, "phase of the echo", "degree"),
        **with_error(
            "source", ("read", "mode"), abs(peaks), peak_errors, "amplitude from an input"
        ),
        **with_error("read_i", ("read", "time"), waves.real, wave_errors, "I of the echo"),
        **with_error("read_q", ("read", "time"), waves.imag, wave_errors, "Q of the echo"),
    }
