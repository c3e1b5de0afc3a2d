"""A piece of time, taken in windows.

Stepping M classes through N time steps would cost M·N. But over a short window, neighbouring
classes turn almost alike. A class's propagator U is then a smooth function of its detuning Δ and of
its coupling r, and a few *nodes* in (Δ, r) determine it for all. So each window has three stages:

1. **Gather.** The cavity hears only sums over the classes, such as Σ p r U m, where m is a class
   as the window begins. With U interpolated from the nodes, that is a sum over the nodes, each of
   which carries a weighted sum of the m. The nodes thus drive the cavity as the classes would.
2. **Pass.** The nodes and the cavity go through the window, which gives U at the nodes.
3. **Move.** U is interpolated to each class, and moves it once for the whole window.

Longer windows move the classes less often, but need more nodes. So the idea is used again: the
nodes of one *level* are the points of the next, which has shorter windows and fewer nodes. Only the
nodes of the last level take the time steps. With 10⁶ classes, a pulse might go like this:

    points          nodes           time steps in a window
    64 × 16384      64 × 2048       2048
    64 × 2048       28 × 512        512
    28 × 512        15 × 128        128
    15 × 128        10 × 32         32

A point of an inner level has two sets of vectors. What the outer level has gathered on it moves as
a class does. What it hands back, the propagator of the whole outer window, starts as the identity.

The detunings are parted into equal *panels*, each with its own nodes, so that one small matrix
serves them all. `nodes.py` places the nodes and chooses the levels, `transfers.py` gathers and
moves, and `kernels.py` takes the time steps.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine import nodes, transfers
from spinmem.engine.kernels import Workspace, aligned, workspace
from spinmem.engine.lanes import WIDTH
from spinmem.engine.nodes import Field, Level
from spinmem.engine.plan import Integrated, Plan
from spinmem.engine.threads import stop_if_abandoned

Task = Callable[[], Any]
Integrator = Callable[[int, int], Any]
"""Takes the last level's nodes from one time step to another."""
Pause = tuple[int, Task]
"""What is done to the classes after so many time steps. No window lasts beyond it."""

_NONE = np.zeros((0, 0, 0))


class _Room:
    """Memory that each passage takes over from the last. Fresh memory would have to be mapped page
    by page, which takes as long as a window."""

    def __init__(self) -> None:
        self._values, self._used = np.zeros(0), 0

    def clear(self) -> None:
        self._used = 0

    def take(self, *shape: int) -> Reals:
        """With any values. Each array's size is a whole number of cache lines."""
        start, self._used = self._used, self._used + math.prod(shape)
        if self._used > len(self._values):
            self._values = aligned(3 * self._used)  # Pages that are never used cost nothing.
        return self._values[start : self._used].reshape(shape)


class _Nodes:
    """Those of one level during one piece. Arrays are [vector, component, coupling, detuning]."""

    def __init__(
        self, windows: "Windows", level: Level, outer: Level | None, gathered: int, moved: int
    ) -> None:
        couplings, count = windows.plan.classes.shape
        if outer:
            couplings, count = outer.couplings, outer.detunings
        self.level, self._points = level, count // level.panels
        self._gathering, self.spreading = nodes.panel_matrices(
            self._points, level.nodes, outer and outer.nodes, windows.plan.window_error
        )
        self.gathered = windows.room.take(gathered, 3, level.couplings, level.detunings)
        """What the points add up to as a window begins."""
        self.moved = windows.room.take(moved, 3, level.couplings, level.detunings)
        """What will move the points as it ends: the propagator, and what the cavity has pushed."""
        self._weighted = windows.room.take(1, 3, 1, self._points)
        # Between the points and the nodes lie the nodes' detunings, at the points' couplings.
        self._gathered, self._moved = self.gathered, self.moved
        self.to_nodes: list[Task] = []
        self.from_nodes: list[Task] = []
        if level.couplings < couplings:
            between = windows.room.take(max(gathered, moved), 3, couplings, level.detunings)
            self._gathered, self._moved = between[:gathered], between[:moved]
            there, back = windows.coupling_matrices(couplings, level.couplings)
            self.to_nodes = [_mix(there, self._gathered, self.gathered)]
            self.from_nodes = [_mix(back, self.moved, self._moved)]

    def in_panels(self, values: Reals) -> Reals:
        """From [..., coupling, detuning] to [..., panel, point]."""
        return _in_rows_of(self._points, values)

    def gather(
        self, vectors: Reals, weights: Reals = _NONE, common: Reals = _NONE, first: int = 0
    ) -> Task:
        """Into `gathered`, from its vector `first` on. See `transfers.gather`."""
        out = self._gathered[first : first + len(vectors) * max(len(weights), 1)]
        given = map(self.in_panels, (vectors, weights, common))
        out = _in_rows_of(self.level.nodes, out)
        return partial(transfers.gather, self._gathering, *given, self._weighted, out)

    def move(self, kernel: Any, *arguments: Any) -> list[Task]:
        moved = _in_rows_of(self.level.nodes, self._moved)
        return [*self.from_nodes, partial(kernel, self.spreading, moved, *arguments)]

    def begin(self) -> None:
        """Nothing has moved yet."""
        self.moved.fill(0.0)
        self.moved.reshape(3 * len(self.moved), -1)[:9:4] = 1.0


