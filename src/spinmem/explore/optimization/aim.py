"""What an optimisation maximises, and the limits that its user sets."""

from dataclasses import dataclass

from spinmem.devices.device import Device
from spinmem.engine import checked_tolerance
from spinmem.errors import InputError, about
from spinmem.files.schema import suggest
from spinmem.model.steps import inputs_of, outputs_of
from spinmem.predictions.drive import check_drivable
from spinmem.units import parse_quantity

GOALS = ("qubit_fidelity", "efficiency")


@dataclass(frozen=True)
class Aim:
    goal: str
    tolerance: float
    max_noise: float | None
    """Of the excess noise."""
    max_power: float | None
    """In watts if the file has units, and else of |β|²."""
    max_background: float | None
    """The pulses' own photons in an output."""
    robust: bool
    """Whether a device is judged over the spread of its inputs with ±."""


def make_aim(
    device: Device,
    goal: str,
    tolerance: float,
    max_noise: object,
    max_power: object,
    max_background: object,
    robust: bool,
) -> Aim:
    tolerance = checked_tolerance(tolerance)
    if goal not in GOALS:
        raise InputError(f"the goal `{goal!s:.40}` is unknown; {suggest(str(goal), GOALS)}")
    if not (inputs_of(device.outline.steps) and outputs_of(device.outline.steps)):
        raise InputError(
            f"{device.source}: sequence: has no {goal.removeprefix('qubit_')} to optimise; "
            "add an input and an output"
        )
    if max_background is not None and not device.ensemble.spins:
        raise InputError(
            f"{device.source}: ensemble.spins: is needed to count the photons of --max-background; "
            "add it, or ensemble.single_coupling"
        )
    if robust not in (True, False):
        raise InputError(f"robust is {robust!r:.40}; it must be True or False")
    if robust and not device.uncertain:
        raise InputError(
            f"{device.source}: has no value with a ± for --robust to average over; give some, as "
            "in `coupling: 150 kHz ± 5 %`"
        )
    return Aim(
        goal,
        tolerance,
        None if max_noise is None else _positive("--max-noise", max_noise),
        None if max_power is None else _power(max_power, device),
        None if max_background is None else _positive("--max-background", max_background),
        robust,
    )


def _positive(flag: str, given: object) -> float:
    with about(flag):
        value = parse_quantity(given, "plain").value
        if value <= 0:
            raise InputError(f"is {given}; it must be above 0")
    return value


def _power(given: object, device: Device) -> float:
    with about("--max-power"):
        value, unit = parse_quantity(given, "power")
        if value <= 0:
            raise InputError(f"is {given}; it must be above 0")
    if unit and not device.laboratory:
        raise InputError(
            f"{device.source}: has bare numbers, so --max-power cannot be in {unit}; give the "
            "largest peak flux as a bare number, or give the file units"
        )
    needed = {"ensemble.spins": device.ensemble.spins, "cavity.frequency": device.cavity_frequency}
    if device.laboratory and (missing := [key for key, found in needed.items() if found is None]):
        raise InputError(
            f"{device.source}: {', '.join(missing)}: needed to find the power in watts for "
            f"--max-power; add {'it' if len(missing) == 1 else 'them'}"
        )
    if device.laboratory and not unit:
        raise InputError(f"--max-power is {given}, with no unit; give one, as in {given}W or 2mW")
    check_drivable(device)
    return value
