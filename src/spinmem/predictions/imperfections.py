"""A device with one imperfection removed, for each row of its loss budget.

A protocol's steps follow from its settings, so there the setting is removed and the steps are made
anew. A sequence's steps are given, so there they are changed one by one.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from spinmem.devices.device import Device
from spinmem.devices.places import Place
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import PERFECT_PULSE
from spinmem.model.steps import Rotation, Step, Steps, Timed, Window, inputs_of
from spinmem.model.waves import Shifted
from spinmem.predictions.prediction import Prediction
from spinmem.predictions.timeline import RING_DOWN
from spinmem.predictions.timing import find_timing

CAUSES = (
    "cavity_loss",
    "dephasing",
    "imperfect_pulses",
    "imperfect_decoupling",
    "thermal_photons",
    "partial_polarization",
    "relaxation",
)
MOST_WAITS = 6
"""Each row takes a solution, so only so many of a sequence's waits get one: the longest."""

_IDEAL_MEMORY: dict[str, dict[str, Any]] = {
    # The holds and the pulses need their loss to stay stable, so only the swaps lose theirs.
    "cavity_loss": {"swap_kappa": 0.0},
    "imperfect_pulses": {"first_pulse": PERFECT_PULSE, "second_pulse": PERFECT_PULSE},
    "imperfect_decoupling": {"ideal_decoupling": True},
    "thermal_photons": {"thermal_photons": 0.0},
}


class Setup(NamedTuple):
    ensemble: Ensemble
    steps: Steps


def without_each(prediction: Prediction, output: int) -> dict[str, Callable[[], Setup | None]]:
    """By the name of the row, what makes its setup. That is None if the cause is not there."""
    rows = {cause: (cause,) for cause in CAUSES} | {"all": CAUSES}
    if prediction.device.protocol:
        retimed = partial(_retimed, prediction.device, prediction.tolerance)
        return {name: partial(retimed, causes) for name, causes in rows.items()}
    passage = _Passage(prediction, output)
    setups = {name: partial(passage.without, causes) for name, causes in rows.items()}
    for place in passage.notable_places():
        cause = "imperfect_decoupling" if place.kind == "wait" else "cavity_loss"
        setups[place.label] = partial(passage.without, (cause,), place)
    return dict(setups)


def _ideal_spins(device: Device, causes: Collection[str]) -> Ensemble:
    """As if the file had no `T1` and no `purcell`, had T2 = 2 T1, or had full polarization."""
    spins = device.ensemble
    if "relaxation" in causes:
        gives_t2 = {"T2", "dephasing_rate"} & device.mapping["ensemble"].keys()
        rate = spins.dephasing_rate if gives_t2 else 0.0
        spins = replace(spins.without_relaxation(), dephasing_rate=rate)
    if "dephasing" in causes:
        spins = replace(spins, dephasing_rate=spins.relaxation_rate / 2)
    return replace(spins, polarization=1.0) if "partial_polarization" in causes else spins


def _retimed(device: Device, tolerance: float, causes: Collection[str]) -> Setup | None:
    assert device.protocol
    memory = device.protocol.memory
    for cause in causes:
        memory = replace(memory, **_IDEAL_MEMORY.get(cause, {}))
    protocol, ensemble = replace(device.protocol, memory=memory), _ideal_spins(device, causes)
    if (protocol, ensemble) == (device.protocol, device.ensemble):
        return None
    timing = find_timing(replace(device, ensemble=ensemble, protocol=protocol), tolerance).value
    # A swap with less loss takes longer, and may no longer fit.
    schedule = protocol.with_room(timing).timed(timing)
    # What the resonant cavity does around an instant pulse is the pulse's fault.
    steps = (
        replace(step, coupled=True) if isinstance(step, Timed) and place.kind == "pulse" else step
        for step, place in zip(schedule.steps, schedule.places, strict=True)
    )
    return Setup(ensemble, tuple(steps))


