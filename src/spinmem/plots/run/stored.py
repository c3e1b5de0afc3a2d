"""A stored run under the one set of names that its figure reads.

A protocol calls its outputs modes, and lists none if it has one. A run of an earlier release lacks
some variables, which follow from those that it has.
"""

import numpy as np
import xarray as xr

_KINDS = {"storage": "input", "read-out": "output", "first pulse": "pulse", "second pulse": "pulse"}
_OF_EACH = ("qubit_fidelity", "efficiency", "excess_noise")


def as_drawn(run: xr.Dataset) -> xr.Dataset:
    run = run.copy()
    if "part_kind" not in run:
        run = _with_steps(run)
    if "noise_budget" not in run:
        return run
    if "output" not in run.dims:
        run = _with_outputs(run)
    if "featured_output" not in run:
        run["featured_output"] = run.output[int(np.argmin(run.output_qubit_fidelity.values))].item()
        run["featured_noise_budget"] = run.noise_budget
        run["featured_noise_budget_error"] = run.noise_budget_error
    return run


def _with_steps(run: xr.Dataset) -> xr.Dataset:
    """From the stages of a protocol, in each of which the cavity is constant."""
    ends = np.concatenate([[0], run.part_end])
    return run.assign(
        part_kind=("part", [_KINDS.get(str(name), "wait") for name in run.part_name.values]),
        part_number=("part", [""] * run.sizes["part"]),
        part_coupled=("part", [True] * run.sizes["part"]),
        knot_time=("knot", np.repeat(ends, 2)[1:-1]),
        knot_kappa=("knot", np.repeat(run.part_kappa.values, 2)),
        knot_port=("knot", np.repeat(run.part_kappa.values, 2)),
        knot_detuning=("knot", np.repeat(run.part_detuning.values, 2)),
    )


def _with_outputs(run: xr.Dataset) -> xr.Dataset:
    """From a protocol's modes, or from its own numbers if it has one."""
    prefix = "mode_" if "mode" in run.dims else ""

    def values(name: str) -> np.ndarray:
        if name == "efficiency" and prefix + name not in run:
            return (values("gain_major") ** 2 + values("gain_minor") ** 2) / 2
        return np.atleast_1d(run[prefix + name].values)

    numbers = {f"output_{name}": ("output", values(name)) for name in _OF_EACH}
    return run.assign(numbers).assign_coords(output=np.arange(len(values("gain"))) + 1)
