"""Protocols: plain sequences of stages."""

from dataclasses import dataclass, field, replace

from spinmem.errors import InputError
from spinmem.model.pulses import Instant, Pulse
from spinmem.model.stages import PI, Cavity, Drive, Hold, Protocol, Read, Rotation, Write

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
    hold: Cavity = field(default_factory=Cavity)
    """The cavity in parts 2 and 6. Part 4 reverses its detuning. Its bath is that of all parts."""
    first_pulse: Pulse = PERFECT_PULSE
    second_pulse: Pulse = PERFECT_PULSE
    ideal_decoupling: bool = False
    """Whether g = 0 in the holds, and in the windows of instant pulses."""
    modes: int = 1
    spacing: float = 0.0
    """From the start of one mode's swap to the start of the next."""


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


def spin_memory(memory: Memory, timing: Timing, read_timing: Timing | None = None) -> Protocol:
    """Swap in, two pulses with a silenced echo between them, swap out (Sec. IV).

    The pulses lie symmetrically, so far apart that the spins spend as long inverted as not
    between the two focus points. Modes come out in the order in which they went in.
    """
    read_timing = read_timing or timing
    inverted = replace(memory.hold, detuning=-memory.hold.detuning)
    first, second = memory.first_pulse, memory.second_pulse
    train = (memory.modes - 1) * memory.spacing
    between = memory.memory_time - timing.swap_time - read_timing.swap_time
    apart = (between + timing.focus_time + read_timing.focus_time) / 2
    outer, inner = (between - apart - train) / 2, (apart - train) / 2

    def gap(room: float, pulse: Pulse, cavity: Cavity, name: str) -> Hold:
        duration = room - pulse.shape.duration / 2
        if duration < -1e-12 * memory.memory_time:
            raise InputError(
                f"the memory time {memory.memory_time:g} is too short for the swaps and pulses: "
                f"make it at least {shortest_memory_time(memory, timing):g}"
            )
        return Hold(max(duration, 0), cavity, name, not memory.ideal_decoupling, gap=True)

    storage, read_out = _swap(memory, timing, "storage"), _swap(memory, read_timing, "read-out")
    return (
        *_train(memory, (Write(), storage), storage),
        gap(outer, first, memory.hold, "first hold"),
        *_pulse(memory, first, "first pulse"),
        gap(inner, first, inverted, "inverted hold"),
        Hold(train, inverted, "inverted hold", not memory.ideal_decoupling),
        gap(inner, second, inverted, "inverted hold"),
        *_pulse(memory, second, "second pulse"),
        gap(outer, second, memory.hold, "last hold"),
        *_train(memory, (read_out, Read()), read_out),
    )


def spectator_echo(wait: float, cavity: Cavity, inverted: Cavity) -> Protocol:
    """Two perfect pulses, T : 2T : T, with the cavity only looking on (Sec. V).

    The spin mode is read at 2T and at 4T.
    """
    outer, inner = Hold(wait, cavity, gap=True), Hold(wait, inverted, "inverted hold", gap=True)
    return (Write("spins"), outer, PI, inner, Read("spins"), inner, PI, outer, Read("spins"))


def _resonant(memory: Memory, kappa: float) -> Cavity:
    return replace(memory.hold, kappa=kappa, detuning=0.0)


def _swap(memory: Memory, timing: Timing, name: str) -> Hold:
    return Hold(timing.swap_time, _resonant(memory, memory.swap_kappa), name)


def _train(memory: Memory, slot: Protocol, swap: Hold) -> Protocol:
    """`slot` once for each mode, with the cavity detuned in between."""
    if memory.modes == 1:
        return slot
    if memory.spacing < swap.duration:
        raise InputError(
            f"the modes' spacing {memory.spacing:g} is shorter than a swap: "
            f"make it at least {swap.duration:g}"
        )
    pause = Hold(
        memory.spacing - swap.duration, memory.hold, swap.name, not memory.ideal_decoupling
    )
    return (*slot, pause) * (memory.modes - 1) + slot


def _pulse(memory: Memory, pulse: Pulse, name: str) -> Protocol:
    cavity, shape = _resonant(memory, pulse.kappa), pulse.shape
    if not isinstance(shape, Instant):
        return (Drive(shape, cavity, name),)
    half = Hold(shape.duration / 2, cavity, name, not memory.ideal_decoupling)
    return (half, Rotation(shape.angle, uniform=shape.uniform), half)
