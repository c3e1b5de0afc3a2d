"""The engine and its rivals on one device, each timed at the engine's accuracy."""

import importlib.util
import math
import sys
from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import ModuleType

from benchmarks.machine import Failed, cpu_time
from benchmarks.rivals import with_scipy
from benchmarks.rivals.passes import Attempt, two_passes
from spinmem.engine import Resolution, Solution, solve
from spinmem.engine.plan import Integrated, Plan, make_plan
from spinmem.engine.run import run
from spinmem.model.channel import Channel
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Steps

_TOLERANCES = [10 ** (-thirds / 3) for thirds in range(12, 31)]
_AFFORDABLE = 3e6
"""The classes times time steps that a rival steps: a few seconds of SciPy."""


@dataclass(frozen=True)
class Entry:
    name: str
    seconds: float
    error: float
    share: float = 1.0
    """Of the pulses and holds, that was timed. `seconds` is scaled up to all of them."""


@dataclass(frozen=True)
class Rival:
    tool: ModuleType
    method: str
    tolerance: float

    def __str__(self) -> str:
        return f"{self.tool.NAME} {self.method}, tolerance {self.tolerance:.0e}"

    def attempt(self, plan: Plan, stride: int = 1) -> Attempt:
        return two_passes(plan, partial(self.tool.prepare, self.method, self.tolerance), stride)


def tools() -> list[ModuleType]:
    if not importlib.util.find_spec("diffrax"):
        print("diffrax is left out: pip install -e '.[benchmark]' adds it.", file=sys.stderr)
        return [with_scipy]
    from benchmarks.rivals import with_jax

    return [with_scipy, with_jax]


class Contest:
    """Steps with one input and one output. Errors count from `exact`: some of `numbers`."""

    def __init__(
        self, ensemble: Ensemble, steps: Steps, solution: Solution, exact: dict[str, float]
    ) -> None:
        self.ensemble, self.steps, self.solution, self.exact = ensemble, steps, solution, exact
        self.plan = make_plan(ensemble, steps, solution.resolution)

    def error(self, channel: Channel, p_exc: float) -> float:
        found = numbers(channel, p_exc)
        errors = [abs(found[name] - value) for name, value in self.exact.items()]
        return max(errors) if all(map(math.isfinite, errors)) else math.inf

    @cached_property
    def engine(self) -> tuple[Entry, Entry]:
        """One run on the plan that `solve` chose, and all of `solve`."""
        error = self.error(self.solution.output.channel, self.solution.p_exc_end.value)
        whole = cpu_time(lambda: solve(self.ensemble, self.steps))
        return (
            Entry("engine, one run", cpu_time(lambda: run(self.plan)), error),
            Entry("engine, with its error estimate", whole, error),
        )

    def loosest(self, tool: ModuleType, method: str) -> tuple[Rival, Entry]:
        """At the loosest tolerance that is as accurate as the engine."""
        for tolerance in _TOLERANCES:
            rival = Rival(tool, method, tolerance)
            found = rival.attempt(self.plan)
            error = self.error(found.channel, found.p_exc)
            print(f"{rival}: error {error:.1e}", file=sys.stderr)
            if error <= self._goal:
                seconds = min(found.seconds, rival.attempt(self.plan).seconds)
                return rival, Entry(str(rival), seconds, error)
        raise Failed(f"{method} never reaches {self._goal:.1e}: it and the engine disagree.")

    def sampled(self, rival: Rival, whole: bool) -> Entry:
        """On as much of the pulses and holds as is affordable, or on the `whole` of them."""
        stride = 1 if whole else math.ceil(len(self.plan.grid) * self.plan.time_steps / _AFFORDABLE)
        found = rival.attempt(self.plan, stride)
        return Entry(str(rival), found.seconds, self.error(found.channel, found.p_exc), found.share)

    @cached_property
    def _goal(self) -> float:
        """The engine's stepping may cancel part of its grid's error. No rival is held to that."""
        pieces = tuple(
            replace(p, time_steps=4 * p.time_steps, dt=p.dt / 4) if isinstance(p, Integrated) else p
            for p in self.plan.pieces
        )
        fine = run(replace(self.plan, pieces=pieces, accuracy=0))
        return max(self.engine[0].error, 1.2 * self.error(fine.channel(0), fine.p_exc_end))


def numbers(channel: Channel, p_exc: float) -> dict[str, float]:
    """What errors are taken over. Angles are in radians."""
    names = ("gain_major", "gain_minor", "variance_major", "variance_minor", "qubit_fidelity")
    found = {name: getattr(channel, name) for name in (*names, "phase", "major_axis")}
    return found | {"p_exc_end": p_exc}


def reference(ensemble: Ensemble, steps: Steps, accuracy: Resolution | float) -> dict[str, float]:
    result = run(make_plan(ensemble, steps, accuracy))
    return numbers(result.channel(0), result.p_exc_end)
