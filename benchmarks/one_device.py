"""Simulate one file and print what it took, as JSON: one_device.py FILE CORE...

It uses only what the release has too, and is run with either version on the path.
"""

import json
import os
import re
import sys
import time
from pathlib import Path

import spinmem


def main(path: str, *cores: str) -> None:
    os.sched_setaffinity(0, map(int, cores))
    for name in ("paper", "slow/chirp_train"):  # To import, and to compile or load the kernels.
        spinmem.simulate(Path(__file__).parents[1] / "devices" / f"{name}.yaml", 1e-2)
    device = spinmem.load_device(path)
    cpu, wall = time.process_time(), time.perf_counter()
    result = spinmem.simulate(device)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    # `getrusage` would count the parent's memory too.
    peak = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]
    solution = result.prediction.solution
    found = {"cpu": cpu, "wall": wall, "peak_mb": int(peak) / 1024, "values": result.values}
    print(json.dumps(found | {"converged": solution.converged, "classes": _classes(result)}))


def _classes(result: spinmem.Result) -> int:
    from spinmem.engine.plan import make_plan

    found = result.prediction
    return len(make_plan(found.device.ensemble, found.steps, found.solution.resolution).grid)


if __name__ == "__main__":
    main(*sys.argv[1:])
