"""Measured echoes with their fitted curve, and the residuals."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from spinmem.plots.layout import blank, letter
from spinmem.plots.traces import dots, legible


def draw(fit: xr.Dataset) -> Figure:
    figure = blank(4.2)
    top, bottom = panels = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    letter(panels)
    x, name, unit = fit["axis"].values, legible(fit["axis"].long_name), fit["axis"].attrs["units"]
    is_complex = "signal_q" in fit
    parts = {"": ("I", "C0"), "_q": ("Q", "C1")} if is_complex else {"": ("data", "0.45")}
    for suffix, (label, color) in parts.items():
        signal, curve = fit[f"signal{suffix}"], fit[f"fit{suffix}"]
        style = dots(len(x), color) | ({"markersize": 6} if len(x) < 100 else {})
        top.plot(x, signal, label=label, **style)
        line = top.plot(x, curve, color="k" if is_complex else "C3", linewidth=0.9, zorder=3)
        bottom.plot(x, signal - curve, **style)
    line[0].set_label("exponential" if "stretched" in fit else "fit")
    if "stretched" in fit:
        top.plot(x, fit["stretched"], "--", color="C0", label="stretched exponential", zorder=3)
    bottom.axhline(0, color="k", linewidth=0.7)
    top.set_ylabel("signal")
    bottom.set_ylabel("data − fit")
    unit = unit.replace("us", "µs")
    bottom.set_xlabel(name if unit == "1" else f"{name} ({legible(unit)})", parse_math=False)
    # Even ratios, as a recovery is often stepped in, would crowd at the left.
    if x[0] > 0 and np.median(x) < x[-1] / 10:
        bottom.set_xscale("log")
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0.1)
    figure.align_ylabels()
    return figure
