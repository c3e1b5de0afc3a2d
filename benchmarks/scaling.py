"""How the engine's cost grows with the memory time and with the number of classes."""

import tracemalloc
from dataclasses import replace

from benchmarks.figure_7b import ENSEMBLE, protocol
from benchmarks.machine import cpu_time
from spinmem.engine.plan import make_plan
from spinmem.engine.refine import DEFAULT_TOLERANCE
from spinmem.engine.run import run
from spinmem.engine.solve import solve
from spinmem.model.ensemble import CouplingClass


def solve_time(memory_time: float) -> float:
    stages = protocol(memory_time)
    return cpu_time(lambda: solve(ENSEMBLE, stages))


def cost_of_classes(copies: int) -> tuple[int, float, int]:
    """The classes, seconds and peak bytes of a run. Copies of each class leave the steps alone."""
    ensemble = replace(ENSEMBLE, coupling_spread=(CouplingClass(),) * copies)
    plan = make_plan(ensemble, protocol(), DEFAULT_TOLERANCE)
    seconds = cpu_time(lambda: run(plan))
    tracemalloc.start()
    run(plan)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return len(plan.grid), seconds, peak