class _Window(NamedTuple):
    """What is done before and after the nodes of a level pass through a window."""

    nodes: _Nodes
    before: list[Task]
    after: list[Task]


class Passage(NamedTuple):
    """All that takes the classes through one piece, but for the time steps."""

    piece: Integrated
    windows: list[_Window]
    space: Workspace
    """For the kernel that takes the time steps."""
    arrays: tuple[Reals, ...]
    """And what it takes from the last level and gives to it."""

    def run(self, integrate: Integrator, pauses: Iterable[Pause]) -> None:
        done = 0
        for until, task in chain(pauses, [(self.piece.time_steps, lambda: None)]):
            if until > done:
                _walk(self.windows, integrate, done, until)
            task()
            done = until


def _walk(windows: list[_Window], integrate: Integrator, first: int, last: int) -> None:
    """From time step `first` to `last`, on the first of these levels."""
    (own, before, after), inner = windows[0], windows[1:]
    # The windows have even numbers of time steps, and are as nearly equal as they can be.
    size = 2 * math.ceil((last - first) / math.ceil((last - first) / own.level.window) / 2)
    stop_if_abandoned()
    for start in range(first, last, size):
        for task in before:
            task()
        if inner:
            own.begin()
            _walk(inner, integrate, start, min(start + size, last))
        else:
            integrate(start, min(start + size, last))
        for task in after:
            task()


