"""From the keys of a wave to the model's wave, and from those of a pulse to its drive."""

import math

import numpy as np

from spinmem.devices.reading import Reading
from spinmem.devices.tables import samples_from
from spinmem.devices.wave_schema import STRENGTHS, PulseKeys, WaveKeys
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Drive
from spinmem.model.waves import (
    Exponential,
    GaussianPulse,
    Samples,
    Sech,
    Shifted,
    Square,
    Wave,
    Wurst,
    area,
    unshifted,
)
from spinmem.units import HBAR

_LEAST_AREA = 1e-6
"""Over that of a square pulse. Below it, an envelope's lobes cancel but for rounding."""


def build_drive(
    keys: PulseKeys, key: str, cavity: Cavity, spins: Ensemble, reading: Reading
) -> Drive:
    """Of a pulse that is not instant, in the section `key`."""
    wave = build_wave(keys, key, reading)
    if keys.rabi is not None:
        return Drive(wave, keys.rabi)
    if cavity.port_at(0) == 0:
        (strength,) = keys.model_fields_set & set(STRENGTHS)
        raise reading.refusal(
            f"{key}.{strength}",
            "the port is shut at the step's start, so nothing enters; give it a `kappa` there, "
            "or give `rabi`",
        )
    if "angle" in keys.model_fields_set:
        return _turning(wave, keys, key, reading)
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
    rabi = float(2 * spins.single_coupling * cavity.build_up * amplitude)
    return Drive(wave, rabi, through_port=True)


def _turning(wave: Wave, keys: PulseKeys, key: str, reading: Reading) -> Drive:
    """The drive that turns a resonant spin by the `angle`, once an empty cavity has rung down.

    The cavity only delays the field, and leaves its area as it is.
    """
    envelope = unshifted(wave)
    whole = area(envelope)
    if whole is None or abs(whole) < _LEAST_AREA * envelope.duration:
        why = "is chirped or complex" if whole is None else "has next to no area"
        raise reading.refusal(
            f"{key}.angle", f"needs a real envelope, and this one {why}; give `drive` or `power`"
        )
    rabi = math.radians(keys.angle) / whole
    if rabi < 0:
        wave = Shifted(envelope, math.radians(keys.phase) + math.pi, keys.offset)
    return Drive(wave, abs(rabi), through_port=True)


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
