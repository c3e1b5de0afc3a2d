"""A piece of time, taken in windows.

In each window the points of a level are gathered on its nodes, the nodes pass through the window,
and what they did is spread back to move each point once. The nodes of the last level pass by
taking the time steps. Those of any other are the points of the next level, with windows of their
own.
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine import transfers
from spinmem.engine.buffers import Buffers, InnerBuffers, Task, zeros
from spinmem.engine.kernels import LANES, NODE, VECTOR, Workspace
from spinmem.engine.nodes import Level, stepped_nodes, window_length
from spinmem.engine.plan import Integrated, Plan
from spinmem.engine.threads import stop_if_abandoned

Integrator = Callable[[int, int], Any]
"""Takes the last level's nodes from one time step to another."""
Pause = tuple[int, Task]
"""What is done to the classes after so many time steps. No window lasts beyond it."""


class _Window(NamedTuple):
    """What is done before and after the nodes of a level pass through a window."""

    level: Level
    before: list[Task]
    after: list[Task]


class _Windows:
    """The work space of one pass, for at most so many columns, and vectors of each kind."""

    def __init__(self, plan: Plan, columns: int, gathered: int, moved: int) -> None:
        self.outermost = self.last = Buffers(plan.classes, gathered, moved)
        self.inner: list[InnerBuffers] = []
        for level in plan.levels[1:]:
            self.inner.append(InnerBuffers(level, self.last))
            self.last = self.inner[-1]
        count = len(self.last.level) // LANES
        blocks = zeros(columns + 9, count, dtype=VECTOR)
        detuning, relative = stepped_nodes(plan.grid, plan.levels)
        self.space = Workspace(
            detuning=detuning,
            relative=relative,
            nodes=zeros(count, dtype=NODE),
            units=blocks[:3],
            means=blocks[3],
            axis=blocks[4],
            duals=blocks[5],
            pairs=blocks[6:8].ravel(),
            lost=blocks[8],
            columns=blocks[9:],
        )

    def _run(
        self,
        piece: Integrated,
        windows: list[_Window],
        integrate: Integrator,
        pauses: Iterable[Pause],
        gathered: int,
        moved: int,
    ) -> None:
        for window, inner in zip(windows[:-1], self.inner, strict=True):
            window.before.append(partial(inner.enter, gathered, moved))
            window.after.insert(0, partial(inner.leave, moved))
        done = 0
        for until, task in chain(pauses, [(piece.time_steps, lambda: None)]):
            if until > done:
                _walk(windows, integrate, piece.dt, done, until)
            task()
            done = until


def _walk(windows: list[_Window], integrate: Integrator, dt: float, first: int, last: int) -> None:
    """From time step `first` to `last`, on the first of these levels."""
    (level, before, after), inner = windows[0], windows[1:]
    size = window_length(level, last - first, dt)
    stop_if_abandoned()
    for start in range(first, last, size):
        for task in before:
            task()
        if inner:
            _walk(inner, integrate, dt, start, min(start + size, last))
        else:
            integrate(start, min(start + size, last))
        for task in after:
            task()


class ForwardWindows(_Windows):
    """For the means and the signals, each gathered with each of the `weights`."""

    def __init__(self, plan: Plan, weights: Reals, rows: int) -> None:
        super().__init__(plan, rows, rows * len(weights), 3 * rows)
        self.weights = weights

    def on_nodes(self, rows: int) -> tuple[Reals, Reals]:
        """What `kernels.advance` takes and gives."""
        gathered, moved = self.last.gathered[: rows * len(self.weights)], self.last.moved
        return _parted(gathered, rows), _parted(moved[: 3 * rows], rows)

    def through(
        self,
        piece: Integrated,
        vectors: Reals,
        heard: bool,
        integrate: Integrator,
        pauses: Iterable[Pause],
    ) -> None:
        """Nothing is gathered unless it is `heard`, by the cavity or by an observer."""
        rows = len(vectors)
        gathered, moved = rows * len(self.weights) * heard, 3 * rows

        def window(buffers: Buffers, weights: Reals, own: Reals, results: Reals) -> _Window:
            sets = _parted(own, rows), _parted(results, rows)
            move = buffers.move(transfers.move_forward, buffers.moved[:moved], sets)
            return _Window(buffers.level, [buffers.gather(weights, own)] * heard, [move])

        windows = [window(self.outermost, self.weights, vectors, vectors[:0])]
        for buffers in self.inner:
            live = buffers.level.live[None]
            windows.append(window(buffers, live, buffers.sums[:gathered], buffers.results[:moved]))
        self._run(piece, windows, integrate, pauses, gathered, moved)


