"""Peaks of one shape on a polynomial baseline, and their least-squares fit to a trace.

The axis is scaled to run from −1 to 1 and the signal to a range of one, so that every parameter
is of order one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Literal

import numpy as np

from spinmem.arrays import Reals
from spinmem.measurements.least_squares import minimize
from spinmem.measurements.noise import correlation_length, point_noise
from spinmem.measurements.profiles import (
    PLACES,
    SHAPE_PARAMETERS,
    absorption,
    dispersion,
    lookup,
    slope,
)

Kind = Literal["plain", "derivative", "magnitude"]
"""The line itself, its first derivative, or the size of that derivative, as a lock-in's R."""

RESOLUTION = 1e-4
"""A misfit below this share of the signal's range counts as none, so that exact data has a fit."""
_STEP = 1e-4
_COARSEST = 400
_MOST_NODES = 40
_MOST_DISPERSION = 1.5
"""Much more of it would let a plain line pass for a derivative."""


@dataclass(frozen=True, eq=False)
class Scan:
    x: Reals
    y: Reals
    weights: Reals

    @cached_property
    def _places(self) -> Reals:
        return np.unique(self.x)

    @cached_property
    def fine_step(self) -> float:
        """The step where the scan is dense."""
        return float(np.percentile(np.diff(self._places), 5))

    def points_within(self, center: float, width: float) -> int:
        return int(np.sum(np.abs(self._places - center) <= width / 2))

    def powers(self, degree: int) -> Reals:
        return np.vander(self.x, degree + 1, increasing=True)

    def condensed(self) -> "Scan":
        """Means of neighbouring points, over as many as differ by little but their noise."""
        points, noise = len(self.x), point_noise(self.y)
        size = 2 ** int(np.log2(max(points / _COARSEST, 1)))
        edges = np.arange(0, points, size)
        while (size := size // 2) > 0:
            counts = np.diff(edges, append=points)
            mean, square = (np.add.reduceat(self.y**k, edges) / counts for k in (1, 2))
            rough = square - mean**2 > noise**2 * (1 + 4 / np.sqrt(counts)) + 0.02**2
            edges = np.union1d(edges, edges[rough & (counts > size)] + size)
        total = np.add.reduceat(self.weights**2, edges)
        x, y = (np.add.reduceat(v * self.weights**2, edges) / total for v in (self.x, self.y))
        return Scan(x, y, np.sqrt(total / total.mean()))


@dataclass(frozen=True)
class Form:
    """The choices that least squares cannot make."""

    kind: Kind
    sign: int
    shape: str = "blend"
    equal_widths: bool = True
    degree: int = 1
    dispersive: bool = False
    modulation: float = 0.0
    """That of the lock-in, from peak to peak, on the scaled axis."""

    @property
    def ranges(self) -> dict[str, tuple[float, float, float]]:
        """The least, the first and the greatest value of each parameter that all peaks share."""
        ranges = {}
        if free := SHAPE_PARAMETERS.get(self.shape):
            ranges["shape"] = (free.low, (free.low + free.high) / 2, free.high)
        if self.dispersive:
            ranges["dispersion"] = (-_MOST_DISPERSION, 0.0, _MOST_DISPERSION)
        if self.kind == "magnitude":
            ranges["floor"] = (RESOLUTION, 0.02, 1.0)  # The other quadrature's noise.
        return ranges

    def profile(self, shared: dict[str, float]) -> Reals:
        """The table of the signal of a peak of unit width and area."""
        table = absorption(self.shape, shared.get("shape", 0.0))
        if mix := shared.get("dispersion"):
            table = table + mix * dispersion(self.shape, shared.get("shape", 0.0))
        return self.sign * (table if self.kind == "plain" else slope(table))


@dataclass(frozen=True, eq=False)
class Curve:
    """baseline(x) + Σ height · profile((x − center) / width).

    As a vector: centres, heights, ln of the width or widths, baseline, and what is shared.
    """

    form: Form
    centers: Reals
    heights: Reals
    widths: Reals
    baseline: Reals
    shared: dict[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.centers)

    @property
    def areas(self) -> Reals:
        return self.heights * self.widths ** (1 if self.form.kind == "plain" else 2)

    @property
    def strengths(self) -> Reals:
        """Each peak's share in the signal's rms, but for a factor."""
        return self.heights * np.sqrt(self.widths)

    @property
    def has_weight(self) -> np.ndarray:
        return self.strengths >= 1e-7 * self.strengths.max()

    @property
    def is_tangled(self) -> bool:
        """Whether two peaks lie within half a width of each other."""
        order = np.argsort(self.centers)
        widths = self.widths[order]
        return bool(np.any(np.diff(self.centers[order]) < (widths[1:] + widths[:-1]) / 4))

    @property
    def is_plain_in_disguise(self) -> bool:
        """Whether its shape's parameter has run to where that is a Gaussian or a Lorentzian."""
        low, _, high = self.form.ranges.get("shape", (-1, 0, 1))
        return not low + 0.003 < self.shared.get("shape", 0) < high - 0.02

    @property
    def is_all_dispersion(self) -> bool:
        """Whether its dispersive part has run to the bound, as when it mimics a lopsided line."""
        return abs(self.shared.get("dispersion", 0.0)) > 0.97 * _MOST_DISPERSION

    def background(self, x: Reals) -> Reals:
        return np.vander(x, len(self.baseline), increasing=True) @ self.baseline

    def profiles(self, x: Reals) -> Reals:
        """One column for each peak, at unit height."""
        return self._reader(x)(self.form.profile(self.shared))

    def _reader(self, x: Reals) -> Callable[[Reals], Reals]:
        """What turns the table of a profile into [point, peak], as the modulation blurs it.

        A lock-in's first harmonic is the derivative, averaged over the swing with the weight of a
        semicircle. Gauss and Chebyshev's rule of the second kind does that, to about 1e-4.
        """
        u = (x[:, None] - self.centers) / self.widths
        swings = self.form.modulation / self.widths
        if not swings.any():
            return lookup(u)
        count = min(math.ceil(5.5 / math.asinh(1 / swings.max())), _MOST_NODES)
        angles = np.pi * np.arange(1, count + 1) / (count + 1)
        weights, shifts = 2 * np.sin(angles) ** 2 / (count + 1), np.cos(angles) / 2
        if self.form.equal_widths and np.ptp(swings) == 0:
            # One blurred table then serves all the peaks.
            blur, read = lookup(PLACES[:, None] + swings[0] * shifts), lookup(u)
            return lambda table: read(blur(table) @ weights)
        read_each = lookup(u[..., None] + swings[:, None] * shifts)
        return lambda table: read_each(table) @ weights

    def signal(self, x: Reals) -> Reals:
        """Without the baseline."""
        total = self.profiles(x) @ self.heights
        return np.hypot(total, self.shared["floor"]) if "floor" in self.shared else total

    def density(self, x: Reals) -> Reals:
        """The spins' own line, of area Σ `areas`."""
        table = absorption(self.form.shape, self.shared.get("shape", 0.0))
        return lookup((x[:, None] - self.centers) / self.widths)(table) @ (self.areas / self.widths)

    def residuals(self, trace: Scan) -> Reals:
        return (trace.y - self.background(trace.x) - self.signal(trace.x)) * trace.weights

    def correlation(self, trace: Scan) -> float:
        """How many neighbouring residuals count as one."""
        residuals = self.residuals(trace)
        return 1.0 if np.mean(residuals**2) < RESOLUTION**2 else correlation_length(residuals)

    def with_form(self, form: Form) -> "Curve":
        """A starting point for a fit of another form."""
        known = {
            k: v for k, v in self.shared.items() if k != "shape" or form.shape == self.form.shape
        }
        shared = {key: known.get(key, first) for key, (_, first, _) in form.ranges.items()}
        baseline = np.append(self.baseline, np.zeros(form.degree))[: form.degree + 1]
        return replace(self, form=form, baseline=baseline, shared=shared)

    def only(self, kept: np.ndarray) -> "Curve":
        return replace(
            self, centers=self.centers[kept], heights=self.heights[kept], widths=self.widths[kept]
        )

    def vector(self) -> Reals:
        logs = np.log(self.widths)
        if self.form.equal_widths:
            logs = np.average(logs, weights=self.heights + 1e-12, keepdims=True)
        return np.concatenate(
            [self.centers, self.heights, logs, self.baseline, [*self.shared.values()]]
        )

    def at(self, vector: Reals) -> "Curve":
        count = len(self)
        sizes = [count, count, 1 if self.form.equal_widths else count, self.form.degree + 1]
        edges = [0, *accumulate(sizes), len(vector)]
        centers, heights, logs, baseline, last = (vector[a:b] for a, b in pairwise(edges))
        shared = dict(zip(self.shared, last.tolist(), strict=True))
        return Curve(self.form, centers, heights, np.exp(logs) * np.ones(count), baseline, shared)

    def jacobian(self, trace: Scan) -> Reals:
        """The derivatives of the weighted residuals with respect to the vector."""
        read, table = self._reader(trace.x), self.form.profile(self.shared)
        derivative = slope(table)
        profiles, slopes = read(table), read(derivative) * self.heights
        by_width = -read(derivative * PLACES) * self.heights
        of_peaks = np.column_stack(
            [
                -slopes / self.widths,
                profiles,
                by_width.sum(axis=1) if self.form.equal_widths else by_width,
            ]
        )
        by_shared = {
            key: read(self.form.profile(self.shared | {key: value + _STEP}) - table)
            @ self.heights
            / _STEP
            for key, value in self.shared.items()
        }
        if floor := self.shared.get("floor"):
            total = profiles @ self.heights
            size = np.hypot(total, floor)
            of_peaks *= (total / size)[:, None]
            by_shared = {key: each * total / size for key, each in by_shared.items()}
            by_shared["floor"] = floor / size
        columns = [of_peaks, trace.powers(self.form.degree), *by_shared.values()]
        return np.column_stack(columns) * -trace.weights[:, None]


def fitted(start: Curve, trace: Scan, *, polish: bool = False) -> Curve:
    """The nearest least-squares fit: a rough one for comparing forms, unless polished."""

    # The bounds lie well outside what is accepted, so that a peak which the scan cuts off or
    # does not resolve shows as such.
    def bound(center: float, height: float, width: float, side: int) -> Reals:
        shared = {key: start.form.ranges[key][1 + side] for key in start.shared}
        ones, baseline = np.ones(len(start)), np.full_like(start.baseline, side * np.inf)
        return Curve(
            start.form, center * ones, height * ones, width * ones, baseline, shared
        ).vector()

    many = len(start) > 12
    vector = minimize(
        lambda vector: start.at(vector).residuals(trace),
        lambda vector: start.at(vector).jacobian(trace),
        start.vector(),
        (bound(-3.0, 0.0, trace.fine_step / 8, -1), bound(3.0, 1e4, 20.0, 1)),
        tolerance=(1e-3 if polish else 1e-2) if many else (1e-4 if polish else 0.2) / len(trace.x),
        most_steps=40 if polish and not many else 15,
    )
    return start.at(vector)
