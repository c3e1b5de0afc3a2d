"""What the slow devices take, and how that goes with the tolerance, the waits and the cores."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path
from statistics import median

from benchmarks.devices import device
from benchmarks.machine import ROOT, Failed, cpu_time, duration, print_table, ratio
from benchmarks.processes import Cost, cost
from benchmarks.random_sequences import laboratory
from spinmem import simulate
from spinmem.engine import DEFAULT_TOLERANCE, LOOSEST, solve
from spinmem.predictions.budgets import loss_budget
from spinmem.predictions.traces import traces

CHIRPS = ("long_chirps", "long_bismuth", "two_chirps", "silenced_echo", "decade", "random_access")
MODES = ("twenty_modes", "many_modes")
TRAINS = ("instant_train", "close_train", "wide_train", "prescribed_train")


def chirps(options: Namespace) -> None:
    print_costs(CHIRPS, options.release)


def modes(options: Namespace) -> None:
    print_costs(MODES, options.release)


def trains(options: Namespace) -> None:
    print_costs(TRAINS, options.release)


def fast_cavity(_: Namespace) -> None:
    print_costs(("fast_cavity",), None)


def print_costs(names: tuple[str, ...], release: Path | None) -> None:
    header = ["device", "classes", "time", "the process's peak memory", "met the tolerance"]
    rows = []
    for name in names:
        now = cost(device(name))
        rows.append([f"`{name}`", f"{now.classes:,}", *_cells(now)])
        if release:
            then = cost(device(name), release)
            rows[-1] += [", ".join(_cells(then)), ratio(then.cpu / now.cpu)]
    print_table([*header, "the release", "faster by"] if release else header, rows)


def _cells(found: Cost) -> list[str]:
    return [duration(found.cpu), f"{found.peak_mb:.0f} MB", "yes" if found.converged else "**no**"]


def loose(_: Namespace) -> None:
    """On the first devices of the family that `benchmarks.honesty` tests the errors on."""
    times = [
        [
            cpu_time(functools.partial(solve, *laboratory(seed), tolerance), 0.2)
            for tolerance in (DEFAULT_TOLERANCE, LOOSEST)
        ]
        for seed in range(3000, 3040)
    ]
    medians = [duration(median(column)) for column in zip(*times, strict=True)]
    saving = ratio(median(usual / rough for usual, rough in times))
    header = ["median of", f"at {DEFAULT_TOLERANCE:g}", f"at {LOOSEST:g}", "cheaper by"]
    print_table(header, [[f"{len(times)} laboratory devices", *medians, saving]])


def dataset(_: Namespace) -> None:
    """What `to_dataset` adds: one pass for the waves, and other devices for the loss budget."""
    rows = []
    for name in ("hahn_echo", "bismuth", "two_chirps"):
        solving, found = cpu_time(functools.partial(simulate, device(name))), simulate(device(name))
        parts = (functools.partial(part, found.prediction) for part in (traces, loss_budget))
        rows.append(
            [f"`{name}`", duration(solving), *(ratio(cpu_time(p) / solving) for p in parts)]
        )
    print_table(["device", "`simulate`", "the waves, over that", "the loss budget"], rows)


def first_start(options: Namespace) -> None:
    """`spinmem simulate` on the paper's device, with an empty cache and then with a full one."""
    command = [sys.executable, "-m", "spinmem", "simulate", "--json", "devices/paper.yaml"]
    rows = []
    for checkout in filter(None, (ROOT, options.release)):
        rows.append(["this" if checkout == ROOT else "the release"])
        with tempfile.TemporaryDirectory() as cache:
            names = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout / "src")}
            for _ in range(2):
                start = time.perf_counter()
                subprocess.run(command, cwd=ROOT, env=names, check=True, capture_output=True)
                rows[-1].append(duration(time.perf_counter() - start))
    print_table(["wall time", "the first command", "the next"], rows)


def waits(_: Namespace) -> None:
    short, long = (
        cpu_time(functools.partial(simulate, device("hahn_echo").with_values({"variables.tau": t})))
        for t in ("0.5 ms", "50 ms")
    )
    row = ["`hahn_echo`", duration(short), duration(long), ratio(long / short)]
    print_table(["what", "τ = 0.5 ms", "τ = 50 ms", "ratio"], [row])


def threads(options: Namespace) -> None:
    if len(options.cores) < 2:
        raise Failed("only one core is available")
    one, all_ = (cost(device("long_chirps"), on=on).wall for on in (None, options.cores))
    print_table(
        ["wall time", "one core", f"{len(options.cores)} cores", "faster by"],
        [["`long_chirps`", duration(one), duration(all_), ratio(one / all_)]],
    )
