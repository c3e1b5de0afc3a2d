"""Fit the engine's two models of cost again: that of the windows, and that of a whole run."""

from argparse import Namespace
from functools import partial
from statistics import geometric_mean
from unittest import mock

import numpy as np
from scipy.optimize import nnls

from benchmarks.devices import device
from benchmarks.machine import cpu_time, print_table
from spinmem.arrays import Reals
from spinmem.engine import nodes, work
from spinmem.engine.plan import Plan, make_plan
from spinmem.engine.run import run
from spinmem.predictions.timing import schedule_of

_CHOOSING = ("_MOVE", "_NODE", "_MIX", "_CALLS")
_FOR_WINDOWS = {"two_chirps": 1e-4, "silenced_echo": 1e-4, "bismuth": 1e-4}
_FOR_WORK = {
    "bismuth": (1e-2, 1e-5),
    "ytterbium": (1e-2, 1e-5),
    "two_chirps": (1e-2, 1e-5),
    "silenced_echo": (1e-2, 1e-5),
    "decade": (1e-3,),
    "random_access": (1e-2,),
    "instant_train": (1e-3,),
    "close_train": (1e-3,),
    "hahn_echo": (1e-4,),
    "saturation_recovery": (1e-4, 1e-6),
}
"""Each device, and the accuracies of its runs."""


def windows(_: Namespace) -> None:
    """Each cost only steers the choice of levels. It is right if neither change saves time."""
    plans = [_plan(name, accuracy) for name, accuracy in _FOR_WINDOWS.items()]

    def times(name: str, factor: float) -> Reals:
        nodes._cheapest.cache_clear()
        with mock.patch.object(nodes, name, factor * getattr(nodes, name)):
            return np.array([cpu_time(partial(run, plan)) for plan in plans])

    rows = []
    for name in _CHOOSING:
        less, usual, more = (times(name, factor) for factor in (1 / 3, 1, 3))
        changes = [f"{geometric_mean(other / usual):.2f}" for other in (less, more)]
        rows.append([f"`{name}`", f"{getattr(nodes, name):g}", *changes])
    nodes._cheapest.cache_clear()
    print_table(["in `engine/nodes.py`", "now", "time with a third", "time with thrice"], rows)


def runs(_: Namespace) -> None:
    """The prices that leave the least relative errors in the times of single runs."""
    plans = [_plan(name, aim) for name, aims in _FOR_WORK.items() for aim in aims]
    times = np.array([cpu_time(partial(run, plan), 0.3) for plan in plans])
    per_work = times / [plan.work for plan in plans]
    # The unit of work stays as it is, so that the limits mean the same on a faster machine.
    unit = float(np.median(per_work))
    amounts = np.array([plan.size.amounts for plan in plans]) * unit / times[:, None]
    fitted = nnls(amounts * work.PRICES, np.ones(len(plans)))[0] * work.PRICES
    rows = [[f"{now:g}", f"{new:.2g}"] for now, new in zip(work.PRICES, fitted, strict=True)]
    print_table(["`PRICES` in `engine/work.py`", "fitted"], rows)
    print(
        f"A unit of work takes {1e6 * unit:.2g} µs here. The {len(plans)} runs take from"
        f" {per_work.min() / unit:.2f} to {per_work.max() / unit:.2f} times their forecast.\n"
    )


def _plan(name: str, accuracy: float) -> Plan:
    found = device(name)
    return make_plan(found.ensemble, schedule_of(found, accuracy)[0].steps, accuracy)
