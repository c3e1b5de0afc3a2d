"""The paper's protocols, as steps."""

import math
from dataclasses import dataclass, replace

from spinmem.errors import InputError
from spinmem.model.cavity import Cavity
from spinmem.model.steps import PI, Drive, Read, Rotation, Steps, Timed, Write


@dataclass(frozen=True)
class Instant:
    """A `Rotation`, in the middle of a time `duration` for which the cavity is resonant."""

    angle: float = math.pi
    duration: float = 0.0
    uniform: bool = False
    phase: float = 0.0


@dataclass(frozen=True)
class Pulse:
    """A pulse, and the field decay rate of the resonant cavity while it lasts."""

    shape: Drive | Instant
    kappa: float = 0.0


PERFECT_PULSE = Pulse(Instant(uniform=True))


@dataclass(frozen=True)
class Timing:
    """A swap's duration, and the time before its end at which the spins' phases seem to meet."""

    swap_time: float
    focus_time: float


@dataclass(frozen=True)
class Memory:
    """The settings of the seven-part memory of Fig. 1(b)."""

    memory_time: float
    """From the start of a mode's storage to the end of its read-out."""
    swap_kappa: float = 0.0
    hold_kappa: float = 0.0
    hold_detuning: float = 0.0
    """Δcs in parts 2 and 6. Part 4 reverses it."""
    first_pulse: Pulse = PERFECT_PULSE
    second_pulse: Pulse = PERFECT_PULSE
    ideal_decoupling: bool = False
    """Whether g = 0 in the holds, and around instant pulses."""
    modes: int = 1
    spacing: float = 0.0
    """From the start of one mode's swap to the start of the next."""
    thermal_photons: float = 0.0

    def cavity(self, kappa: float, detuning: float = 0.0) -> Cavity:
        return Cavity(kappa, detuning, self.thermal_photons)

    @property
    def hold(self) -> Cavity:
        return self.cavity(self.hold_kappa, self.hold_detuning)


def shortest_memory_time(memory: Memory, timing: Timing) -> float:
    """The memory time at which one of the four gaps closes."""
    pulse = max(memory.first_pulse.shape.duration, memory.second_pulse.shape.duration)
    train = (memory.modes - 1) * memory.spacing
    return 2 * (pulse + train + timing.swap_time + abs(timing.focus_time))


def with_room(memory: Memory, timing: Timing) -> Memory:
    """`memory`, with its spacing and its memory time lengthened where its parts do not fit."""
    memory = replace(memory, spacing=max(memory.spacing, timing.swap_time))
    least = shortest_memory_time(memory, timing)
    return replace(memory, memory_time=max(memory.memory_time, least))


def spin_memory(memory: Memory, timing: Timing, read_timing: Timing | None = None) -> Steps:
    """Swap in, two pulses with a silenced echo between them, swap out (Sec. IV).

    The pulses lie symmetrically, so far apart that the spins spend as long inverted as not
    between the two focus points. Modes come out in the order in which they went in.
    """
    read_timing = read_timing or timing
    inverted = memory.cavity(memory.hold_kappa, -memory.hold_detuning)
    first, second = memory.first_pulse, memory.second_pulse
    train = (memory.modes - 1) * memory.spacing
    between = memory.memory_time - timing.swap_time - read_timing.swap_time
    apart = (between + timing.focus_time + read_timing.focus_time) / 2
    outer, inner = (between - apart - train) / 2, (apart - train) / 2

    def gap(room: float, pulse: Pulse, cavity: Cavity, name: str) -> Timed:
        duration = room - pulse.shape.duration / 2
        if duration < -1e-12 * memory.memory_time:
            raise InputError(
                f"the memory time {memory.memory_time:g} is too short for the swaps and pulses: "
                f"make it at least {shortest_memory_time(memory, timing):g}"
            )
        return Timed(max(duration, 0), cavity, name, not memory.ideal_decoupling)

    storage, read_out = _swap(memory, timing, "storage"), _swap(memory, read_timing, "read-out")
    return (
        *_train(memory, (Write(), storage), storage),
        gap(outer, first, memory.hold, "first hold"),
        *_pulse(memory, first, "first pulse"),
        gap(inner, first, inverted, "inverted hold"),
        Timed(train, inverted, "inverted hold", not memory.ideal_decoupling),
        gap(inner, second, inverted, "inverted hold"),
        *_pulse(memory, second, "second pulse"),
        gap(outer, second, memory.hold, "last hold"),
        *_train(memory, (read_out, Read()), read_out),
    )


def spectator_echo(wait: float, cavity: Cavity, inverted: Cavity) -> Steps:
    """Two perfect pulses, T : 2T : T, with the cavity only looking on (Sec. V).

    The spin mode is read at 2T and at 4T.
    """
    outer, inner = Timed(wait, cavity, "hold"), Timed(wait, inverted, "inverted hold")
    return (Write("spins"), outer, PI, inner, Read("spins"), inner, PI, outer, Read("spins"))


def _swap(memory: Memory, timing: Timing, name: str) -> Timed:
    return Timed(timing.swap_time, memory.cavity(memory.swap_kappa), name)


def _train(memory: Memory, slot: Steps, swap: Timed) -> Steps:
    """`slot` once for each mode, with the cavity detuned in between."""
    if memory.modes == 1:
        return slot
    if memory.spacing < swap.duration:
        raise InputError(
            f"the modes' spacing {memory.spacing:g} is shorter than a swap: "
            f"make it at least {swap.duration:g}"
        )
    pause = Timed(
        memory.spacing - swap.duration, memory.hold, swap.name, not memory.ideal_decoupling
    )
    return (*slot, pause) * (memory.modes - 1) + slot


def _pulse(memory: Memory, pulse: Pulse, name: str) -> Steps:
    cavity, shape = memory.cavity(pulse.kappa), pulse.shape
    if not isinstance(shape, Instant):
        return (Timed(shape.duration, cavity, name, drive=shape),)
    half = Timed(shape.duration / 2, cavity, name, not memory.ideal_decoupling)
    return (half, Rotation(shape.angle, shape.phase, shape.uniform, name), half)
