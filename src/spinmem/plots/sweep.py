"""A sweep: curves for one key, maps for two, and a map for each value of any further keys."""

import json
import math
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from spinmem.arrays import Reals
from spinmem.files.datasets import output_dimension
from spinmem.model.channel import CLASSICAL_FIDELITY
from spinmem.plots.layout import (
    SMALL,
    Style,
    blank,
    columns_that_fit,
    grow,
    in_one_column,
    label_outer,
    letter,
    panels,
    room,
    scaled,
)
from spinmem.plots.legends import figure_legend
from spinmem.plots.naming import keep_grid, name_ticks, unlisted
from spinmem.plots.plain_text import literal

_LABELS = {
    "qubit_fidelity": "qubit fidelity $F_q$",
    "gain": "gain $G$",
    "efficiency": "efficiency",
    "background_per_spin": "background (photons per spin)",
    "excess_noise": r"excess noise $2\sigma^2 - 1$",
    "echo_i": "echo, I",
    "echo_q": "echo, Q",
    "photons": "photons in the echo",
    "snr": "signal to noise in one shot",
}
_SIGNED = ("echo_i", "echo_q")
_MOST_NAMED = 6
"""Of outputs in the legend. The colours of those between follow their order."""
_LETTER_WIDTH, _BESIDE_A_PANEL = 0.05, 0.6
"""In inches on the design page."""
_GREY, _RED = "0.85", "tab:red"
_MARKS: dict[str, dict[str, Any]] = {
    "best stable efficiency": {
        "marker": "o",
        "ms": 10,
        "mfc": "none",
        "mec": "tab:pink",
        "mew": 1.5,
    },
    "best stable fidelity": {"marker": "*", "ms": 10, "mfc": "white", "mec": "black"},
    "unstable": {"marker": "x", "ms": 4, "color": _RED},
    "tolerance not met": {"marker": "+", "ms": 5, "color": "tab:orange"},
}


def draw(sweep: xr.Dataset) -> Figure:
    keys = json.loads(sweep.attrs["keys"])
    varied = [key for key in keys if sweep.sizes[key] > 1] or keys[:1]
    fixed = [key for key in keys if key not in varied]
    title = ", ".join(_setting(sweep[key][0]) for key in fixed)
    sweep = sweep.sortby([key for key in varied if not _is_text(sweep[key])])
    sweep = _with_marks(sweep.isel(dict.fromkeys(fixed, 0)))
    if len(varied) == 1:
        figure = _curves(sweep, *varied)
    elif len(varied) == 2:
        figure = _maps(sweep, *varied)
    else:
        figure = _slices(sweep, *varied)
    if title:
        figure.suptitle(title, fontsize="medium", parse_math=False, wrap=True)
    handles: list[Artist] = [
        Line2D([], [], ls="", label=name, **style)
        for name, style in _MARKS.items()
        if sweep[name].any()
    ]
    if len(varied) == 1 and (word := output_dimension(sweep)):
        colours = _colours(sweep.sizes[word])
        named = np.unique(np.linspace(0, len(colours) - 1, _MOST_NAMED).round().astype(int))
        handles += [Line2D([], [], color=colours[n], label=f"{word} {n + 1}") for n in named]
    if sweep["cooperativity"].isnull().any():
        handles.append(Patch(color=_GREY, label="no result (the dataset gives the reason)"))
    if handles:
        figure_legend(figure, handles, 3, labelspacing=0.7)
    return figure


def _shown(sweep: xr.Dataset) -> list[str]:
    """A sequence's echo may be conjugate, and have no `gain`. With no input, it is the pulses'."""
    if "background_per_spin" not in sweep:
        return ["qubit_fidelity", "efficiency", "gain", "excess_noise"]
    if sweep["qubit_fidelity"].isnull().all() and sweep["background_per_spin"].notnull().any():
        if "echo_i" not in sweep:  # It is from an earlier release.
            return ["background_per_spin"]
        if sweep["photons"].notnull().any():
            return [*_SIGNED, "photons", "snr"]
        return [*_SIGNED, "background_per_spin", "excess_noise"]
    return ["qubit_fidelity", "efficiency", "excess_noise"]


def _label(sweep: xr.Dataset, name: str) -> str:
    if name not in _SIGNED:
        return _LABELS[name]
    unit = "photons" if sweep["photons"].notnull().any() else "(photons/spin)"
    return f"{_LABELS[name]} (√{unit})"


def _colours(count: int) -> list[Any]:
    """Of so many outputs, in their order. The palest yellow would not show on white."""
    return list(colormaps["viridis"](np.linspace(0, 0.85, count)))