class _Passage:
    """The way of one signal through a sequence, from its input to an output."""

    def __init__(self, prediction: Prediction, output: int) -> None:
        self.device = prediction.device
        self.timeline, self.places = prediction.timeline, prediction.places
        self.signal, self.output = prediction.signals[output], prediction.outputs[output].step
        self.steps = self._alone()
        self.waits = [
            index
            for index in range(self.signal + 1, self.output)
            if self.places[index].kind == "wait" and self.steps[index].duration
        ]
        path = self.timeline.echo(self.signal, self.output)
        pulses = self.timeline.pulses_between(self.signal, self.output)
        angles = path.angles if path else [math.pi] * len(pulses)
        self.angles = dict(zip(pulses, angles, strict=True))
        """The rotation that each pulse is meant to be."""

    def notable_places(self) -> list[Place]:
        """The input, the output and the longest waits, in their order."""
        longest = sorted(self.waits, key=lambda index: -self.steps[index].duration)
        waits = list(dict.fromkeys(self.places[index] for index in longest))[:MOST_WAITS]
        chosen = {*waits, self.places[self.signal], self.places[self.output]}
        return [place for place in dict.fromkeys(self.places) if place in chosen]

    def without(self, causes: Collection[str], only: Place | None = None) -> Setup | None:
        """In all steps, or `only` in those of one place."""
        steps: list[Step] = []
        for index, step in enumerate(self.steps):
            if only in (None, self.places[index]):
                steps += self._step_without(causes, index)
            else:
                steps.append(step)
        setup = Setup(_ideal_spins(self.device, causes), tuple(steps))
        return None if setup == (self.timeline.ensemble, self.steps) else setup

    def _alone(self) -> Steps:
        """Up to the output, and with no other, which makes a train as quick to solve as one signal.

        Other inputs stay if the bath is warm, since they take the place of its photons.
        """
        kept: list[Step] = []
        for index, step in enumerate(self.timeline.steps[: max(self.signal, self.output) + 1]):
            if isinstance(step, Timed):
                sent = step.input if index == self.signal or step.cavity.thermal_photons else None
                read = None
                if step.output and index == self.output:
                    read = Window(len(inputs_of(tuple(kept[: self.signal]))), step.output.mode)
                step = replace(step, input=sent, output=read)
            kept.append(step)
        return tuple(kept)

    def _step_without(self, causes: Collection[str], index: int) -> list[Step]:
        step = self.steps[index]
        if isinstance(step, Timed):
            if "thermal_photons" in causes:
                step = replace(step, cavity=replace(step.cavity, thermal_photons=0.0))
            if "cavity_loss" in causes and (step.input or step.output):
                # The matching and the stability depend on the whole κ, so that stays.
                step = replace(step, cavity=step.cavity.all_through_ports())
            if "imperfect_decoupling" in causes and index in self.waits:
                rings = self.steps[index - 1].duration > 0 and self.places[index - 1].kind != "wait"
                return _decoupled(step, rings)
        if "imperfect_pulses" in causes and self.angles.get(index):
            centre = self.timeline.centre(index) - self.timeline.starts[index]
            return _exact(step, self.angles[index], centre)
        return [step]


def _decoupled(wait: Timed, rings: bool) -> list[Step]:
    """A field that still `rings` from the step before belongs to its pulse or input."""
    kappa = wait.cavity.kappa_at(0)
    if not (rings and wait.coupled and kappa) or wait.cavity.varies:
        return [replace(wait, coupled=False)]
    if (rest := wait.duration - RING_DOWN / kappa) <= 0:
        return [wait]
    return [replace(wait, duration=RING_DOWN / kappa), replace(wait, duration=rest, coupled=False)]


def _exact(pulse: Step, angle: float, centre: float) -> list[Step]:
    """A pulse as an even rotation that takes no time, `centre` after its start."""
    if isinstance(pulse, Rotation):
        return [replace(pulse, angle=math.copysign(angle, pulse.angle), uniform=True)]
    assert isinstance(pulse, Timed) and pulse.drive
    wave = pulse.drive.wave
    before, after = pulse.part(0, centre), pulse.part(centre, pulse.duration)
    return [before, Rotation(angle, wave.phase if isinstance(wave, Shifted) else 0.0), after]
