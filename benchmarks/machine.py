"""The processor, the clock and the table that the benchmarks share."""

import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path


def cores() -> list[int]:
    """The cores that this process may use."""
    if not hasattr(os, "sched_getaffinity"):
        raise SystemExit("The benchmarks pin themselves to cores, which needs Linux.")
    return sorted(os.sched_getaffinity(0))


def hardware(*packages: str) -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    versions = "".join(f", {package} {version(package)}" for package in packages)
    return (
        f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores, "
        f"load {os.getloadavg()[0]:.1f}; Python {platform.python_version()}{versions}."
    )


def cpu_time(work: Callable[[], object], budget: float = 1.0) -> float:
    """The least CPU time of three calls, and of as many more as fit in `budget` seconds."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"
