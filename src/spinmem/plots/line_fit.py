"""A spectrum with its fitted line, and the residuals."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from spinmem.plots.layout import blank, letter
from spinmem.plots.traces import dots, frequency_axis, legible


def draw(fit: xr.Dataset) -> Figure:
    """The data, then the residuals if there is a `fit`, and the table if there is a `density`."""
    ratios = [3, *([1] if "fit" in fit else []), *([2] if "density" in fit else [])]
    figure = blank(1.1 * sum(ratios))
    top, *others = panels = figure.subplots(len(ratios), squeeze=False, height_ratios=ratios)[:, 0]
    letter(panels)
    x, label = frequency_axis(fit["axis"])
    top.plot(x, fit["signal"], label="data", **dots(len(x)))
    top.set_ylabel(legible(fit["signal"].long_name) or "signal", parse_math=False)
    top.set_xlim(x[0], x[-1])
    if "fit" in fit:
        top.plot(x, fit["fit"], color="C3", label=f"fit: {fit['fit'].long_name}", zorder=3)
        if "single" in fit:
            singles = top.plot(x, fit["baseline"] + fit["single"], color="C0", linewidth=0.7)
            singles[0].set_label("single peaks")
        top.tick_params(labelbottom=False)
        others[0].sharex(top)
        others[0].plot(x, fit["signal"] - fit["fit"], **dots(len(x)))
        others[0].axhline(0, color="C3", linewidth=0.7)
        others[0].set_ylabel("data − fit")
    if "baseline" in fit:
        top.plot(x, fit["baseline"], "k--", linewidth=0.7, label="baseline")
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0.1)
    (others[0] if "fit" in fit else top).set_xlabel(label)
    top.ticklabel_format(axis="x", useOffset=False)
    if "density" in fit:
        density = fit["density"].values / fit["density"].values.max()
        first, last = np.flatnonzero(density > 0.003)[[0, -1]]
        detuning, label = frequency_axis(fit["detuning"][first : last + 1])
        others[-1].plot(detuning, density[first : last + 1], color="C2")
        others[-1].set(xlabel=label, ylabel="density in the table", ylim=(0, None))
    figure.align_ylabels()
    return figure
