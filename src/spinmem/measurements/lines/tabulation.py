"""How far the peaks may be trusted for a line's table, and what to say of that table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from spinmem.measurements.lines import table
from spinmem.measurements.lines.curve import Kind, Scan
from spinmem.measurements.lines.peaks import NAMES, Peaks
from spinmem.measurements.lines.search import ADEQUATE
from spinmem.measurements.noise import point_noise

_NEGATIVE = 0.05
"""The share of a table's area that may lie below zero."""
_TRIALS = 12


@dataclass(frozen=True)
class Tabulation:
    kind: Kind
    """That of the signal, as the table takes it."""
    trace: Scan
    density_of: Callable[[Scan], table.Density]

    @cached_property
    def density(self) -> table.Density:
        return self.density_of(self.trace)

    @cached_property
    def center_error(self) -> float:
        """How far the centre moves when the scan is given as much noise again."""
        y = self.trace.y
        again = y + np.random.default_rng(0).normal(0, point_noise(y), (_TRIALS, len(y)))
        centers = np.array([self.density_of(replace(self.trace, y=each)).center for each in again])
        return float(np.sqrt(np.mean((centers - self.density.center) ** 2)))

    def warnings(self) -> Iterator[str]:
        density = self.density
        if density.is_cut:
            yield (
                "the scan ends within the signal, so the table's baseline is a guess and its line "
                "is cut off; widen the scan"
            )
        if density.drift > 0.1:
            yield (
                "a derivative's integral returns to zero, but this one misses by "
                f"{density.drift:.0%} of its top, so the table is skewed; look at --plot"
            )
        if (share := density.negative_share) > _NEGATIVE:
            other: Kind = "derivative" if self.kind == "plain" else "plain"
            yield (
                f"the table falls below zero by {share:.0%} of its area, which is set to zero; "
                f"look at --plot for a curved baseline, a dispersive part, or {NAMES[other]}"
            )


def tabulation(peaks: Peaks, are_refused: bool) -> Tabulation:
    """From the peaks if they fit, with what they miss if they nearly do, or from the data alone."""
    curve, choices, trace = peaks.curve, peaks.choices, peaks.trace
    # Broad peaks and a curved baseline can make up for each other, and then neither is the line's.
    is_sound = not are_refused and peaks.far.mean() > 0.1
    if not (are_refused or peaks.misfit) and (is_sound or curve.form.degree < 2):
        return Tabulation(curve.form.kind, trace, partial(table.of_peaks, curve))
    with_peaks = Tabulation(curve.form.kind, trace, partial(table.of_peaks_and_rest, curve))
    if (is_sound and peaks.misfit < ADEQUATE) or curve.form.kind == "magnitude":
        return with_peaks

    by_area: Kind = "plain" if abs(table.balance(trace)) > 0.5 else "derivative"
    kind, degree = choices.kind or by_area, 1 if choices.degree is None else choices.degree
    alone = Tabulation(kind, trace, partial(table.of_signal, kind=kind, degree=degree))
    # An integral over a long scan drifts, and even rough peaks show where it must be zero.
    has_drifted = kind == curve.form.kind and alone.density.negative_share > _NEGATIVE
    return with_peaks if is_sound and has_drifted else alone
