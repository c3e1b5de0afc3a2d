"""Inverted spins that are unstable, and the κ or the detuning that would end it."""

import math
from collections.abc import Iterator, Sequence

from spinmem.advice.cures import Cure, rounded_up, setting
from spinmem.advice.trials import FREE_WORK, Fault, Ladder, advise
from spinmem.devices.device import Device
from spinmem.devices.places import Schedule
from spinmem.engine import Allowance, Inversion, Margin, Unstable
from spinmem.model.cavity import knots
from spinmem.model.steps import Timed, drive_of, is_pulse
from spinmem.predictions.refusals import instability
from spinmem.predictions.timing import schedule_of

SAFE = 0.7
"""The C̃ that a cure aims at."""


def instability_fault(
    device: Device, schedule: Schedule, margins: Sequence[Margin], output: int | None
) -> Fault:
    def ladders() -> Iterator[Ladder]:
        found = {margin.step: margin.inversion for margin in margins if margin.cooperativity >= 1}
        # A cure may leave the spins more inverted than they are now, up to the next pulse. Those
        # that burst within a pulse surely will be.
        first = min(found)
        later = (n for n, step in enumerate(schedule.steps) if n > first and is_pulse(step))
        last = max(*found, next(later, len(schedule.steps) - 1))
        full = dict.fromkeys(range(first, last + 1), Inversion.full(device.ensemble))
        choices = [full | found if drive_of(schedule.steps[first]) else found, full]
        cures = (
            _stable(device, schedule, inversions, detune)
            for inversions in choices
            for detune in (True, False)
        )
        return ([cure] for cure in {cure.text: cure for cure in cures if cure}.values())

    return Fault(instability(schedule, margins), output, ("cooperativity",), ladders)


def with_cure(error: Unstable, device: Device, tolerance: float) -> Unstable:
    """The refusal of an unstable device, with a cure if one helps."""
    if not error.margins:
        return error
    fault = instability_fault(device, schedule_of(device, tolerance)[0], error.margins, None)
    with Allowance(FREE_WORK).charged():
        advice = advise(fault, device, None).removeprefix(fault.cause)
    error.args = (f"{error}{advice}",)
    return error


def _stable(
    device: Device, schedule: Schedule, inversions: dict[int, Inversion], detune: bool
) -> Cure:
    """Wider ports for the steps that meet these inversions. If it may `detune`, a wait is moved
    away from the line instead. A pulse, an input and an output need the cavity where it is."""
    needed: dict[str, float] = {}
    for index, inversion in inversions.items():
        step, place = schedule.steps[index], schedule.places[index]
        if not (isinstance(step, Timed) and step.duration and step.coupled):
            continue
        if _is_safe(inversion, step.cavity.kappas, knots(step.cavity.detuning), step):
            continue
        if detune and place.kind == "wait":
            key, value = place.keys["detuning"], _stable_detuning(step, inversion)
        else:
            key, value = place.keys["port"], _stable_port(step, inversion)
        needed[key] = max(value, needed.get(key, 0.0))
    return setting({key: rounded_up(device, value) for key, value in needed.items()})


def _least_loss(step: Timed) -> float:
    """The κ of a lossless cavity, which counts as one that lives ten times as long as the step."""
    return 0.1 / step.duration


def _is_safe(
    inversion: Inversion, kappas: Sequence[float], detunings: Sequence[float], step: Timed
) -> bool:
    """For the least of the `kappas`, anywhere between the `detunings`."""
    kappa, low, high = max(min(kappas), _least_loss(step)), min(detunings), max(detunings)
    between = {low + (high - low) * n / 16 for n in range(17)}
    return all(inversion.cooperativity(kappa, detuning) <= SAFE for detuning in between)


def _stable_port(step: Timed, inversion: Inversion) -> float:
    for kappa in _rising(max(step.cavity.least_kappa, _least_loss(step))):
        if _is_safe(inversion, [kappa], knots(step.cavity.detuning), step):
            break
    return step.cavity.port_for(kappa)


def _stable_detuning(step: Timed, inversion: Inversion) -> float:
    """One that serves with either sign, since a protocol reverses it."""
    line = inversion.ensemble.line
    for away in _rising(abs(line.center) + line.half_span):
        if all(_is_safe(inversion, step.cavity.kappas, [x], step) for x in (away, -away)):
            break
    return away


def _rising(start: float) -> Iterator[float]:
    """In steps of a tenth, up to a millionfold."""
    return (start * 1.1**n for n in range(math.ceil(math.log(1e6, 1.1))))
