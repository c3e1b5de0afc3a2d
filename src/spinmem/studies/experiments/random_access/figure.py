"""Random access by chirps (O'Sullivan et al.).

(a) The wave after each of six equal chirps. Every other echo is silent. (b) The echoes of that
train, A[AA]ⁿA, fall faster than those of A[BB]ⁿA, which emits nothing on the way. (c) The share of
the energy that each echo takes. Bars are one standard deviation, and the thick band shows how far
our chosen inputs move the prediction. (d) Four inputs are read in the order 2, 4, 1, 3. Above each
echo stand its strongest source, and its phase less that input's.
"""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spinmem.plots.layout import SMALL, panels
from spinmem.plots.naming import name_ticks
from spinmem.studies.experiments.random_access import published
from spinmem.studies.marks import BLUE, RED, choice_band


def draw(random_access: xr.Dataset) -> Figure:
    figure, (train, decay, share, modes) = panels("abc;ddd", 4.6, heights=(1.25, 1))
    runs = random_access
    _windows(train, runs.window, runs.time, {"_wave": (runs.train_wave, RED)})
    train.set(xlabel="window after pulse number", ylabel="amplitude over the first echo's")

    for name, label, color in zip(runs.train.values, ("AA", "BB"), (RED, BLUE), strict=True):
        heights = runs.height.sel(train=name)
        decay.plot(runs.echo_time, heights, "o-", color=color, ms=3, label=f"A[{label}]$^n$A")
    decay.set(xlabel="time (ms)", ylabel="echo over the first one", ylim=(0, 1.08))
    decay.legend(loc="lower left")

    share.errorbar([0], *published.SHARE, fmt="s", color="black", capsize=2, label="_measured")
    ours = float(runs.share), float(runs.share_uncertainty)
    share.errorbar([1], *ours, fmt="o", color=RED, capsize=2, label="_predicted")
    choice_band(share, np.array([1.2]), runs, ["share"])
    name_ticks(share.xaxis, ["measured", "predicted"])
    share.set_xlabel("source", visible=False)
    share.set(ylabel="share lost with each echo", xlim=(-0.6, 1.6), ylim=(0, 0.32))
    share.legend(loc="lower right")

    _windows(modes, runs["read"], runs.time, {"I": (runs.read_i, RED), "Q": (runs.read_q, BLUE)})
    sources = runs.source.idxmax("mode")
    turns = (runs.echo_phase - runs.input_phase.sel(mode=sources)) % 360
    for read, source, turn in zip(runs["read"].values, sources.values, turns.values, strict=True):
        modes.text(read, 1.15, f"input {source:g}\n{turn:.0f}°", ha="center", size=SMALL)
    modes.set(xlabel="read-out", ylabel="echo over the largest", ylim=(-1.1, 1.75))
    modes.legend(loc="lower right", ncols=2)
    return figure


def _windows(
    axes: Axes,
    numbers: xr.DataArray,
    time: xr.DataArray,
    waves: dict[str, tuple[xr.DataArray, str]],
) -> None:
    """Side by side, each centred on its number."""
    across = np.append(0.9 * time / np.ptp(time.values), np.nan)
    for label, (wave, color) in waves.items():
        values = np.pad(wave.values, [(0, 0), (0, 1)], constant_values=np.nan)
        places = numbers.values[:, None] + across
        axes.plot(places.ravel(), values.ravel(), color=color, lw=0.9, label=label)
    axes.set_xticks(numbers.values)
