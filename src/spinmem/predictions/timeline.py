"""Steps against time: where their waves lie, what they do to the spins, and when echoes are due."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine import Resolution, Spins, profile, with_few_couplings
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import CouplingClass, Ensemble
from spinmem.model.steps import (
    PI,
    Read,
    Rotation,
    Steps,
    Timed,
    Write,
    drive_of,
    is_pulse,
    starts_of,
)
from spinmem.model.waves import Shifted, Wave, offset_of, unshifted
from spinmem.predictions.echoes import Pathway, paths

RING_DOWN = 7.0
"""In 1/κ. For so long the field that a step leaves in the cavity still acts: until it is 1e-3."""

_ACCURACY = 1e-3
_COUPLINGS = 8
"""Enough for the chance of a flip, which swings at most a few times over a spread."""
_SAMPLES = 400
"""The fewest at which a wave is sampled."""
_RIVAL = 0.3
"""An echo with this share of the strongest one's amplitude may be the one that is meant."""
_TINY = 1e-200
"""Keeps weights that are all zero from dividing by zero."""


class Curve(NamedTuple):
    """Something against the spins' detuning."""

    detuning: Reals
    values: Reals

    def at(self, detuning: Reals) -> Reals:
        """Zero beyond its ends."""
        return np.interp(detuning, self.detuning, self.values, left=0, right=0)

    def mean_of(self, values: Reals) -> float:
        """Of `values` at its own evenly spaced detunings, with itself as the weight."""
        return float(np.average(values, weights=self.values + _TINY))


class Timeline:
    """Steps are named by their indices."""

    def __init__(self, ensemble: Ensemble, steps: Steps) -> None:
        self.ensemble, self.steps = ensemble, steps
        self.starts: list[float] = starts_of(steps).tolist()
        self.pulses = [index for index, step in enumerate(steps) if is_pulse(step)]
        self._paths: dict[tuple[int, int], list[Pathway]] = {}
        self._stored: dict[int, Curve] = {}
        self._flips: dict[int, Curve] = {}
        self._inverted = ensemble.start == "inverted"
        """Whether the pulses in `_flips`, which are the first ones, leave the spins inverted."""

    def timed(self, index: int) -> Timed:
        step = self.steps[index]
        assert isinstance(step, Timed)
        return step

    def passage(self, index: int) -> int:
        """The step during which an input reaches the spins, or an output leaves them."""
        match self.steps[index]:
            case Write():
                return index + 1
            case Read():
                return index - 1
        return index

    def centre(self, index: int) -> float:
        """The time of a step's pulse or input, or else the middle of its `passage`."""
        index = self.passage(index)
        step, middle = self.steps[index], (self.starts[index] + self.starts[index + 1]) / 2
        if isinstance(step, Timed) and (wave := step.drive.wave if step.drive else step.input):
            return middle + _centroid(wave)
        return middle

    def outside(self, time: float, index: int) -> float:
        """How far a time lies outside a step's `passage`."""
        index = self.passage(index)
        return max(self.starts[index] - time, time - self.starts[index + 1], 0.0)

    def pulses_between(self, first: int, last: int) -> list[int]:
        return [index for index in self.pulses if first < index < last]

    def flips(self, pulse: int) -> Curve:
        """The inversion profile: the probability that a pulse flips a spin.

        The spins start polarized, or fully inverted if the pulses before have left them so, since
        they act back on the pulse either way. Dephasing and relaxation are left out. Each coupling
        counts with g², as it does in taking up a signal.
        """
        for index in self.pulses[len(self._flips) : self.pulses.index(pulse) + 1]:
            flips = self._flips[index] = self._flips_alone(index, self._inverted)
            if flips.at(np.array(self.carrier(index))) > 0.5:
                self._inverted = not self._inverted
        return self._flips[pulse]

    def carrier(self, pulse: int) -> float:
        """The detuning in the middle of a pulse's band."""
        drive = drive_of(self.steps[pulse])
        return offset_of(drive.wave) if drive else 0.0

    def stored(self, signal: int) -> Curve:
        """The density of what an input leaves in polarized spins. Its area is 1, or else 0."""
        if signal not in self._stored:
            passage = self.passage(signal)
            taking = replace(self.timed(passage), name="", output=None)
            alone = (*self.steps[signal:passage], taking, *self._ring_down(passage))
            self._stored[signal] = _stored(self.ensemble, alone)
        return self._stored[signal]

    def flip(self, pulse: int, signal: int) -> float:
        """The probability that a pulse flips the spins which hold an input."""
        if isinstance(self.steps[pulse], Rotation):
            return float(self.flips(pulse).values[0])
        stored = self.stored(signal)
        return stored.mean_of(self.flips(pulse).at(stored.detuning))

    def plain(self, pulse: int) -> Timed | Rotation:
        """A pulse without its name and its phase, which do not change what it flips."""
        step = self.steps[pulse]
        if isinstance(step, Rotation):
            return replace(step, name="", phase=0.0)
        assert isinstance(step, Timed) and step.drive
        wave = step.drive.wave
        if isinstance(wave, Shifted):
            wave = replace(wave, phase=0.0) if wave.offset else wave.wave
        return replace(step, name="", drive=replace(step.drive, wave=wave))

    def echo(self, signal: int, output: int) -> Pathway | None:
        """The echo of an input that an output is most likely meant to read, wherever it falls."""
        pulses = self.pulses_between(signal, output)
        if (key := (signal, len(pulses))) not in self._paths:
            flips = [(self.centre(pulse), self.flip(pulse, signal)) for pulse in pulses]
            found = paths(self.centre(signal), flips)
            self._paths[key] = [path for path in found if any(path.angles) and path.amplitude]
        found = self._paths[key]
        rivals = [path for path in found if path.amplitude >= _RIVAL * found[0].amplitude]
        return min(rivals, key=lambda path: self.outside(path.due, output), default=None)

    def _flips_alone(self, pulse: int, inverted: bool) -> Curve:
        step = self.plain(pulse)
        if isinstance(step, Rotation):
            flip = _instant_flip(self.ensemble, step.angle, step.uniform)
            return Curve(np.array([-np.inf, np.inf]), np.full(2, flip))
        return _flips(self.ensemble, (step, *self._ring_down(pulse)), inverted)

    def _ring_down(self, index: int) -> Steps:
        """The time after a step in which the field that it left still acts on the spins."""
        step = self.timed(index)
        # The next step that takes time, past at most three that take none.
        after = next((later for later in self.steps[index + 1 : index + 5] if later.duration), step)
        if not isinstance(after, Timed) or after.drive or not after.coupled:
            return ()
        kappa, detuning = after.cavity.kappa_at(0), after.cavity.detuning_at(0)
        duration = min(after.duration, RING_DOWN / kappa) if kappa else after.duration
        # A cavity with next to no loss is followed only until the spins have had their say.
        duration = min(duration, self.ensemble.line.decay_time(RING_DOWN) + 100 * step.duration)
        return (Timed(duration, Cavity(kappa, detuning)),)


