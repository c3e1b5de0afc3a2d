"""The paper's swap against impedance matching.

The best infidelity from port to port, for a fixed cavity, one that detunes, and one whose port
opens too. (a-c) Against the coupling, for several internal losses. (d-f) Against the time within
which the signal must arrive. A curve ends where its scheme has no swap, or no stable setting, and
in (a) the losses coincide. Pulses are instant and the coupling is even, except for the stars in
(a): chirps on uneven couplings. Right of the grey line, the widest port is too narrow to match a
signal at the line's centre, and a carrier on a polariton does better.
"""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spinmem.files.datasets import parameters_of
from spinmem.model.channel import CLASSICAL_FIDELITY
from spinmem.plots.layout import SMALL, Style, columns_that_fit, panels, starts_a_row
from spinmem.plots.legends import figure_legend
from spinmem.studies.marks import INFIDELITY, colors, key, plain_log_x

_TITLES = {"fixed": "fixed cavity", "detunes": "it detunes", "opens": "its port opens too"}
_NAMES = {"swap": "swap", "matching": "matching at the centre", "any carrier": "at any carrier"}
_STYLES: dict[str, Style] = {
    "swap": {"linestyle": "-", "marker": "o", "ms": 3},
    "matching": {"linestyle": "--", "marker": "s", "ms": 3, "mfc": "white"},
    "any carrier": {"linestyle": ":", "marker": "^", "ms": 2.5},
}
_CHIRPS: Style = {"linestyle": "-", "marker": "*", "ms": 6, "color": "black", "lw": 0.8}
_WIDEST: Style = {"color": "0.8", "lw": 1.5, "zorder": 0}


def draw(swap_or_match: xr.Dataset) -> Figure:
    figure, axes = panels("abc;def", 5.05)
    runs, p = swap_or_match, parameters_of(swap_or_match)
    shades = dict(zip(runs.loss.values, colors(), strict=False))
    for top, bottom, (cavity, title) in zip(axes[:3], axes[3:], _TITLES.items(), strict=True):
        own = runs.sel(cavity=cavity)
        for loss, color in shades.items():
            _pair(top, own.coupling, own.chart_fidelity.sel(loss=loss), loss, color)
        _pair(
            bottom, own.slot, own.slot_fidelity, p["slot_loss"], shades.get(p["slot_loss"], "black")
        )
        top.axvline((p["widest_port"] / 2) ** 0.5, **_WIDEST)
        top.set(title=title, xlabel=r"coupling $g_\mathrm{ens}/w$")
        bottom.set_xlabel("the signal's slot $wT$")
        if columns_that_fit(3) < 3:  # It no longer lies under the title of its column.
            bottom.set_title(title)
    least = 1 - max(float(runs.chart_fidelity.max()), float(runs.slot_fidelity.max()))
    for row, values, setting in (
        (axes[:3], runs.coupling, f"$wT = {p['slot']:g}$"),
        (axes[3:], runs.slot, rf"$g_\mathrm{{ens}} = {p['slot_coupling']:g}\,w$"),
    ):
        for panel in row:
            panel.set_ylabel(INFIDELITY, visible=starts_a_row(panel))
            panel.axhline(1 - CLASSICAL_FIDELITY, color="0.4", lw=0.7, ls="-.")
            plain_log_x(panel)
            panel.set(yscale="log", ylim=(least / 1.6, 1), xlim=(values[0] / 1.2, values[-1] * 1.2))
            panel.text(0.04, 0.04, setting, transform=panel.transAxes, size=SMALL)
    handles = [key(_loss(k), color=c, lw=3) for k, c in shades.items()]
    handles += [key(_NAMES[name], **_STYLES[name]) for name in runs.scheme.values]
    if "chirp_fidelity" in runs:
        axes[0].plot(runs.chirp_coupling, 1 - runs.chirp_fidelity, label="chirps", **_CHIRPS)
        handles.append(key("chirps", **_CHIRPS))
    handles.append(key("classical limit", "-.", "0.4"))
    widest = rf"matching at the centre needs $\kappa = {p['widest_port']:g}\,w$"
    handles.append(key(widest, **_WIDEST))
    figure_legend(figure, handles, 4)
    return figure


def _loss(loss: float) -> str:
    return rf"$\kappa_\mathrm{{i}} = {loss:g}\,w$"


def _pair(
    axes: Axes, values: xr.DataArray, fidelity: xr.DataArray, loss: float, color: str
) -> None:
    for scheme in fidelity.scheme.values:
        label, style = f"{scheme}, {_loss(loss)}", _STYLES[scheme]
        axes.plot(values, 1 - fidelity.sel(scheme=scheme), color=color, label=label, **style)
