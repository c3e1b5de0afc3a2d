"""The best qubit fidelity within bounds, against g_ens/Γ and dephasing.

The optimiser of `spinmem optimize` refuses unstable devices and those that keep the state in the
cavity. Each best is a device that was simulated, so the true optimum can only be higher.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product

import numpy as np
import xarray as xr

from spinmem.devices.device import Device
from spinmem.engine import Output, Unstable, margins_of
from spinmem.errors import InputError, SpinmemError
from spinmem.explore.optimization.optimize import optimize
from spinmem.explore.optimization.optimum import Optimum
from spinmem.files.datasets import stamp, variable
from spinmem.model.protocols import Memory, spin_memory
from spinmem.predictions.prediction import predict
from spinmem.predictions.timing import find_timing
from spinmem.progress import progress
from spinmem.result import Result
from spinmem.studies.extensions.best_protocol.parameters import Bounds, Parameters
from spinmem.studies.extensions.best_protocol.timing import best_timing
from spinmem.studies.extensions.recipe.device import recipe_device, simulated
from spinmem.studies.paper.oscillators import Oscillators
from spinmem.studies.paper.precision.theory import cooperativity
from spinmem.studies.runner import Runner
from spinmem.studies.tabulation import from_pairs, tabulate

_SETTINGS = {
    "hold_kappa": ("protocol.hold.kappa", "κ in the holds", "w"),
    "pulse_kappa": ("protocol.pulse.kappa", "κ in the pulses", "w"),
    "bandwidth": ("protocol.pulse.bandwidth", "bandwidth μβ", "w"),
    "rabi": ("protocol.pulse.rabi", "peak Rabi frequency χ", "w"),
    "focus_time": ("protocol.swap.focus_time", "focus time over the recipe's", "1"),
}
"""For each of `Bounds`, the device's key, a long name and the unit."""
_SEARCH_TOLERANCE = 1e-3
"""Enough to compare devices. The best is then simulated to the study's own tolerance."""


@dataclass(frozen=True)
class _Point:
    best: Result
    binding: list[str]
    settings: dict[str, float]
    """As `Bounds` counts them."""
    ideal: Output
    recipe_fidelity: tuple[float, float]
    recipe_cooperativity: tuple[float, float]


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    """best_… is optimised, recipe_… is the paper's, and ideal_… has perfect pulses and holds.

    The last keeps the paper's timing, so it is no upper bound on the first.
    """
    p, runner = parameters, Runner(tolerance, small=())
    points: list[_Point] = []
    for ratio, rate in progress(
        list(product(p.coupling_ratios, p.dephasing_rates)), "best_protocol"
    ):
        label = f"g_ens/Γ = {ratio:g}, γ⊥ = {rate:g}"
        changes = {"ensemble.dephasing_rate": rate}
        device = recipe_device(p, label, ratio * (rate + 0.5), p.memory_time, changes)
        timing = find_timing(device, tolerance).value
        units = dict.fromkeys(_SETTINGS, 1.0) | {"focus_time": timing.focus_time}
        # Dephasing hardly moves the optimum, so each search also starts from the one before.
        start = points[-1].settings if rate > p.dephasing_rates[0] else _start(device, units, p)
        optimum = _optimize(device, start, units, p.bounds, p.effort)
        settings = _settings(optimum, units)
        perfect = spin_memory(Memory(p.memory_time, p.swap_kappa, ideal_decoupling=True), timing)
        ideal = runner.solve(f"{label}, ideal", (device.ensemble, perfect)).output
        best = simulated(runner, optimum.device)
        binding = [f"{label}: {text}" for text in optimum.binding]
        points.append(_Point(best, binding, settings, ideal, *_recipe(device, tolerance)))

    coordinates = {
        "coupling_ratio": variable("coupling_ratio", p.coupling_ratios, "coupling g_ens/Γ"),
        "dephasing_rate": variable("dephasing_rate", p.dephasing_rates, "dephasing rate γ⊥", "w"),
    }
    variables = _tabulate(points, {name: axis.size for name, axis in coordinates.items()})
    variables |= best_timing(p.check_coupling_ratio, p.check_kappa, tolerance)
    limits = "\n".join(text for at in points for text in at.binding)
    dataset = xr.Dataset(variables, coordinates, runner.attributes | {"binding": limits})
    return stamp(dataset, "best_protocol", p.model_dump() | {"tolerance": tolerance})


