"""From the section `sequence` to the model's steps, each with its place in the file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from spinmem.devices.fields import LossKeys
from spinmem.devices.places import Place, Schedule, step_number
from spinmem.devices.pulses import build_drive, build_wave
from spinmem.devices.reading import Reading
from spinmem.devices.schema import CavityKeys, one_port_only
from spinmem.devices.step_schema import MAX_STEPS, OverrideKeys, PortKeys, StepKeys
from spinmem.devices.wave_schema import OutputKeys
from spinmem.model.cavity import LOSSES, Cavity, Ramp, as_ramp, knots
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Rotation, Timed, Window, inputs_of, outputs_of

MAX_SIGNALS = 200
"""Of inputs, and of outputs."""
MAX_NESTING = 4


Placed = list[tuple[Timed | Rotation, Place]]


def build_cavity(keys: CavityKeys, photons: float, reading: Reading) -> Cavity:
    """As it is in a step that does not override it."""
    at_rest = Cavity(detuning=keys.detuning, thermal_photons=photons, geometry=keys.geometry)
    if keys.total:
        half = reading.kappa("cavity.total", keys.total) / 2
        if keys.geometry == "transmission":
            reading.assume(
                "cavity.total",
                "does not say how much of the loss is the ports', so a quarter is assumed for "
                "each; give `port`, `output_port` and `internal` in its place",
            )
            return replace(at_rest, internal=half, port=half / 2, output_port=half / 2)
        reading.assume(
            "cavity.total",
            "does not say how much of the loss is the port's, so half is assumed; give `port` and "
            "`internal` in its place",
        )
        return replace(at_rest, internal=half, port=half)
    if keys.internal is None:
        ports = "ports are" if keys.output_port else "port is"
        reading.assume("cavity.internal", f"is not given, so the {ports} taken as the only loss")
    return replace(
        at_rest,
        internal=reading.kappa("cavity.internal", keys.internal or LossKeys()),
        port=reading.kappa("cavity.port", keys.port or LossKeys()),
        output_port=reading.kappa("cavity.output_port", keys.output_port or LossKeys()),
    )


def build_sequence(
    steps: Iterable[StepKeys],
    cavity: Cavity,
    spins: Ensemble,
    amplifier_noise: float,
    reading: Reading,
) -> Schedule:
    placed = _Builder(spins, amplifier_noise, reading).unroll(steps, "sequence", Timed(0.0, cavity))
    sequence = Schedule(tuple(step for step, _ in placed), tuple(place for _, place in placed))
    _check_signals(sequence, reading)
    return sequence


def _place(key: str, kinds: list[str], name: str) -> Place:
    kind, step = " and ".join(kinds), f"step {step_number(key)}"
    label = f"{step} ({name or kind})"
    keys = {name: f"{key}.cavity.{name}.kappa" for name in LOSSES}
    keys["detuning"] = f"{key}.cavity.detuning"
    keys |= {each: f"{key}.{each}" for each in kinds}
    return Place(key, kind, label, label if name else step, keys)


def _check_signals(sequence: Schedule, reading: Reading) -> None:
    inputs, outputs = inputs_of(sequence.steps), outputs_of(sequence.steps)
    for kind, found in (("input", inputs), ("output", outputs)):
        if len(found) > MAX_SIGNALS:
            raise reading.refusal(
                f"{sequence.places[found[MAX_SIGNALS]].key}.{kind}",
                f"the sequence has {len(found):,} {kind}s, and the limit is {MAX_SIGNALS}",
            )
    for index, step in enumerate(sequence.steps):
        if isinstance(step, Timed) and step.output and step.output.input is not None:
            sent = sum(earlier <= index for earlier in inputs)
            if step.output.input >= sent:
                raise reading.refusal(
                    f"{sequence.places[index].key}.output.input",
                    f"is {step.output.input + 1}, but by then {sent} "
                    f"{'input has' if sent == 1 else 'inputs have'} been sent; "
                    + ("they count from 1" if sent else "send one first, or remove this key"),
                )
    if not (inputs or outputs):
        raise reading.refusal(
            "sequence", "has no input and no output; add one, as in `- output: {duration: 10 us}`"
        )


@dataclass(frozen=True)
class _Builder:
    spins: Ensemble
    amplifier_noise: float
    reading: Reading

    def unroll(self, steps: Iterable[StepKeys], path: str, outer: Timed) -> Placed:
        """`outer` has the name, the cavity and the coupling of a step that gives none."""
        placed: Placed = []
        for n, keys in enumerate(steps):
            key = f"{path}.{n}"
            blank = self._blank(keys, key, outer)
            if keys.repeat:
                self._check_repeat(key, blank)
                new = self.unroll(keys.repeat.steps, f"{key}.repeat.steps", blank)
                times, key = keys.repeat.times, f"{key}.repeat.times"
            else:
                place = _place(key, keys.kinds, blank.name)
                new, times = [(self._step(keys, key, blank), place)], 1
            if (count := len(placed) + len(new) * times) > MAX_STEPS:
                raise self.reading.refusal(
                    key, f"brings the steps to {count:,}, and the limit is {MAX_STEPS:,}"
                )
            placed += new * times
        return placed

    def _check_repeat(self, key: str, blank: Timed) -> None:
        if key.count(".repeat.") >= MAX_NESTING:
            raise self.reading.refusal(
                f"{key}.repeat", f"is nested deeper than the limit of {MAX_NESTING} repeats"
            )
        if blank.cavity.varies:
            raise self.reading.refusal(
                f"{key}.cavity", "a repeat takes one value, not a list; put lists on its steps"
            )

    def _blank(self, keys: StepKeys, key: str, outer: Timed) -> Timed:
        """A step with its name, its cavity and its coupling, in which nothing happens yet."""
        given = keys.cavity or OverrideKeys()
        changes: dict[str, Any] = {}
        if given.output_port and outer.cavity.geometry != "transmission":
            problem = one_port_only(outer.cavity.geometry)
            raise self.reading.refusal(f"{key}.cavity.output_port", problem)
        for name in LOSSES:
            if loss := getattr(given, name):
                changes[name] = self._kappa(loss, f"{key}.cavity.{name}")
        if given.detuning is not None:
            changes["detuning"] = as_ramp(knots(given.detuning))
        cavity = replace(outer.cavity, **changes)
        coupled = outer.coupled if keys.decoupled is None else not keys.decoupled
        return Timed(0.0, cavity, keys.name or outer.name, coupled)

    def _kappa(self, keys: PortKeys, key: str) -> Ramp:
        (name,) = keys.model_fields_set
        losses = (LossKeys().model_copy(update={name: v}) for v in knots(getattr(keys, name)))
        return as_ramp(tuple(self.reading.kappa(key, loss) for loss in losses))

    def _step(self, keys: StepKeys, key: str, blank: Timed) -> Timed | Rotation:
        if keys.wait is not None:
            return replace(blank, duration=keys.wait)
        if (pulse := keys.pulse) and pulse.shape == "instant":
            for idle in sorted(keys.model_fields_set & {"cavity", "decoupled"}):
                self.reading.assume(f"{key}.{idle}", "has no effect, since the step takes no time")
            angle, phase = math.radians(pulse.angle), math.radians(pulse.phase)
            return Rotation(angle, phase, pulse.uniform, blank.name)
        if pulse:
            drive = build_drive(pulse, f"{key}.pulse", blank.cavity, self.spins, self.reading)
            return replace(blank, duration=drive.duration, drive=drive)
        if keys.input:
            wave = build_wave(keys.input, f"{key}.input", self.reading)
            blank = replace(blank, duration=wave.duration, input=wave)
        return self._with_output(keys.output, f"{key}.output", blank) if keys.output else blank

    def _with_output(self, keys: OutputKeys, key: str, step: Timed) -> Timed:
        mode = build_wave(keys, key, self.reading) if keys.shape else None
        duration = mode.duration if mode else keys.duration or step.duration
        if step.input and not math.isclose(duration, step.duration, rel_tol=1e-9):
            raise self.reading.refusal(
                f"{key}.duration",
                "differs from that of the input in the same step; make them equal, or give the "
                "output a step of its own",
            )
        window = Window(None if keys.input is None else keys.input - 1, mode, self.amplifier_noise)
        return replace(step, duration=step.duration or duration, output=window)
