"""Solve a device's steps. All that is said about a device starts from its `Prediction`."""

from dataclasses import dataclass
from functools import cached_property

from spinmem.devices.device import Device
from spinmem.devices.places import Place, Schedule
from spinmem.engine import (
    NO_SIGNAL,
    Estimate,
    Output,
    Solution,
    checked_tolerance,
    solve,
)
from spinmem.errors import SimulationError
from spinmem.model.steps import Steps, Timed, inputs_of, sources_of
from spinmem.predictions.refusals import with_keys
from spinmem.predictions.timeline import Timeline
from spinmem.predictions.timing import schedule_of

EMPTY = 1e-3
"""An output is empty if its efficiency is below this share of the best one's."""


@dataclass(frozen=True)
class Prediction:
    """Outputs are named by their numbers, from 0, and steps by their indices."""

    device: Device
    tolerance: float
    schedule: Schedule
    times: dict[str, Estimate[float]]
    """The times that had to be found to make the steps, under their public names."""
    solution: Solution

    @property
    def steps(self) -> Steps:
        return self.schedule.steps

    @property
    def places(self) -> tuple[Place, ...]:
        return self.schedule.places

    @property
    def outputs(self) -> tuple[Output, ...]:
        return self.solution.outputs

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.device.ensemble, self.steps)

    @cached_property
    def signals(self) -> list[int]:
        """For each output, the step of the input that it looks for. Empty if there is no input."""
        inputs = inputs_of(self.steps)
        return [inputs[source] for source in sources_of(self.steps)] if inputs else []

    @property
    def fates(self) -> dict[int, dict[str, Estimate[float]]]:
        """By the step of each input that arrives at the port: the shares that are "reflected" and
        "absorbed" during it."""
        shares = (inputs_of(self.steps), self.solution.reflected, self.solution.absorbed)
        return {
            index: {"reflected": reflected, "absorbed": absorbed}
            for index, reflected, absorbed in zip(*shares, strict=True)
            if isinstance(self.steps[index], Timed)
        }

    def has_noise(self, output: int | None) -> bool:
        """Whether there is such an output, and its noise has a linear theory."""
        return output is not None and "excess_noise" in self.outputs[output].values

    @cached_property
    def empty(self) -> set[int]:
        """The outputs that hold next to nothing of their input."""
        efficiencies = [output.channel.efficiency for output in self.outputs if self.signals]
        least = max(EMPTY * max(efficiencies, default=0), NO_SIGNAL)
        return {number for number, efficiency in enumerate(efficiencies) if efficiency < least}

    @cached_property
    def worst(self) -> int | None:
        """The output that gives a result its own numbers, if there is any."""
        return worst_of(self.outputs)

    @cached_property
    def featured(self) -> int | None:
        """The output that a summary, a plot and the loss budget are about: the worst of those that
        are not empty."""
        held = [number for number in range(len(self.outputs)) if number not in self.empty]
        among_held = worst_of(tuple(self.outputs[number] for number in held))
        return self.worst if among_held is None else held[among_held]


def predict(device: Device, tolerance: float, joint: bool = False) -> Prediction:
    """The engine's refusals get the file's name, and the keys that they are about.

    If `joint`, the solution has the covariance between the outputs too.
    """
    tolerance, schedule = checked_tolerance(tolerance), device.outline
    try:
        schedule, times = schedule_of(device, tolerance)
        solution = solve(device.ensemble, schedule.steps, tolerance, joint=joint)
    except SimulationError as error:
        raise with_keys(error, device, schedule, tolerance) from None
    return Prediction(device, tolerance, schedule, times, solution)


def worst_of(outputs: tuple[Output, ...]) -> int | None:
    """The one with the lowest qubit fidelity; with no input, that with the most background."""

    def merit(number: int) -> float:
        values = outputs[number].values
        if "qubit_fidelity" in values:
            return values["qubit_fidelity"]
        return -values["background_per_spin"]

    return min(range(len(outputs)), key=merit, default=None)
