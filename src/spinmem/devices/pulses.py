"""From the keys of a wave to the model's wave, and from those of a pulse to its drive."""

import math

import numpy as np

from spinmem.devices.reading import Reading
from spinmem.devices.tables import samples_from
from spinmem.devices.wave_schema import PulseKeys, WaveKeys
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Cavity, Drive
from spinmem.model.waves import (
    Exponential,
    GaussianPulse,
    Samples,
    Sech,
    Shifted,
    Square,
    Wave,
    Wurst,
)
from spinmem.units import HBAR


def build_drive(
    keys: PulseKeys, key: str, cavity: Cavity, spins: Ensemble, reading: Reading
) -> Drive:
    """Of a pulse that is not instant, in the section `key`."""
    wave = build_wave(keys, key, reading)
    if keys.rabi is not None:
        return Drive(wave, keys.rabi)
    if cavity.port_at(0) == 0:
        raise reading.refusal(
            f"{key}.{'drive' if keys.power is None else 'power'}",
            "the port is shut at the step's start, so nothing enters; give it a `kappa` there, "
            "or give `rabi`",
        )
    if keys.power is None:
        return Drive(wave, keys.drive or 0.0, through_port=True)
    if not (spins.spins and reading.frequency and reading.laboratory):
        raise reading.refusal(
            f"{key}.power",
            "needs a file with units, `cavity.frequency`, and `ensemble.spins` or "
            "`ensemble.single_coupling`; add what is missing, or give `drive`",
        )
    # Ω = 2 g_rms ⟨a⟩, and |a_in|² is the flux of photons.
    amplitude = math.sqrt(keys.power / (HBAR * reading.frequency))
    single_coupling = spins.coupling / math.sqrt(spins.spins)
    return Drive(wave, float(2 * single_coupling * cavity.build_up * amplitude), through_port=True)


def build_wave(keys: WaveKeys, key: str, reading: Reading) -> Wave:
    wave = _envelope(keys, key, reading)
    if keys.phase or keys.offset:
        return Shifted(wave, math.radians(keys.phase), keys.offset)
    return wave


def _envelope(keys: WaveKeys, key: str, reading: Reading) -> Wave:
    match keys.shape:
        case "square":
            return Square(keys.duration)
        case "gaussian":
            return GaussianPulse(keys.duration, keys.fwhm)
        case "exponential":
            return Exponential(keys.duration, keys.decay_time)
        case "sech":
            return Sech(keys.bandwidth, keys.mu)
        case "wurst":
            return Wurst(keys.duration, keys.sweep, keys.order)
    if keys.file is None:
        times = np.linspace(0, keys.duration, len(keys.values))
        return Samples(tuple(times.tolist()), keys.samples)
    return reading.read(key, keys, samples_from)
