"""The wave β(t) that must be sent to the port to make the pulses (the paper's Sec. VI).

It follows from dΩ/dt = −(κ + iΔcs) Ω − i · reaction + 2 g_rms √(2κ_p) β, with g_rms = g_ens/√N.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device
from spinmem.engine import Resolution, Trace, trace
from spinmem.errors import InputError
from spinmem.model.cavity import knots
from spinmem.model.steps import Rotation, Timed, drive_of, is_pulse
from spinmem.model.waves import Samples, unshifted
from spinmem.predictions.prediction import Prediction
from spinmem.units import HBAR

_TURN = 0.02
"""Radians per sample at the fastest rate. Straight lines between samples then err by 5e-5."""


class Pulses:
    """The pulses of a prediction as waves at the port, at any times."""

    def __init__(self, prediction: Prediction, resolution: Resolution) -> None:
        check_drivable(prediction.device)
        self.prediction, self._resolution = prediction, resolution
        self.steps = {n: prediction.timeline.timed(n) for n in prediction.timeline.pulses}
        """By their indices."""

    @cached_property
    def means(self) -> Trace:
        """Only a prescribed field needs them."""
        ensemble = self.prediction.device.ensemble
        return trace(ensemble, self.prediction.steps, self._resolution, signals=False)

    def wave(self, index: int, local: Reals) -> Complexes:
        """2 g_rms β of one pulse, at times from its start."""
        from scipy.interpolate import CubicSpline

        step = self.steps[index]
        if step.drive and step.drive.through_port:
            return incident(step, local, 0.0)
        inside = self.means.step == index
        time, reaction = self.means.time[inside], self.means.means.reaction[inside]
        distinct = np.diff(time, prepend=-np.inf) > 1e-3 * (time[1] - time[0])
        spline = CubicSpline(time[distinct] - time[0], reaction[distinct])
        return incident(step, local, spline(local))

    def jump(self, index: int) -> float:
        """By what share of its peak a prescribed field jumps as it starts. No finite drive can."""
        drive = self.steps[index].drive
        if not (drive and drive.prescribed and drive.rabi):
            return 0.0
        first, field = int(np.argmax(self.means.step == index)), self.means.means.field
        before = field[first - 1] if first else 0
        return float(abs(field[first] - before)) / drive.rabi


@dataclass(frozen=True)
class DriveSignal:
    """All pulses as one wave. |β|² is in photons per unit of time, and per spin if N is unknown."""

    pulses: Pulses
    time: Reals
    beta: Complexes
    """I + iQ, about the `carrier_hz`. It is zero between the pulses."""

    @property
    def peak_flux(self) -> float:
        return float(np.max(np.abs(self.beta) ** 2))

    @property
    def photons(self) -> float:
        """∫|β|² dt over all pulses."""
        return float(np.trapezoid(np.abs(self.beta) ** 2, self.time))

    @property
    def peak_power(self) -> float | None:
        """In watts."""
        energy = photon_energy(self.pulses.prediction.device)
        return None if energy is None else energy * self.peak_flux

    @property
    def energy(self) -> float | None:
        """Of all pulses, in joules."""
        energy = photon_energy(self.pulses.prediction.device)
        return None if energy is None else energy * self.photons

    @cached_property
    def relative_error(self) -> float:
        """Of the power and the energy: from the sampling, and the change on a rougher run."""
        prediction = self.pulses.prediction
        aim = Resolution.even(prediction.tolerance, shorten=prediction.solution.resolution.shorten)
        rough = drive_signal(Pulses(prediction, aim))
        pairs = ((rough.peak_flux, self.peak_flux), (rough.photons, self.photons))
        return _TURN**2 / 4 + max(abs(was / now - 1) if now else 0.0 for was, now in pairs)


def photon_energy(device: Device) -> float | None:
    """ħω in joules, if the file gives all that watts need: units, N and the frequency."""
    if device.laboratory and device.ensemble.spins and device.cavity_frequency:
        return HBAR * device.cavity_frequency
    return None


def carrier_hz(device: Device) -> float | None:
    """The frequency that I and Q modulate, if the file has units and `cavity.frequency`.

    It is the one from which all offsets count, and the cavity at rest lies Δcs above it.
    """
    if not (device.laboratory and device.cavity_frequency):
        return None
    carrier = (device.cavity_frequency - device.cavity.detuning_at(0)) / (2 * math.pi)
    return float(f"{carrier:.15g}")  # Without what dividing by 2π leaves in the last digit.


def check_drivable(device: Device) -> None:
    """Raise `InputError` if no finite drive makes this device's pulses."""
    steps, places = device.outline.steps, device.outline.places
    if not any(map(is_pulse, steps)):
        raise InputError(f"{device.source}: sequence: has no pulse, so it has no drive")
    for step, place in zip(steps, places, strict=True):
        if isinstance(step, Rotation):
            raise InputError(
                f"{device.source}: {place.at('pulse', 'shape')}: an instant pulse would take "
                "infinite power, so it has no drive; use a shape that lasts"
            )
        prescribed = (drive := drive_of(step)) and drive.prescribed
        if prescribed and isinstance(step, Timed) and min(knots(step.cavity.port)) == 0:
            raise InputError(
                f"{device.source}: {place.at('port')}: is 0, and no drive enters a shut port; "
                "raise it"
            )


