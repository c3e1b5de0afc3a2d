"""One run of a device: its steps and waves in time, its pulses, its outputs and its budgets."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spinmem.plots.layout import blank, columns_that_fit, letter, scaled
from spinmem.plots.run import in_time, panels
from spinmem.plots.run.axes import TimeAxis
from spinmem.plots.run.stored import as_drawn

_NARROWEST = 3.0
"""In inches. A budget has the names of its bars beside it."""


class _Row(NamedTuple):
    height: float
    panels: Sequence[Callable[[Axes, xr.Dataset], None]]


def draw(run: xr.Dataset) -> Figure:
    """A panel that has nothing to show is left out."""
    run = as_drawn(run)
    stacked, rows = in_time.panels_for(run), _rows(run)
    if columns_that_fit(2, _NARROWEST) == 1:
        rows = [_Row(row.height, [panel]) for row in rows for panel in row.panels]
    heights = [0.5 + 1.15 * len(stacked), *(row.height for row in rows)]
    figure = blank(sum(heights) + 0.3)
    # Each row has margins of its own.
    top, *below = figure.subfigures(len(heights), 1, False, height_ratios=heights)[:, 0]
    time_axis, axes = (
        TimeAxis(run),
        list(top.subplots(len(stacked), sharex=True, squeeze=False).flat),
    )
    for panel, against_time in zip(axes, stacked, strict=True):
        against_time(panel, run, time_axis)
    time_axis.mark(axes, in_time.shades(run))
    for part, row in zip(below, rows, strict=True):
        own = part.subplots(1, len(row.panels), squeeze=False)[0]
        for panel, drawing in zip(own, row.panels, strict=True):
            drawing(panel, run)
        axes.extend(own)
    letter(axes)
    figure.suptitle(_title(run), fontsize=scaled(10), wrap=True)
    return figure


def _rows(run: xr.Dataset) -> list[_Row]:
    shapes = [panels.profile] if "flip_probability" in run else []
    if "featured_output" not in run:
        shapes += [panels.backgrounds] if "output" in run.dims else []
        return [_Row(2.1, shapes)] if shapes else []
    rows = [_Row(2.1, [panels.mode if "mode_x" in run else panels.states, *shapes])]
    has_input = "loss_budget" in run
    if run.sizes["output"] > 1:
        signals = [panels.each_signal] if has_input else []
        if not has_input and (run.output_background_per_spin > 0).any():
            signals = [panels.backgrounds]
        rows.append(_Row(1.8, [*signals, panels.each_noise]))
    return [*rows, _Row(2.7, [panels.noise, panels.loss] if has_input else [panels.noise])]


def _title(run: xr.Dataset) -> str:
    if "featured_output" not in run:
        return f"A sequence with no {'output' if 'input' in run.dims else 'input'}"
    shown = run.sel(output=run.featured_output)
    numbers = f"excess noise {float(shown.output_excess_noise):.4f}"
    if "loss_budget" in run:
        numbers = (
            f"qubit fidelity {float(shown.output_qubit_fidelity):.4f} (classical limit 2/3), "
            f"efficiency {float(shown.output_efficiency):.4g}, {numbers}"
        )
    elif shown.output_photons.notnull():
        numbers = (
            f"an echo of {float(shown.output_photons):.4g} photons, "
            f"signal to noise {float(shown.output_snr):.4g}, {numbers}"
        )
    if run.sizes["output"] == 1:
        return numbers.capitalize()
    return f"Output {int(run.featured_output)} of {run.sizes['output']}: {numbers}"