class Windows:
    """Lays out the passages of one pass, and keeps what they share."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.room = plan, _Room()
        self._matrices: dict[tuple[int, int], tuple[Reals, Reals]] = {}
        self._spaces: dict[Level, Workspace] = {}
        self._noises: dict[nodes.Levels, list[Reals]] = {}

    def forward(
        self, piece: Integrated, field: Field, vectors: Reals, weights: Reals, heard: bool
    ) -> Passage:
        """For the means and the signals, each gathered with each of the `weights`.

        Nothing is gathered unless it is `heard`, by the cavity or by an observer.
        """
        windows: list[_Window] = []
        rows = len(vectors)
        sums, results = vectors, vectors[:0]
        for own in self._nodes(self._levels(piece, field), rows * len(weights), 3 * rows):
            before = [own.gather(sums, _NONE if windows else weights), *own.to_nodes]
            sets = own.in_panels(sums if heard or not windows else sums[:0]), own.in_panels(results)
            after = own.move(transfers.move_forward, sets)
            windows.append(_Window(own, before if heard else [], after))
            sums, results = own.gathered, own.moved
        arrays = _in_groups(rows, sums), _in_groups(rows, results)
        return Passage(piece, windows, self._workspace(own.level, rows), arrays)

    def backward(
        self,
        piece: Integrated,
        field: Field,
        means: Reals,
        adjoints: Reals,
        noise: Reals,
        dephased: Reals,
    ) -> Passage:
        """For the means and the adjoints. `transfers.move_back` explains the last two arguments,
        and what is gathered: Σ c² m, the products, and with dephasing the noisy sums."""
        windows: list[_Window] = []
        rows, strength = len(adjoints), self.plan.strength[None]
        levels, first_noisy = self._levels(piece, field, self._lags(piece, field)), 1 + 3 * rows
        dephases = bool(rows and self.plan.stepped_dephasing)
        noises = self._noise_on(levels, noise) if dephases else [_NONE] * (len(levels) + 1)
        none = adjoints[:0]
        state = (means[None], adjoints, none, none, none)
        for own in self._nodes(levels, first_noisy + rows * dephases, 3 + rows):
            if windows:
                before = [own.gather(windows[-1].nodes.gathered)]
            else:
                before = [own.gather(means[None], strength)]
                before.append(own.gather(adjoints, means, strength, first=1))
                if dephases:
                    before.append(own.gather(adjoints, noise[None], first=first_noisy))
            on_points = map(own.in_panels, (noises[len(windows)], *state))
            after = own.move(transfers.move_back, *on_points, dephased)
            windows.append(_Window(own, before + own.to_nodes if rows else [], after))
            sums, moved = own.gathered, own.moved
            state = (sums[:1], moved[3:], moved[:3], sums[1:first_noisy], sums[first_noisy:])
        products = _flat(state[3]).reshape(rows, 3, 3, own.level.size)
        arrays = (noises[-1].ravel(), _flat(sums)[0], products, _flat(state[4]), _flat(moved))
        return Passage(piece, windows, self._workspace(own.level, rows), arrays)

    def coupling_matrices(self, points: int, count: int) -> tuple[Reals, Reals]:
        """From so many couplings to `count` nodes in r, and back, as `transfers.mix` takes them."""
        if (points, count) not in self._matrices:
            weights = nodes.coupling_matrix(
                self.plan.classes, points, count, self.plan.window_error
            )
            there, back = (np.ascontiguousarray(w[None, :, None]) for w in (weights, weights.T))
            self._matrices[points, count] = there, back
        return self._matrices[points, count]

    def _lags(self, piece: Integrated, field: Field) -> float:
        """The longest t in exp(iΔt) that the nodes must follow on the way back, in windows.

        The cavity hears m × k. If both only turn, that product turns too, and has no longer lags
        than they. With dephasing in a field it has a little of up to twice theirs. Left out, that
        errs by up to 1e-3 γt; with 1.5, `tests/engine/test_windows.py` finds nothing of it.
        """
        dephased = abs(self.plan.stepped_dephasing) * piece.duration
        matters = 1e-3 * dephased * min(field.area(piece.duration), 1) > self.plan.accuracy / 30
        return 1.5 if matters else 1.0

    def _levels(self, piece: Integrated, field: Field, lags: float = 1.0) -> nodes.Levels:
        unbroken = min(piece.stride or piece.time_steps, piece.time_steps)
        classes, error = self.plan.classes, self.plan.window_error
        # To the nodes, longer lags are the same as longer time steps.
        return nodes.choose_levels(classes, lags * piece.dt, unbroken, field, error)

    def _nodes(self, levels: nodes.Levels, gathered: int, moved: int) -> list[_Nodes]:
        """With room for so many vectors of each kind."""
        self.room.clear()
        outers = (None, *levels[:-1])
        return [_Nodes(self, *pair, gathered, moved) for pair in zip(levels, outers, strict=True)]

    def _workspace(self, last: Level, columns: int) -> Workspace:
        key, classes, error = last._replace(window=0), self.plan.classes, self.plan.window_error
        if key not in self._spaces or len(self._spaces[key].columns) < columns:
            # Numba would compile the kernels again for an array with gaps.
            relative = np.ascontiguousarray(nodes.couplings_of(classes, last.couplings, error))
            self._spaces[key] = workspace(
                nodes.detunings_of(classes, last, error), relative, columns
            )
        return self._spaces[key]

    def _noise_on(self, levels: nodes.Levels, noise: Reals) -> list[Reals]:
        """[1, coupling, detuning]: the weight of the dephasing on the classes, and then gathered on
        each level. It does not change with time."""
        key = tuple(level._replace(window=0) for level in levels)
        if key not in self._noises:
            found, points = [noise[None]], np.stack([noise] * 3)[None]
            for own in self._nodes(levels, 1, 0):
                for task in (own.gather(points), *own.to_nodes):
                    task()
                points = own.gathered
                found.append(points[0, :1].copy())
            self._noises[key] = found
        return self._noises[key]


def _mix(matrix: Reals, vectors: Reals, out: Reals) -> Task:
    """Each component of each vector is mixed by itself."""
    values, mixed = (each.reshape(3 * len(each), *each.shape[2:]) for each in (vectors, out))
    return partial(transfers.mix, matrix, values, aligned(1, values.shape[1], WIDTH), mixed)


def _in_rows_of(length: int, values: Reals) -> Reals:
    *rest, couplings, detunings = values.shape
    return values.reshape(*rest, couplings * detunings // length, length)


def _flat(vectors: Reals) -> Reals:
    """[vector, component, node], as the time steps take them."""
    return vectors.reshape(len(vectors), 3, vectors.shape[2] * vectors.shape[3])


def _in_groups(count: int, vectors: Reals) -> Reals:
    return _flat(vectors).reshape(count, len(vectors) // count, 3, -1)
