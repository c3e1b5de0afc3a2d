"""The steps that every sequence is made of. A `name` is for people: the engine never reads it."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, TypeGuard, TypeVar

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.model.waves import Wave

Oscillator = Literal["cavity", "spins"]
"""What an instant input or output acts on: the field, or the collective spin mode."""

Ramp = float | tuple[float, ...]
"""A constant, or evenly spaced values from a step's start to its end, joined by straight lines."""


def knots(ramp: Ramp) -> tuple[float, ...]:
    return ramp if isinstance(ramp, tuple) else (ramp,)


Share = TypeVar("Share", float, Reals)
"""Of a step: 0 at its start and 1 at its end. An array of shares gives an array of values."""


def along(ramp: Ramp, share: Share) -> Share:
    """The value of `ramp` at a share of its step."""
    values = knots(ramp)
    found = np.interp(share * (len(values) - 1), np.arange(len(values)), values)
    return found if isinstance(share, np.ndarray) else float(found)


@dataclass(frozen=True)
class Cavity:
    """The cavity during one step. Its rates are those at which the field decays: half linewidths.

    Whatever combines them, such as κ = internal + port, is a member here.
    """

    internal: float = 0.0
    """κ_i: all loss but the port's."""
    detuning: Ramp = 0.0
    """Δcs, from the frame in which the spins' detunings are counted."""
    thermal_photons: float = 0.0
    """n̄ of both baths."""
    port: Ramp = 0.0
    """κ_p: the coupling to the line that carries signals and pulses."""

    @property
    def varies(self) -> bool:
        return isinstance(self.port, tuple) or isinstance(self.detuning, tuple)

    @property
    def kappas(self) -> tuple[float, ...]:
        """κ at each knot of the port."""
        return tuple(self.internal + port for port in knots(self.port))

    @property
    def least_kappa(self) -> float:
        return min(self.kappas)

    @property
    def most_kappa(self) -> float:
        return max(self.kappas)

    def kappa_at(self, share: Share) -> Share:
        return self.internal + along(self.port, share)

    def detuning_at(self, share: Share) -> Share:
        return along(self.detuning, share)

    def rate_at(self, share: Reals) -> Complexes:
        """κ + iΔcs. The empty cavity's field obeys da/dt = −rate · a + opening · a_in."""
        return self.kappa_at(share) + 1j * self.detuning_at(share)

    def opening_at(self, share: Share) -> Share:
        """√(2κ_p). The wave that leaves is a_out = opening · a − a_in."""
        return np.sqrt(2 * along(self.port, share))

    @property
    def build_up(self) -> float:
        """√(2κ_p)/κ at the step's start: the field that a unit wave sustains on resonance."""
        return self.opening_at(0.0) / self.kappa_at(0.0)

    def port_at(self, share: Share) -> Share:
        return along(self.port, share)

    def port_for(self, kappa: float) -> float:
        """The κ_p that would give this κ."""
        return kappa - self.internal

    def all_through_port(self) -> "Cavity":
        """The same κ, with no internal loss."""
        port = self.kappas if isinstance(self.port, tuple) else self.least_kappa
        return replace(self, internal=0.0, port=port)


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
    """An output: one mode of what leaves the port during a step."""

    input: int | None = None
    """The input to look for, from 0. By default the n-th for the n-th output, or else the last."""
    mode: Wave | None = None
    """By default the matched mode, which carries most of that input's signal."""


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

        def within(ramp: Ramp) -> Ramp:
            if not isinstance(ramp, tuple) or not self.duration:
                return ramp
            # One straight line stays one. The corners of more are kept by finer knots.
            count = 2 if len(ramp) == 2 else 8 * len(ramp)
            return tuple(along(ramp, np.linspace(start, end, count) / self.duration).tolist())

        cavity = replace(
            self.cavity, port=within(self.cavity.port), detuning=within(self.cavity.detuning)
        )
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


def drive_of(step: Step) -> Drive | None:
    """That of a pulse which takes time."""
    return step.drive if isinstance(step, Timed) else None


def starts_of(steps: Steps) -> Reals:
    """The time at which each step starts, and last the time at which all are over."""
    return np.cumsum([0.0, *(step.duration for step in steps)])


def inputs_of(steps: Steps) -> list[int]:
    """The indices of the steps that bring a signal in."""
    return [
        n for n, s in enumerate(steps) if isinstance(s, Write) or (isinstance(s, Timed) and s.input)
    ]


def outputs_of(steps: Steps) -> list[int]:
    return [
        n for n, s in enumerate(steps) if isinstance(s, Read) or (isinstance(s, Timed) and s.output)
    ]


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
