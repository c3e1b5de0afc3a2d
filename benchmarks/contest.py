"""The engine and its rivals on Fig. 7(b), each timed at the engine's accuracy."""

import importlib.util
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from types import ModuleType

from benchmarks.figure_7b import ENSEMBLE, outcome, protocol, shortened_stages, true_error
from benchmarks.machine import cpu_time
from benchmarks.rivals import with_scipy
from benchmarks.rivals.passes import two_passes
from spinmem.engine.plan import Plan, fixed_plan
from spinmem.engine.solve import solve
from spinmem.model.stages import Drive, Read, Write
from tests.independent.full_covariance import Moments

_TOLERANCES = [10 ** (-thirds / 3) for thirds in range(14, 31)]
_SAMPLED_STEPS = 2


@dataclass(frozen=True)
class Entry:
    name: str
    seconds: float
    error: float | None


def engine(plan: Plan) -> tuple[Entry, Entry]:
    """One run on `plan`, which `solve` chose, and all of `solve`."""
    stages = protocol()
    output = solve(ENSEMBLE, stages).output
    return (
        Entry("engine, one run", cpu_time(lambda: outcome(plan)), true_error(*outcome(plan))),
        Entry(
            "engine, with its error estimate",
            cpu_time(lambda: solve(ENSEMBLE, stages)),
            true_error(output.channel, output.values["p_exc_end"]),
        ),
    )


def full_covariance(plan: Plan) -> Entry:
    """A few Runge–Kutta steps with a sparse Jacobian, scaled up to the engine's number of steps.

    That is generous: with no integrating factor, it needs shorter steps to be as accurate.
    """
    stages = shortened_stages(plan)
    pulse = next(stage for stage in stages if isinstance(stage, Drive))
    moments, step = Moments(ENSEMBLE, plan.grid, stages), 1e-3

    def take_steps() -> None:
        state = [moments.mean, moments.covariance, moments.response]
        for count in range(_SAMPLED_STEPS):
            trial, end = state, [part.copy() for part in state]
            for now, ahead, weight in ((0, 0.5, 1), (0.5, 0.5, 2), (0.5, 1, 2), (1, 0, 1)):
                rates = moments.rates((count + now) * step, pulse, *trial)
                for part, rate in zip(end, rates, strict=True):
                    part += weight * step / 6 * rate
                if ahead:
                    trial = [y + ahead * step * rate for y, rate in zip(state, rates, strict=True)]
            state = end

    seconds = cpu_time(take_steps) / _SAMPLED_STEPS * plan.steps
    return Entry(f"(a) full covariance, extrapolated from {_SAMPLED_STEPS} steps", seconds, None)


def ode_solvers(plan: Plan, engine_error: float) -> Iterator[Entry]:
    """Each method at the loosest tolerance that is as accurate as the engine."""
    stages = (Write(), *shortened_stages(plan), Read())
    # The engine's step error may cancel part of its grid's. No rival is held to that luck.
    grid_error = true_error(*outcome(fixed_plan(ENSEMBLE, stages, plan.grid, 2e-3)))
    goal = max(engine_error, 1.2 * grid_error)
    for method in with_scipy.METHODS:
        yield _loosest(f"(b) SciPy {method}", with_scipy, method, plan, goal)
    if not importlib.util.find_spec("diffrax"):
        print("diffrax is left out: pip install -e '.[benchmark]' adds it.", file=sys.stderr)
        return
    from benchmarks.rivals import with_jax

    for method in with_jax.METHODS:
        yield _loosest(f"(b) diffrax {method}", with_jax, method, plan, goal)


def _loosest(name: str, tool: ModuleType, method: str, plan: Plan, goal: float) -> Entry:
    """The search also compiles, so the time is without compilation."""
    for tolerance in _TOLERANCES:
        solver = tool.Solver(plan.grid, ENSEMBLE.coupling, method, tolerance)
        work = partial(two_passes, solver, shortened_stages(plan), plan.grid, ENSEMBLE.coupling)
        error = true_error(*work())
        print(f"{name} at {tolerance:.1e}: error {error:.1e}", file=sys.stderr)
        if error <= goal:
            return Entry(f"{name}, tolerance {tolerance:.0e}", cpu_time(work), error)
    raise SystemExit(f"{name} never reaches {goal:.1e}: it and the engine disagree.")
