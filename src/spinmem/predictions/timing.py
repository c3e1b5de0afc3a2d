"""The edge at which a `protocol` is timed and becomes steps."""

import math

import numpy as np

from spinmem.devices.device import Device
from spinmem.devices.places import Schedule
from spinmem.devices.protocol import Protocol
from spinmem.engine import Estimate, NoSwap, swap_timing
from spinmem.errors import InputError
from spinmem.model.protocols import Timing, shortest_memory_time
from spinmem.model.reflection import spin_response

_MATCHABLE = 0.5
"""From about this cooperativity, a port can be matched to the spins."""


def schedule_of(device: Device, tolerance: float) -> tuple[Schedule, dict[str, Estimate[float]]]:
    """The steps, and the times that had to be found to make them."""
    protocol = device.protocol
    if protocol is None:
        return device.outline, {}
    timing = find_timing(device, tolerance)
    _check_room(device, protocol, timing)
    # A time that the file gives is exact.
    times = {
        name: Estimate(time, timing.error if getattr(protocol, name) is None else 0.0)
        for name, time in vars(timing.value).items()
    }
    return protocol.timed(timing.value), times


def find_timing(device: Device, tolerance: float) -> Estimate[Timing]:
    """A protocol's swap and focus times: the file's own, or else the computed ones."""
    protocol = device.protocol
    assert protocol
    swap_time, focus_time, memory = protocol.swap_time, protocol.focus_time, protocol.memory
    if swap_time is not None and focus_time is not None:
        return Estimate(Timing(swap_time, focus_time), 0.0)
    if swap_time is not None and 2 * swap_time > memory.memory_time:
        raise InputError(
            f"{device.source}: protocol.swap.time: two swaps of {device.format(swap_time, 'time')} "
            "do not fit into protocol.memory_time; shorten the one or lengthen the other"
        )
    try:
        found = swap_timing(device.ensemble, memory.swap_kappa, tolerance, swap_time)
    except NoSwap:
        raise NoSwap(f"{device.source}: {_no_swap(device, memory.swap_kappa)}") from None
    if focus_time is None:
        focus_time = found.value.focus_time
    return Estimate(Timing(swap_time or found.value.swap_time, focus_time), found.error)


def _check_room(device: Device, protocol: Protocol, timing: Estimate[Timing]) -> None:
    def require(key: str, given: float, least: float, purpose: str) -> None:
        if given < least:
            # With this margin the minimum still holds at another tolerance.
            enough = device.format(least + 10 * timing.error, "time", round_up=True)
            raise InputError(
                f"{device.source}: protocol.{key}: {device.format(given, 'time')} is too short "
                f"for {purpose}; the minimum is {enough}"
            )

    memory, contents = protocol.memory, "the swaps and pulses"
    if memory.modes > 1:
        require("modes.spacing", memory.spacing, timing.value.swap_time, "a swap")
        contents += f" of {memory.modes} modes"
    require("memory_time", memory.memory_time, shortest_memory_time(memory, timing.value), contents)


def _no_swap(device: Device, kappa: float) -> str:
    """One condition, whichever side of it is at fault, so that meeting it ends the matter."""
    ensemble, line = device.ensemble, device.ensemble.line
    coupling = ensemble.coupling * math.sqrt(ensemble.polarization)
    reach = abs(line.center) + line.half_span + ensemble.dephasing_rate
    key, hint = "ensemble.coupling", ""
    if coupling > reach:
        given = device.mapping["protocol"].get("swap") or ()
        key = "protocol.swap." + next((k for k in ("linewidth", "Q") if k in given), "kappa")
    elif abs(line.center) > line.half_span:
        key, hint = (
            "ensemble.line.peaks",
            " (offsets count from the cavity's frequency in the swap)",
        )
    loss = float(spin_response(ensemble, np.array(line.center)).real)
    example = "matched_cavity" if loss > _MATCHABLE * kappa else "hahn_echo"
    have, damping, width = (device.format(rate, "rate") for rate in (coupling, kappa, reach))
    return (
        f"{key}: the swap cannot empty the cavity into the spins. A protocol needs strong "
        f"coupling: √polarization · coupling, now {have}, must exceed both the swap's kappa, "
        f"{damping}, and the line's half width with its offset and dephasing, {width}{hint}. "
        f"Short of that, send the signal to a port: start from `spinmem example {example}`"
    )
