"""How much of a stored state a pulse fails to invert."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spinmem.devices.mappings import get
from spinmem.devices.wave_schema import STRENGTHS
from spinmem.model.steps import Step, Timed
from spinmem.model.waves import Sech, Wurst, is_chirped, unshifted
from spinmem.predictions.prediction import Prediction
from spinmem.predictions.timeline import Curve, Timeline

WEAK = 0.01
"""A pulse is too weak if it misses this share of the stored state in the middle of its band."""
NARROW = 0.005
"""It is too narrow if its edges miss this share more."""


class Missed(NamedTuple):
    """Shares of the stored state that a pulse does not flip."""

    middle: float
    """In the middle third of its band."""
    edges: float
    """What the rest adds to that."""

    def within(self, margin: float) -> bool:
        return self.middle <= margin * WEAK and self.edges <= margin * NARROW

    @property
    def angle(self) -> float:
        """The rotation, up to π, that would miss as much in the middle."""
        return 2 * math.acos(math.sqrt(min(max(self.middle, 0), 1)))


@dataclass(frozen=True)
class Pulse:
    """One pulse with its equals. A cure changes them together, since one chirp undoes another."""

    prediction: Prediction
    output: int
    """One whose signal they miss: the featured one, if that is among them."""
    indices: list[int]
    """Those that are meant to invert it."""
    sections: list[str]
    """The keys of all of them."""

    @property
    def step(self) -> Step:
        return self.prediction.steps[self.indices[0]]

    @property
    def strength_key(self) -> str:
        given = get(self.prediction.device.mapping, self.sections[0])
        return next(key for key in STRENGTHS if key in given)

    def missed_in(self, timeline: Timeline) -> Missed:
        """The most that they miss in a changed timeline, of the state as it is stored now."""
        stored = self.prediction.timeline.stored(self.prediction.signals[self.output])
        middles, edges = zip(*(_missed(timeline, n, stored) for n in self.indices), strict=True)
        return Missed(max(middles), max(edges))


def _missed(timeline: Timeline, index: int, stored: Curve) -> Missed:
    step, flips = timeline.steps[index], timeline.flips(index)
    if not (isinstance(step, Timed) and step.drive):
        return Missed(1 - float(flips.values[0]), 0.0)
    wave = step.drive.wave
    carrier, missed = timeline.carrier(index), 1 - flips.at(stored.detuning)
    inside = np.abs(stored.detuning - carrier) <= unshifted(wave).band / 3
    if inside.sum() > 1:
        middle = Curve(stored.detuning[inside], stored.values[inside]).mean_of(missed[inside])
    else:
        middle = 1 - float(flips.at(np.array(carrier)))
    return Missed(middle, stored.mean_of(missed) - middle)


def can_sweep(step: Timed) -> bool:
    assert step.drive
    return isinstance(unshifted(step.drive.wave), Sech | Wurst) or is_chirped(step.drive.wave)
