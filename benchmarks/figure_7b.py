"""Fig. 7(b), in the paper's units, beside the other ways to compute it."""

import functools
import math
import time
import timeit
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from unittest import mock

from benchmarks.contest import Contest, Entry, Rival, reference, tools
from benchmarks.machine import duration, print_table, ratio
from benchmarks.rivals.full_covariance import seconds_per_step
from spinmem.engine import control, kernels, solve, stability, swap_timing, transfers
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import Memory, Pulse, spin_memory
from spinmem.model.steps import Drive
from spinmem.model.waves import Sech

REFERENCE_ACCURACY = 1e-7

_PARTS = {
    "time steps of the nodes, backward": [(kernels, "retrace")],
    "time steps of the nodes, forward": [(kernels, "advance")],
    "between classes and nodes": [(transfers, n) for n in ("gather", "move_forward", "move_back")],
    "choosing grid, cuts and time steps": [(control, "make_plan")],
    "stability": [(stability, name) for name in ("_inversion", "_cooperativity")],
}
"""Each function, by the module that looks it up."""


@functools.cache
def contest() -> Contest:
    ensemble = Ensemble(coupling=1.25)
    pulse = Pulse(Drive(Sech(bandwidth=9.0, mu=3.5), rabi=5.4), kappa=7.5)
    memory = Memory(126.0, hold_kappa=0.75, hold_detuning=50, first_pulse=pulse, second_pulse=pulse)
    steps = spin_memory(memory, swap_timing(ensemble, 0.0).value)
    return Contest(
        ensemble, steps, solve(ensemble, steps), reference(ensemble, steps, REFERENCE_ACCURACY)
    )


@functools.cache
def rivals() -> dict[Rival, Entry]:
    return dict(contest().loosest(tool, method) for tool in tools() for method in tool.METHODS)


def print_entries(contest: Contest, entries: list[Entry]) -> None:
    """The engine and `entries`. One run is like for like, since no rival estimates its error."""
    bare, whole = contest.engine
    print_table(
        ["method", "time", "timed", "error", "over one run", "over a run with its estimate"],
        [
            [
                entry.name,
                duration(entry.seconds),
                "whole" if entry.share == 1 else f"**{100 * entry.share:.2g} %, extrapolated**",
                "" if math.isnan(entry.error) else f"{entry.error:.1e}",
                *(ratio(entry.seconds / own.seconds) for own in (bare, whole)),
            ]
            for entry in (bare, whole, *entries)
        ],
    )


def figure_7b(_: Namespace) -> None:
    plan = contest().plan
    seconds = seconds_per_step(plan) * plan.time_steps
    matrix = Entry("full covariance matrix", seconds, math.nan, 1 / plan.time_steps)
    entries = [matrix, *rivals().values()]
    print(
        f"Fig. 7(b) has {len(plan.grid)} classes and {plan.time_steps} time steps."
        " The error is the largest"
        " among gains, variances, angles, p_exc and F_q, against the engine at an accuracy of"
        f" {REFERENCE_ACCURACY:g}. The full covariance matrix is granted the engine's long"
        " time steps,"
        " so its time is a lower bound. SciPy and diffrax must reach the engine's error, or 1.2"
        " times the error of the grid alone if that is larger.\n"
    )
    print_entries(contest(), entries)


def profile(_: Namespace) -> None:
    """By timers around the parts, since a profiler would slow Python and not the kernels."""
    problem, spent, repeats = contest(), dict.fromkeys(_PARTS, 0.0), 50

    def timed(part: str, function: Callable, *arguments: object) -> object:
        start = time.perf_counter()
        found = function(*arguments)
        spent[part] += time.perf_counter() - start
        return found

    with ExitStack() as patches:
        for part, functions in _PARTS.items():
            for module, name in functions:
                wrapped = functools.partial(timed, part, getattr(module, name))
                patches.enter_context(mock.patch.object(module, name, wrapped))
        whole = timeit.timeit(lambda: solve(problem.ensemble, problem.steps), number=repeats)
    spent["the rest: NumPy calls around each step, and the errors"] = whole - sum(spent.values())
    print_table(
        ["part of Fig. 7(b) with its estimate", "time", "share"],
        [[part, duration(t / repeats), f"{t / whole:.0%}"] for part, t in spent.items()],
    )
