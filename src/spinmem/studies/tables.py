"""The engine's outputs as labelled variables, each with its error."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from tqdm import tqdm

from spinmem.engine.output import QUANTITIES, Output
from spinmem.files.datasets import variable

T = TypeVar("T")


def progress(points: Sequence[T], label: str) -> Iterable[T]:
    """`points`, with a bar on standard error once the work has taken a few seconds."""
    return tqdm(points, desc=label, delay=3, mininterval=3)


def with_error(
    name: str, dims: str | tuple[str, ...], value: Any, error: Any, long_name: str, units: str = "1"
) -> dict[str, xr.Variable]:
    """The variables `name` and `name_error`. One `error` may serve every value."""
    errors = np.broadcast_to(error, np.shape(value)).copy()
    return {
        name: variable(dims, value, long_name, units),
        f"{name}_error": variable(dims, errors, f"numerical error of the {long_name}", units),
    }


def tabulate(
    outputs: Sequence[Output],
    sizes: dict[str, int],
    names: Iterable[str] = QUANTITIES,
    prefix: str = "",
) -> dict[str, xr.Variable]:
    """The quantities `names` of `outputs`, which run over the dimensions `sizes` in C order."""
    shape = tuple(sizes.values())
    variables: dict[str, xr.Variable] = {}
    for name in names:
        value = np.reshape([output.values[name] for output in outputs], shape)
        error = np.reshape([output.errors[name] for output in outputs], shape)
        variables |= with_error(prefix + name, tuple(sizes), value, error, *QUANTITIES[name])
    return variables
