"""Numbers that are read off one forward pass, for sequences too long to solve with their noise."""

from collections.abc import Callable

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device
from spinmem.engine import Resolution, finer, trace
from spinmem.model.steps import outputs_of, starts_of


def twice(read: Callable[[Resolution], Reals], accuracy: float) -> tuple[Reals, Reals, Reals]:
    """The numbers of a finer pass, their errors, and the numbers of the pass at `accuracy`.

    A changed input is run only at `accuracy`, and so is compared with the last.
    """
    first = Resolution.checkable(accuracy)
    rough, fine = read(first), read(finer(first))
    return fine, 2 * np.abs(fine - rough) + accuracy / 5 * np.abs(fine), rough


def echoes(device: Device, fineness: Resolution, times: Reals) -> Complexes:
    """[output, input, time]: what leaves for one photon in each input, at these times from the
    middle of each window. It is in √(photons per second)."""
    from scipy.interpolate import make_interp_spline

    steps = device.outline.steps
    found, starts, waves = trace(device.ensemble, steps, fineness), starts_of(steps), []
    for index in outputs_of(steps):
        inside = np.flatnonzero(found.step == index)
        # Where two pieces meet, a time stands twice.
        inside = inside[np.diff(found.time[inside], prepend=-np.inf) > 1e-9 * steps[index].duration]
        outgoing = np.transpose([signal.outgoing[inside] for signal in found.signals])
        spline = make_interp_spline(found.time[inside], outgoing, 5)
        waves.append(spline(times + starts[index : index + 2].mean()).T)
    return np.array(waves)
