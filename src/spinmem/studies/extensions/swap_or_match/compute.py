"""The best fidelity from port to port, by the paper's swap and by impedance matching.

Rough runs choose each scheme's setting. Each best is a sequence that was then solved to the
tolerance, so the true optimum can only be higher. The pulses are instant and the coupling is even,
except for the chirps in a fixed cavity, which are those of the study `fixed_cavity`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize, minimize_scalar

from spinmem.arrays import Reals
from spinmem.engine import NoSwap, channels_of
from spinmem.files.datasets import parameters_of, stamp, variable, with_error
from spinmem.progress import progress
from spinmem.studies.extensions.swap_or_match.parameters import Parameters
from spinmem.studies.extensions.swap_or_match.schemes import Hardware, matched, shaped, swapped
from spinmem.studies.runner import Runner, Setup
from spinmem.studies.tabulation import from_pairs

CAVITIES = ("fixed", "detunes", "opens")
SCHEMES = ("swap", "matching", "any carrier")
"""`matching` keeps the signal at the line's centre. The last is matching with a free carrier."""

_ROUGH = 3e-3
_NARROWEST_PORT = 0.01
_MOST_COOPERATIVITY = 0.8
"""Of the inverted spins in a fixed cavity, which are unstable from one on."""
_FASTEST = 0.47
"""The α beyond which a shaped port has no design."""

Scheme = Callable[[float], Setup]


class _Best(NamedTuple):
    fidelity: float = math.nan
    error: float = math.nan
    port: float = math.nan
    """NaN for a shaped one."""
    offset: float = 0.0


def compute(parameters: Parameters, tolerance: float, fixed_cavity: xr.Dataset) -> xr.Dataset:
    """chart_… is against coupling and loss, and slot_… against the signal's length.

    NaN stands where a scheme has no swap, or no stable setting.
    """
    p, runner = parameters, Runner(tolerance, small=())

    @cache
    def point(coupling: float, loss: float, slot: float) -> list[_Best]:
        fixed = Hardware(coupling, loss, slot, p.widest_port)
        detunes = replace(fixed, detuning=p.detuning)
        opens = replace(detunes, hold_port=p.hold_port)
        found = [*_constant_port(fixed, runner), *_constant_port(detunes, runner)]
        # A port that can open may also stay as it is.
        swap, matching = _opening_port(opens, runner)
        return found + list(map(_better, found[3:], (swap, matching, matching)))

    chart = [(coupling, loss, p.slot) for loss, coupling in product(p.losses, p.couplings)]
    slots = [(p.slot_coupling, p.slot_loss, slot) for slot in p.slots]
    variables: dict[str, xr.Variable] = {}
    for name, points, sizes in (
        ("chart", chart, {"loss": len(p.losses), "coupling": len(p.couplings)}),
        ("slot", slots, {"slot": len(slots)}),
    ):
        found = [best for at in progress(points, f"swap_or_match: {name}") for best in point(*at)]
        table = partial(from_pairs, sizes | {"cavity": len(CAVITIES), "scheme": len(SCHEMES)})
        variables |= table(f"{name}_fidelity", [b[:2] for b in found], "best qubit fidelity F_q")
        # The setting defines the sequence that was solved, and so has no error.
        variables |= table(f"{name}_port", [(b.port, 0) for b in found], "its port's κ", "w")
        offsets = [(b.offset, 0) for b in found]
        variables |= table(f"{name}_offset", offsets, "its carrier's offset from the line", "w")
    chirps = fixed_cavity.coupling_fidelity, fixed_cavity.coupling_fidelity_error
    text = (
        f"best F_q by chirps in a fixed cavity, at κ_i = {parameters_of(fixed_cavity)['loss']:g} w"
    )
    variables |= with_error(
        "chirp_fidelity", "chirp_coupling", chirps[0].values, chirps[1].values, text
    )
    coordinates = {
        "chirp_coupling": variable(
            "chirp_coupling", fixed_cavity.coupling.values, "coupling g_ens", "w"
        ),
        "coupling": variable("coupling", p.couplings, "coupling g_ens", "w"),
        "loss": variable("loss", p.losses, "internal field decay rate", "w"),
        "slot": variable("slot", p.slots, "time within which the signal arrives", "1/w"),
        "cavity": variable("cavity", list(CAVITIES), "what the cavity can do"),
        "scheme": variable("scheme", list(SCHEMES), "how the signal is stored"),
    }
    dataset = xr.Dataset(variables, coordinates, runner.attributes)
    return stamp(dataset, "swap_or_match", p.model_dump() | {"tolerance": tolerance})


