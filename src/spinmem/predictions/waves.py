"""The waves of a sequence against time: those of each input, and the pulses' own."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine import Trace, trace
from spinmem.errors import InputError
from spinmem.model.steps import Write
from spinmem.predictions.prediction import Prediction
from spinmem.predictions.traces import pulse_waves

_DEGREE = 5
"""Of the splines through a rougher run. Their error is then of higher order than the run's own."""


@dataclass(frozen=True)
class Waves:
    """Complex amplitudes against time.

    Those of the inputs are [input, time], for one photon in that input, with its own `phase`. They
    are linear, so the sum over inputs is what a detector sees. They carry no error estimate:
    compare two tolerances.
    """

    time: Reals
    """Uneven. A time appears twice where a wave may jump, and a long wait has gaps."""
    step: np.ndarray
    """The index of each time's step, from 0, with every `repeat` written out."""
    cavity: Complexes
    """⟨a⟩, in √photons."""
    incoming: Complexes
    """At the port, in √(photons per unit of time)."""
    outgoing: Complexes
    """Towards the detector, likewise."""
    pulse_outgoing: Complexes
    """[time]: what the pulses alone send towards the detector, with their free induction and their
    echoes. It is in √(photons per unit of time), and for each √spin if their number is unknown."""
    _prediction: Prediction = field(repr=False, compare=False)
    _trace: Trace = field(repr=False, compare=False)

    @cached_property
    def pulse_outgoing_error(self) -> Reals:
        """[time]: a bound on the numerical error of `pulse_outgoing`. It takes a further run."""
        return _error(self._prediction, self._trace) / (
            2 * self._prediction.device.ensemble.single_coupling
        )


def waves(prediction: Prediction) -> Waves:
    if any(isinstance(step, Write) for step in prediction.steps):
        raise InputError(
            f"{prediction.device.source}: writes its state straight into the cavity, and only a "
            "`sequence` has waves at a port"
        )
    found = trace(prediction.device.ensemble, prediction.steps, prediction.solution.resolution)
    rows = [(each.field, each.incoming, each.outgoing) for each in found.signals]
    cavity, incoming, outgoing = np.reshape(rows, (len(rows), 3, len(found.time))).swapaxes(0, 1)
    # The means are Rabi frequencies: 2 g_rms times an amplitude in √photons.
    own = pulse_waves(prediction, found).outgoing / (2 * prediction.device.ensemble.single_coupling)
    return Waves(found.time, found.step, cavity, incoming, outgoing, own, prediction, found)


def _error(prediction: Prediction, fine: Trace) -> Reals:
    """The largest change from a rougher run within each piece, plus the accuracy that was aimed at.

    Where the rougher run has cut the time out, its wave counts as zero.
    """
    from scipy.interpolate import make_interp_spline

    solution = prediction.solution
    rough = trace(prediction.device.ensemble, prediction.steps, solution.rougher, signals=False)
    now, was = _computed(prediction, fine), _computed(prediction, rough)
    change = now.copy()
    for piece in rough.pieces:
        step, (start, end) = rough.step[piece.start], rough.time[piece][[0, -1]]
        first, last = np.searchsorted(fine.step, [step, step + 1])
        count = piece.stop - piece.start
        # A piece has even time steps, in which `place` counts. Both runs end with the step.
        place = (fine.time[first:last] - start) / (end - start) * (count - 1)
        inside = np.flatnonzero((place > -1e-3) & (place < count - 1 + 1e-3))
        spline = make_interp_spline(np.arange(count), was[piece], min(_DEGREE, count - 1))
        change[first + inside] = now[first + inside] - spline(place[inside])
    errors = np.zeros(len(now))
    for piece in fine.pieces:
        errors[piece] = np.abs(change[piece]).max() + solution.accuracy * np.abs(now[piece]).max()
    return errors


def _computed(prediction: Prediction, found: Trace) -> Complexes:
    """The outgoing wave, less what passes straight on of a pulse. That is exact, and may have
    corners that no spline follows."""
    bypass = prediction.device.cavity.bypass
    return pulse_waves(prediction, found).outgoing - bypass * found.means.incoming
