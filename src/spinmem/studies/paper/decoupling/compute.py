"""A spin echo beside a detuned cavity (Sec. V, Fig. 4)."""

import itertools

import xarray as xr

from spinmem.engine import Solution
from spinmem.files.datasets import stamp, variable
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import spectator_echo
from spinmem.progress import progress
from spinmem.studies.paper.decoupling import anatomy
from spinmem.studies.paper.decoupling.parameters import Parameters
from spinmem.studies.runner import Runner
from spinmem.studies.tabulation import tabulate


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    """Variables that start with `reversed_` have Δ′cs = −Δcs, and with `mid_` are read at 2T."""
    p = parameters
    ensemble = Ensemble(p.coupling_ratio / 2)
    same = list(itertools.product(p.kappas, p.detunings, [1]))
    opposite = list(itertools.product([p.example_kappa], p.detunings, [-1]))
    runner = Runner(tolerance, small=("gain", "excess_noise"))

    def echo(kappa: float, detuning: float, sign: int) -> Solution:
        protocol = spectator_echo(p.wait, Cavity(kappa, detuning), Cavity(kappa, sign * detuning))
        label = f"κ = {kappa:g}, Δcs = {detuning:g}, Δ′cs = {sign * detuning:g}"
        return runner.solve(label, (ensemble, protocol))

    solved = {point: echo(*point) for point in progress(same + opposite, "decoupling")}
    variables = {
        "kappa": variable("kappa", p.kappas, "field decay rate κ", "w"),
        "detuning": variable("detuning", p.detunings, "cavity detuning Δcs", "w"),
    }
    for prefix, points, sizes in (
        ("", same, {"kappa": len(p.kappas), "detuning": len(p.detunings)}),
        ("reversed_", opposite, {"detuning": len(p.detunings)}),
    ):
        mid, end = zip(*(solved[point].outputs for point in points), strict=True)
        variables |= tabulate(end, sizes, ("gain", "phase_deg", "excess_noise"), prefix)
        variables |= tabulate(mid, sizes, ("excess_noise",), f"{prefix}mid_")

    cavity = Cavity(p.example_kappa, p.example_detuning)
    variables |= anatomy.signal(ensemble, cavity, p.wait, tolerance)
    variables |= anatomy.noise(ensemble, cavity, p.wait, tolerance)
    variables |= anatomy.spin_factor(ensemble, cavity, p.wait, tolerance)
    dataset = xr.Dataset(variables, attrs=runner.attributes)
    return stamp(dataset, "decoupling", p.model_dump() | {"tolerance": tolerance})
