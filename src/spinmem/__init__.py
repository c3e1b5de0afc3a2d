"""Gain, noise and fidelity of spin-ensemble quantum memories."""

import importlib
from typing import TYPE_CHECKING, Any

from spinmem.errors import InputError, SimulationError, SpinmemError

if TYPE_CHECKING:
    from spinmem.devices.device import Device, load_device
    from spinmem.devices.simulate import Result, simulate

__version__ = "1.0.0"
__all__ = [
    "Device",
    "InputError",
    "Result",
    "SimulationError",
    "SpinmemError",
    "load_device",
    "simulate",
]

# The numerics take a second to import, which `spinmem --help` should not wait for.
_HOMES = {"Device": "device", "load_device": "device", "Result": "simulate", "simulate": "simulate"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'spinmem' has no attribute {name!r}")
    return getattr(importlib.import_module(f"spinmem.devices.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