class BackwardWindows(_Windows):
    """For the means and the adjoints. `noise` weights the dephasing, as c² does the source of A.

    What is gathered is Σ c² m, and then the `sums` of `transfers.move_back` for each adjoint.
    """

    def __init__(self, plan: Plan, noise: Reals, rows: int) -> None:
        self._kinds = 4 if plan.stepped_dephasing else 3
        super().__init__(plan, rows, 1 + self._kinds * rows, 3 + rows)
        self._strength, self._weights = plan.strength, zeros(self._kinds, *noise.shape)
        self._weights[3:] = noise
        self._noises = [noise[:0]] * len(plan.levels)
        """On the points of each level, if the spins dephase."""
        if plan.stepped_dephasing:
            self._noises[0] = noise
            self.outermost.gather(noise[None], np.ones((1, len(noise), 3, noise.shape[1])))()
            for depth, buffers in enumerate(self.inner, 1):
                buffers.enter(1, 3)
                self._noises[depth] = buffers.sums[0, :, 0].copy()
                buffers.gather(buffers.level.live[None], buffers.sums[:1])()
        self._last_noise = self.last.gathered[0, 0].copy()

    def on_nodes(self, rows: int) -> tuple[Reals, Reals, Reals, Reals]:
        """What `kernels.retrace` takes and gives."""
        gathered, moved = self.last.gathered, self.last.moved[: 3 + rows]
        return self._last_noise, gathered[0], self._sums(gathered, rows), moved

    def through(
        self,
        piece: Integrated,
        means: Reals,
        adjoints: Reals,
        dephased: Reals,
        integrate: Integrator,
        pauses: Iterable[Pause],
    ) -> None:
        """`dephased` gains XX, XP and PP of each output, apart from what the `time_steps` add."""
        rows, outermost = len(adjoints), self.outermost
        gathered, moved = 1 + self._kinds * rows, 3 + rows
        lost = np.zeros((outermost.level.panels, *dephased.shape))

        def window(buffers: Buffers, noise: Reals, before: list[Task], *state: Reals) -> _Window:
            move = buffers.move(transfers.move_back, noise, buffers.moved[:moved], *state, lost)
            return _Window(buffers.level, before if rows else [], [move])

        before: list[Task] = [
            partial(np.multiply, self._strength, means.swapaxes(0, 1), self._weights[:3]),
            outermost.gather(self._strength[None], means[None]),
            outermost.gather(self._weights, adjoints, 1),
        ]
        none = adjoints[:0], self._sums(adjoints, 0)
        windows = [window(outermost, self._noises[0], before, means, adjoints, *none)]
        for buffers, noise in zip(self.inner, self._noises[1:], strict=True):
            before = [buffers.gather(buffers.level.live[None], buffers.sums[:gathered])]
            pushed, units = buffers.results[3:moved], buffers.results[:3]
            state = buffers.sums[0], pushed, units, self._sums(buffers.sums, rows)
            windows.append(window(buffers, noise, before, *state))
        self._run(piece, windows, integrate, pauses, gathered, moved)
        dephased += lost.sum(axis=0)

    def _sums(self, gathered: Reals, rows: int) -> Reals:
        return gathered[1 : 1 + self._kinds * rows].reshape(rows, self._kinds, *gathered.shape[1:])


def _parted(vectors: Reals, rows: int) -> Reals:
    return vectors.reshape(rows, len(vectors) // rows, *vectors.shape[1:])