@lru_cache(256)
def spectrum_of(wave: Wave) -> Curve:
    """The power |∫ u exp(iΔt) dt|², as far as the wave's band and three times its edge."""
    plain = unshifted(wave)
    time = _times(plain)
    detuning = (plain.band + 3 * plain.edge) * np.linspace(-1, 1, 121)
    power = np.abs(np.exp(1j * np.outer(detuning, time)) @ plain(time)) ** 2
    return Curve(offset_of(wave) + detuning, power)


def _times(wave: Wave) -> Reals:
    """Midpoints, from the wave's middle: two more for each radian that it turns, within a limit."""
    count = _SAMPLES + int(min(2 * wave.duration * (wave.band + wave.edge), 50 * _SAMPLES))
    return wave.duration * ((np.arange(count) + 0.5) / count - 0.5)


@lru_cache(256)
def _centroid(wave: Wave) -> float:
    """The mean time of its power, from its middle."""
    time = _times(wave)
    return float(np.average(time, weights=np.abs(wave(time)) ** 2 + _TINY))


@lru_cache(64)
def _instant_flip(ensemble: Ensemble, angle: float, uniform: bool) -> float:
    relative, weight = np.array([(c.relative, c.weight) for c in ensemble.coupling_classes]).T
    flips = np.sin(angle / 2 * (np.ones_like(relative) if uniform else relative)) ** 2
    return float(np.average(flips, weights=weight * relative**2))


@lru_cache(64)
def _flips(ensemble: Ensemble, steps: Steps, inverted: bool) -> Curve:
    spins = _after(with_few_couplings(ensemble, _COUPLINGS), (PI, *steps) if inverted else steps)
    weights = spins.share.sum(axis=1) * spins.relative**2
    z_before = ensemble.polarization if inverted else -ensemble.polarization
    flips = (1 - weights @ spins.z / weights.sum() / z_before) / 2
    return Curve(spins.detuning, np.clip(np.nan_to_num(flips), 0, 1))


@lru_cache(64)
def _stored(ensemble: Ensemble, steps: Steps) -> Curve:
    """A weak signal is linear, so the spread of couplings has no part in it."""
    spins = _after(replace(ensemble, coupling_spread=(CouplingClass(),), continuous=False), steps)
    held = spins.weight[0] * np.abs(spins.signal[0]) ** 2
    return Curve(spins.detuning, held / (held.sum() * spins.spacing + _TINY))


def _after(ensemble: Ensemble, steps: Steps) -> Spins:
    """From polarized spins, with no dephasing and no relaxation. An idle step at the end brings ten
    classes into the line's width."""
    idle = Timed(30 / ensemble.line.half_span, Cavity(), coupled=False)
    aim = Resolution.even(_ACCURACY, shorten=False)
    ideal = replace(ensemble.without_relaxation(), dephasing_rate=0.0, start="thermal")
    return profile(ideal, (*steps, idle), aim)
