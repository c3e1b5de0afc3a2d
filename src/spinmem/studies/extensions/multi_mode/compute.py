"""Many modes: cross-talk against spacing, and fidelity against the number of modes.

A mode's fidelity is that of a qubit in it while the other modes hold the vacuum.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
import xarray as xr

from spinmem.files.datasets import stamp, variable, with_error
from spinmem.model.protocols import shortest_memory_time
from spinmem.predictions.numbers import cross_talk
from spinmem.predictions.prediction import worst_of
from spinmem.predictions.timing import find_timing
from spinmem.progress import progress
from spinmem.result import Result
from spinmem.studies.extensions.multi_mode.parameters import Parameters
from spinmem.studies.extensions.recipe.device import recipe_device, simulated
from spinmem.studies.runner import Runner
from spinmem.studies.tabulation import tabulate

_SHOWN = ("gain", "excess_noise", "qubit_fidelity")
_TRAIN = 4
"""The fewest modes in which a neighbour, the next one and the mirror slot are all different."""


def compute(parameters: Parameters, tolerance: float) -> xr.Dataset:
    """The prefix of a variable names what is varied. Gain, noise and F_q are the worst mode's."""
    p, runner = parameters, Runner(tolerance)

    def store(count: int, spacing: float, rabi: float = p.rabi, rate: float = 0.0) -> Result:
        changes = {
            "ensemble.dephasing_rate": rate,
            "protocol.pulse.rabi": rabi,
            "protocol.modes": {"count": count, "spacing": spacing},
        }
        label = f"{count} modes, spacing {spacing:g}, χ = {rabi:g}, γ⊥ = {rate:g}"
        device = recipe_device(p, label, p.coupling, 1, changes)
        assert device.protocol
        shortest = shortest_memory_time(
            device.protocol.memory, find_timing(device, tolerance).value
        )
        return simulated(runner, device.with_values({"protocol.memory_time": shortest + 4 * p.gap}))

    spaced = [store(_TRAIN, spacing) for spacing in progress(p.spacings, "multi_mode: spacing")]
    rabis = sorted({p.weak_rabi, p.rabi})
    matrices = [store(p.matrix_count, p.spacing, rabi) for rabi in rabis]
    points = progress(list(product(p.coherence_times, p.counts)), "multi_mode: count")
    trains = [store(count, p.spacing, rate=1 / time) for time, count in points]

    sizes = {"coherence_time": len(p.coherence_times), "count": len(p.counts)}
    times = np.reshape(
        [r.prediction.device.value_at("protocol.memory_time") for r in trains], (-1, len(p.counts))
    )
    variables = {
        **_cross_talk("spacing", spaced, ("spacing", "train_output", "train_input")),
        **_worst("spacing_", spaced, {"spacing": len(spaced)}),
        **_cross_talk("rabi", matrices, ("rabi", "output", "input")),
        **_worst("rabi_", matrices, {"rabi": len(rabis)}),
        **_worst("count_", trains, sizes),
        # The memory time is an input, and so exact.
        **with_error("count_memory_time", tuple(sizes), times, 0.0, "memory time T_mem", "1/w"),
    }
    coordinates = {
        "spacing": variable("spacing", p.spacings, "time from one mode to the next", "1/w"),
        "rabi": variable("rabi", rabis, "peak Rabi frequency χ", "w"),
        "coherence_time": variable("coherence_time", p.coherence_times, "T2 = 1/γ⊥", "1/w"),
        "count": variable("count", p.counts, "number of modes"),
    }
    for prefix, count in (("train_", _TRAIN), ("", p.matrix_count)):
        for side in ("output", "input"):
            coordinates[prefix + side] = variable(prefix + side, np.arange(count), f"{side} mode")
    dataset = xr.Dataset(variables, coordinates, runner.attributes)
    return stamp(dataset, "multi_mode", p.model_dump() | {"tolerance": tolerance})


def _worst(prefix: str, results: Sequence[Result], sizes: dict[str, int]) -> dict[str, xr.Variable]:
    solved = [result.prediction.outputs for result in results]
    return tabulate([outputs[worst_of(outputs) or 0] for outputs in solved], sizes, _SHOWN, prefix)


def _cross_talk(
    varied: str, results: Sequence[Result], dims: tuple[str, ...]
) -> dict[str, xr.Variable]:
    return with_error(
        f"{varied}_cross_talk",
        dims,
        [result.cross_talk for result in results],
        [[[cross_talk(result.prediction).error]] for result in results],
        "amplitude in an output per unit of an input",
    )
