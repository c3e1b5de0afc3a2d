"""A prediction against time. These curves carry no error estimate."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device
from spinmem.engine import Resolution, Trace, trace
from spinmem.errors import TooMuchWork
from spinmem.model.cavity import knots
from spinmem.model.steps import Steps, Timed, starts_of
from spinmem.predictions.drive import incident
from spinmem.predictions.prediction import Prediction

MAX_SAMPLES = 20_000

_GONE = 14.0
"""A field that has fallen by so many e-folds, to 1e-6, counts as gone."""


class PulseWaves(NamedTuple):
    """Ω, 2 g_rms a_in and 2 g_rms a_out, with no input. Each is [time]."""

    field: Complexes
    incoming: Complexes
    outgoing: Complexes


def pulse_waves(prediction: Prediction, found: Trace) -> PulseWaves:
    """With the wave that each prescribed field would need."""
    device, steps = prediction.device, prediction.steps
    field, outgoing = found.means.field.copy(), outgoing_wave(device, steps, found)
    for start, end in _stale(prediction, found.skips):
        gone = (found.time > start) & (found.time < end)
        field[gone] = outgoing[gone] = 0
    return PulseWaves(field, found.means.incoming + _for_prescribed_fields(steps, found), outgoing)


def outgoing_wave(device: Device, steps: Steps, found: Trace) -> Complexes:
    """2 g_rms a_out, with what passes straight on of the wave that a prescribed field needs."""
    return found.means.outgoing + device.cavity.bypass * _for_prescribed_fields(steps, found)


@dataclass(frozen=True)
class Traces:
    """What a plot shows, thinned to `MAX_SAMPLES` rising times. Each array is [time]."""

    time: Reals
    field: Complexes
    """Ω with no input: the pulses and their free induction."""
    signal: Reals
    """|⟨a⟩| per unit of a weak input along X."""
    polarization: Reals
    pulse_in: Complexes
    pulse_out: Complexes
    """2 g_rms a_in and 2 g_rms a_out at the port, with no input."""
    signal_in: Reals
    signal_out: Reals
    """|a_in| and |a_out| for one photon in each input, along X. Their powers are added."""
    skips: Reals
    """[skip, 2]: the start and the end of each quiet time that has no samples."""


def traces(prediction: Prediction) -> Traces:
    found = _trace(prediction)
    nothing = np.zeros(len(found.time))
    signal = np.abs(sum((each.field for each in found.signals), nothing))
    signal_in = np.sqrt(sum((np.abs(each.incoming) ** 2 for each in found.signals), nothing))
    signal_out = np.sqrt(sum((np.abs(each.outgoing) ** 2 for each in found.signals), nothing))
    pulses = pulse_waves(prediction, found)

    # Both sides of each step's edge are kept, a hair apart.
    time, edges = found.time.copy(), np.flatnonzero(np.diff(found.step))
    time[edges + 1] = np.nextafter(time[edges + 1], np.inf)
    every = np.arange(len(time))
    keep = np.unique([*every[:: len(time) // MAX_SAMPLES + 1], *edges, *edges + 1, *every[-1:]])
    keep = keep[np.unique(time[keep], return_index=True)[1]]
    return Traces(
        time=time[keep],
        field=pulses.field[keep],
        signal=signal[keep],
        polarization=-found.inversion[keep],
        pulse_in=pulses.incoming[keep],
        pulse_out=pulses.outgoing[keep],
        signal_in=signal_in[keep],
        signal_out=signal_out[keep],
        skips=found.skips,
    )


def _trace(prediction: Prediction) -> Trace:
    """One pass forward, as fine as the run that checked the result, which is enough for the eye.

    The waits are in full, unless they are so long that the free induction is gone by then.
    """
    ensemble, steps = prediction.device.ensemble, prediction.steps
    used = prediction.solution.rougher
    if 0 < prediction.solution.longest_skip < ensemble.line.decay_time(_GONE):
        # Only error control knows how many couplings a train needs.
        whole = Resolution.even(prediction.tolerance, shorten=False)
        with suppress(TooMuchWork):
            whole = replace(whole, couplings=used.couplings, refined=used.refined)
            return trace(ensemble, steps, whole)
    return trace(ensemble, steps, used)


def _stale(prediction: Prediction, skips: Reals) -> list[tuple[float, float]]:
    """The times from each long skip to the next pulse, if no window reports the mean field.

    A skip leaves out the precession, so the free induction goes on after it where it had stopped.
    The engine waits until that is negligible only for a window.
    """
    timeline, stale = prediction.timeline, []
    if any(isinstance(step, Timed) and step.output for step in timeline.steps):
        return []
    pulses = np.array([timeline.starts[index] for index in timeline.pulses])
    for start, end in skips:
        middle = (start + end) / 2
        step = timeline.timed(int(np.searchsorted(timeline.starts, middle)) - 1)
        if step.cavity.least_kappa * (end - start) > _GONE:
            stale.append((middle, pulses[pulses > start].min(initial=np.inf) * (1 - 1e-12)))
    return stale


def _for_prescribed_fields(steps: Steps, found: Trace) -> Complexes:
    """The wave that would have to come in by the port to make each prescribed field."""
    needed, starts = np.zeros(len(found.time), complex), starts_of(steps)
    for index, step in enumerate(steps):
        prescribed = isinstance(step, Timed) and step.drive and step.drive.prescribed
        if isinstance(step, Timed) and prescribed and min(knots(step.cavity.port)) > 0:
            inside = found.step == index
            local = found.time[inside] - starts[index]
            needed[inside] = incident(step, local, found.means.reaction[inside])
    return needed
