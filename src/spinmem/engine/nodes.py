"""The nodes that stand in for the classes within a window, and how the kernels hold both.

Over a window of length δ, a class's propagator holds only exp(iΔt) with |t| ≤ δ. Nodes spaced by
θ/δ, with θ well below π, therefore interpolate it from their TAPS nearest neighbours, with an
error near 2 tan(θ/4)^TAPS. The nodes are every `phases`-th point, so one small matrix serves all.

The nodes of one level are the points of the next, whose windows are shorter. Only those of the
last level take the time steps.
"""

import functools
import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product, starmap

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.grid import Grid
from spinmem.engine.kernels import LANES
from spinmem.engine.transfers import TAPS

_BEFORE = TAPS // 2 - 1
"""The nodes before the one at or below a point."""
_PANEL = 256
"""The most nodes in a panel. What one row needs then stays in the fastest cache."""

# Times in a window, over the time that a node takes in a time step. Measured.
_CLASS_COST, _NODE_COST, _CALLS_COST = 1.5, 2.4, 400
_WORTH_LEVELS = 5e5
"""Below this cost, the search for further levels takes longer than they save."""
_DEPTHS, _PHASES = (2, 3, 4, 5), (4, 5, 6, 8)
"""What that search tries. The cost is flat around its least."""


