"""The best memory found in a fixed cavity.

The infidelity from port to port, with two chirps on Gaussian couplings. Each panel holds one
quantity, and searches what is left of the cooperativity, the drive and the sweep. (a) The
cooperativity. (b) The spread of the couplings; the square has a flat spread. (c) The drive, for
WURST and sech pulses of one length. (d) That length, at one drive. (e) The internal loss. (f) The
relaxation time, at the best settings without it. A point is missing where the device found is
unstable, or sends more than a tenth of a photon of background.
"""

import xarray as xr
from matplotlib.figure import Figure

from spinmem.model.channel import CLASSICAL_FIDELITY
from spinmem.plots.layout import panels, starts_a_row
from spinmem.plots.legends import figure_legend
from spinmem.studies.marks import BLUE, INFIDELITY, RED, key

_LABELS = {
    "cooperativity": "cooperativity $C$",
    "spread": r"spread $\sigma_g/\bar g$",
    "drive": r"drive $\chi/w$",
    "duration": "pulse length $wT$",
    "loss": r"internal loss $\kappa_\mathrm{i}/w$",
    "relaxation_time": "$wT_1$",
}
_FLAT_SPREAD = 0.3
"""The standard deviation over the mean of couplings that are flat over a factor of 3.16."""


def draw(fixed_cavity: xr.Dataset) -> Figure:
    figure, axes = panels("abc;def", 4.6)
    runs = fixed_cavity
    least = 1 - max(float(runs[f"{name}_fidelity"].max()) for name in (*_LABELS, "flat"))
    for panel, (name, label) in zip(axes, _LABELS.items(), strict=True):
        panel.plot(runs[name], 1 - runs[f"{name}_fidelity"], "o-", color=RED, ms=3, label="WURST")
        panel.axhline(1 - CLASSICAL_FIDELITY, color="0.4", lw=0.7, ls="-.")
        panel.set(xlabel=label, yscale="log", ylim=(least / 1.5, 0.75))
        panel.set_ylabel(INFIDELITY, visible=starts_a_row(panel))
        if name in ("loss", "relaxation_time") and runs[name][0] > 0:
            panel.set_xscale("log")
    axes[1].plot([_FLAT_SPREAD], [1 - float(runs.flat_fidelity)], "ks", ms=4, label="flat")
    for panel, name in zip(axes[2:4], ("drive", "duration"), strict=True):
        infidelity = 1 - runs[f"sech_{name}_fidelity"]
        panel.plot(runs[name], infidelity, "^--", color=BLUE, ms=3, label="sech")
    handles = [
        key("WURST", color=RED, marker="o", ms=3),
        key("sech", "--", BLUE, marker="^", ms=3),
        key("WURST, flat spread", "", marker="s", ms=4),
        key("classical limit", "-.", "0.4"),
    ]
    figure_legend(figure, handles, 4)
    return figure