def _with_marks(sweep: xr.Dataset) -> xr.Dataset:
    stable = sweep["cooperativity"] < 1
    sound = stable & sweep["converged"]

    def best(name: str) -> xr.DataArray:
        values = sweep[name].where(sound)
        first = np.arange(sound.size).reshape(sound.shape) == values.fillna(-1).values.argmax()
        return values.notnull() & first

    masks = (
        best("efficiency"),
        best("qubit_fidelity"),
        sweep["cooperativity"] >= 1,
        stable & ~sound,
    )
    return sweep.assign(dict(zip(_MARKS, masks, strict=True)))


def _panels(sweep: xr.Dataset, height: float) -> tuple[Figure, list[Axes]]:
    count = len(_shown(sweep))
    return panels("ab;cd", 1.8 * height) if count == 4 else panels("abc"[:count], height)


def _curves(sweep: xr.Dataset, key: str) -> Figure:
    figure, axes = _panels(sweep, 2.5)
    for panel, name in zip(axes, _shown(sweep), strict=True):
        (x, edges), y = _axis(panel, "x", sweep[key]), sweep[name].values
        line = "" if _is_text(sweep[key]) else "-"
        curves = _each_output(sweep, name)
        for values, errors, style in curves:
            panel.errorbar(x, values, errors, ls=line, marker=".", elinewidth=0.7, **style)
        for mark, style in _MARKS.items():
            marked = sweep[mark].values
            panel.plot(x[marked], y[marked], ls="", zorder=3, label=unlisted(mark), **style)
        for at in np.flatnonzero(np.isnan(y)):
            panel.axvspan(edges[at], edges[at + 1], color=_GREY, lw=0, antialiased=False)
        drawn = xr.concat([values for values, _, _ in curves], "curve").rename(name)
        panel.set(ylabel=_label(sweep, name), yscale="log" if _needs_log(drawn) else "linear")
        if panel.get_yscale() == "linear":
            panel.ticklabel_format(axis="y", useOffset=False)
    low, high = axes[0].get_ylim()
    if _shown(sweep)[0] in _SIGNED:
        # On one scale, a quadrature that holds only numerical error shows as the zero that it is.
        limits = [0, low, high, *axes[1].get_ylim()]
        for panel in axes[:2]:
            panel.set_ylim(min(limits), max(limits))
    if low < CLASSICAL_FIDELITY < high and _shown(sweep)[0] == "qubit_fidelity":
        axes[0].axhline(CLASSICAL_FIDELITY, color="0.4", ls=":", label="classical limit")
        axes[0].legend()
    return figure


def _each_output(sweep: xr.Dataset, name: str) -> list[tuple[xr.DataArray, xr.DataArray, Style]]:
    """A number's values and errors for each output, and how to draw them."""
    if not (word := output_dimension(sweep)):
        return [(sweep[name], sweep[f"{name}_error"], {"label": unlisted(_LABELS[name])})]
    curves = []
    for n, colour in enumerate(_colours(sweep.sizes[word])):
        own = sweep.isel({word: n}, drop=True)
        style: Style = {"color": colour, "label": unlisted(f"{_LABELS[name]}, {word} {n + 1}")}
        curves.append((own[f"{word}_{name}"], own[f"{word}_{name}_error"], style))
    return curves


def _maps(sweep: xr.Dataset, x: str, y: str) -> Figure:
    figure, axes = _panels(sweep, 3.0)
    for panel, name in zip(axes, _shown(sweep), strict=True):
        mesh = _map(panel, sweep, name, x, y, _norm(sweep, name))
        _colour_bar(figure, mesh, [panel], sweep, name, location="top")
        # In one column, the label of the next colour bar would pass for that of a bare x axis.
        if not in_one_column():
            label_outer(panel)
    return figure


def _slices(sweep: xr.Dataset, x: str, y: str, *others: str) -> Figure:
    """A block of maps for the fidelity, and one for the efficiency."""
    cuts, names = list(product(*(range(sweep.sizes[key]) for key in others))), _shown(sweep)[:2]
    columns = columns_that_fit(2 if len(cuts) in (2, 4) else 3)
    rows = math.ceil(len(cuts) / columns)
    figure = blank(0.3 + (2 + 0.15 * len(others)) * rows * len(names))
    blocks = [
        [figure.add_subplot(rows * len(names), columns, first + at + 1) for at in range(len(cuts))]
        for first in range(0, len(names) * rows * columns, rows * columns)
    ]
    letter(panel for axes in blocks for panel in axes)
    for name, axes in zip(names, blocks, strict=True):
        norm = _norm(sweep, name)
        for panel, cut in zip(axes, cuts, strict=True):
            part = sweep.isel(dict(zip(others, cut, strict=True)))
            settings = [_setting(part[key]) for key in others]
            mesh = _map(panel, part, name, x, y, norm)
            mesh.set_label(", ".join([_LABELS[name], *map(literal, settings)]))
            title = "\n".join(setting.removeprefix("protocol.") for setting in settings)
            panel.set_title(title, loc="right", fontsize=SMALL, pad=3, parse_math=False)
        _colour_bar(figure, mesh, axes, sweep, name, aspect=20 * rows)
    return figure


