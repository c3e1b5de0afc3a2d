"""The best fidelity found from port to port, with chirps on uneven couplings.

Rough runs choose the settings at each point. Each best is a device that was then solved with error
control, is stable, and keeps the pulses' background below a tenth of a photon. The true optimum can
only be higher.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import xarray as xr

from spinmem.engine import LOOSEST, Solution, Unstable
from spinmem.files.datasets import stamp, variable
from spinmem.predictions.prediction import predict
from spinmem.progress import progress
from spinmem.studies.extensions.fixed_cavity.design import Design, rough_fidelity, search
from spinmem.studies.extensions.fixed_cavity.parameters import BOUNDS, Parameters
from spinmem.studies.tabulation import from_pairs

MOST_BACKGROUND = 0.1
"""In photons, with its numerical error."""
_GAPS = (40.0, 60.0, 90.0)
"""A longer one lets the pulses' free induction fade."""
_NUMBERS = {
    "fidelity": ("qubit_fidelity", "best qubit fidelity F_q"),
    "efficiency": ("efficiency", "its efficiency"),
    "noise": ("excess_noise", "its excess noise"),
    "background": ("background_per_spin", "its background in photons for each spin"),
}
_SETTINGS = {
    "cooperativity": ("its cooperativity", "1"),
    "drive": ("its pulses' drive", "w"),
    "sweep": ("its pulses' sweep", "w"),
    "gap": ("its time from the input to the first pulse", "1/w"),
}


class _Best(NamedTuple):
    design: Design
    solution: Solution | None
    """None if it is unstable, or if no gap keeps the background low enough."""

    def number(self, name: str) -> tuple[float, float]:
        if self.solution is None:
            return math.nan, math.nan
        return self.solution.output.values[name], self.solution.output.errors[name]

    @property
    def fidelity(self) -> float:
        return self.number("qubit_fidelity")[0] if self.solution else 0.0


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    """Each scan holds its own key, and searches the settings of `BOUNDS` that are left.

    flat_… has the couplings of start.yaml, and is never below that device.
    """
    # The search is no surer than ten tolerances. The background's error is about 2e-7 of the
    # tolerance for each spin, and must stay well below its limit.
    p, fine = parameters, min(10 * tolerance, LOOSEST, 1e5 / parameters.spins)

    @cache
    def best(start: Design, free: tuple[str, ...] = tuple(BOUNDS)) -> _Best:
        found = _solved(search(start, free) if free else start, p.spins, fine)
        if free and found.fidelity < rough_fidelity(start):
            return max(found, _solved(start, p.spins, fine), key=lambda each: each.fidelity)
        return found

    flat, overall = best(Design()), best(Design(p.coupling, p.loss, p.spread))
    usual = overall.design
    axes = {
        "cooperativity": (p.cooperativities, "cooperativity 2 g_ens²/κw", "1"),
        "spread": (p.spreads, "standard deviation of the couplings over their mean", "1"),
        "drive": (p.drives, "peak Rabi frequency of the pulses", "w"),
        "duration": (p.durations, "length of a pulse", "1/w"),
        "coupling": (p.couplings, "coupling g_ens", "w"),
        "loss": (p.losses, "internal field decay rate", "w"),
        "relaxation_time": (p.relaxation_times, "relaxation time T1", "1/w"),
    }
    # Each scan's key, its start, and the settings that it holds. Runs with relaxation are slow.
    scans: dict[str, tuple[str, Design, Collection[str]]] = {
        key: (key, usual, [key]) for key in axes
    }
    gentle = usual.changed(drive=p.duration_drive)
    scans["duration"] = ("duration", gentle, ["drive"])
    scans["sech_duration"] = ("duration", gentle.changed(pulse="sech"), ["drive"])
    scans["sech_drive"] = ("drive", usual.changed(pulse="sech"), ["drive"])
    scans["relaxation_time"] = ("relaxation_time", usual, BOUNDS)
    variables = _tabulate("flat", {}, [flat]) | _tabulate("best", {}, [overall])
    for name, (key, start, held) in progress(scans.items(), "fixed_cavity"):
        free = tuple(setting for setting in BOUNDS if setting not in held)
        starts = (start.changed(**{key: x}) for x in axes[key][0])
        found = [overall if each == usual else best(each, free) for each in starts]
        variables |= _tabulate(name, {key: len(found)}, found)
    coordinates = {key: variable(key, *axis) for key, axis in axes.items()}
    dataset = xr.Dataset(variables, coordinates, {"warnings": ""})
    return stamp(dataset, "fixed_cavity", p.model_dump() | {"tolerance": tolerance})


def _solved(design: Design, spins: float, tolerance: float) -> _Best:
    """A solution that misses the tolerance counts, with the larger error that it has."""
    for gap in (gap for gap in _GAPS if gap >= design.gap):
        try:
            solution = predict(replace(design, gap=gap).device(), tolerance).solution
        except Unstable:
            break
        if solution.cooperativity >= 1:
            break
        found = _Best(replace(design, gap=gap), solution)
        if spins * sum(found.number("background_per_spin")) < MOST_BACKGROUND:
            return found
    return _Best(design, None)


def _tabulate(scan: str, sizes: dict[str, int], points: list[_Best]) -> dict[str, xr.Variable]:
    variables: dict[str, xr.Variable] = {}
    for name, (quantity, text) in _NUMBERS.items():
        variables |= from_pairs(sizes, f"{scan}_{name}", [x.number(quantity) for x in points], text)
    # The settings define the device that was solved, and so have no error.
    for name, label in _SETTINGS.items():
        settings = [(getattr(x.design, name), 0) for x in points]
        variables |= from_pairs(sizes, f"{scan}_{name}", settings, *label)
    return variables
