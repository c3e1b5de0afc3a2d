"""Check the stored answers against the reference solver.

Run `PYTHONPATH=tests python -m independent.stored_answers [NAME ...]` from the repository's root.
The swap and focus times are taken from the stored answer, and are not checked.
"""

import argparse
import json
import math
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from independent.reference import Reference, shortened

from spinmem import load_device
from spinmem.model.protocols import Timing, spin_memory

ROOT = Path(__file__).parents[2]
TOLERANCE = 1e-4
"""The engine's default, which the stored answers are there to test. Angles count in radians."""


@dataclass(frozen=True)
class Case:
    """The reference's settings, in units of the line's width."""

    device: str
    cutoff: float
    keep: float = math.inf
    """What is left of a long wait."""

    @property
    def answer(self):
        file = (ROOT / self.device).with_suffix(".json")
        return file if file.exists() else ROOT / "tests/devices/answers" / file.name


EXAMPLES = "src/spinmem/devices/examples"
FILES = "tests/devices/files"
CASES = {
    Path(case.device).stem: case
    for case in (
        Case(f"{EXAMPLES}/echo_train.yaml", 2.5),
        Case(f"{EXAMPLES}/square_pulses.yaml", 2.5),
        Case(f"{EXAMPLES}/tunable_port.yaml", 2.5),
        Case(f"{EXAMPLES}/matched_cavity.yaml", 2.5, keep=60),
        Case(f"{EXAMPLES}/three_modes.yaml", 2.5),
        Case(f"{EXAMPLES}/hahn_echo.yaml", 0.6, keep=400),
        Case(f"{EXAMPLES}/saturation_recovery.yaml", 2.5, keep=300),
        Case(f"{EXAMPLES}/rephased_emission.yaml", 2.5),
        # Its wide grid makes the time steps short, at whose ends the spins' noise is sampled.
        Case(f"{FILES}/driven_relaxation.yaml", 10),
        Case(f"{FILES}/notch_echo.yaml", 2.5),
        Case(f"{FILES}/relaxing_memory.yaml", 2.5, keep=60),
        Case("devices/paper.yaml", 60),
        Case("devices/weak_pulses.yaml", 60),
        Case("devices/instant_pulses.yaml", 60),
        Case("devices/long_hold.yaml", 2.5, keep=40),
        Case("devices/nv_triplet.yaml", 70, keep=25),
        Case("devices/laboratory/bismuth.yaml", 2.2, keep=1400),
        Case("devices/laboratory/erbium.yaml", 4, keep=600),
        Case("devices/laboratory/ytterbium.yaml", 2.2, keep=760),
    )
}


def misses(case, stored=None, wider=1.0, longer=1.0, finer=1.0):
    """For each stored number: it, the reference's value, and their distance over the tolerance."""
    device, stored = load_device(ROOT / case.device), stored or json.loads(case.answer.read_text())
    protocol, width = device.protocol, device.ensemble.line.narrowest
    if protocol:
        stored = dict(stored)
        timing = Timing(stored.pop("swap_time"), stored.pop("focus_time"))
    steps = spin_memory(protocol.memory, timing) if protocol else device.outline.steps
    steps = shortened(steps, longer * case.keep / width)
    found = Reference(device.ensemble, steps, wider * case.cutoff * width, finer).solve()
    return dict(_compared(stored, found | found["outputs"][0] if protocol else found))


def _compared(stored, found, key=""):
    if isinstance(stored, dict | list):
        for name in stored if isinstance(stored, dict) else range(len(stored)):
            yield from _compared(stored[name], found[name], f"{key}.{name}".lstrip("."))
        return
    allowed = math.degrees(TOLERANCE) if key.endswith("_deg") else TOLERANCE
    if key.endswith("background_per_spin"):
        allowed = 1e-3 * stored + 2e-9  # The smallest are rounded to one digit.
    if key.endswith(("photons", "snr")):
        allowed = TOLERANCE * stored
    yield key, (stored, found, abs(found - stored) / allowed)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES))
    parser.add_argument("--wider", type=float, default=1.0, help="a factor on the grid's width")
    parser.add_argument("--longer", type=float, default=1.0, help="on what is kept of long waits")
    parser.add_argument("--finer", type=float, default=1.0, help="on the number of time steps")
    options = vars(parser.parse_args(arguments))
    names = options.pop("names") or CASES
    if unknown := set(names) - set(CASES):
        parser.error(f"no stored answer is called {', '.join(unknown)}")
    print("| case | worst number | stored | reference | distance / tolerance | CPU time |")
    print("|---|---|---|---|---|---|")
    failed = False
    for name in names:
        start, found = time.process_time(), misses(CASES[name], **options)
        key = max(found, key=lambda key: math.inf if math.isnan(x := found[key][2]) else x)
        stored, value, miss = found[key]
        cells = f"{stored:.6g} | {value:.7g} | {miss:.3f} | {time.process_time() - start:.0f} s"
        print(f"| `{name}` | `{key}` | {cells} |", flush=True)
        failed |= not miss <= 1
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
