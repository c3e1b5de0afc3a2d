"""Gain, noise and fidelity of spin-ensemble quantum memories."""

import importlib
from typing import TYPE_CHECKING, Any

from spinmem.errors import InputError, SimulationError, SpinmemError

if TYPE_CHECKING:
    from spinmem.devices.device import Device, load_device
    from spinmem.echoes.fit import fit_echo
    from spinmem.explore.optimization.optimize import optimize
    from spinmem.explore.sweeps.sweep import sweep
    from spinmem.measurements.cavities.fit import fit_cavity
    from spinmem.measurements.lines.fit import fit_line
    from spinmem.plots.datasets import plot
    from spinmem.result import Result, simulate
    from spinmem.steady import spectrum

__version__ = "1.0.0"
__all__ = [
    "Device",
    "InputError",
    "Result",
    "SimulationError",
    "SpinmemError",
    "fit_cavity",
    "fit_echo",
    "fit_line",
    "load_device",
    "optimize",
    "plot",
    "simulate",
    "spectrum",
    "sweep",
]

# The numerics take a second to import, which `spinmem --help` should not wait for.
_HOMES = {
    "Device": "devices.device",
    "Result": "result",
    "fit_cavity": "measurements.cavities.fit",
    "fit_echo": "echoes.fit",
    "fit_line": "measurements.lines.fit",
    "load_device": "devices.device",
    "optimize": "explore.optimization.optimize",
    "plot": "plots.datasets",
    "simulate": "result",
    "spectrum": "steady",
    "sweep": "explore.sweeps.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'spinmem' has no attribute {name!r}")
    return getattr(importlib.import_module(f"spinmem.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
