"""The nodes that stand in for the classes, and which levels of them are cheapest for a piece.

`windows.py` explains the method. Over a window of length δ a propagator holds only exp(iΔt) with
|t| ≤ δ, and only exp(irθ) with |θ| ≤ ∫|Ω| dt. Take either variable as x, from −1 to 1 over its
range, and let c be the largest frequency in x. Then n well-placed nodes interpolate the propagator
with an error below (ec/4n)ⁿ, which is the size of the first prolate function that they leave out
(Osipov, Rokhlin and Xiao, Prolate Spheroidal Wave Functions of Order Zero, Springer 2013).
"""

import functools
import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine.grid import Grid
from spinmem.engine.kernels import LANES, aligned
from spinmem.engine.lanes import WIDTH

_NODES = (WIDTH, LANES)
"""In a panel of detunings. The cost of a window is in proportion, and with 32 a window may be
nearly twice as long for the same number of nodes as with 16. So 16 win only in short pieces. With
64, the windows would gain only a third more."""
_MOST_POINTS = 1024
"""In a panel. Its matrix then stays in the processor's second cache."""
_SMALL = 2**16
"""Nodes. A node takes five times the memory of a class, so a level with more than these may have
only an eighth as many as there are classes."""
_MOST_COUPLINGS = 48
"""Nodes in r. With more, `_places` no longer finds good ones."""

# The costs in `_cheapest`, with one node's time step as the unit. They change no result, only the
# time. To fit them again, run `python -m benchmarks.speed windows`, and move each the way that it
# shows to be faster.
_MOVE, _NODE = 1.2, 0.07
"""Gathering a point and moving it in one window, and what each node of its panel adds to that."""
_MIX = 0.15
"""Passing from one coupling to one node in r and back, at one detuning, in one window."""
_CALLS = 400
"""Python's calls in one window."""


@dataclass(frozen=True)
class Classes:
    """How the passes hold the classes: as [coupling, detuning], with some further detunings on
    both sides. Those have no weight, and let the grid be halved again and again into panels."""

    grid: Grid

    @functools.cached_property
    def shape(self) -> tuple[int, int]:
        count = len(self.grid.detuning)
        unit = max(LANES, 2 ** (count.bit_length() - 4))  # That adds an eighth at most.
        return len(self.grid.relative), unit * math.ceil(count / unit)

    @functools.cached_property
    def _own(self) -> slice:
        before = (self.shape[1] - len(self.grid.detuning)) // 2
        return slice(before, before + len(self.grid.detuning))

    @functools.cached_property
    def detuning(self) -> Reals:
        """[detuning]. An uneven grid repeats its ends."""
        place = np.arange(self.shape[1]) - self._own.start
        nearest = place.clip(0, len(self.grid.detuning) - 1)
        return self.grid.detuning[nearest] + (place - nearest) * self.grid.spacing

    def precession(self, time: float) -> Complexes:
        """[detuning]: exp(−iΔt). On an even grid it is a product of two short lists."""
        detuning = self.detuning
        if not self.grid.spacing:
            return np.exp(-1j * time * detuning)
        within = self.grid.spacing * np.arange(LANES)
        return np.outer(np.exp(-1j * time * detuning[::LANES]), np.exp(-1j * time * within)).ravel()

    def pack(self, values: Reals) -> Reals:
        """With zeros at the further detunings."""
        packed = aligned(*self.shape)
        packed[:, self._own] = values
        return packed

    def unpack(self, values: np.ndarray) -> np.ndarray:
        return values[..., self._own]


class Field(NamedTuple):
    """Bounds on the mean field that turns the spins in a piece."""

    peak: float
    """Of |Ω|."""
    energy: float
    """Of ∫|Ω|² dt."""

    def area(self, time: float) -> float:
        """A bound on ∫|Ω| dt over any window of this length."""
        return min(self.peak * time, math.sqrt(self.energy * time))


class Level(NamedTuple):
    """Its points are the classes, or else the nodes of the level before."""

    panels: int
    nodes: int
    """In each panel."""
    couplings: int
    """The nodes in r. If they are as many as the classes' couplings, they are those."""
    window: int
    """The most time steps in one."""

    @property
    def detunings(self) -> int:
        return self.panels * self.nodes

    @property
    def size(self) -> int:
        return self.couplings * self.detunings


Levels = tuple[Level, ...]


