"""The pulses' mean outgoing wave at any times, from one forward pass with no noise and no signal.

That is all that a fit to a measured echo needs, and it takes a fraction of a solution's time.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.integrate import simpson
from scipy.interpolate import BSpline, make_interp_spline

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device
from spinmem.engine import Resolution, trace
from spinmem.errors import SimulationError
from spinmem.model.steps import Step, Steps, Timed, Window, is_wait, outputs_of, starts_of
from spinmem.predictions.refusals import with_keys
from spinmem.predictions.traces import outgoing_wave

_DEGREE = 5
"""Of the splines between the time steps. Their error is then of higher order than the run's own."""


@dataclass(frozen=True)
class MeanWave:
    """In √(photons per unit of time), and for each √spin if their number is unknown."""

    pieces: tuple[BSpline, ...]
    """In order. The wave may jump from one to the next."""

    def __call__(self, times: Reals) -> Complexes:
        """The times must rise. Before the sequence, the wave is zero."""
        values = np.zeros(len(times), complex)
        for piece in self.pieces:
            inside = slice(*np.searchsorted(times, piece.t[[0, -1]] + [0, np.spacing(piece.t[-1])]))
            values[inside] = piece(times[inside])
        return values


def wave_between(device: Device, start: float, end: float, resolution: Resolution) -> MeanWave:
    """It holds only between these times. After its sequence, the device rests."""
    steps = device.outline.steps
    rest = Timed(max(end - starts_of(steps)[-1], 0), device.cavity)
    watched = _watched((*steps, rest) if rest.duration else steps, start, end)
    return MeanWave(
        tuple(
            make_interp_spline(times, wave, min(_DEGREE, len(times) - 1))
            for _, times, wave in _pieces(device, watched, resolution)
            if times[0] < end and times[-1] > start
        )
    )


def window_sum(device: Device, resolution: Resolution) -> complex:
    """∫ v*(t) ⟨a_out⟩ dt over the last output, where v is that output's own wave, or else 1."""
    steps = device.outline.steps
    last = outputs_of(steps)[-1]
    window, total = steps[last], 0j
    assert isinstance(window, Timed) and window.output
    middle, mode = starts_of(steps)[last] + window.duration / 2, window.output.mode
    for index, times, wave in _pieces(device, steps[: last + 1], resolution):
        if index == last:
            total += simpson(wave * (np.conj(mode(times - middle)) if mode else 1), x=times)
    return total


def _pieces(
    device: Device, steps: Steps, resolution: Resolution
) -> list[tuple[int, Reals, Complexes]]:
    """The step, the times and the wave of each piece that takes time steps."""
    try:
        with np.errstate(all="ignore"):
            found = trace(device.ensemble, steps, resolution, signals=False)
    except SimulationError as error:
        if steps != device.outline.steps:  # Its keys would be those of other steps.
            raise SimulationError(f"{device.source}: {error}") from None
        raise with_keys(error, device, device.outline, resolution.pulses) from None
    # The means are Rabi frequencies: 2 g_rms times an amplitude in √photons.
    wave = outgoing_wave(device, steps, found) / (2 * device.ensemble.single_coupling)
    if not np.isfinite(wave).all():
        raise SimulationError(f"{device.source}: its mean wave has no finite value")
    # Rounding can leave a piece too short for its times to differ.
    lasting = (piece for piece in found.pieces if np.all(np.diff(found.time[piece]) > 0))
    return [(int(found.step[piece.start]), found.time[piece], wave[piece]) for piece in lasting]


def _watched(steps: Steps, start: float, end: float) -> Steps:
    """The steps up to `end`, with a window on all waiting after `start`, and no other window.

    The engine cuts time out of long waits, and keeps the wave right only within windows.
    """
    watched: list[Step] = []
    for step, begin in zip(steps, starts_of(steps).tolist(), strict=False):
        if begin >= end:
            break
        step = replace(step, input=None, output=None) if isinstance(step, Timed) else step
        if not is_wait(step):
            watched.append(step)
            continue
        opens, closes = np.clip([start - begin, end - begin], 0, step.duration).tolist()
        for (first, last), output in zip(
            pairwise([0, opens, closes]), (None, Window()), strict=True
        ):
            if last > first:
                watched.append(replace(step.part(first, last), output=output))
    return tuple(watched)
