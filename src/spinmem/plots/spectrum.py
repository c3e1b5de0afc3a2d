"""A device's steady reflection or transmission, and its avoided crossing."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from spinmem.plots.layout import blank, letter
from spinmem.plots.traces import frequency_axis


class _Shown(NamedTuple):
    """The wave that a detector gets."""

    name: str
    empty: str
    """Its variables, with the spins and without."""
    words: str
    symbol: str
    sign: int
    """With it, the phase counts from 0: far from resonance, or on it for a transmission."""


_SHOWN = {
    "reflection": _Shown("reflection", "empty", "reflected", "r", -1),
    "notch": _Shown("reflection", "empty", "transmitted", "t", 1),
    "transmission": _Shown("transmission", "empty_transmission", "transmitted", "t", 1),
}


def draw(spectrum: xr.Dataset) -> Figure:
    def wave(name: str) -> np.ndarray:
        return spectrum[f"{name}_real"].values + 1j * spectrum[f"{name}_imag"].values

    shown = _SHOWN[spectrum.attrs.get("geometry", "reflection")]
    squared, minus = f"$|{shown.symbol}|^2$", "-" if shown.sign < 0 else ""
    # A transmission may pass far less than everything.
    top = 1.0 if shown.name == "reflection" else np.abs(wave(shown.empty)).max() ** 2 or 1.0
    figure = blank(3.6)
    grid = figure.add_gridspec(2, 2)
    power, phase, crossing = (figure.add_subplot(at) for at in (grid[0, 0], grid[1, 0], grid[:, 1]))
    letter([power, phase, crossing])
    x, label = frequency_axis(spectrum["frequency"])
    for name, style, title in (
        (shown.name, "C0-", "with the spins"),
        (shown.empty, "k:", "without"),
    ):
        power.plot(x, np.abs(wave(name)) ** 2, style, label=title)
        phase.plot(x, np.degrees(np.unwrap(np.angle(shown.sign * wave(name)))), style)
    power.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0.1)
    power.set(ylabel=f"{shown.words} power, {squared}", xlim=(x[0], x[-1]), ylim=(0, 1.05 * top))
    power.tick_params(labelbottom=False)
    phase.set(
        xlabel=label, ylabel=f"phase of ${minus}{shown.symbol}$ (degrees)", xlim=(x[0], x[-1])
    )

    detuning, detuning_label = frequency_axis(spectrum["spin_detuning"])
    image = np.abs(wave(f"{shown.name}_map").T) ** 2
    mesh = crossing.pcolormesh(detuning, x, image, vmax=top, rasterized=True)
    figure.colorbar(mesh, label=squared)
    crossing.set(xlabel=detuning_label, ylabel=label)
    crossing.set_title(f"$C$ = {float(spectrum['cooperativity']):.3g}", loc="right", pad=3)
    for axes in (power, phase, crossing):
        axes.ticklabel_format(useOffset=False)
    figure.align_ylabels([power, phase])
    return figure
