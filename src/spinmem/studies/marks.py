"""The colours that the captions name, and marks that the studies' figures share."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from spinmem.plots.layout import in_one_column, scaled

RED, GREEN, BLUE, CYAN, MAGENTA = "#d62222", "#1a9030", "#1f48d0", "#00a9bd", "#cc22bb"

INFIDELITY = r"qubit infidelity $1 - F_\mathrm{q}$"


_COLORS = (RED, GREEN, BLUE, CYAN, MAGENTA, "#e58500", "#7a4a24", "#707070")


def colors() -> "cycle[str]":
    """Red, green, blue and cyan, and more for a longer list than the paper's."""
    return cycle(_COLORS)


def key(label: str, linestyle: Any = "-", color: str = "black", **style: Any) -> Line2D:
    """A legend entry that stands for a whole family of curves."""
    return Line2D([], [], label=label, linestyle=linestyle, color=color, **style)


def span(axes: Axes, start: float, end: float, height: float, label: str) -> None:
    """A double arrow from `start` to `end`, with `label` above it."""
    arrow = {"arrowstyle": "<->", "lw": 0.6, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 6}
    axes.annotate("", (start, height), (end, height), arrowprops=arrow)
    axes.annotate(
        label,
        ((start + end) / 2, height),
        (0, 2),
        textcoords="offset points",
        ha="center",
        va="bottom",
        fontsize=scaled(8),
    )


def inset(axes: Axes, bounds: tuple[float, float, float, float]) -> Axes:
    """Small axes within a panel. `bounds` are left, bottom, width and height, as its fractions."""
    small = axes.inset_axes(bounds)
    small.tick_params(labelsize=scaled(6.5), length=2, pad=1.5)
    return small


def colour_bar(mesh: QuadMesh, axes: Axes, label: str) -> None:
    """Beside its panel, unless the panels are in one column, where it would narrow them all."""
    side = "bottom" if in_one_column() else "right"
    axes.figure.colorbar(mesh, ax=axes, label=label, location=side)


def plain_log_x(axes: Axes) -> None:
    """A log axis of a decade or two, labelled 1, 2, 5, 10."""
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def choice_band(axes: Axes, places: np.ndarray, runs: xr.Dataset, names: Sequence[str]) -> None:
    """At each place, the range over which the chosen inputs move the prediction of that name."""
    x, y = [], []
    for place, name in zip(places, names, strict=True):
        values = [float(runs[name]), *runs[f"{name}_chosen"].values]
        x += [place, place, math.nan]
        y += [min(values), max(values), math.nan]
    style: dict[str, Any] = {"lw": 5, "solid_capstyle": "butt", "zorder": 1}
    axes.plot(x, y, color="#f0a8a8", label="chosen inputs", **style)