def _map(panel: Axes, sweep: xr.Dataset, name: str, x: str, y: str, norm: Normalize) -> Any:
    (xs, x_edges), (ys, y_edges) = _axis(panel, "x", sweep[x]), _axis(panel, "y", sweep[y])
    values = sweep[name].transpose(y, x).values
    colours = colormaps["viridis"].with_extremes(bad=_GREY)
    mesh = panel.pcolormesh(x_edges, y_edges, values, cmap=colours, norm=norm, rasterized=True)
    keep_grid(mesh, xs, ys, values)
    for mark, style in _MARKS.items():
        rows, columns = np.nonzero(sweep[mark].transpose(y, x).values)
        if len(rows) > 1:
            size = min(style["ms"], 70 / max(values.shape))
            style = style | {"ms": size, "mew": size / 5}
        panel.plot(xs[columns], ys[rows], ls="", zorder=3, label=mark, **style)
    panel.set(xlim=sorted(x_edges[[0, -1]]), ylim=sorted(y_edges[[0, -1]]))
    return mesh


def _colour_bar(
    figure: Figure, mesh: Any, axes: list[Axes], sweep: xr.Dataset, name: str, **style: Any
) -> None:
    values = sweep[name]
    below, above = bool(values.min() < mesh.norm.vmin), bool(values.max() > mesh.norm.vmax)
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    bar = figure.colorbar(mesh, ax=axes, label=_label(sweep, name), extend=extend, **style)
    if not isinstance(mesh.norm, LogNorm):
        bar.locator = MaxNLocator(3 if bar.orientation == "horizontal" else 6)
        bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]


def _norm(sweep: xr.Dataset, name: str) -> Normalize:
    """Scaled to the stable points, beside which an unstable one's gain and noise can be huge."""
    stable = sweep[name].where(~sweep["unstable"])
    values = stable if stable.notnull().any() else sweep[name].fillna(0)
    low, high = float(values.min()), float(values.max())
    if _needs_log(values):
        # Clipped, so that a zero gets the lowest colour and does not count as missing.
        return LogNorm(low, high, clip=True)
    # Colours spread over less than this would show numerical error as if it were physics.
    least = 10 * float(sweep[f"{name}_error"].where(values == high).fillna(0).max())
    return Normalize(min(low, high - least), high)


def _needs_log(values: xr.DataArray) -> bool:
    is_linear = values.name in ("qubit_fidelity", "snr", *_SIGNED)
    return not is_linear and bool(0 < 30 * values.min() < values.max())


def _axis(panel: Axes, which: str, coordinate: xr.DataArray) -> tuple[Reals, Reals]:
    """Label and scale an axis. Returns the points' places, and the edges of their cells."""
    axis, unit = getattr(panel, f"{which}axis"), _unit(coordinate)
    axis.set_label_text(f"{coordinate.name}" + f" ({unit})" * bool(unit))
    logarithmic = coordinate.attrs["scale"] == "log" and coordinate.values[0] > 0
    places: Any = np.arange(coordinate.size) if _is_text(coordinate) else coordinate.values
    if _is_text(coordinate):
        name_ticks(axis, [literal(value) for value in coordinate.values])
        if which == "x":
            _turn_if_crowded(panel, coordinate.values)
        panel.set(**{f"{which}lim": (-0.5, coordinate.size - 0.5)})
    elif logarithmic:
        panel.set(**{f"{which}scale": "log"})
    elif places.dtype.kind == "i":
        axis.set_major_locator(MaxNLocator("auto", integer=True))
    even = np.log(places) if logarithmic else places.astype(float)
    padded = np.pad(even, 1, "reflect", reflect_type="odd") if len(even) > 1 else even + [-1, 0, 1]  # noqa: RUF005
    edges = (padded[1:] + padded[:-1]) / 2
    if logarithmic:
        return places, np.exp(edges)
    # The first cell of a rate or a time is not to reach into negative ones.
    return places, np.maximum(edges, 0) if places.min() > 0 else edges


def _turn_if_crowded(panel: Any, names: np.ndarray) -> None:
    """Names that would touch under a panel stand upright, and the figure grows by their length."""
    columns, longest = panel.get_gridspec().ncols, max(map(len, names)) * _LETTER_WIDTH
    if len(names) * longest > room() / columns - _BESIDE_A_PANEL:
        panel.tick_params(axis="x", labelrotation=90)
        grow(panel.figure, scaled(longest) / columns)


def _is_text(coordinate: xr.DataArray) -> bool:
    return coordinate.dtype.kind in "OU"


def _unit(coordinate: xr.DataArray) -> str:
    unit = coordinate.attrs["units"]
    return "" if unit == "1" else unit.replace("us", "µs")


def _setting(coordinate: xr.DataArray) -> str:
    value = coordinate.item()
    text = value if isinstance(value, str) else f"{value:.6g}"
    return f"{coordinate.name} = {text} {_unit(coordinate)}".strip()