@dataclass(frozen=True)
class Level:
    """`count` points for each coupling, and their nodes.

    The nodes of all couplings lie in one line, which is cut into panels that overlap by TAPS.
    """

    couplings: int
    count: int
    spacing: float
    phases: int
    angle: float = 0.0
    """θ."""

    @property
    def window(self) -> float:
        """The longest δ. With one phase the nodes are the points, and any will do."""
        return self.angle / (self.phases * self.spacing) if self.phases > 1 else math.inf

    @property
    def per_coupling(self) -> int:
        return -(-self.count // self.phases) + TAPS - 1

    @cached_property
    def panels(self) -> int:
        return -(-(self.couplings * self.per_coupling - TAPS + 1) // (_PANEL - TAPS))

    @cached_property
    def lanes(self) -> int:
        used = -(-(self.couplings * self.per_coupling - TAPS + 1) // self.panels)
        return LANES * -(-(used + TAPS) // LANES) - TAPS

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and the lanes of the points."""
        return self.panels * self.phases, self.lanes

    def __len__(self) -> int:
        """The nodes, as the kernels hold them."""
        return self.panels * (self.lanes + TAPS)

    def inner(self, phases: int) -> "Level":
        return Level(self.couplings, self.per_coupling, self.phases * self.spacing, phases)

    @cached_property
    def places(self) -> np.ndarray:
        """[coupling, point]: row · lanes + lane."""
        node, phase = np.divmod(np.arange(self.count), self.phases)
        node = self.per_coupling * np.arange(self.couplings)[:, None] + node
        panel, lane = np.divmod(node, self.lanes)
        return (panel * self.phases + phase) * self.lanes + lane

    @cached_property
    def line(self) -> np.ndarray:
        """The place of each node in the line. Those past its end repeat the last."""
        line = self.lanes * np.arange(self.panels)[:, None] + np.arange(self.lanes + TAPS)
        return np.minimum(line.ravel(), self.couplings * self.per_coupling - 1)

    @property
    def holders(self) -> np.ndarray:
        """The node at each place in the line. Where panels overlap, it is that of the later."""
        line = np.arange(self.couplings * self.per_coupling)
        return line + TAPS * np.minimum(line // self.lanes, self.panels - 1)

    @cached_property
    def live(self) -> Reals:
        """Packed, with 0 for the padding, which stands for no point."""
        return self.pack(np.ones(1))

    @property
    def spreading(self) -> Reals:
        """[phase, tap]: the weights of the interpolation."""
        return _spreading(self.phases, self.angle)

    def pack(self, values: Reals) -> Reals:
        """From [coupling, point] to [row, lane]. The padding is zero."""
        packed = np.zeros(self.shape)
        packed.ravel()[self.places] = values
        return packed

    def unpack(self, values: np.ndarray) -> np.ndarray:
        return values.ravel()[self.places]


Levels = tuple[Level, ...]
"""The points of the first are the classes."""


def stepped_nodes(grid: Grid, levels: Levels) -> tuple[Reals, Reals]:
    """Δ and r of the last level's nodes."""
    last = levels[-1]
    coupling, node = np.divmod(last.line, last.per_coupling)
    if last.phases == 1:
        detuning = grid.detuning.take(node - _BEFORE, mode="clip")
    else:
        start = grid.detuning[0] - _BEFORE * sum(level.phases * level.spacing for level in levels)
        detuning = start + node * last.phases * last.spacing
    return detuning, grid.relative[coupling]


def choose_levels(grid: Grid, pieces: list[tuple[float, int]], accuracy: float) -> Levels:
    """The cheapest for these durations and numbers of time steps. No `accuracy` means no short cut:
    the nodes are then the classes."""
    plain = Level(len(grid.relative), len(grid.detuning), grid.spacing, 1)
    if not (accuracy and grid.spacing and pieces):
        return (plain,)
    kinds, span = Counter(pieces), sum(duration for duration, _ in pieces)

    def stack(blocks: int, depth: int, phases: int) -> Levels:
        """So many blocks of nodes to step, and `phases` on each level after the first."""
        room = blocks * LANES - 1 - TAPS * ((blocks * LANES - 1) // _PANEL)
        room = room // plain.couplings - TAPS + 1
        for _ in range(depth - 1):
            room = room * phases - TAPS + 1
        if not 0 < room < plain.count:
            return (plain,)
        levels = [replace(plain, phases=-(-plain.count // room))]
        for _ in range(depth - 1):
            levels.append(levels[-1].inner(phases))
        # The errors of all windows may add up, and must stay a fifteenth of the accuracy.
        counts = (len(pieces) + span * level.phases * level.spacing for level in levels)
        errors = (accuracy / (30 * depth * count) for count in counts)
        angles = (math.floor(80 * math.atan(error ** (1 / TAPS))) / 20 for error in errors)
        return tuple(replace(level, angle=a) for level, a in zip(levels, angles, strict=True))

    def cost(levels: Levels) -> float:
        return sum(times * _cost(levels, *kind) for kind, times in kinds.items())

    # One level, unpadded, costs (M/phases)·N + cost · M · span · phases · spacing/θ.
    best = math.sqrt(sum(n for _, n in pieces) / (_CLASS_COST * span * grid.spacing))
    blocks = plain.couplings * (plain.count / best + TAPS) / LANES
    sizes = sorted({math.ceil(blocks * share) for share in (0.4, 0.7, 1, 1.5, 3)})
    chosen = min([(plain,), *(stack(size, 1, 0) for size in sizes)], key=cost)
    if cost(chosen) < _WORTH_LEVELS:
        return chosen
    sizes = sorted({math.ceil(plain.couplings * n / LANES) for n in (2 * TAPS, 3 * TAPS, 8 * TAPS)})
    return min([chosen, *starmap(stack, product(sizes, _DEPTHS, _PHASES))], key=cost)


def window_length(level: Level, time_steps: int, dt: float) -> int:
    """The time steps in each window of so many: even, and as nearly equal as they can be."""
    most = 2 * int(min(level.window / dt, time_steps) / 2)
    return most and 2 * math.ceil(time_steps / math.ceil(time_steps / most) / 2)


def _cost(levels: Levels, duration: float, time_steps: int) -> float:
    """Of one piece, in time steps of one node."""
    total, size = float(time_steps * len(levels[-1])), time_steps
    for level in levels:
        if not (size := window_length(level, size, duration / time_steps)):
            return math.inf
        each = _CLASS_COST if level is levels[0] else _NODE_COST
        total += math.ceil(time_steps / size) * (each * len(level) * level.phases + _CALLS_COST)
    return total


@functools.lru_cache(maxsize=64)
def _spreading(phases: int, angle: float) -> Reals:
    """Weights that are exact for exp(iωx) at TAPS Chebyshev frequencies ω within ±θ."""
    if phases == 1:
        return np.eye(1, TAPS, _BEFORE)
    frequency = angle * np.cos(np.pi * (np.arange(TAPS // 2) + 0.5) / TAPS)

    def waves(place: Reals) -> Reals:
        phase = np.outer(frequency, place - 0.5)
        return np.vstack([np.cos(phase), np.sin(phase)])

    nodes, points = (
        waves(np.arange(TAPS, dtype=float) - _BEFORE),
        waves(np.arange(phases) / phases),
    )
    return np.ascontiguousarray(np.linalg.solve(nodes, points).T)
