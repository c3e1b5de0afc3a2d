"""How the cost grows with long pulses, long waits, many steps, many couplings and more cores."""

import functools
import math
import os
import timeit
from argparse import Namespace

from benchmarks.laboratory import FOLDER
from benchmarks.machine import Failed, cpu_time, duration, print_table, ratio, verdict
from benchmarks.processes import Cost, cost
from spinmem import Device, load_device, simulate
from spinmem.cli.example import FOLDER as EXAMPLES
from spinmem.engine import DEFAULT_TOLERANCE
from spinmem.engine.plan import Plan, make_plan
from spinmem.engine.run import run

LARGE = "long_chirps"
LONGER = 10
INPUTS = 20
PULSES = 100
SPREAD = {"shape": "power_law", "exponent": 3, "ratio": 10}

_HEADER = ["classes", "time", "the process's peak memory", "met the tolerance"]


def chirps(_: Namespace) -> None:
    _print_cost(f"`{LARGE}`", _laboratory(LARGE), 30, 1000)


def pulse_length(_: Namespace) -> None:
    """The adiabaticity goes as rabi² · duration / sweep, and is kept."""
    device, length, rabi = _device("bismuth"), "protocol.pulse.duration", "protocol.pulse.rabi"
    changes = {
        length: device.format(device.value_at(length) * LONGER, "time"),
        rabi: device.format(device.value_at(rabi) / math.sqrt(LONGER), "rate"),
    }
    short, long = _laboratory("bismuth"), cost(device.with_values(changes))
    time, memory = long.cpu / short.cpu, long.peak_mb / short.peak_mb
    targets = [f"at most {n} ×: {verdict(found <= n)}" for found, n in ((time, 35), (memory, 12))]
    print_table(
        ["`bismuth`", *_HEADER],
        [
            ["as it is", *_cells(short)],
            [f"pulses of {changes[length]} at {changes[rabi]}", *_cells(long)],
            ["ratio", *map(ratio, (long.classes / short.classes, time, memory)), ""],
            ["target", "", *targets, ""],
        ],
    )


def couplings(_: Namespace) -> None:
    found = cost(_device("bismuth").with_values({"ensemble.coupling_spread": SPREAD}))
    _print_cost("`bismuth`, with a density ∝ g⁻³ over a decade", found, 60)
    print(f"That is {ratio(found.cpu / _laboratory('bismuth').cpu)} the time of even coupling.\n")


def waits(_: Namespace) -> None:
    device = load_device(EXAMPLES / "hahn_echo.yaml")
    short, long = (
        cpu_time(functools.partial(simulate, device.with_values({"variables.tau": tau})))
        for tau in ("0.5 ms", "50 ms")
    )
    row = ["`hahn_echo`", duration(short), duration(long), ratio(long / short)]
    target = f"at most 1.5 ×: {verdict(long <= 1.5 * short)}"
    print_table(["what", "τ = 0.5 ms", "τ = 50 ms", "ratio", ""], [[*row, target]])


def trains(_: Namespace) -> None:
    device = load_device(EXAMPLES / "three_modes.yaml")
    signal, *_, output = device.mapping["sequence"]
    pulse = next(step for step in device.mapping["sequence"] if "pulse" in step)
    # Inputs and outputs last 3 us. The first echoes form between the two pulses.
    middle = [{"wait": "2 us"}, pulse, {"wait": f"{3 * INPUTS + 4} us"}, pulse, {"wait": "2.3 us"}]
    train = [_repeat(INPUTS, signal), *middle, _repeat(INPUTS, output)]
    found = cost(device.with_values({"sequence": train}))
    _print_cost(f"`three_modes`, with {INPUTS} inputs and {INPUTS} outputs", found, 60, 1000)

    for name, wait, what in (
        ("hahn_echo", "0.5 ms", "instant π pulses"),
        ("square_pulses", "3 us", "square pulses"),
        ("square_pulses", "50 us", "square pulses"),
    ):
        _print_cost(f"`{name}`, with {PULSES} {what} and τ = {wait}", _train(name, wait), 60, 1000)


def hard_train(_: Namespace) -> None:
    pulse = {"pulse": {"shape": "square", "duration": "1 us", "rabi": "500 kHz"}}
    what = f"`hahn_echo`, with {PULSES} prescribed square pulses of 1 µs and τ = 0.5 ms"
    _print_cost(what, _train("hahn_echo", "0.5 ms", pulse), 60, 1000)


def threads(options: Namespace) -> None:
    if len(options.cores) < 2:
        raise Failed("only one core is available")
    rows = [(f"`{LARGE}`", _laboratory(LARGE).wall, cost(_device(LARGE), on=options.cores).wall)]
    found = simulate(_device("bismuth")).prediction
    spread = _device("bismuth").with_values({"ensemble.coupling_spread": SPREAD})
    plan = make_plan(spread.ensemble, found.steps, DEFAULT_TOLERANCE)
    times = [_wall_time(plan, on) for on in (options.cores, options.cores[-1:])]
    rows.append((f"a single run with {len(plan.grid):,} classes", times[1], times[0]))
    print_table(
        ["wall time", "one core", f"{len(options.cores)} cores", "faster by"],
        [[what, duration(one), duration(all_), ratio(one / all_)] for what, one, all_ in rows],
    )


def _wall_time(plan: Plan, on: list[int]) -> float:
    os.sched_setaffinity(0, on)
    os.environ["SPINMEM_THREADS"] = str(len(on))
    return timeit.timeit(lambda: run(plan), number=1)


def _train(name: str, tau: str, other_pulse: dict | None = None) -> Cost:
    """The example's echo, again and again. A further wait stands where the signal would."""
    device = load_device(EXAMPLES / f"{name}.yaml")
    signal, _, pulse, _, output, *_ = device.mapping["sequence"]
    echo = [{"wait": tau}, other_pulse or pulse, {"wait": tau}]
    block = _repeat(PULSES - 1, *echo, {"wait": signal["input"]["duration"]})
    changes = {"sequence": [signal, block, *echo, output], "ensemble.T2": "300 ms"}
    return cost(device.with_values(changes))


def _device(name: str) -> Device:
    return load_device(FOLDER / f"{name}.yaml")


@functools.cache
def _laboratory(name: str) -> Cost:
    return cost(_device(name))


def _repeat(times: int, *steps: dict) -> dict:
    return {"repeat": {"times": times, "steps": list(steps)}}


def _cells(found: Cost) -> list[str]:
    met = "yes" if found.converged else "**no**"
    return [f"{found.classes:,}", duration(found.cpu), f"{found.peak_mb:.0f} MB", met]


def _print_cost(what: str, found: Cost, seconds: float, megabytes: float = math.inf) -> None:
    target = f"{seconds} s" + f" and {megabytes} MB" * (megabytes < math.inf)
    met = found.converged and found.cpu <= seconds and found.peak_mb <= megabytes
    print_table(["what", *_HEADER, ""], [[what, *_cells(found), f"{target}: {verdict(met)}"]])
