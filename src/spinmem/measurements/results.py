"""What the results of the fits share: their digits, and a refusal that can be drawn."""

import json
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from spinmem.errors import InputError
from spinmem.measurements.least_squares import Fitted

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class FitError(InputError):
    """The data were read, but give no trustworthy fit. `plot()` draws them, with the best try."""

    plot: Callable[[], "Figure"]


def entries(name: str, estimate: Fitted | None, unit: str = "") -> dict[str, float | None]:
    """The JSON's keys for a value and its error."""
    value, error = (estimate.value, estimate.error) if estimate else (None, None)
    return {f"{name}{unit}": value, f"{name}_error{unit}": error}


def fit_dataset(kind: str, variables: dict[str, Any], numbers: dict[str, Any]) -> "xr.Dataset":
    """`numbers` are entries of the JSON. Its words become attributes, and null becomes NaN."""
    import xarray as xr

    from spinmem.files.datasets import stamp, variable

    words = {}
    for key, value in numbers.items():
        if isinstance(value, str | list):
            words[key] = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        else:
            dims, data = (
                value if isinstance(value, tuple) else ((), math.nan if value is None else value)
            )
            name = key.removesuffix("_hz").replace("_", " ")
            variables[key] = variable(dims, data, name, "Hz" if key.endswith("_hz") else "1")
    return stamp(xr.Dataset(variables, attrs=words), kind, {})


def percent(share: float) -> str:
    """A misfit. It never reads as 0 unless it is."""
    return f"{100 * share:.1f} %" if share >= 1e-3 or not share else "under 0.1 %"


def rounded(estimate: Fitted, unit: tuple[str, float] = ("", 1.0)) -> tuple[str, str]:
    """The value and its error, to the error's second digit. A small weight keeps two of its own."""
    value, error = estimate.value / unit[1], estimate.error / unit[1]
    finest = error if unit[0] or not value else min(error, abs(value))
    decimals = min(max(1 - math.floor(math.log10(max(finest, 1e-99))), 0), 9)
    error = max(error, 10.0**-decimals)
    return f"{value:z.{decimals}f} {unit[0]}".strip(), f"{error:.{decimals}f} {unit[0]}".strip()
