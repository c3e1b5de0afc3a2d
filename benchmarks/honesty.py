"""Are the error estimates honest? Seeded random devices against much finer runs.

Run `python -m benchmarks.honesty FAMILY`. The engine was not tuned on the seeds used here, so they
are a fair test. After mending a fault that a family shows, move its seeds on.
"""

import argparse
import math
import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import Pool

import numpy as np
from tqdm import tqdm

from benchmarks.random_devices import random_device
from benchmarks.random_relaxation import random_relaxation
from benchmarks.random_sequences import laboratory, random_sequence
from benchmarks.random_trains import random_train
from spinmem.engine import DEFAULT_TOLERANCE, LOOSEST, Output, Resolution, Solution, solve
from spinmem.engine.changes import change_between
from spinmem.engine.control import finer
from spinmem.engine.modes import Fate
from spinmem.engine.output import assess
from spinmem.engine.plan import Drift, Plan, make_plan
from spinmem.engine.resolution import PARTS
from spinmem.engine.run import Run, run
from spinmem.errors import TooMuchWork
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Steps, outputs_of

FAMILIES = {
    "protocols": (random_device, range(3000, 3200)),
    "sequences": (random_sequence, range(3000, 3200)),
    "laboratory": (laboratory, range(3000, 3100)),
    "trains": (random_train, range(3000, 3060)),
    "relaxation": (random_relaxation, range(4000, 4100)),
}
"""What draws a device, and the seeds."""
TOLERANCES = (LOOSEST, DEFAULT_TOLERANCE)
FINER = 12
"""The reference aims this far below the finest accuracy that the engine needed in each part."""
FAR_UP_TO = 4e7
"""The work up to which the reference holds the spins in resonance with a far-detuned cavity."""
WHOLE_UP_TO = 1.5e7
"""The work up to which the reference steps through every wait."""
PLAIN_UP_TO = 3e7
"""The classes times time steps up to which it steps every class, with no windows."""


@dataclass(frozen=True)
class Trial:
    true: dict[str, float]
    """The distance from the finer run, angles in radians, at the output that is least honest."""
    estimated: dict[str, float]
    promised: dict[str, float]
    """The largest distance of any number that is said to meet the tolerance, in tolerances."""
    converged: bool
    short_cuts: tuple[str, ...]
    """Those that the reference could not afford to leave out."""
    seconds: float = 0.0


def is_cut(plan: Plan) -> bool:
    """Whether any time is cut out of its waits."""
    return any(isinstance(piece, Drift) and piece.cut for piece in plan.pieces)


def reference(ensemble: Ensemble, steps: Steps, used: Resolution) -> tuple[Plan, bool]:
    """Its plan, and whether that holds the far spins."""
    aim = replace(finer(used), **{part: getattr(used, part) / FINER for part in PARTS})
    plan = make_plan(ensemble, steps, aim)
    with suppress(TooMuchWork):
        # Two refinements more than double the couplings.
        more = finer(aim, ("couplings",))
        plan, aim = make_plan(ensemble, steps, more), more
    with suppress(TooMuchWork):
        wider = make_plan(ensemble, steps, far := replace(aim, reach=True, outlast=True))
        plan, aim = (wider, far) if wider.work < max(FAR_UP_TO, 1.5 * plan.work) else (plan, aim)
    with suppress(TooMuchWork):
        whole = make_plan(ensemble, steps, replace(aim, shorten=False))
        plan = whole if whole.work < max(WHOLE_UP_TO, 1.5 * plan.work) else plan
    if len(plan.grid) * plan.time_steps < PLAIN_UP_TO:
        plan = replace(plan, accuracy=0)
    return plan, aim.reach and aim.outlast


def trials(seed: int, family: str = "protocols") -> list[Trial]:
    """One device at each of the `TOLERANCES`, against one reference."""
    ensemble, steps = FAMILIES[family][0](seed)
    # The covariance between outputs is tested along with relaxation, where that is affordable.
    if ensemble.relaxes and len(outputs_of(steps)) > 1:
        with suppress(TooMuchWork):
            return _trials(ensemble, steps, joint=True)
        found = _trials(ensemble, steps, joint=False)
        return [replace(t, short_cuts=(*t.short_cuts, "no covariance")) for t in found]
    return _trials(ensemble, steps, joint=False)


