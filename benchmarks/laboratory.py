"""Laboratory devices, against their stored answers and beside the general solvers."""

import json
import math
from argparse import Namespace

from benchmarks import figure_7b
from benchmarks.contest import Contest, reference
from benchmarks.devices import device
from benchmarks.machine import ROOT, duration, print_table, ratio, verdict
from benchmarks.processes import Cost, cost
from spinmem import simulate
from spinmem.engine import DEFAULT_TOLERANCE
from spinmem.engine.control import finer

FOLDER = ROOT / "devices" / "laboratory"
NAMES = ("bismuth", "erbium", "ytterbium")
WHOLE = ("hahn_echo", "chirp_train")
"""Those of which the rivals always step all."""

_COMPARED = ("gain_major", "gain_minor", "variance_major", "variance_minor", "qubit_fidelity")


def answers(options: Namespace) -> None:
    print(
        "`simulate`, with its error estimate. The distance from the stored answer is the largest"
        " among gains, variances, excess noise, phase (in radians), p_exc and F_q. The tolerance"
        f" is {DEFAULT_TOLERANCE:g}, and the answers themselves are good to 3e-5, or 1e-4 for"
        " ytterbium.\n"
    )
    rows = []
    for name in NAMES:
        now = cost(device(name))
        rows.append([name, "this", *_cells(name, now), ""])
        if options.release:
            then = cost(device(name), options.release)
            rows.append([name, "release", *_cells(name, then), ratio(then.cpu / now.cpu)])
    header = ["device", "version", "time", "says it met the tolerance", "from the stored answer"]
    print_table([*header, "over this version"], rows)


def rivals(options: Namespace) -> None:
    timed = figure_7b.rivals()
    slowest_first = sorted(timed, key=lambda rival: -timed[rival].seconds)
    best = {rival.tool: rival for rival in slowest_first}.values()
    print(
        "Each tool has its faster method on Fig. 7(b), at the tolerance that made it as accurate as"
        " the engine there. It steps the stated share of the pulses and holds, in even samples, and"
        " the engine steps the rest. So its error counts only that share: --whole gives all of it."
        " Errors are the largest among gains, variances and F_q, against one run of the engine"
        " that aims at a fifth of the error.\n"
    )
    for name in (*WHOLE, *NAMES):
        found = simulate(device(name)).prediction
        ensemble, steps = found.device.ensemble, found.steps
        exact = reference(ensemble, steps, finer(found.solution.resolution))
        contest = Contest(ensemble, steps, found.solution, {key: exact[key] for key in _COMPARED})
        entries = [contest.sampled(rival, options.whole or name in WHOLE) for rival in best]
        print(
            f"`{name}`: {len(contest.plan.grid)} classes, {contest.plan.time_steps} time steps.\n"
        )
        figure_7b.print_entries(contest, entries)


def _cells(name: str, found: Cost) -> list[str]:
    stored = json.loads((FOLDER / f"{name}.json").read_text())
    errors = {key: abs(found.values[key] - value) for key, value in stored.items()}
    errors["phase_deg"] = math.radians(errors["phase_deg"])
    off = max(errors[key] for key in (*_COMPARED, "excess_noise", "phase_deg", "p_exc_end"))
    agrees = f"{off:.1e}, {verdict(off <= DEFAULT_TOLERANCE)}"
    return [duration(found.cpu), "yes" if found.converged else "**no**", agrees]