def incident(step: Timed, local: Reals, reaction: Complexes | float) -> Complexes:
    """2 g_rms β of a pulse, at times from its start, against the spins' `reaction` at those."""
    assert step.drive
    wave, rabi, cavity = step.drive.wave, step.drive.rabi, step.cavity
    share, centred = local / step.duration, local - step.duration / 2
    if step.drive.through_port:
        return rabi / cavity.build_up * wave(centred)
    # dΩ/dt by a central difference, which is one-sided at the ends.
    nudge, half = 1e-5 * min(_spacing(step) / _TURN, step.duration), step.duration / 2
    later, earlier = np.clip(centred + nudge, -half, half), np.clip(centred - nudge, -half, half)
    slope = (wave(later) - wave(earlier)) / (later - earlier)
    source = rabi * (slope + cavity.rate_at(share) * wave(centred)) + 1j * reaction
    return source / cavity.opening_at(share)


def sample_times(step: Timed) -> Reals:
    """From the step's start. They include every corner of a wave of samples."""
    assert step.drive
    local = np.linspace(0, step.duration, 2 * math.ceil(step.duration / _spacing(step) / 2) + 1)
    if isinstance(wave := unshifted(step.drive.wave), Samples):
        local = np.union1d(local, np.array(wave.times[:-1]) - wave.times[0])
        local = local[np.diff(local, append=np.inf) > 1e-9 * step.duration]
    return local


def _spacing(step: Timed) -> float:
    """Of the samples. The spins' reaction to a prescribed field turns at its Rabi frequency."""
    assert step.drive
    wave, rabi = step.drive.wave, step.drive.rabi if step.drive.prescribed else 0.0
    return _TURN / max(wave.band, rabi, 2 * wave.edge)


def drive_signal(pulses: Pulses) -> DriveSignal:
    ensemble, starts = pulses.prediction.device.ensemble, pulses.prediction.timeline.starts
    # A zero just outside each end of a pulse keeps the drive off between them.
    times, betas = [np.zeros(1)], [np.zeros(1, complex)]
    for index, step in pulses.steps.items():
        start, local = starts[index], sample_times(step)
        beta = pulses.wave(index, local) / (2 * ensemble.single_coupling)
        nudge = max(1e-3 * _spacing(step), 8 * math.ulp(start + step.duration))
        if times[-1][-1] < start - nudge:
            times.append(np.array([start - nudge]))
            betas.append(np.zeros(1, complex))
        elif start > 2 * nudge:
            # The last pulse ends where this one starts, so no zero comes between.
            times[-1], betas[-1] = times[-1][:-1], betas[-1][:-1]
            local[0] = nudge
        else:
            # The steps begin with this pulse.
            times, betas = [], []
        times.append(start + np.append(local, step.duration + nudge))
        betas.append(np.append(beta, 0))
    if starts[-1] > times[-1][-1]:
        times.append(np.array([starts[-1]]))
        betas.append(np.zeros(1, complex))
    return DriveSignal(pulses, np.concatenate(times), np.concatenate(betas))