def choose_levels(
    classes: Classes, dt: float, time_steps: int, field: Field, error: float
) -> Levels:
    """The cheapest whose windows each err by less than `error`. With 0, or on an uneven grid, there
    is no short cut: the nodes are then the classes."""
    (couplings, count), spacing = classes.shape, classes.grid.spacing
    if not (error and spacing):
        return (Level(count // LANES, LANES, couplings, time_steps),)
    half = float(np.ptp(classes.grid.relative)) / 2 if couplings > 3 else 0.0
    turning = Field(half * field.peak, half**2 * field.energy) if half else Field(0.0, 0.0)
    return _cheapest(couplings, count, count * spacing * dt / 2, time_steps, dt, turning, error)


@functools.lru_cache(maxsize=256)
def _cheapest(
    couplings: int, count: int, turn: float, time_steps: int, dt: float, field: Field, error: float
) -> Levels:
    """The outermost class gains the phase `turn` on the middle one in each time step, and the
    strongest coupling gains the area of `field` on the middle one."""

    def best_from(couplings: int, points: int) -> tuple[float, Levels]:
        """The least cost of taking such points through the piece by one of the levels so far."""
        best: tuple[float, Levels] = (math.inf, ())
        for cost, levels in reached:
            panels, nodes, fewer, window = levels[0]
            if points % (panels * WIDTH) == 0 and nodes < points // panels <= _MOST_POINTS:
                mixed = fewer * nodes * panels if fewer < couplings else 0
                each = couplings * ((_MOVE + _NODE * nodes) * points + _MIX * mixed) + _CALLS
                best = min(best, (cost + math.ceil(time_steps / window) * each, levels))
        return best

    # From one panel to ever more: each level with the cheapest way to take its nodes through.
    reached: list[tuple[float, Levels]] = []
    for doublings, nodes in product(range((count // LANES).bit_length()), _NODES):
        panels = 2**doublings
        if window := 2 * int(min(frequency(nodes, error) * panels / turn, time_steps) / 2):
            fewer = _couplings(field.area(window * dt), error, couplings)
            level = Level(panels, nodes, fewer, window)
            if level.size > max(_SMALL, couplings * count / 8):
                continue
            cost, inner = best_from(fewer, level.detunings)
            if nodes == LANES and time_steps * level.size < cost:
                cost, inner = time_steps * level.size, ()
            reached.append((cost, (level, *inner)))
    plain = Level(count // LANES, LANES, couplings, time_steps)
    stepped = plain.size * (time_steps + _MOVE + _NODE * LANES) + _CALLS
    return min((stepped, (plain,)), best_from(couplings, count))[1]


def frequency(count: int, error: float) -> float:
    """The largest c that so many nodes follow: the solution of (ec/4n)ⁿ = error."""
    return 4 * count / math.e * error ** (1 / count)


def _couplings(phase: float, error: float, given: int) -> int:
    """The nodes in r that follow this c, and one more for the factor r on a signal's push."""
    for count in range(3, min(given, _MOST_COUPLINGS + 1)):
        if phase <= frequency(count - 1, error):
            return count
    return given


@functools.lru_cache(maxsize=256)
def _places(count: int, error: float) -> Reals:
    """Of the nodes, from −1 to 1: Chebyshev's, spread more evenly as the frequency rises.

    The map is that of Kosloff and Tal-Ezer, J. Comput. Phys. 104, 457. Its factor 1.08 gave the
    least errors from 8 to 48 nodes; `tests/engine/test_windows.py` holds them to the bound.
    """
    even = 1.08 * frequency(count, error) / count
    return np.arcsin(-np.cos(np.pi * (np.arange(count) + 0.5) / count) * math.sin(even)) / even


def interpolation(count: int, error: float, points: Reals) -> Reals:
    """[node, point]: weights that are exact for as many waves exp(iωx) as there are nodes."""
    nodes = _places(count, error)
    omega = frequency(count, error) * nodes[:, None]
    # cos(ωx − π/4), at ω and at −ω, spans the cosine and the sine.
    return np.linalg.solve(np.cos(omega * nodes - np.pi / 4), np.cos(omega * points - np.pi / 4))


def _in_parts(parts: int, places: Reals) -> Reals:
    """The `places` in each of so many equal parts of the range from −1 to 1."""
    return ((2 * np.arange(parts)[:, None] + 1 + places) / parts - 1).ravel()


@functools.lru_cache(maxsize=128)
def panel_matrices(points: int, nodes: int, outer: int | None, error: float) -> tuple[Reals, Reals]:
    """`gathering` and `spreading` of `transfers.py`, for a panel of so many points and nodes.

    The points are classes, or else the nodes of an `outer` level that has so many in each panel.
    """
    places = _in_parts(points // (outer or 1), _places(outer, error) if outer else np.zeros(1))
    weights = np.eye(nodes) if points == nodes else interpolation(nodes, error, places)
    return _in_strips(weights.T), _in_strips(weights)


def _in_strips(matrix: Reals) -> Reals:
    rows, columns = matrix.shape
    strips = aligned(columns // WIDTH, rows, WIDTH)
    strips[:] = matrix.reshape(rows, -1, WIDTH).swapaxes(0, 1)
    return strips


def detunings_of(classes: Classes, level: Level, error: float) -> Reals:
    """Δ of its nodes."""
    detuning = classes.detuning
    if level.detunings == len(detuning):
        return detuning
    middle, half = (detuning[0] + detuning[-1]) / 2, len(detuning) * classes.grid.spacing / 2
    return middle + half * _in_parts(level.panels, _places(level.nodes, error))


def couplings_of(classes: Classes, count: int, error: float) -> Reals:
    """r of the nodes of a level that has so many."""
    relative = classes.grid.relative
    if count == len(relative):
        return relative
    return relative.min() + np.ptp(relative) * (1 + _places(count, error)) / 2


def coupling_matrix(classes: Classes, points: int, nodes: int, error: float) -> Reals:
    """[node, point]: the interpolation in r, between levels with so many couplings."""
    relative = classes.grid.relative
    x = 2 * (couplings_of(classes, points, error) - relative.min()) / np.ptp(relative) - 1
    return interpolation(nodes, error, x)
