"""The section `protocol`: shorthand for the paper's memory, which becomes steps once it is timed.

A protocol gives each stage one κ and names no port. All of that κ is taken to be the port's.
"""

import math
from dataclasses import dataclass, field, replace

from spinmem.devices.fields import LossKeys
from spinmem.devices.places import Place, Schedule
from spinmem.devices.pulses import build_drive
from spinmem.devices.reading import Reading
from spinmem.devices.schema import ProtocolKeys, StagePulseKeys, SwapKeys
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import Instant, Memory, Pulse, Timing, spin_memory, with_room
from spinmem.model.steps import Read, Step, Steps, Timed, Write

PULSE_STAGES = ("first pulse", "second pulse")


@dataclass(frozen=True)
class Protocol:
    memory: Memory
    swap_time: float | None
    focus_time: float | None
    """The file's own, where it overrides the computed ones."""
    pulse_keys: tuple[str, str] = field(compare=False)
    """The sections of the two pulses, which may be one."""

    def timed(self, timing: Timing) -> Schedule:
        steps = spin_memory(self.memory, timing)
        places = tuple(self._place(steps, index) for index in range(len(steps)))
        return Schedule(tuple(map(_through_port, steps)), places, "protocol.memory_time")

    def with_room(self, timing: Timing) -> "Protocol":
        """Stretched where its parts do not fit."""
        return replace(self, memory=with_room(self.memory, timing))

    @property
    def outline(self) -> Schedule:
        """The steps with swaps that take no time, for what can be told without the engine."""
        untimed = Timing(0.0, 0.0)
        return self.with_room(untimed).timed(untimed)

    @property
    def port_key(self) -> str:
        """That of the κ which a network analyser is taken to see."""
        return f"protocol.{'swap' if self.memory.swap_kappa else 'hold'}.kappa"

    @property
    def cavity(self) -> Cavity:
        return Cavity(port=self.memory.swap_kappa or self.memory.hold_kappa)

    def _place(self, steps: Steps, index: int) -> Place:
        step = steps[index]
        if step.name in PULSE_STAGES:
            key = self.pulse_keys[PULSE_STAGES.index(step.name)]
            return Place(key, "pulse", step.name, "", {"pulse": key, "port": f"{key}.kappa"})
        # The noise of what is written and read belongs to the state, and to no stage.
        label = step.name or "start"
        swap = {"port": "protocol.swap.kappa", "input": "protocol.swap", "output": "protocol.swap"}
        if self.focus_time is None:
            swap["focus"] = "protocol.swap.focus_time"
        if isinstance(step, Write) or isinstance(steps[index - 1], Write):
            return Place("protocol.swap", "input", label, "storage", swap)
        if isinstance(step, Read) or isinstance(steps[index + 1], Read):
            return Place("protocol.swap", "output", label, "read-out", swap)
        # Between the swaps of two modes, the cavity is as in a hold.
        length = "protocol.memory_time" if label.endswith("hold") else "protocol.modes"
        hold = {"port": "protocol.hold.kappa", "detuning": "protocol.hold.detuning", "wait": length}
        return Place("protocol.hold", "wait", label, label, hold)


def _through_port(step: Step) -> Step:
    return (
        replace(step, cavity=step.cavity.all_through_ports()) if isinstance(step, Timed) else step
    )


def build_protocol(
    keys: ProtocolKeys, photons: float, spins: Ensemble, reading: Reading
) -> Protocol:
    def kappa(key: str, loss: LossKeys, matters: bool = True) -> float:
        if matters and loss.model_fields_set.isdisjoint(LossKeys.model_fields):
            reading.assume(f"{key}.kappa", "is not given, so no cavity loss is assumed")
        return reading.kappa(key, loss)

    def pulse(key: str, given: StagePulseKeys) -> Pulse:
        if given.shape == "instant":
            angle, phase = math.radians(given.angle), math.radians(given.phase)
            instant = Instant(angle, given.window, given.uniform, phase)
            return Pulse(instant, kappa(key, given, matters=given.window > 0))
        port = kappa(key, given)
        return Pulse(build_drive(given, key, Cavity(port=port), spins, reading), port)

    if "detuning" not in keys.hold.model_fields_set:
        reading.assume("protocol.hold.detuning", "is not given, so 0 is assumed")
    names = ["pulse"] if keys.pulse else ["first_pulse", "second_pulse"]
    sections = [f"protocol.{name}" for name in names]
    pulses = [pulse(key, getattr(keys, name)) for key, name in zip(sections, names, strict=True)]
    swap = keys.swap or SwapKeys()
    memory = Memory(
        memory_time=keys.memory_time,
        swap_kappa=kappa("protocol.swap", swap),
        hold_kappa=kappa("protocol.hold", keys.hold),
        hold_detuning=keys.hold.detuning,
        thermal_photons=photons,
        first_pulse=pulses[0],
        second_pulse=pulses[-1],
        modes=keys.modes.count if keys.modes else 1,
        spacing=keys.modes.spacing if keys.modes else 0.0,
    )
    return Protocol(memory, swap.time, swap.focus_time, (sections[0], sections[-1]))
