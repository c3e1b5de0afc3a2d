"""Each pulse, evenly sampled for a waveform generator."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device
from spinmem.errors import InputError
from spinmem.predictions.drive import Pulses, carrier_hz, photon_energy, sample_times
from spinmem.units import in_unit, parse_quantity

MAX_SAMPLES = 5_000_000
"""Of all pulses together."""
CARRIED = 0.01
"""The misfit up to which a rate carries a pulse."""


@dataclass(frozen=True)
class Waveform:
    """One pulse. Times are in seconds, or in the file's bare unit."""

    name: str
    """Its step, as messages name it."""
    start: float
    """Of its first sample, from the start of the sequence."""
    sample_rate: float
    """Samples for each unit of time."""
    samples: Complexes = field(repr=False)
    """I + iQ, with a peak of 1."""
    peak_power_dbm: float | None
    """At the port. It needs units, `cavity.frequency` and the number of spins."""
    drive: float
    """The same strength as a pulse's `drive`, in rad/s or the bare unit."""
    misfit: float
    """The share by which the samples miss the pulse's shape, or its area if that is more."""
    carrier_hz: float | None
    """The frequency that I and Q modulate. It needs units and `cavity.frequency`."""

    @property
    def time(self) -> Reals:
        """From `start`."""
        return np.arange(len(self.samples)) / self.sample_rate

    @property
    def duration(self) -> float:
        """From the first sample to the last."""
        return (len(self.samples) - 1) / self.sample_rate


def parse_sample_rate(given: object, device: Device) -> float:
    """In samples for each second, or for each bare unit of time. Here hertz get no 2π."""
    text = re.sub(r"(?i)(sa?/s(ec)?|sps)$", "Hz", str(given).strip())
    try:
        value, unit = parse_quantity(text, "rate")
    except InputError:
        value, unit = 0, ""
    if value <= 0 or "rad" in unit or (unit and not device.laboratory):
        wanted = "as in 1 GS/s or 250 MHz" if device.laboratory else "bare, as the file's rates are"
        raise InputError(f"the sample rate is `{given!s:.40}`; give one above 0, {wanted}")
    return float(f"{value / (2 * math.pi if unit.endswith('Hz') else 1):.15g}")


def format_sample_rate(rate: float, device: Device) -> str:
    if not device.laboratory:
        return f"{rate:g}"
    return device.format(2 * math.pi * rate, "rate").replace("Hz", "S/s")


def waveforms(pulses: Pulses, rate: float) -> dict[int, Waveform]:
    """By the index of each pulse's step."""
    prediction, device = pulses.prediction, pulses.prediction.device
    if (count := rate * sum(step.duration for step in pulses.steps.values())) > MAX_SAMPLES:
        raise InputError(
            f"{device.source}: the pulses take {count:.3g} samples at that rate, and the limit is "
            f"{MAX_SAMPLES:,}; lower the sample rate"
        )
    found = {}
    for index, step in pulses.steps.items():
        name = prediction.places[index].label
        samples, misfit = _sampled(pulses, index, rate)
        if len(samples) < 2:
            enough = enough_rate(pulses, index, rate)
            cure = f"raise it to {format_sample_rate(enough, device)}" if enough else "raise it"
            raise InputError(
                f"{device.source}: {name}: is shorter than one sample at the sample rate "
                f"{format_sample_rate(rate, device)}; {cure}"
            )
        peak = float(np.abs(samples).max())
        found[index] = Waveform(
            name=name,
            start=prediction.timeline.starts[index],
            sample_rate=rate,
            samples=samples / (peak or 1),
            peak_power_dbm=_dbm(device, peak),
            drive=float(peak * step.cavity.build_up),
            misfit=misfit,
            carrier_hz=carrier_hz(device),
        )
    return found


def enough_rate(pulses: Pulses, index: int, rate: float) -> float | None:
    """The lowest round rate from `rate` up that carries a pulse, if one is within the limit."""
    lowest = max(rate, 1 / pulses.steps[index].duration)
    highest = MAX_SAMPLES / sum(step.duration for step in pulses.steps.values())
    decade = 10.0 ** math.floor(math.log10(lowest))
    for trial in (digit * decade * 10**power for power in range(8) for digit in (1, 2, 5)):
        if lowest <= trial <= highest and _sampled(pulses, index, trial)[1] <= CARRIED:
            return trial
    return None


def _sampled(pulses: Pulses, index: int, rate: float) -> tuple[Complexes, float]:
    """The samples of 2 g_rms β that lie within a pulse, and their misfit.

    A generator plays each sample for one period of its clock. The last period outlasts the pulse,
    so its sample is scaled down to the share that lies within: 0 if the pulse ends as it begins.
    """
    step = pulses.steps[index]
    periods = round(step.duration * rate, 6)  # A whole number must not be lost to rounding.
    time = np.minimum(np.arange(math.floor(periods) + 1) / rate, step.duration)
    values = pulses.wave(index, time)
    samples = np.append(values[:-1], values[-1] * (periods % 1))

    # A generator's filter smooths the steps, so the shape is judged with straight lines.
    dense = np.union1d(sample_times(step), [*time, *(time[1:] + time[:-1]) / 2])
    wanted = pulses.wave(index, dense)
    shape_missed = np.trapezoid(np.abs(np.interp(dense, time, values) - wanted), dense)
    area = np.trapezoid(np.abs(wanted), dense)
    area_missed = abs(np.abs(samples).sum() / rate - area)
    return samples, round(float(max(shape_missed, area_missed) / (area or 1)), 12)


def _dbm(device: Device, peak: float) -> float | None:
    """The power of a wave whose 2 g_rms |β| peaks at `peak`."""
    energy, spins = photon_energy(device), device.ensemble
    if not (energy and spins.spins and peak):
        return None
    return in_unit(energy * spins.spins * (peak / (2 * spins.coupling)) ** 2, "dBm", "power")