def _start(device: Device, units: dict[str, float], p: Parameters) -> dict[str, float]:
    """The better of a narrow and a wide pulse. Each is a hill, and one search may miss either."""
    recipe = {name: 1.0 if name.endswith("_time") else getattr(p, name) for name in _SETTINGS}
    low, high = p.bounds.bandwidth
    optima, refusals = [], []
    for half in pairwise([low, math.sqrt(low * high), high]):
        bounds = p.bounds.model_copy(update={"bandwidth": half})
        try:
            optima.append(_optimize(device, recipe, units, bounds, p.effort))
        except SpinmemError as error:  # Narrow pulses are long, and none may fit.
            refusals.append(error)
    if not optima:
        raise refusals[-1]
    return _settings(max(optima, key=lambda optimum: optimum.result.qubit_fidelity), units)


def _settings(optimum: Optimum, units: dict[str, float]) -> dict[str, float]:
    return {name: optimum.values[key] / units[name] for name, (key, *_) in _SETTINGS.items()}


def _optimize(
    device: Device,
    start: dict[str, float],
    units: dict[str, float],
    bounds: Bounds,
    effort: float,
) -> Optimum:
    values, ranges = {}, {}
    for name, (key, *_) in _SETTINGS.items():
        low, high = (units[name] * bound for bound in getattr(bounds, name))
        values[key] = units[name] * start[name]
        ranges[key] = (low, high)
    device = device.with_values(values)
    return optimize(device, ranges, tolerance=_SEARCH_TOLERANCE, effort=effort, cores=1)


def _recipe(device: Device, tolerance: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """F_q and C̃ with their errors. The recipe is expected to turn unstable, so it does not warn."""
    try:
        result = Result.of(predict(device, tolerance))
    except Unstable:
        return (math.nan, math.nan), (math.inf, math.inf)
    except InputError:  # Its pulses do not fit into the memory time, though shorter ones may.
        return (math.nan, math.nan), (math.nan, math.nan)
    return (result.qubit_fidelity, result.error["qubit_fidelity"]), _cooperativity(result)


def _cooperativity(result: Result) -> tuple[float, float]:
    """C̃, and its error in two parts, because the engine gives it none.

    The engine reads C̃ off its roughest run, so one part is the change on its finest. The other is
    the error of that reading itself, which refining does not lower. It shows on a fully inverted
    Lorentzian line, where C̃ = g_ens²/κΓ on resonance.
    """
    solution, value = result.prediction.solution, result.cooperativity
    if not solution.margins:
        return value, 0.0
    ensemble = result.prediction.device.ensemble
    margins = margins_of(ensemble, result.prediction.steps, solution.resolution)
    finest = max((margin.cooperativity for margin in margins), default=0.0)
    found = max(solution.margins, key=lambda margin: margin.cooperativity).inversion
    inverted = replace(found, z=np.ones_like(found.z))
    system = Oscillators(ensemble.coupling, kappa=1.0, dephasing_rate=ensemble.dephasing_rate)
    misread = inverted.cooperativity(system.kappa, system.detuning) / cooperativity(system) - 1
    return value, abs(finest - value) + abs(misread) * value


def _tabulate(points: Sequence[_Point], sizes: dict[str, int]) -> dict[str, xr.Variable]:
    table = partial(from_pairs, sizes)
    results = [at.best for at in points]
    outputs = [result.prediction.solution.output for result in results]
    variables = tabulate(outputs, sizes, ("gain", "excess_noise", "qubit_fidelity"), "best_")
    variables |= tabulate([at.ideal for at in points], sizes, ("qubit_fidelity",), "ideal_")
    fidelities = [at.recipe_fidelity for at in points]
    variables |= table("recipe_qubit_fidelity", fidelities, "qubit fidelity F_q")
    for kind, pairs in (
        ("recipe", [at.recipe_cooperativity for at in points]),
        ("best", [_cooperativity(result) for result in results]),
    ):
        variables |= table(f"{kind}_cooperativity", pairs, "largest C̃ while inverted")
    drives = [result.drive for result in results]
    powers = [(drive.peak_flux, drive.peak_flux * drive.relative_error) for drive in drives]
    variables |= table("best_power", powers, "peak drive |β|² per spin", "w")
    # The settings define the device that was simulated, and so have no error.
    for name, (_, *text) in _SETTINGS.items():
        variables |= table(f"best_{name}", [(at.settings[name], 0) for at in points], *text)
    return variables
