"""A memory in a fixed cavity, and the search for its best settings."""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy.optimize import minimize

from spinmem.arrays import Reals
from spinmem.devices.device import Device, load_device
from spinmem.engine import channels_of
from spinmem.errors import SpinmemError
from spinmem.studies.extensions.fixed_cavity.parameters import BOUNDS

START = Path(__file__).with_name("start.yaml")

_ROUGH = 1e-3
"""The accuracy of the search's single runs. Rougher ones miss noise, and the search finds that."""
_TRIALS_PER_SETTING = 8
_GRID = {
    "sweep": (1.5, 2.5, 4.0, 5.5, 8.0, 13.0),
    "drive": (2.0, 4.5, 8.0),
    "cooperativity": (0.35, 0.55, 0.8),
}
"""The fidelity has ripples, so a search tries every combination of these."""


@dataclass(frozen=True)
class Design:
    """The defaults are the device of start.yaml."""

    coupling: float = 0.6
    loss: float = 0.01
    spread: float | None = None
    """The standard deviation of Gaussian couplings over their mean. None keeps the file's."""
    relaxation_time: float | None = None
    pulse: Literal["wurst", "sech"] = "wurst"
    cooperativity: float = 0.72 / 1.03
    """2 g_ens²/κw, which sets the port."""
    drive: float = 6.0
    sweep: float = 8.0
    duration: float = 20.0
    """Of a pulse of either kind."""
    gap: float = 40.0
    """From the input to the first pulse."""

    def changed(self, **values: Any) -> "Design":
        return replace(self, **values)

    def device(self) -> Device:
        pulse: dict[str, Any] = {
            "shape": "wurst",
            "duration": self.duration,
            "sweep": self.sweep,
            "order": 8,
        }
        if self.pulse == "sech":  # It lasts 16/β, and sweeps 2μβ.
            pulse = {
                "shape": "sech",
                "bandwidth": self.sweep / 2,
                "mu": self.sweep * self.duration / 32,
            }
        values: dict[str, Any] = {
            "ensemble.coupling": self.coupling,
            "cavity.port.kappa": 2 * self.coupling**2 / self.cooperativity - self.loss,
            "cavity.internal.kappa": self.loss,
            "sequence.1.wait": self.gap,
            "sequence.3.wait": 2 * self.gap + 30,
            "sequence.5.wait": self.gap - 10,
            **{f"sequence.{step}.pulse": pulse | {"drive": self.drive} for step in (2, 4)},
        }
        if self.spread is not None:
            values["ensemble.coupling_spread"] = {"shape": "gaussian", "std": self.spread}
        if self.relaxation_time:
            values["ensemble.T1"] = self.relaxation_time
        return _start().with_values(values)


@cache
def _start() -> Device:
    return load_device(START)


@cache
def rough_fidelity(design: Design) -> float:
    """0 if there is no result, which turns the search away."""
    try:
        device = design.device()
        channel = channels_of(device.ensemble, device.outline.steps, _ROUGH)[0]
    except SpinmemError:
        return 0.0
    # Negative noise shows a run that is too rough to believe.
    return channel.whole_qubit_fidelity if channel.excess_noise > -_ROUGH else 0.0


def search(start: Design, free: tuple[str, ...]) -> Design:
    """The best that is found in the `free` settings: from `start`, and from the best of `_GRID`."""
    points = product(*(_GRID[name] for name in free))
    grid = [start.changed(**dict(zip(free, point, strict=True))) for point in points]
    firsts = start, max(grid, key=rough_fidelity)
    return max((_climb(first, free) for first in firsts), key=rough_fidelity)


def _climb(first: Design, free: tuple[str, ...]) -> Design:
    bounds = np.log([BOUNDS[name] for name in free])

    def design(point: Reals) -> Design:
        values = np.exp(np.clip(point, *bounds.T))
        return first.changed(**{k: float(f"{v:.3g}") for k, v in zip(free, values, strict=True)})

    found = minimize(
        lambda point: math.log(1 - rough_fidelity(design(point))),
        np.log([getattr(first, name) for name in free]),
        method="COBYQA",
        bounds=bounds,
        options={
            "initial_tr_radius": 0.1,
            "final_tr_radius": 0.02,
            "maxfev": _TRIALS_PER_SETTING * len(free),
        },
    )
    return max(first, design(found.x), key=rough_fidelity)
