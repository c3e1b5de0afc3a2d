"""The figure of a run or of a sweep, from its dataset."""

import xarray as xr
from matplotlib.figure import Figure

from spinmem.errors import InputError
from spinmem.plots import sweep
from spinmem.plots.canvas import styled
from spinmem.plots.run import figure


def plot(dataset: xr.Dataset) -> Figure:
    """Draw a sweep, or a saved run, as `--plot` does.

    The figure is not one of pyplot's, and matplotlib's settings stay as they are. A notebook
    shows it, and its `savefig` writes it.

    Args:
        dataset: From `sweep` or `Result.to_dataset`, or a file of `--output` opened by xarray.

    Examples:
        >>> found = sweep("devices/paper.yaml", {"protocol.pulse.rabi": [7, 8, 9]}, 1e-3)
        >>> plot(found).axes[-1].get_xlabel()
        'protocol.pulse.rabi'
    """
    kind = dataset.attrs.get("kind") if isinstance(dataset, xr.Dataset) else None
    if kind not in ("device", "sweep"):
        raise InputError(
            "plot takes the dataset of a sweep or of a run; a result has its own `.plot()`"
        )
    return styled(lambda: (sweep if kind == "sweep" else figure).draw(dataset))
