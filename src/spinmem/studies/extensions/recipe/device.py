"""The paper's memory as a device, for the extensions to change."""

from collections.abc import Mapping
from typing import Any

from spinmem.devices.device import Device, parse_device
from spinmem.result import Result, simulate
from spinmem.studies.extensions.recipe.parameters import Recipe
from spinmem.studies.runner import Runner


def recipe_device(
    recipe: Recipe,
    label: str,
    coupling: float,
    memory_time: float,
    changes: Mapping[str, Any] | None = None,
) -> Device:
    """`label` names the device in messages, and `changes` has dotted keys."""
    sech = {"shape": "sech", "bandwidth": recipe.bandwidth, "mu": recipe.mu, "rabi": recipe.rabi}
    mapping = {
        "ensemble": {"coupling": coupling, "line": {"shape": "lorentzian", "fwhm": 1}},
        "protocol": {
            "memory_time": memory_time,
            "swap": {"kappa": recipe.swap_kappa},
            "hold": {"kappa": recipe.hold_kappa, "detuning": recipe.hold_detuning},
            "pulse": sech | {"kappa": recipe.pulse_kappa},
        },
    }
    return parse_device(mapping, label).with_values(changes or {})


def simulated(runner: Runner, device: Device) -> Result:
    """`simulate`, with the engine's warnings logged and kept by `runner`."""
    result = simulate(device, runner.tolerance)
    runner.keep_warnings(device.source, result.prediction.steps, result.prediction.solution)
    return result
