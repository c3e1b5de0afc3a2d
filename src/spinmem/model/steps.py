"""The steps that every sequence is made of. A `name` is for people: the engine never reads it."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeGuard

import numpy as np

from spinmem.arrays import Reals
from spinmem.model.cavity import Cavity
from spinmem.model.waves import Wave

Oscillator = Literal["cavity", "spins"]
"""What an instant input or output acts on: the field, or the collective spin mode."""


@dataclass(frozen=True)
class Drive:
    """A strong pulse. `rabi` is the peak Rabi frequency of a spin with the rms coupling.

    Sent `through_port`, it is what the peak would sustain in the empty, resonant cavity: dΩ/dt
    gains κ(0) · rabi · wave · √(κ_port(t)/κ_port(0)). Otherwise the mean field is prescribed,
    Ω = rabi · wave, and only its fluctuations evolve freely.
    """

    wave: Wave
    rabi: float
    through_port: bool = False

    @property
    def duration(self) -> float:
        return self.wave.duration

    @property
    def prescribed(self) -> bool:
        return not self.through_port


@dataclass(frozen=True)
class Window:
    """An output: one mode of what leaves for the detector during a step."""

    input: int | None = None
    """The input to look for, from 0. By default the n-th for the n-th output, or else the last."""
    mode: Wave | None = None
    """By default the matched mode, which carries most of that input's signal. In steps with no
    input, it is that of the pulses' own echo."""
    amplifier_noise: float = 0.0
    """What detection adds to the variance of each quadrature. Only the echo's snr counts it."""


@dataclass(frozen=True)
class Timed:
    """Spins and cavity evolve for a time. If not `coupled`, g = 0. Each wave lasts as long."""

    duration: float
    cavity: Cavity
    name: str = ""
    coupled: bool = True
    drive: Drive | None = None
    input: Wave | None = None
    """A weak signal that arrives at the port, normalised within the step."""
    output: Window | None = None

    @property
    def waves(self) -> list[Wave]:
        given = (self.drive and self.drive.wave, self.input, self.output and self.output.mode)
        return [wave for wave in given if wave]

    def part(self, start: float, end: float) -> "Timed":
        """A wait, with this step's cavity between two times from its beginning."""
        cavity = self.cavity
        if self.duration:
            cavity = cavity.between(start / self.duration, end / self.duration)
        return Timed(end - start, cavity, self.name, self.coupled)


@dataclass(frozen=True)
class Rotation:
    """An instant rotation, in radians, about the axis of a field with that `phase`.

    A spin with the rms coupling turns by `angle`, the others in proportion to their coupling, as
    under a very short pulse. If `uniform`, all turn by `angle`.
    """

    angle: float = math.pi
    phase: float = 0.0
    uniform: bool = True
    name: str = ""
    duration: ClassVar[float] = 0.0


@dataclass(frozen=True)
class Write:
    """An instant input. It replaces the cavity's state, or displaces the collective spin mode."""

    mode: Oscillator = "cavity"
    name: ClassVar[str] = ""
    duration: ClassVar[float] = 0.0


@dataclass(frozen=True)
class Read:
    """An instant output. Reading the cavity empties it; reading the spin mode only looks."""

    mode: Oscillator = "cavity"
    name: ClassVar[str] = ""
    duration: ClassVar[float] = 0.0


Step = Timed | Rotation | Write | Read
Steps = tuple[Step, ...]

PI = Rotation()


def is_wait(step: Step) -> TypeGuard[Timed]:
    return isinstance(step, Timed) and not (step.drive or step.input or step.output)


def is_pulse(step: Step) -> bool:
    return isinstance(step, Rotation) or drive_of(step) is not None


def is_input(step: Step) -> bool:
    """Whether it brings a signal in."""
    return isinstance(step, Write) or (isinstance(step, Timed) and step.input is not None)


def is_output(step: Step) -> bool:
    return isinstance(step, Read) or (isinstance(step, Timed) and step.output is not None)


def drive_of(step: Step) -> Drive | None:
    """That of a pulse which takes time."""
    return step.drive if isinstance(step, Timed) else None


def starts_of(steps: Steps) -> Reals:
    """The time at which each step starts, and last the time at which all are over."""
    return np.cumsum([0.0, *(step.duration for step in steps)])


def inputs_of(steps: Steps) -> list[int]:
    """The indices of the steps that bring a signal in."""
    return [n for n, step in enumerate(steps) if is_input(step)]


def outputs_of(steps: Steps) -> list[int]:
    return [n for n, step in enumerate(steps) if is_output(step)]


def sources_of(steps: Steps) -> list[int]:
    """For each output, the number of the input that it looks for: −1 if there is none at all."""
    last_input, sources = len(inputs_of(steps)) - 1, []
    for number, index in enumerate(outputs_of(steps)):
        step = steps[index]
        if isinstance(step, Timed) and step.output and step.output.input is not None:
            sources.append(step.output.input)
        else:
            sources.append(min(number, last_input))
    return sources
