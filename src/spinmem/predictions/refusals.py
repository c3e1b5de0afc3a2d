"""The engine refuses in terms of steps. This says which keys of the file it means."""

from collections.abc import Sequence

from spinmem.devices.device import Device
from spinmem.devices.mappings import get
from spinmem.devices.places import Place, Schedule
from spinmem.engine import LOOSEST, Margin, Unstable, is_within_limits
from spinmem.errors import SimulationError, TooLong, TooManyCouplings, TooMuchWork
from spinmem.model.cavity import LOSSES, knots
from spinmem.model.steps import Timed, drive_of, is_pulse, is_wait

_MOST_NAMED = 3


def with_keys(
    error: SimulationError, device: Device, schedule: Schedule, tolerance: float
) -> SimulationError:
    """The same error, with a message that starts with the file and the keys."""
    message = str(error)
    match error:
        case TooManyCouplings():
            message = f"ensemble.coupling_spread: {error}"
        case TooMuchWork():
            message = f"{_too_much(device, schedule, error.kept, tolerance)}: {error}"
        case TooLong():
            times = _times(schedule, [step.duration for step in schedule.steps])
            message = (
                f"{max(times, key=times.__getitem__)}: is too long, so check its unit: {error}"
            )
        case Unstable() if error.margins:
            message = f"{instability(schedule, error.margins)}, so {error.consequence}"
    error.args = (f"{device.source}: {message}",)
    return error


def instability(schedule: Schedule, margins: Sequence[Margin]) -> str:
    """Where these margins say that the spins are unstable, and by how much."""
    unstable = [margin for margin in margins if margin.cooperativity >= 1]
    first, *others = dict.fromkeys(schedule.places[margin.step] for margin in unstable)
    where = " within this pulse" if drive_of(schedule.steps[unstable[0].step]) else ""
    if others:
        names = [place.label for place in others[:_MOST_NAMED]]
        names += [f"{len(others) - _MOST_NAMED} more"] if others[_MOST_NAMED:] else []
        where = f"{where or ' here'}, and in {', '.join(names)}"
    largest = max(margin.cooperativity for margin in unstable)
    return (
        f"{first.at()}: the inverted ensemble is unstable{where} "
        f"(C̃ = {largest:.3g}; it must stay below 1)"
    )


def _too_much(device: Device, schedule: Schedule, kept: Sequence[float], tolerance: float) -> str:
    """The work is about the fastest rate times the longest time. A slip in a unit is likeliest.

    `kept` is the time that the engine could not cut out of each step, if it came that far.
    """
    ensemble, steps = device.ensemble, schedule.steps
    rates = _rates(device, schedule)
    times = _times(schedule, kept or [0.0 if is_wait(step) else step.duration for step in steps])
    times["ensemble.line.fwhm"] = ensemble.line.decay_time(5)
    fastest, longest = max(rates, key=rates.__getitem__), max(times, key=times.__getitem__)
    rate, time = device.format(rates[fastest], "rate"), device.format(times[longest], "time")
    if longest == fastest:
        keys, sizes = fastest, f"it sets the fastest rate, {rate}, and the longest time"
    else:
        keys = f"{fastest}, and {longest}"
        sizes = f"the first sets the fastest rate, {rate}, and the second the longest time"
    cure = "Check their units, or bring them closer"
    if longest.endswith(".wait") and sum(map(is_pulse, steps)) > 2:
        cure = (
            "A wait is cut short only where no echo falls, and these pulses make many. Shorten the "
            "waits, or space the pulses' middles by small whole multiples of one time"
        )
    if tolerance < LOOSEST and is_within_limits(ensemble, steps, LOOSEST):
        cure += f". Or raise the tolerance to {LOOSEST:g}, which is within the limits"
    return f"{keys}: too much work: {sizes} to step through, {time}. {cure}"


def _rates(device: Device, schedule: Schedule) -> dict[str, float]:
    """The fastest rate that each key sets."""
    ensemble = device.ensemble
    dephasing = "T2" if get(device.mapping, "ensemble.T2") else "dephasing_rate"
    rates = {
        "ensemble.coupling": ensemble.coupling,
        f"ensemble.{dephasing}": ensemble.dephasing_rate,
        "ensemble.T1": ensemble.relaxation_rate,
        "ensemble.line": ensemble.line.half_span + abs(ensemble.line.center),
        "cavity.internal": device.cavity.internal_at(0),
    }
    for step, place in zip(schedule.steps, schedule.places, strict=True):
        if not isinstance(step, Timed):
            continue
        for name in sorted({*LOSSES, "detuning"} & place.keys.keys()):
            ramp, at_rest = getattr(step.cavity, name), f"cavity.{name}"
            inherited = ramp == getattr(device.cavity, name) and get(device.mapping, at_rest)
            rates[at_rest if inherited else place.at(name)] = max(map(abs, knots(ramp)))
        if step.waves:
            strength = step.drive.rabi if step.drive else 0.0
            band = max(wave.band + wave.edge for wave in step.waves)
            rates[_own_key(place)] = max(strength, band)
    return rates


def _own_key(place: Place) -> str:
    """That of a step's wait or wave. The input sets the length of a step that also reads."""
    return place.at("input" if place.kind == "input and output" else place.kind)


def _times(schedule: Schedule, lengths: Sequence[float]) -> dict[str, float]:
    """The `lengths` of the steps, added up by the key that sets each."""
    times: dict[str, float] = {}
    for place, length in zip(schedule.places, lengths, strict=False):
        key = _own_key(place)
        times[key] = times.get(key, 0.0) + length
    return times
