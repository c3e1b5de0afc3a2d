"""The panels of a run that are not against time. Most are of its featured output."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spinmem.model.channel import CLASSICAL_FIDELITY
from spinmem.plots.layout import SMALL, Style
from spinmem.plots.legends import legend_above
from spinmem.plots.naming import name_ticks, unlisted
from spinmem.plots.plain_text import literal
from spinmem.plots.run.axes import unit

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "0.45"
BLUE_SHADE, ORANGE_SHADE, GREEN_SHADE = "#d5e8f5", "#fbe3cf", "#d6efe4"

_SOURCE_COLORS = ("0.6", BLUE, "#56b4e9", GREEN, ORANGE, "#cc79a7", "#e69f00")
_ERROR_BAR: Style = {"color": "black", "lw": 0.7}
_MOST_BARS = 14
_MISSED = "missed the tolerance"


def mode(panel: Axes, run: xr.Dataset) -> None:
    """The wave that is read."""
    shown: xr.Dataset = run.sel(output=run.featured_output)
    label, size = unit(run, float(shown.mode_time[-1]), "time")
    time, wave = (
        shown["mode_time"].values / size,
        shown["mode_x"].values + 1j * shown["mode_p"].values,
    )
    wave = wave / np.abs(wave).max()
    panel.fill_between(time, np.abs(wave), color=GREEN_SHADE, lw=0, label="amplitude")
    panel.plot(time, wave.real, color=GREEN, label="I")
    panel.plot(time, wave.imag, "--", color=ORANGE, label="Q")
    panel.set(xlabel="time in the window" + label, ylabel="mode that is read / peak")
    low = panel.get_ylim()[0]
    panel.set(xlim=(0, time[-1]), ylim=(low, 1 + 0.25 * (1 - low)))
    panel.legend(loc="upper center", ncols=3, columnspacing=1)


def states(panel: Axes, run: xr.Dataset) -> None:
    """Coherent states and their images, each as its contour of one standard deviation."""
    angle = np.linspace(0, 2 * np.pi, 121)
    circle = np.array([np.cos(angle), np.sin(angle)])
    ellipse = np.linalg.cholesky(run.covariance.values) @ circle
    for number, center in enumerate((np.zeros(2), *(3 * circle[:, :-1:15].T)), 1):
        sent = center[:, None] + circle / np.sqrt(2)
        image = (run.gain_matrix.values @ center)[:, None] + ellipse
        panel.fill(*sent, color="0.82", lw=0, label=f"input, state {number}")
        panel.plot(*image, color=BLUE, label=f"−output, state {number}")
    panel.set(
        xlabel="quadrature $X$", ylabel="quadrature $P$", aspect="equal", adjustable="datalim"
    )
    keys = [Patch(color="0.82", label="input"), Line2D([], [], color=BLUE, label="−output")]
    legend_above(panel, keys)


def each_signal(panel: Axes, run: xr.Dataset) -> None:
    for name, shift, color in (("efficiency", -0.2, GREEN), ("qubit_fidelity", 0.2, BLUE)):
        text = name.replace("_", " ")
        panel.bar(run.output + shift, run[f"output_{name}"], 0.4, color=color, label=text)
    panel.set_ylabel("efficiency; fidelity")
    legend_above(panel, panel.get_legend_handles_labels()[0])
    _by_output(panel, run)


def each_noise(panel: Axes, run: xr.Dataset) -> None:
    panel.bar(run.output, run.output_excess_noise, 0.6, color=ORANGE, label="excess noise")
    panel.set_ylabel("excess noise")
    _by_output(panel, run)


def backgrounds(panel: Axes, run: xr.Dataset) -> None:
    """The pulses' own echoes."""
    name, text, label = "output_background_per_spin", "background", "photons per spin"
    if "output_photons" in run and run.output_photons.notnull().all():
        name, text, label = "output_photons", "echo", "photons in the echo"
    panel.bar(run.output, run[name], 0.6, yerr=run[f"{name}_error"], color=GREEN, label=text)
    panel.set(ylabel=label, ylim=(0, None))
    _by_output(panel, run)


def _by_output(panel: Axes, run: xr.Dataset) -> None:
    panel.set(xlabel="output", xlim=(0.4, run.sizes["output"] + 0.6))
    panel.locator_params(axis="x", integer=True, min_n_ticks=1)


def profile(panel: Axes, run: xr.Dataset) -> None:
    """What each pulse flips, over the line and the signal's spectrum."""
    stored = "signal sent" if "input" in run.dims else "stored state"
    names = [f"{name} pulse" if name in ("first", "second") else name for name in run.pulse.values]
    label, size = unit(run, float(abs(run.detuning).max()), "rate")
    x, flips = run.detuning / size, run.flip_probability.values
    panel.fill_between(x, run.line / run.line.max(), color="0.85", lw=0, label="line")
    if "stored" in run:
        panel.plot(x, run.stored / run.stored.max(), color=BLUE, lw=0.8, label=stored)
    if len(flips) > 1 and all(np.allclose(flips[0], f, atol=1e-3, equal_nan=True) for f in flips):
        flips, names = flips[:1], ["each pulse"]
    styles = zip((ORANGE, GREEN, "#cc79a7", "black"), ("-", "--", "-.", ":"), strict=True)
    for flip, name, (color, dashes) in zip(flips, names, styles, strict=False):
        panel.plot(x, flip, dashes, color=color, label=literal(name))
    entries = len(panel.get_legend_handles_labels()[0])
    panel.set(xlabel=r"spin detuning $\Delta$" + label, ylabel="flip probability; spectra / peak")
    panel.set(ylim=(0, 1.5 if entries > 4 else 1.35), yticks=[0, 0.5, 1], xlim=(x.min(), x.max()))
    panel.legend(loc="upper center", ncols=3 if entries == 3 else 2, columnspacing=1)


