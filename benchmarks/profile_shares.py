"""Where the time of Fig. 7(b) goes, with its error estimate."""

import cProfile
import pstats

from benchmarks.figure_7b import ENSEMBLE, protocol
from spinmem.engine.solve import solve

_PARTS = {
    "backward kernel": ("kernels.py", "retrace"),
    "forward kernel": ("kernels.py", "advance"),
    "packing arrays into blocks": ("blocks.py", "_fill"),
    "choosing grid and steps": ("plan.py", "make_plan"),
    "stability": ("stability.py", "margins"),
}


def shares() -> list[list[str]]:
    """The profiler slows Python and not the kernels, so it understates their share."""
    stages, profile = protocol(), cProfile.Profile()
    for _ in range(50):
        profile.runcall(solve, ENSEMBLE, stages)
    stats = pstats.Stats(profile)
    parts = {
        part: sum(
            row[3]
            for (path, _, function), row in stats.stats.items()
            if path.endswith(file) and function == name
        )
        for part, (file, name) in _PARTS.items()
    }
    parts["the rest: NumPy calls around each stage"] = stats.total_tt - sum(parts.values())
    return [[part, f"{seconds / stats.total_tt:.0%}"] for part, seconds in parts.items()]