def _constant_port(hardware: Hardware, runner: Runner) -> list[_Best]:
    """By each of `SCHEMES`."""
    stable = 2 * hardware.coupling**2 / _MOST_COOPERATIVITY - hardware.internal
    low = _NARROWEST_PORT if hardware.detuning else max(stable, _NARROWEST_PORT)
    # A swap oscillates while κ is within 2 g_ens of the line's half width.
    reach = 1.9 * hardware.coupling
    swaps = max(low, 0.5 - reach - hardware.internal), 0.5 + reach - hardware.internal
    bests = []
    for scheme, rough, (least, most) in (
        (partial(swapped, hardware), partial(swapped, hardware, quick=True), swaps),
        (partial(matched, hardware), partial(matched, hardware), (low, math.inf)),
    ):
        port = _search(rough, least, min(most, hardware.widest_port))
        bests.append(_solved(hardware, runner, scheme, port))
    return [*bests, _better(bests[1], _on_a_polariton(hardware, runner, low))]


def _better(one: _Best, other: _Best) -> _Best:
    return max(one, other, key=lambda best: np.nan_to_num(best.fidelity))


def _on_a_polariton(hardware: Hardware, runner: Runner, narrowest: float) -> _Best:
    """The best port and carrier, from where the closed form matches a polariton.

    That is half cavity and half spins. So the port's share of its decay meets the line's and the
    internal loss's at κ_p = w/2 + κ_i, and it lies √(g_ens² − w²/4) from the line's centre.
    """
    port, squared = 0.5 + hardware.internal, hardware.coupling**2 - 0.25
    if squared <= 0 or port <= narrowest:
        return _Best()

    def loss(point: Reals) -> float:
        setup = matched(hardware, math.exp(point[0]), point[1])
        return math.log(1 - channels_of(*setup, _ROUGH)[0].whole_qubit_fidelity)

    start = np.array([math.log(port), math.sqrt(squared)])
    bounds = [np.log([narrowest, hardware.widest_port]), (0, 2 * hardware.coupling)]
    options = {"initial_tr_radius": 0.1, "final_tr_radius": 0.02, "maxfev": 20}
    port, offset = minimize(loss, start, method="COBYQA", bounds=bounds, options=options).x
    found = _solved(hardware, runner, partial(matched, hardware, offset=offset), math.exp(port))
    return found._replace(offset=offset)


def _opening_port(hardware: Hardware, runner: Runner) -> list[_Best]:
    slowest = min(2 / hardware.slot, _FASTEST / 2)
    alpha = _search(partial(shaped, hardware), slowest, _FASTEST)
    return [
        _solved(hardware, runner, partial(swapped, hardware), hardware.widest_port),
        _solved(hardware, runner, partial(shaped, hardware), alpha)._replace(port=math.nan),
    ]


def _search(scheme: Scheme, low: float, high: float) -> float:
    """The best setting, or NaN if none is allowed. The top is flat, so a few per cent will do."""

    def loss(log_setting: float) -> float:
        try:
            ensemble, steps = scheme(math.exp(log_setting))
        except NoSwap:
            return 0.0
        return -channels_of(ensemble, steps, _ROUGH)[0].whole_qubit_fidelity

    if low >= high:
        return math.nan
    ends = np.log([low, high])
    found = minimize_scalar(loss, bounds=ends, method="bounded", options={"xatol": 0.05})
    # The search never tries a bound itself.
    nearest = ends[np.argmin(abs(ends - found.x))]
    on_bound = abs(nearest - found.x) < 0.12 and loss(nearest) < found.fun
    return math.exp(nearest if on_bound else found.x)


def _solved(hardware: Hardware, runner: Runner, scheme: Scheme, setting: float) -> _Best:
    if math.isnan(setting):
        return _Best()
    try:
        output = runner.solve(hardware.label, scheme(setting)).output
    except NoSwap:
        return _Best()
    return _Best(output.values["qubit_fidelity"], output.errors["qubit_fidelity"], setting)