def noise(panel: Axes, run: xr.Dataset) -> None:
    """The input's own noise would dwarf the rest, and goes into the label."""
    budget, error = run.featured_noise_budget, run.featured_noise_budget_error.max()
    own = float(budget.sel(source="input").sum())
    parts = budget.where(run.source != "input", 0).values
    names = [literal(stage) for stage in run.stage.values]
    if len(names) > _MOST_BARS:
        largest = np.sort(np.argsort(-parts.sum(axis=1))[: _MOST_BARS - 1])
        parts = np.vstack([parts[largest], np.delete(parts, largest, axis=0).sum(axis=0)])
        names = [*(names[n] for n in largest), "all other steps"]
    rows, left = np.arange(len(names)), np.zeros(len(names))
    for source, part, color in zip(run.source.values, parts.T, _SOURCE_COLORS, strict=False):
        if part.sum() > error:
            panel.barh(rows, part, left=left, color=color, label=source.replace("_", " "))
            left += part
    label = f"variance added to the input's {own:.4f}" if own else "part of the output's variance"
    if not run.get("converged", True):
        panel.errorbar(
            left,
            rows,
            xerr=float(error),
            ls="",
            capsize=1.5,
            label=unlisted("all sources"),
            **_ERROR_BAR,
        )
        label += f"\n(± {float(error):.1g}: {_MISSED})"
    panel.set(xlabel=label, xlim=(0, 1.05 * (left.max() + float(error)) if left.any() else 1))
    _rows(panel, names, "stage")
    if left.any():
        lines = math.ceil(len(panel.get_legend_handles_labels()[0]) / 2)
        panel.set_ylim(top=-0.6 - len(names) * (0.05 + 0.095 * lines))
        panel.legend(loc="upper right", ncols=2, handlelength=1, columnspacing=1)


def loss(panel: Axes, run: xr.Dataset) -> None:
    """The loss budget, with its error bars. A row that missed the tolerance is hatched.

    A memory that stays classical whatever is mended is judged by its efficiency.
    """
    best = run.output_qubit_fidelity.sel(output=run.featured_output) + max(run.loss_budget.max(), 0)
    if best > CLASSICAL_FIDELITY or "efficiency_budget" not in run:
        name, label = "loss_budget", "fidelity regained without the cause"
    else:
        name, label = "efficiency_budget", "efficiency regained without the cause"
    names = [literal(c if c.startswith("step ") else c.replace("_", " ")) for c in run.cause.values]
    values, errors = run[name].values, run[f"{name}_error"].values
    met = run.get("loss_budget_converged", np.ones(len(names), bool))
    colors = [GREY if cause == "all" else BLUE for cause in names]
    rows = range(len(names))
    bars = panel.barh(
        rows, values, xerr=errors, color=colors, error_kw=dict(_ERROR_BAR), label=label
    )
    for row, bar, value, error, good in zip(
        rows, bars, values, errors, np.asarray(met), strict=True
    ):
        places = int(np.clip(np.nan_to_num(-np.log10(error or 1)) + 1, 1, 6))
        text = f"{value:z.{places}f}" if error else "none"
        if np.isnan(value):
            text, value, error = "no result", 0, 0
        elif not good:
            text = f"{value:z.2g} ± {error:.1g}\n{_MISSED}"
            bar.set(facecolor="white", edgecolor=bar.get_facecolor(), hatch="////")
        text = text.replace("-", "−")
        end = (max(value + error, 0), row)
        panel.annotate(
            text,
            end,
            (3, 0),
            textcoords="offset points",
            va="center",
            fontsize=SMALL,
            linespacing=0.85,
        )
    panel.set_xlabel(label)
    panel.use_sticky_edges = bool(np.all(np.nan_to_num(values) + errors >= 0))
    low, high = panel.get_xlim()
    panel.set_xlim(low, max(high, 0) + (0.35 if np.all(met) else 0.7) * (high - low))
    panel.axvline(0, color="black", lw=0.5)
    _rows(panel, names, "cause")


def _rows(panel: Axes, names: list[str], label: str) -> None:
    name_ticks(panel.yaxis, names, [n if len(n) < 32 else n[:29] + "…" for n in names])
    panel.set_ylabel(label, visible=False)
    panel.xaxis.label.set_wrap(True)
    panel.set_ylim(len(names) - 0.4, -0.6)
    panel.locator_params(axis="x", nbins=4)
    panel.tick_params(axis="y", length=0)
