"""What the claims of Sec. VI share: the paper's settings, and numbers with their errors."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from spinmem.claims.claim import departures

BANDWIDTHS = [3, 6, 9]
MU = 3.5

_MEMORY = {
    "coupling": 1.25,
    "swap_kappa": 0,
    "hold_kappa": 0.75,
    "hold_detuning": 50,
    "pulse_kappa": 7.5,
}


def moved(parameters: dict[str, Any], *, sech: bool = False, instant: bool = False) -> list[str]:
    """How the memory differs from the paper's, for a claim about these kinds of pulse."""
    pulses = ({"mu": MU} if sech else {}) | ({"instant_window": 12} if instant else {})
    return departures(parameters, **_MEMORY, **pulses)


def lacking(parameters: dict[str, Any], **needed: Iterable[float]) -> list[str]:
    """A reason for each `needed` value that is not in its list."""
    return [
        f"{key} lacks {value:g}"
        for key, values in needed.items()
        for value in values
        if value not in parameters[key]
    ]


def measured(dataset: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The values of a variable, and their errors."""
    return dataset[name].values, dataset[f"{name}_error"].values


def all_runs(runs: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The quantity `name` of the sech and the instant runs in one row, and its errors."""
    sech, instant = measured(runs, f"sech_{name}"), measured(runs, f"instant_{name}")
    return np.append(sech[0], instant[0]), np.append(sech[1], instant[1])


def largest(values: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """The largest value, and how far the errors could move it."""
    top = values.max()
    return float(top), float((values + errors).max() - top)


def smallest(values: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    value, error = largest(-values, errors)
    return -value, error


def listed(values: Iterable[float], spec: str) -> str:
    return ", ".join(format(value, spec) for value in values)
