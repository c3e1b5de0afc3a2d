"""What the experiments share: a run, its waves' errors, and the spread that its inputs bring."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import xarray as xr

from spinmem.arrays import Reals
from spinmem.devices.device import Device
from spinmem.files.datasets import variable, with_error
from spinmem.files.schema import Section
from spinmem.predictions.propagation import Moves, expand
from spinmem.result import Result, simulate

P = TypeVar("P", bound=Section)

_COARSEST = 1e-4
"""Numbers that are read off the waves are no rougher: their errors come from only two runs."""


@dataclass
class Predictor:
    """`simulate`, with its warnings kept for the dataset."""

    tolerance: float
    warnings: list[str] = field(default_factory=list)

    def simulate(self, device: Device, tolerance: float | None = None) -> Result:
        tolerance = tolerance or self.tolerance
        result = simulate(device, tolerance)
        for name in ("efficiency", "excess_noise"):
            if result.error[name] > 2 * tolerance:
                warning = f"{name} is good only to {result.error[name]:.1e}"
                self.warnings.append(warning)
                logging.getLogger(__name__).warning("warning: %s", warning)
        return result

    def read(self, device: Device, reading: Callable[[Result], Reals]) -> tuple[Reals, Reals]:
        """Numbers that are read off the waves, and their errors, from a second, rougher run."""
        tolerance = min(self.tolerance, _COARSEST)
        fine, rough = (reading(self.simulate(device, n * tolerance)) for n in (1, 3))
        return fine, 2 * np.abs(fine - rough) + tolerance * np.abs(fine)

    @property
    def attributes(self) -> dict[str, str]:
        return {"warnings": "\n".join(self.warnings)}


def spread(
    predict: Callable[[P], Reals], parameters: P, moves: Iterable[Mapping[str, float]]
) -> Reals:
    """The standard deviation of a prediction, to first order in independent uncertainties.

    Each of `moves` adds one standard deviation to some parameters, and is made both ways.
    """

    named = {str(number): move for number, move in enumerate(moves)}

    def moved(ways: Moves) -> Reals:
        steps = {key: way * by for name, way in ways.items() for key, by in named[name].items()}
        changes = {key: getattr(parameters, key) + step for key, step in steps.items()}
        return predict(parameters.model_copy(update=changes))

    return np.sqrt(expand(moved, named, order=1).variance)


def with_uncertainty(
    name: str, dims: tuple[str, ...], numbers: Reals, uncertainty: Reals, *label: str
) -> dict[str, xr.Variable]:
    """`name`, its numerical error, and the uncertainty that it has from its inputs.

    The last axis of `numbers` holds the value and its error.
    """
    long_name, *units = label
    text = f"standard deviation that the inputs give the {long_name}"
    return with_error(name, dims, numbers[..., 0], numbers[..., 1], *label) | {
        f"{name}_uncertainty": variable(dims, uncertainty, text, *units)
    }


def with_choices(
    name: str, varied: Mapping[str, float], error: float, long_name: str, units: str = "1"
) -> dict[str, xr.Variable]:
    """`name`_chosen: the prediction with each chosen input at an end of its plausible range."""
    axis = f"{name}_choice"
    return with_error(f"{name}_chosen", axis, list(varied.values()), error, long_name, units) | {
        axis: variable(axis, list(varied), "the input that is changed")
    }


def variations(parameters: P, ranges: Mapping[str, Iterable[float]]) -> dict[str, P]:
    """The parameters with one key at a time at each end of its range, by labels."""
    return {
        f"{key} = {value:g}": parameters.model_copy(update={key: value})
        for key, ends in ranges.items()
        for value in ends
    }
