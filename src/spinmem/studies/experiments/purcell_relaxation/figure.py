"""Relaxation through the cavity (Bienfait).

(a) Simulated inversion recoveries in the resonators B and C, and in B when short pulses read the
echo. The curves are the exponentials that were fitted. (b) Their T1, as published and as predicted.
Bars are one standard deviation: ours comes from g and the thermal photons. The thick bands show how
far our chosen inputs move each prediction. (c) T1 against the spins' detuning, in another run.
"""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spinmem.plots.layout import panels
from spinmem.plots.naming import name_ticks
from spinmem.studies.experiments.purcell_relaxation import published
from spinmem.studies.marks import BLUE, GREEN, RED, choice_band

_RUNS = {"b": ("B", RED), "c": ("C", BLUE), "broad": ("B, short pulses", GREEN)}


def draw(purcell_relaxation: xr.Dataset) -> Figure:
    figure, (curves, numbers, detuned) = panels("abc", 2.7)
    runs = purcell_relaxation
    for name, (label, color) in _RUNS.items():
        wait, echo, t1 = runs[f"{name}_wait"], runs[f"{name}_echo"], float(runs[f"{name}_t1"])
        curves.plot(wait, echo, "o", color=color, ms=3, label=label)
        fine = np.linspace(0, float(wait[-1]), 200)
        fitted = np.polyval(np.polyfit(np.exp(-wait / t1), echo, 1), np.exp(-fine / t1))
        curves.plot(fine, fitted, color=color, lw=0.8, label=f"_{label}, fit")
    curves.set(xlabel="wait (s)", ylabel="echo over the last one", xlim=(-0.1, 3.15))
    curves.legend(loc="lower right")
    _numbers(numbers, runs)

    detuned.plot(runs.detuning, runs.detuned_t1, "o-", color=RED, ms=3, label="predicted")
    measured = [0, published.FAR_DETUNING_KHZ], [published.RESONANT_T1, published.FAR_T1]
    detuned.plot(*measured, "s", color="black", mfc="none", ms=6, label="measured")
    detuned.set_xscale("symlog", linthresh=30, linscale=0.4)
    detuned.set_xticks([0, 100, 1000], ["0", "100", "1000"])
    detuned.set(xlabel="detuning (kHz)", ylabel="$T_1$ (s)", yscale="log", xlim=(-12, 6000))
    detuned.legend(loc="upper left")
    return figure


def _numbers(axes: Axes, runs: xr.Dataset) -> None:
    at, names = np.arange(len(_RUNS)), [f"{name}_t1" for name in _RUNS]
    values, bars = np.transpose([*published.T1.values(), (published.BROAD_T1, np.nan)])
    axes.errorbar(at - 0.15, values, bars, fmt="s", color="black", capsize=2, label="measured")
    ours, spreads = ([float(runs[name + end]) for name in names] for end in ("", "_uncertainty"))
    axes.errorbar(at + 0.1, ours, spreads, fmt="o", color=RED, capsize=2, label="predicted")
    choice_band(axes, at + 0.28, runs, names)
    name_ticks(axes.xaxis, ["B", "C", "B, short"])
    axes.set(xlabel="resonator", ylabel="$T_1$ (s)", xlim=(-0.5, 2.5), ylim=(0, 1.75))
    axes.legend(loc="upper left")
