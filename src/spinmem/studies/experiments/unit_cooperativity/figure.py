"""Echoes near unit cooperativity (Hogan).

(a) The energies of three echoes against the cooperativity C, with perfect pulses. The crosses have
real chirps. The dashed line is the best first echo that was measured. (b) The second echo over the
first dips at C = 1. (c) The share of the stored energy that leaves with each echo at C = 1. The
thick bands show how far the line's width and the internal loss move a prediction.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from spinmem.plots.layout import panels
from spinmem.plots.naming import name_ticks
from spinmem.studies.experiments.unit_cooperativity import published
from spinmem.studies.marks import RED, choice_band, colors, key, plain_log_x


def draw(unit_cooperativity: xr.Dataset) -> Figure:
    figure, (energies, dip, share) = panels("abc", 2.9)
    runs = unit_cooperativity
    axis, handles = runs.cooperativity, []
    for echo, color in zip(runs.echo.values, colors(), strict=False):
        energy = runs.energy.sel(echo=echo)
        handles += energies.plot(axis, energy, "o-", color=color, ms=3, label=f"echo {echo}")
        if echo in runs.chirped_echo:
            chirped = runs.chirp_energy.sel(chirped_echo=echo)
            energies.plot(runs.chirped, chirped, "x", color=color, label=f"echo {echo}, chirps")
    handles.append(energies.axhline(published.ROUND_TRIP, color="black", ls="--", lw=0.8))
    handles[-1].set_label("measured")
    choice_band(
        energies,
        axis.values[[int(runs.energy[:, 0].argmax("cooperativity"))]],
        runs,
        ["round_trip"],
    )
    energies.set(ylabel="energy over the input's", yscale="log", ylim=(3e-7, 8e-3))
    energies.legend(handles=[*handles, key("chirps", "", marker="x")], loc="lower center", ncols=2)

    dip.plot(axis, runs.ratio, "o-", color=RED, ms=3, label="perfect pulses")
    chirped = runs.chirp_energy[:, 1] / runs.chirp_energy[:, 0]
    dip.plot(runs.chirped, chirped, "x", color="black", label="chirps")
    dip.set(ylabel="second echo over the first", ylim=(0, None))
    dip.legend(loc="upper right")
    for axes in (energies, dip):
        plain_log_x(axes)
        axes.set_xlabel("cooperativity $C$")

    share.plot([0], [published.SHARE], "s", color="black", label="_measured")
    share.plot([1], [float(runs.share)], "o", color=RED, label="_predicted")
    choice_band(share, np.array([1.2]), runs, ["share"])
    name_ticks(share.xaxis, ["measured", "predicted"])
    share.set_xlabel("source", visible=False)
    share.set(ylabel="share emitted with each echo", xlim=(-0.6, 1.6), ylim=(0.7, 1))
    share.legend(loc="lower right")
    return figure