def _trials(ensemble: Ensemble, steps: Steps, joint: bool) -> list[Trial]:
    solutions, seconds = [], []
    for tolerance in TOLERANCES:
        start = time.process_time()
        solutions.append(solve(ensemble, steps, tolerance, joint=joint))
        seconds.append(time.process_time() - start)
    plan, far = reference(ensemble, steps, solutions[-1].resolution)
    taken = {"cuts": is_cut(plan), "windows": plan.accuracy > 0, "no far spins": not far}
    short_cuts = tuple(name for name, is_taken in taken.items() if is_taken)
    truth = run(plan)
    return [
        replace(_compare(solution, tolerance, truth, short_cuts), seconds=taken)
        for solution, tolerance, taken in zip(solutions, TOLERANCES, seconds, strict=True)
    ]


def _compare(
    solution: Solution, tolerance: float, truth: Run, short_cuts: tuple[str, ...]
) -> Trial:
    exact = change_between(truth, truth, 1e-12)
    numbers = [
        (name, found.value - getattr(fate, name), found.error)
        for name in Fate._fields
        for found, fate in zip(getattr(solution, name), truth.fates, strict=True)
    ]
    for n, output in enumerate(solution.outputs):
        values = assess(truth, n, exact).values
        for key, value in output.values.items():
            unit = _unit(output, key)
            numbers.append((key, (value - values[key]) / unit, output.errors[key] / unit))
    if solution.covariance:
        distance = np.abs(solution.covariance.value - truth.covariance).max()
        numbers.append(("covariance", distance, solution.covariance.error))
    true: dict[str, float] = {}
    estimated: dict[str, float] = {}
    promised: dict[str, float] = {}
    for name, distance, error in numbers:
        if name.endswith("_deg"):
            distance, error = math.radians(math.remainder(distance, 180)), math.radians(error)
        if name not in true or abs(distance) * estimated[name] > true[name] * error:
            true[name], estimated[name] = abs(distance), error
        if error <= tolerance:
            promised[name] = max(promised.get(name, 0), abs(distance) / tolerance)
    return Trial(true, estimated, promised, solution.converged, short_cuts)


def _unit(output: Output, name: str) -> float:
    """The pulses' own echo is good to the tolerance as a share of its size."""
    if math.isinf(scale := output.echo_scale):
        return 1.0
    return {"echo_i": scale, "echo_q": scale, "snr": scale, "photons": scale**2}.get(name, 1.0)


def report(found: dict[int, Trial]) -> bool:
    """Print the trials of one tolerance, by seed, and say whether they are honest enough."""
    print("| quantity | within the estimate | median error / estimate | worst error / tolerance |")
    print("|---|---|---|---|")
    worst, count = {}, len(found)
    for name in dict.fromkeys(name for t in found.values() for name in t.true):
        ratios = np.array(
            [t.true[name] / t.estimated[name] for t in found.values() if name in t.true]
        )
        worst[name] = max(t.promised.get(name, 0) for t in found.values())
        cells = f"{np.mean(ratios <= 1):.1%} | {np.median(ratios):.2f} | {worst[name]:.2f}"
        print(f"| `{name}` | {cells} |")
    outside = {
        seed: names
        for seed, t in found.items()
        if (names := [name for name in t.true if t.true[name] > t.estimated[name]])
    }
    missed = [seed for seed, t in found.items() if not t.converged]
    shared = Counter(short_cut for t in found.values() for short_cut in t.short_cuts)
    print(f"\nAll within their estimates: {count - len(outside)} of {count}. Outside: {outside}.")
    print(f"Tolerance not met, and said so: {missed}. References with short cuts: {dict(shared)}.")
    return len(outside) <= 0.05 * count and len(missed) <= 0.02 * count and max(worst.values()) <= 2


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", nargs="?", choices=FAMILIES, default="protocols")
    parser.add_argument("--devices", type=int)
    parser.add_argument("--first", type=int, help="the first seed")
    parser.add_argument("--cores", type=int, default=1)
    arguments = parser.parse_args()
    _, usual = FAMILIES[arguments.family]
    first = usual.start if arguments.first is None else arguments.first
    seeds = range(first, first + (arguments.devices or len(usual)))
    with Pool(arguments.cores) as pool:
        running = pool.imap(partial(trials, family=arguments.family), seeds)
        done = dict(zip(seeds, tqdm(running, total=len(seeds), mininterval=60), strict=True))
    honest = []
    for n, tolerance in enumerate(TOLERANCES):
        print(f"\nAt a tolerance of {tolerance:g}:\n")
        honest.append(report({seed: found[n] for seed, found in done.items()}))
    saving = np.median([tight.seconds / loose.seconds for loose, tight in done.values()])
    print(f"\nThe loose tolerance is a median of {saving:.1f} times cheaper.")
    return int(not all(honest))


if __name__ == "__main__":
    sys.exit(main())
