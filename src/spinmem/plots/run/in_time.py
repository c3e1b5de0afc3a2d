"""The panels of a run that share its time axis."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from spinmem.arrays import Reals
from spinmem.plots.layout import SMALL, Style
from spinmem.plots.legends import legend_above
from spinmem.plots.run.axes import TimeAxis, spread_out, unit
from spinmem.plots.run.panels import BLUE, BLUE_SHADE, GREEN_SHADE, ORANGE, ORANGE_SHADE

Panel = Callable[[Axes, xr.Dataset, TimeAxis], None]

_DIGIT_WIDTH = 0.08
"""What each digit of a step's number needs, in inches."""
_SHADES = {"input": BLUE_SHADE, "pulse": ORANGE_SHADE, "output": GREEN_SHADE}
_NOTHING = 1e-12
"""Photons per spin. Perfect instant pulses send out less: only rounding errors."""
_RELAXED = 1e-3
"""A change of the polarization that shows in its panel."""
_DECADES = 4
"""Of a wave's amplitude. Below them lies the numerical error."""


def panels_for(run: xr.Dataset) -> list[Panel]:
    """The waves are shown at the port, unless the state is written and read inside the cavity."""
    if "background_per_spin" not in run:
        return [_rates, _field_inside, _signal_inside, _polarization]
    panels: list[Panel] = [_rates]
    power = run.pulse_out_x.values**2 + run.pulse_out_p.values**2
    if np.trapezoid(power, run.time.values) > _NOTHING:
        panels.append(_strong)
    if "input" in run.dims:
        panels.append(_weak)
    if "flip_probability" in run or np.ptp(run.polarization.values) > _RELAXED:
        panels.append(_polarization)
    return panels


def shades(run: xr.Dataset) -> list[str | None]:
    """One for each part."""
    return [_SHADES.get(kind.split()[-1]) for kind in run.part_kind.values]


def _rates(panel: Axes, run: xr.Dataset, time_axis: TimeAxis) -> None:
    kappa = run.get("knot_kappa", run.knot_port)
    label, size = unit(run, float(max(kappa.max(), abs(run.knot_detuning).max())), "rate")
    time = time_axis(run.knot_time.values)
    panel.plot(time, run.knot_detuning / size, color=BLUE, label=r"detuning $\Delta_\mathrm{cs}$")
    if "knot_kappa" in run:
        panel.plot(time, kappa / size, color=ORANGE, label=r"decay $\kappa$")
    if "knot_kappa" not in run or not np.allclose(kappa, run.knot_port):
        panel.plot(
            time, run.knot_port / size, "--", color="k", lw=0.7, label=r"port $\kappa_\mathrm{p}$"
        )
    if "knot_output_port" in run and run.knot_output_port.any():
        text = r"output port $\kappa_\mathrm{out}$"
        panel.plot(time, run.knot_output_port / size, ":", color="k", lw=0.9, label=text)
    spans, idle = time_axis.spans(), ~run.part_coupled.values
    handles = panel.get_legend_handles_labels()[0]
    hatch: Style = {"facecolor": "none", "edgecolor": "0.6", "hatch": "////", "lw": 0}
    for start, end in spans[idle]:
        panel.axvspan(start, end, zorder=3.5, **hatch)  # Over the bar of a cut.
    if idle.any():
        handles.append(Patch(label="decoupled", **hatch))
    kinds = " ".join(run.part_kind.values)
    legend_above(
        panel, handles + [Patch(color=c, label=k) for k, c in _SHADES.items() if k in kinds]
    )

    low, high = panel.get_ylim()
    panel.set(ylabel="rate" + label, ylim=(low, high + 0.3 * (high - low)))
    middles, numbers = time_axis.place(spans).mean(axis=1), run.part_number.values
    for n in spread_out(middles, _DIGIT_WIDTH * max(map(len, numbers))) if any(numbers) else ():
        where = panel.get_xaxis_transform()
        panel.text(
            float(time_axis.time_at(middles[n])),
            0.87,
            numbers[n],
            transform=where,
            ha="center",
            va="center",
            size=SMALL,
            zorder=4,
        )


def _strong(panel: Axes, run: xr.Dataset, time_axis: TimeAxis) -> None:
    sent, back = (
        np.hypot(run[f"pulse_{w}_x"].values, run[f"pulse_{w}_p"].values) for w in ("in", "out")
    )
    _waves(panel, time_axis(run.time.values), sent, back, "pulses", ORANGE)


def _weak(panel: Axes, run: xr.Dataset, time_axis: TimeAxis) -> None:
    _waves(
        panel,
        time_axis(run.time.values),
        run.signal_in.values,
        run.signal_out.values,
        "signal",
        BLUE,
    )


def _waves(panel: Axes, time: Reals, sent: Reals, back: Reals, name: str, color: str) -> None:
    """Amplitudes at the port, over the peak of what is sent."""
    peak = sent.max() or back.max() or 1.0
    if sent.any():
        panel.fill_between(time, sent / peak, color=color, alpha=0.45, lw=0, label=f"{name} in")
    panel.plot(time, back / peak, color="black", lw=0.8, label=f"{name} out")
    top = 2 * max(back.max() / peak, 1)
    panel.set(yscale="log", ylim=(10.0**-_DECADES, top), ylabel="amplitude / peak")
    legend_above(panel, panel.get_legend_handles_labels()[0])


def _field_inside(panel: Axes, run: xr.Dataset, time_axis: TimeAxis) -> None:
    field = np.hypot(run.field_x.values, run.field_p.values)
    label, size = unit(run, field.max(), "rate")
    peak = field.max() / size or 1.0
    text = "pulses and their free induction"
    panel.plot(time_axis(run.time.values), field / size, color=ORANGE, label=text)
    panel.set(yscale="log", ylim=(peak * 1e-7, peak * 4), ylabel=r"field $|\Omega|$" + label)
    legend_above(panel, panel.get_legend_handles_labels()[0])


def _signal_inside(panel: Axes, run: xr.Dataset, time_axis: TimeAxis) -> None:
    panel.plot(time_axis(run.time.values), run.signal, color=BLUE, label="signal in the cavity")
    panel.set(ylim=(0, 1.1 * float(run.signal.max())), ylabel="amplitude / input")
    legend_above(panel, panel.get_legend_handles_labels()[0])


def _polarization(panel: Axes, run: xr.Dataset, time_axis: TimeAxis) -> None:
    panel.plot(time_axis(run.time.values), run.polarization, color=BLUE, label="polarization")
    panel.set(ylabel=r"polarization $-\langle\sigma_z\rangle$", ylim=(-1.2, 1.2))
