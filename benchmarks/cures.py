"""Follow every cure that is printed for seeded random devices: python -m benchmarks.cures

The devices are those of `honesty.py`, from all four families. Some are spoilt further, by a wrong
wait or by a coupling that makes them unstable. Each cure is read from its warning's words, and the
edited device is simulated anew at the same tolerance.
"""

import argparse
import os
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from benchmarks.device_files import Keys, as_file
from benchmarks.following import KINDS, cure_in, followed, kind_of
from benchmarks.machine import print_table, verdict
from benchmarks.random_devices import Draw, random_device
from benchmarks.random_sequences import laboratory, random_sequence
from benchmarks.random_trains import random_train
from spinmem import Result, SpinmemError, simulate
from spinmem.advice.warnings import find_warnings

FAMILIES = {
    "protocols": (random_device, 60, 1e-4),
    "sequences": (random_sequence, 70, 1e-4),
    "laboratory": (laboratory, 40, 1e-4),
    "trains": (random_train, 30, 1e-3),
}
"""How each is drawn, how many of it, and its tolerance."""
MUST_END = 0.95
"""The share of the cures that must end their warning."""

_FIRST_SEED = 9000
_FALL = 1e-3
"""A fidelity counts as lowered if it falls by more than this."""


class Outcome(NamedTuple):
    family: str
    seed: int
    warning: str
    ended: bool | None = None
    """None if there was no cure to follow."""
    lowered_unsaid: bool = False


def device(family: str, seed: int) -> Keys:
    keys, draw = as_file(*FAMILIES[family][0](seed)), Draw(seed + 1)
    if draw.chance(0.5):
        keys["ensemble"]["spins"] = draw.log(1e8, 1e14)
    if draw.chance(0.15):
        keys["ensemble"]["coupling"] *= draw.even(1.3, 2.5)
    elif "sequence" in keys and draw.chance(0.3):
        waits = [step for step in keys["sequence"] if "wait" in step]
        window = keys["sequence"][-1]["output"]["duration"]
        wait = waits[draw.random.integers(len(waits))]
        wait["wait"] = max(wait["wait"] + window * draw.even(-2, 2), 0)
    return keys


def outcomes(family: str, seed: int) -> list[Outcome]:
    keys, tolerance = device(family, seed), FAMILIES[family][2]
    try:
        before: Result | None = simulate(keys, tolerance)
        warnings = before.warnings
    except SpinmemError as error:
        before, warnings = None, [str(error)]
    found = []
    for warning in filter(kind_of, warnings):
        if not cure_in(warning):
            found.append(Outcome(family, seed, warning))
            continue
        try:
            after = simulate(followed(keys, warning), tolerance)
        except SpinmemError:
            found.append(Outcome(family, seed, warning, ended=False))
            continue
        left = find_warnings(after.prediction, try_cures=False)
        ended = _subject(warning) not in map(_subject, left)
        pairs = zip(before.outputs, after.outputs, strict=True) if before else ()
        lowered = any(new["qubit_fidelity"] < old["qubit_fidelity"] - _FALL for old, new in pairs)
        said = re.search(r", but .*qubit fidelity", warning)
        found.append(Outcome(family, seed, warning, ended, lowered and not said))
    return found


def _subject(warning: str) -> tuple[str, str]:
    """Each pulse has a warning of its own. Of any other kind, none may be left."""
    kind = kind_of(warning) or ""
    return kind, re.search(r"[\w.]*pulse", warning)[0] if kind.endswith("pulse") else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=_FIRST_SEED)
    parser.add_argument("--verbose", action="store_true", help="print every warning")
    options = parser.parse_args()
    os.environ["SPINMEM_THREADS"] = "1"
    jobs = [
        (family, options.first_seed + n)
        for family, (_, count, _) in FAMILIES.items()
        for n in range(count)
    ]
    found = []
    with ProcessPoolExecutor(options.cores) as pool:
        for own in pool.map(outcomes, *zip(*jobs, strict=True)):
            found += own
            for each in own:
                if options.verbose or each.ended is False or each.lowered_unsaid:
                    print(*each[:2], *each[3:], each.warning, file=sys.stderr, flush=True)

    rows = []
    for kind in (*KINDS, "all"):
        own = [each for each in found if kind in (kind_of(each.warning), "all")]
        ends = Counter(each.ended for each in own)
        untried = sum("untried" in each.warning for each in own)
        counts = [len(own), ends[None] - untried, untried, ends[True] + ends[False], ends[True]]
        rows.append([kind, *map(str, counts), str(sum(each.lowered_unsaid for each in own))])
    header = ["warning", "given", "no cure helped", "untried", "cures printed", "ended it"]
    print(f"{len(jobs)} devices.\n")
    print_table([*header, "lowered the fidelity unsaid"], rows)
    share = ends[True] / (ends[True] + ends[False])
    met = share >= MUST_END and not any(each.lowered_unsaid for each in found)
    print(f"{share:.1%} of the cures ended their warning: {verdict(met)}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
