"""One trial of an optimisation: how good a device is, and which limits it keeps."""

import math
from dataclasses import dataclass, field, replace

from spinmem.devices.device import Device
from spinmem.engine import Estimate, trace
from spinmem.errors import SpinmemError
from spinmem.explore.optimization.aim import Aim
from spinmem.model.protocols import shortest_memory_time
from spinmem.model.steps import Timed, Write
from spinmem.predictions.numbers import background
from spinmem.predictions.prediction import Prediction, predict
from spinmem.predictions.timing import find_timing
from spinmem.result import Result

LIMITS = {
    "power": "needs more than the peak power allowed",
    "noise": "has more than the excess noise allowed",
    "background": "has more than the background allowed",
    "stability": "is unstable while inverted",
    "memory time": "has a memory time too short for the swaps and pulses",
    "spacing": "has modes closer together than a swap takes",
    "storage": "leaves the state in the cavity, not in the spins",
}
"""What is wrong with a device that breaks each limit."""


@dataclass(frozen=True)
class Trial:
    merit: float = 0.0
    """The qubit fidelity, or the efficiency's root, less what never enters the spins."""
    cost: float = 0.0
    """What SciPy minimises. It falls as the merit rises, and is near 0 if nothing comes back."""
    slack: dict[str, float] = field(default_factory=dict)
    """For each of `LIMITS` that applies, the share of it left unused: negative if it is broken."""
    failure: str = ""
    """Why there is no trustworthy result, if there is none."""
    goal: float = 0.0
    """The qubit fidelity or the efficiency itself."""
    bypass: float = 0.0
    """The amplitude that never enters the spins."""

    @property
    def faults(self) -> list[str]:
        broken = [LIMITS[name] for name, slack in self.slack.items() if slack < 0]
        return [self.failure] if self.failure and not broken else broken

    @property
    def rank(self) -> tuple[bool, bool, float, float]:
        """Lowest for the best: the feasible by merit, then those nearest to being feasible."""
        excess = -sum(min(slack, 0) for slack in self.slack.values())
        return not self.slack, bool(self.faults), excess, -self.merit


def peak_power(result: Result) -> float:
    """In watts where the file gives all that they need, and else the largest |β|²."""
    return result.drive.peak_power or result.drive.peak_flux


def poorest(result: Result, name: str) -> tuple[float, float]:
    """A number and its error, from the output where it is poorest."""
    pairs = [(output[name], output["error"][name]) for output in result.modes]
    return max(pairs) if name == "excess_noise" else min(pairs)


def most_background(result: Result) -> Estimate[float]:
    """The pulses' own photons in the output that has most. The number of spins must be known."""
    prediction, spins = result.prediction, result.prediction.device.ensemble.spins
    assert spins
    each = (background(prediction, output) for output in range(len(prediction.outputs)))
    most = max(each, key=lambda per_spin: per_spin.value)
    return Estimate(spins * most.value, spins * most.error)


def stability(cooperativity: float) -> float:
    """Its slack. C̃ = 1 itself is unstable."""
    return -math.log(max(cooperativity, 0.01)) - 1e-12


def judge(device: Device, aim: Aim) -> Trial:
    """Raises `SpinmemError` if the device cannot be simulated."""
    device, slack = _with_room(device, aim.tolerance)
    result, bypass = Result.of(predict(device, aim.tolerance)), 0.0
    slack["stability"] = stability(result.cooperativity)
    if isinstance(result.prediction.steps[0], Write):
        bypass = _bypass(result.prediction)
        slack["storage"] = 1 - 2 * bypass / max(result.gain, bypass, 1e-3)
    if aim.max_power is not None:
        slack["power"] = _left(aim.max_power, peak_power(result))
    if aim.max_noise is not None:
        slack["noise"] = _left(aim.max_noise, poorest(result, "excess_noise")[0])
    if aim.max_background is not None:
        slack["background"] = _left(aim.max_background, most_background(result).value)
    failure = "" if result.prediction.solution.converged else "does not meet the tolerance"
    return scored(aim, poorest(result, aim.goal)[0], bypass, slack, failure)


def scored(aim: Aim, goal: float, bypass: float, slack: dict[str, float], failure: str) -> Trial:
    if aim.goal == "efficiency":
        merit = math.sqrt(goal) - 2 * bypass
        return Trial(merit, -merit, slack, failure, goal, bypass)
    merit = min(goal, 1) - bypass
    return Trial(merit, math.log(1 + 1e-6 - merit), slack, failure, goal, bypass)


def _left(limit: float, used: float) -> float:
    return math.log(limit / max(used, 1e-6 * limit))


def failed(device: Device, error: SpinmemError) -> Trial:
    return Trial(failure=f"has no result: {str(error).replace(f'{device.source}: ', '')}")


def _with_room(device: Device, tolerance: float) -> tuple[Device, dict[str, float]]:
    """The device, stretched if its parts do not fit, and the slack that it had.

    With dephasing the best memory is often the shortest. To follow that edge, an optimiser needs
    values on both sides of it.
    """
    if device.protocol is None:
        return device, {}
    memory, timing = device.protocol.memory, find_timing(device, tolerance).value
    roomy, slack = device.protocol.with_room(timing), {}
    if memory.modes > 1:
        slack["spacing"] = memory.spacing / timing.swap_time - 1
    slack["memory time"] = math.log(memory.memory_time / shortest_memory_time(roomy.memory, timing))
    return replace(device, protocol=roomy), slack


def _bypass(prediction: Prediction) -> float:
    """The amplitude that goes from input to output through the cavity alone.

    A lossless cavity that skips the swaps looks like a perfect memory. Taking this amplitude off
    the merit costs more than it brings, so that nothing is gained by half a swap either.
    """
    write, storage, *rest = prediction.steps
    waits = [s for s in rest if isinstance(s, Timed) and s.name != "read-out"]
    kept = math.exp(-sum(stage.cavity.least_kappa * stage.duration for stage in waits))
    if kept < 1e-9:
        return 0.0
    swap = trace(prediction.device.ensemble, (write, storage), prediction.tolerance)
    return kept * float(abs(swap.signals[0].field[-1])) ** 2
