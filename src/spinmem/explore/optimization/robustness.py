"""A trial over the spread of a device's inputs with ±, which are independent and normal.

With x counting each input in its standard deviations, the device is judged at x = 0 and at x = ±2
along each input. A parabola through those three values gives that input's share of the goal's mean.
The limits must hold in the ball |x| ≤ 2. Its worst point lies between the axes, and to first order
the slack falls there by the root of the sum of the squares of its falls along them.
"""

import math
from dataclasses import replace

import numpy as np

from spinmem.devices.device import Device
from spinmem.engine import Unstable
from spinmem.errors import InputError, SimulationError
from spinmem.explore.optimization.aim import Aim
from spinmem.explore.optimization.trials import Trial, failed, judge, scored, stability

REACH = 2.0
"""In standard deviations."""

Sides = dict[float, Trial]
"""The trials along one input, by their x."""


def judge_robustly(device: Device, aim: Aim) -> Trial:
    """Raises `SpinmemError` if the device itself cannot be simulated."""
    centre = judge(device, aim)
    sides = {key: _sides(device, key, centre, aim) for key in device.uncertain}
    trials = [centre, *(trial for along in sides.values() for trial in along.values())]
    falls = {name: _falls(centre, sides, name) for name in centre.slack}
    slack = {
        name: centre.slack[name] - math.hypot(*(fall for fall, _ in falls[name].values()))
        for name in centre.slack
    }
    # The slack is not quite linear, so the worst point of the tightest limit is tried too.
    tightest = min(slack, key=slack.__getitem__)
    if len(moves := _worst_point(falls[tightest])) > 1:
        trials.append(worst := _neighbour(device.moved(moves), centre, aim))
        slack = {name: min(left, worst.slack[name]) for name, left in slack.items()}
    failure = next((trial.failure for trial in trials if trial.failure), "")
    mean = centre.goal + sum(_half_curvature(centre, along) for along in sides.values())
    return scored(aim, max(mean, 0.0), centre.bypass, slack, failure)


def near_instability(device: Device, aim: Aim) -> tuple[float, str] | None:
    """How many standard deviations from its inputs it turns unstable, and the input that counts
    most. None if that is beyond `REACH`."""
    centre = judge(device, aim)
    sides = {key: _sides(device, key, centre, aim) for key in device.uncertain}
    falls = {key: fall for key, (fall, _) in _falls(centre, sides, "stability").items()}
    left, fall = centre.slack["stability"], math.hypot(*falls.values())
    if fall <= max(left, 0):
        return None
    return REACH * max(left, 0) / fall, max(falls, key=falls.__getitem__)


def _sides(device: Device, key: str, centre: Trial, aim: Aim) -> Sides:
    """An input may end sooner, as a loss does at 0. It is then moved nearly as far as it goes."""
    sides = {}
    for way in (-1, 1):
        for x in (way * np.linspace(REACH, 0, 20, endpoint=False)).tolist():
            try:
                moved = device.moved({key: x})
            except InputError:
                continue
            sides[x] = _neighbour(moved, centre, aim)
            break
    return sides


def _neighbour(moved: Device, centre: Trial, aim: Aim) -> Trial:
    """One with no result keeps the centre's goal and slack, as far as nothing else is known."""
    try:
        return judge(moved, aim)
    except (InputError, SimulationError) as error:
        slack = dict(centre.slack)
        if isinstance(error, Unstable) and error.margins:
            slack["stability"] = stability(max(margin.cooperativity for margin in error.margins))
        return replace(centre, slack=slack, failure=failed(moved, error).failure)


def _falls(centre: Trial, sides: dict[str, Sides], limit: str) -> dict[str, tuple[float, float]]:
    """For each input, the most by which it lowers the slack of a limit, and the x where it does."""
    return {
        key: max([(0.0, 0.0), *((centre.slack[limit] - t.slack[limit], x) for x, t in on.items())])
        for key, on in sides.items()
    }


def _worst_point(falls: dict[str, tuple[float, float]]) -> dict[str, float]:
    """Each input is moved in proportion to its fall. One with none is left out."""
    total = math.hypot(*(fall for fall, _ in falls.values()))
    return {key: x * fall / total for key, (fall, x) in falls.items() if fall > 0}


def _half_curvature(centre: Trial, along: Sides) -> float:
    """b of goal = goal(0) + a x + b x², which is what this input adds to the goal's mean."""
    if len(along) < 2:
        return 0.0
    (low, below), (high, above) = sorted(along.items())
    return ((above.goal - centre.goal) / high - (below.goal - centre.goal) / low) / (high - low)
