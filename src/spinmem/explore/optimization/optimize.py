"""`optimize`: the best device in a box, under limits on its noise, background and power."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

from spinmem.devices.device import DeviceLike, load_device
from spinmem.devices.mappings import get
from spinmem.engine import DEFAULT_TOLERANCE, LOOSEST
from spinmem.errors import InputError, SimulationError, SpinmemError
from spinmem.explore.optimization.aim import Aim, make_aim
from spinmem.explore.optimization.box import Box, make_box
from spinmem.explore.optimization.gradient_search import gradient_search
from spinmem.explore.optimization.optimum import Optimum
from spinmem.explore.optimization.robustness import judge_robustly
from spinmem.explore.optimization.search import (
    Mapper,
    Position,
    Visit,
    best_first,
    search,
    visit_to,
)
from spinmem.explore.optimization.trials import Trial, failed, judge
from spinmem.explore.ranges import untied
from spinmem.explore.telling import Reporter
from spinmem.explore.values import bounded, read_ranges
from spinmem.explore.workers import Workers, usable_cores
from spinmem.keywords import with_keywords
from spinmem.result import simulate

_EFFORTS = (0.1, 30)
_LEVEL_SHARE = 0.25
"""Of the effort, where level lists only give the start."""

_GLANCE = 100
"""The first samples may have this many times the tolerance."""
_NOISE_RESOLVED = 0.01
"""But their tolerance is at most this share of a limit on the noise."""

_TIGHT = 0.01
"""A limit binds if less than this share of it is left."""

_BINDING = {
    "power": "the peak power is at its limit",
    "noise": "the excess noise is at its limit",
    "background": "the background is at its limit",
    "stability": "the inverted ensemble is at the edge of stability, C̃ = 1",
    "memory time": "the memory time is the shortest that holds the swaps and pulses",
    "spacing": "the modes are as close together as their swaps allow",
    "storage": "half of the signal stays in the cavity",
}


@with_keywords
def optimize(
    device: DeviceLike,
    bounds: Mapping[str, Any],
    goal: str = "qubit_fidelity",
    tolerance: float = DEFAULT_TOLERANCE,
    *,
    max_noise: float | None = None,
    max_power: float | str | None = None,
    max_background: float | None = None,
    robust: bool = False,
    effort: float = 1.0,
    cores: int | None = None,
    verbose: bool = False,
) -> Optimum:
    """Find the best stable device within some bounds.

    Args:
        device: A `Device`, or whatever `load_device` takes.
        bounds: For each dotted key, `(low, high)` as the device file would give them. If the key
            names a list, each of its values is varied within them.
        goal: What to maximise, `"qubit_fidelity"` or `"efficiency"`, in the poorest output.
        tolerance: The numerical error allowed.
        max_noise: The largest `excess_noise` of any output.
        max_power: The drive's largest peak power, such as `"2 mW"`. For a device of bare numbers
            it is the largest peak flux.
        max_background: The most photons that the pulses alone may send into any output. It needs
            the number of spins.
        robust: Whether to maximise the goal's mean over the inputs with ±, and to keep the limits
            and stability out to two standard deviations.
        effort: From 0.1 to 30. It scales the number of trials.
        cores: The most that it may use. By default, all that the process may.
        verbose: Whether to show its progress on standard error.

    Returns:
        An `Optimum`, whose `device` is the best one.

    Raises:
        InputError: A key, a bound or a limit does not suit the device.
        SimulationError: No device that was tried is stable and within the limits.

    Examples:
        >>> bounds = {"protocol.pulse.rabi": (4, 12)}
        >>> best = optimize("devices/paper.yaml", bounds, "efficiency", max_noise=0.01, effort=0.1)
        >>> best.result.efficiency > 0.99, best.result.excess_noise <= 0.01
        (True, True)
    """
    start, tell, cores = load_device(device), Reporter(verbose), usable_cores(cores)
    ranges = read_ranges(bounds, bounded, start.source)
    device, warnings = untied(start, ranges)
    box = make_box(device, ranges, keeps_deviations=robust)
    aim = make_aim(box.any_device(), goal, tolerance, max_noise, max_power, max_background, robust)
    if not (isinstance(effort, Real) and _EFFORTS[0] <= effort <= _EFFORTS[1]):
        raise InputError(f"--effort is {effort}; it must be from {_EFFORTS[0]} to {_EFFORTS[1]}")
    tell.warn(warnings)

    with Workers(cores) as workers:

        def mapper(function: Callable[[Any], Any], items: Sequence[Any], label: str) -> Iterable:
            return tell.count(workers.map(function, items), label, len(items))

        visits = _visits(box, aim, float(effort), mapper)
        if (best := visits[0]).trial.faults:
            raise SimulationError(f"{device.source}: {_nothing_feasible(visits)}")
        chosen = box.freed.device_at(best.place)
        result = simulate(chosen, aim.tolerance)
    values = {item.key: get(chosen.mapping, item.key) for item in ranges}
    binding = _binding(box.freed, best, robust)
    with_deviations = replace(box.freed, keeps_deviations=True).device_at(best.place)
    return Optimum(chosen, result, values, binding, start, aim, with_deviations)


def _visits(box: Box, aim: Aim, effort: float, mapper: Mapper) -> list[Visit]:
    """To the freed box, the best first. A list is first kept level, and then set free."""
    enough, free = aim.tolerance / 10, box.freed
    lists = len(free.sides) > len(box.sides)
    share = _LEVEL_SHARE if lists else 1
    rough = replace(aim, tolerance=_first_tolerance(aim))
    judges = partial(_trial, box, aim), partial(_trial, box, rough)
    level = search(*judges, box.own_place, share * effort, enough, mapper)
    visits = [Visit(box.in_freed(visit.place), visit.trial) for visit in level]
    if not lists:
        return visits
    trial, starts = partial(_trial, free, aim), visits[:1]
    # The file's own shapes are a second start. If they are level, the search has covered them.
    if math.dist(free.own_place, box.in_freed(box.own_place)) > 1e-9:
        starts.append(visit_to(trial, free.own_place))
    for start in starts:
        if start.trial.slack:
            visits += gradient_search(
                trial, start, free.scales(start.place), effort, enough, mapper
            )
    return best_first(visits)


def _first_tolerance(aim: Aim) -> float:
    """That of the first samples. They must still tell which devices keep a limit on the noise."""
    needed = LOOSEST if aim.max_noise is None else min(_NOISE_RESOLVED * aim.max_noise, LOOSEST)
    return max(min(_GLANCE * aim.tolerance, needed), aim.tolerance)


def _trial(box: Box, aim: Aim, place: Position) -> Trial:
    try:
        return (judge_robustly if aim.robust else judge)(box.device_at(place), aim)
    except SpinmemError as error:
        return failed(box.device, error)


def _binding(box: Box, best: Visit, robust: bool) -> list[str]:
    counts = Counter(side.range.key for side in box.sides)
    on_bounds = Counter(
        (side.range.key, name)
        for side, value in zip(box.sides, box.values(best.place), strict=True)
        for name, bound in (("lower", side.low), ("upper", side.high))
        if value == bound
    )
    where = ", within two standard deviations of the inputs" if robust else ""
    return [
        f"{key} is at its {name} bound" + f" in {count} of {counts[key]} values" * (counts[key] > 1)
        for (key, name), count in on_bounds.items()
    ] + [text + where for name, text in _BINDING.items() if best.trial.slack.get(name, 1) < _TIGHT]


def _nothing_feasible(visits: list[Visit]) -> str:
    faults = Counter(fault for visit in visits if visit.trial.slack for fault in visit.trial.faults)
    # The messages of devices with no result differ in their numbers. One stands for all.
    without = [visit.trial.failure for visit in visits if not visit.trial.slack]
    lines = [f"{count} times it {fault}" for fault, count in faults.most_common()]
    lines += [f"{len(without)} times it {failure}" for failure in without[:1]]
    return (
        f"no feasible device was found in {len(visits)} trials; widen the bounds, vary other keys "
        "or ease the limits:\n  " + "\n  ".join(lines)
    )
