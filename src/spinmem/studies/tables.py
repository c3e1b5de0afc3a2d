"""The engine's outputs as labelled variables, each with its error."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from spinmem.engine.output import QUANTITIES, Output
from spinmem.files.datasets import with_error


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
