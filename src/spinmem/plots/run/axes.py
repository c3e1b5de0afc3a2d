"""The axes of a run's figure: their units, and a time axis with the long waits cut out."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from spinmem.arrays import Reals
from spinmem.plots.layout import SMALL, room
from spinmem.units import Kind, format_quantity, handy_unit

_MARGINS = 1.1
"""What the labels on both sides of a time axis take of the page, in inches."""
_LABEL_WIDTH = 0.37
"""What a time of five digits needs under the axis, in inches."""
_TICKS_PER_INCH = 1.5


def unit(run: xr.Dataset, value: float, kind: Kind) -> tuple[str, float]:
    """The end of an axis label, and what to divide by."""
    name, size = handy_unit(value, kind, run.time.attrs["units"] == "s")
    if not name:
        return " (file's unit)", 1.0
    return f"{'/2π' if kind == 'rate' else ''} ({name.replace('us', 'µs')})", size


class TimeAxis:
    """An axis from which the quiet parts of long waits are cut. It shows times in a handy unit."""

    def __init__(self, run: xr.Dataset) -> None:
        self.run = run
        self.label, self.size = unit(run, float(run.part_end[-1]), "time")
        self.end = float(run.part_end[-1]) / self.size
        self.cuts = self(np.column_stack([run.skip_start, run.skip_end]))
        # Beyond its ends, the axis goes on evenly.
        self.knots = np.concatenate([[-self.end, 0], self.cuts.ravel(), [self.end, 2 * self.end]])
        lengths = np.diff(self.knots[1:-1])
        self.shown = float(lengths[::2].sum())
        widest = min(0.012, 0.15 / max(len(self.cuts), 1)) * self.shown
        lengths[1::2] = np.minimum(lengths[1::2], widest)
        places = np.cumsum(lengths)
        self.places = np.concatenate([[-self.end, 0], places, [places[-1] + self.end]]) / places[-1]

    def __call__(self, time: Reals) -> Reals:
        """What to plot for a time of the dataset."""
        return time / self.size

    def place(self, time: Reals) -> Reals:
        """Where a plotted time lies, from 0 at the start to 1 at the end."""
        return np.interp(time, self.knots, self.places)

    def time_at(self, place: Reals) -> Reals:
        return np.interp(place, self.places, self.knots)

    def spans(self) -> Reals:
        """The times at which each part starts and ends."""
        edges = self(np.concatenate([[0], self.run.part_end]))
        return np.column_stack([edges[:-1], edges[1:]])

    def mark(self, panels: list[Axes], shades: list[str | None]) -> None:
        """Scale and label the axis that the panels share, and give each part its shade."""
        for panel in panels:
            for span, shade in zip(self.spans(), shades, strict=True):
                if shade:
                    # A white edge parts neighbours, and a coloured one shows what is too brief.
                    brief = np.ptp(self.place(span)) < 0.005
                    edge = shade if brief else "white"
                    panel.axvspan(*span, fc=shade, ec=edge, lw=1.5 if brief else 0.8, zorder=0)
            for start, end in self.cuts:
                panel.axvspan(start, end, color="0.8", lw=0, zorder=3)
        last = panels[-1]
        last.set_xscale("function", functions=(self.place, self.time_at))
        last.set_xlim(*self.time_at(np.array([-0.005, 1.005])))
        ticks = self._ticks()
        last.set_xticks(ticks, [f"{tick:.5g}" for tick in ticks])
        last.set_xlabel("time" + self.label)
        if len(self.cuts):
            in_seconds = self.run.time.attrs["units"] == "s"
            shown = format_quantity(self.shown * self.size, "time", in_seconds, digits=3)
            remark = f"{shown.replace('us', 'µs')} is shown, and the grey bars stand for the rest"
            last.figure.supxlabel(remark, fontsize=SMALL, wrap=True)

    def _ticks(self) -> Reals:
        if len(self.cuts):
            ticks = self.knots[1:-1].reshape(-1, 2).mean(axis=1)
            ticks[[0, -1]] = 0, self.end
            return ticks[spread_out(self.place(ticks), _LABEL_WIDTH)]
        most = min(8, int(_TICKS_PER_INCH * room()))
        ticks = np.array(MaxNLocator(most).tick_values(0, self.end))
        return ticks[ticks <= self.end * (1 + 1e-9)]


def spread_out(places: Reals, inches: float) -> list[int]:
    """The indices of those rising places on a time axis that leave `inches` for a label each."""
    gap = inches / (room() - _MARGINS)
    kept: list[int] = []
    for n, place in enumerate(places):
        if not kept or place - places[kept[-1]] >= gap:
            kept.append(n)
    return kept
