"""Are the error estimates honest? Seeded random devices against much finer runs.

Run `python -m benchmarks.honesty`. The engine's constants were fitted on seeds 1000 to 1059, so
the seeds used here, from 0, are a fair test.
"""

import argparse
import math
import sys
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from benchmarks.random_devices import random_device
from spinmem.engine.output import QUANTITIES, values_of
from spinmem.engine.plan import make_plan
from spinmem.engine.refine import DEFAULT_TOLERANCE
from spinmem.engine.run import run
from spinmem.engine.solve import solve

REFERENCE_ACCURACY = 5e-7
WHOLE_UP_TO = 150.0
"""The reference steps through protocols up to this long without shortening their gaps."""


@dataclass(frozen=True)
class Trial:
    true: dict[str, float]
    """The distance from the finer run, angles in radians."""
    estimated: dict[str, float]
    promised: set[str]
    """The quantities that are said to meet the tolerance."""
    converged: bool


def trial(seed: int) -> Trial:
    ensemble, protocol = random_device(seed)
    solution = solve(ensemble, protocol)
    shorten = sum(stage.duration for stage in protocol) > WHOLE_UP_TO
    finer = run(make_plan(ensemble, protocol, REFERENCE_ACCURACY, shorten, reach=True))
    truth, output = values_of(finer.channel(0), finer.p_exc_end), solution.output
    true, estimated = {}, {}
    for name, (_, unit) in QUANTITIES.items():
        distance, scale = abs(output.values[name] - truth[name]), 1.0
        if unit == "degree":
            distance, scale = abs(math.remainder(distance, 180)), math.pi / 180
        true[name], estimated[name] = scale * distance, scale * output.errors[name]
    promised = {name for name, error in estimated.items() if error <= DEFAULT_TOLERANCE}
    return Trial(true, estimated, promised, solution.converged)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=200)
    trials = [trial(seed) for seed in tqdm(range(parser.parse_args().devices), mininterval=10)]

    print("| quantity | within the estimate | median error / estimate | worst error / tolerance |")
    print("|---|---|---|---|")
    worst = {}
    for name in QUANTITIES:
        ratios = np.array([t.true[name] / t.estimated[name] for t in trials])
        worst[name] = max(t.true[name] for t in trials if name in t.promised) / DEFAULT_TOLERANCE
        cells = f"{np.mean(ratios <= 1):.1%} | {np.median(ratios):.2f} | {worst[name]:.2f}"
        print(f"| `{name}` | {cells} |")
    outside = [n for n, t in enumerate(trials) if any(t.true[q] > t.estimated[q] for q in t.true)]
    honest = 1 - len(outside) / len(trials)
    print(f"\nAll ten within their estimates: {honest:.1%}. Seeds outside: {outside}.")
    print(
        f"Tolerance not met, and said so: {[n for n, t in enumerate(trials) if not t.converged]}."
    )
    return int(honest < 0.95 or max(worst.values()) > 2)


if __name__ == "__main__":
    sys.exit(main())
