"""Time the engine on one core, beside the release and other solvers: python -m benchmarks.speed"""

import argparse
import importlib
import os
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.machine import ROOT, Failed, add_sections, cores, duration, hardware

SECTIONS = {
    "figure_7b": "figure_7b",
    "profile": "figure_7b",
    "instructions": "instructions",
    "answers": "laboratory",
    "rivals": "laboratory",
    **dict.fromkeys(("chirps", "modes", "trains", "fast_cavity", "waits"), "scaling"),
    **dict.fromkeys(("loose", "dataset", "first_start", "threads"), "scaling"),
    "windows": "costs",
    "runs": "costs",
}
"""Each is a function, in this module of `benchmarks`."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_sections(parser, SECTIONS)
    parser.add_argument("--release", metavar="PATH", type=Path, help="a checkout to compare with")
    text = "let the rivals step the whole of each laboratory device, which takes many minutes"
    parser.add_argument("--whole", action="store_true", help=text)
    options = parser.parse_args()
    # Python would otherwise fall back on this version, and compare it with itself.
    if options.release and not (options.release / "src" / "spinmem" / "__init__.py").is_file():
        parser.error(f"--release: {options.release} is not a checkout of spinmem")
    options.cores = cores()
    os.sched_setaffinity(0, options.cores[-1:])
    os.environ.update(OMP_NUM_THREADS="1", SPINMEM_THREADS="1", JAX_PLATFORMS="cpu")
    with tempfile.TemporaryDirectory() as cache:
        if "instructions" in options.sections:
            # Only freshly compiled kernels show their instructions.
            os.environ["NUMBA_CACHE_DIR"] = cache
        return report(options)


def report(options: argparse.Namespace) -> int:
    # The libraries read the environment and count the cores as they are imported.
    from spinmem import load_device, simulate
    from spinmem.engine import transfers

    print(
        f"{hardware('numba', 'numpy', 'scipy')} Times are CPU time on one core, without start-up"
        " and compilation.\n"
    )
    # Compiling here keeps the compiler out of the other processes' peak memory.
    simulate(load_device(ROOT / "devices" / "paper.yaml"))
    transfers.compile_all()
    status = 0
    for name in dict.fromkeys(options.sections):
        print(f"## {name}\n", flush=True)
        start = time.perf_counter()
        try:
            getattr(importlib.import_module(f"benchmarks.{SECTIONS[name]}"), name)(options)
        except Failed as failure:
            print(f"**failed**: {failure}\n")
            status = 1
        print(f"{name} took {duration(time.perf_counter() - start)}", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
