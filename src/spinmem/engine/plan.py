"""A plan: the steps with their grid, their cuts and their time steps.

It parts each step into pieces, which the two passes take one at a time:

- `Integrated`: spins and cavity are taken through it in time steps.
- `Drift`: they exchange nothing, so it is solved in closed form.
- `Jump`: a step that takes no time.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.couplings import coupling_count
from spinmem.engine.gaps import Cut, find_cuts
from spinmem.engine.grid import Grid, renormalised_grid, tapered_grid
from spinmem.engine.nodes import Classes
from spinmem.engine.resolution import Fineness, Mesh, Resolution
from spinmem.engine.rules import relaxation, times, width
from spinmem.engine.rules.rates import field_left, peak_rabi
from spinmem.engine.rules.relaxation import Pauses
from spinmem.engine.rules.time_step import longest_dt, settled_dt
from spinmem.engine.work import Size
from spinmem.model.cavity import segments
from spinmem.model.ensemble import Ensemble, InitialState, initial_state
from spinmem.model.steps import (
    Read,
    Rotation,
    Steps,
    Timed,
    Write,
    inputs_of,
    is_wait,
    outputs_of,
    sources_of,
    starts_of,
)

MAX_GROWTH = 3.0
"""The means are recomputed backward, which magnifies errors as they have decayed. This bounds the
e-folds."""
_MAX_SAMPLES = 200_000
"""Time steps times signals in one piece, which bounds the arrays in time."""
_UNSPLIT = 0.1
"""A piece that is shorter than this share of the time between two pauses needs none."""
_FEWEST_CLASSES = 40
"""On each side of the line's centre. The grid's outer band then holds a dozen."""


@dataclass(frozen=True)
class Integrated:
    """An even number of time steps within the step `index`, from `start` after its beginning."""

    index: int
    step: Timed
    start: float
    time_steps: int
    dt: float
    stride: int = 0
    """The time steps between two pauses, in which the classes relax. It is even, and `time_steps`
    is a multiple of four. With 0, there is so little relaxation that all of it comes at the end."""

    @property
    def duration(self) -> float:
        return self.time_steps * self.dt

    @property
    def times(self) -> Reals:
        """[2 · time_steps + 1]: every half time step, from the step's beginning."""
        return self.start + self.dt / 2 * np.arange(2 * self.time_steps + 1)

    @property
    def pauses(self) -> list[tuple[int, float]]:
        """The time steps before each, and the time that it stands for by Simpson's rule."""
        if not self.stride:
            return [(self.time_steps, self.duration)]
        thirds = {0: 0}
        for first in range(0, self.time_steps, 2 * self.stride):
            half = min(self.stride, (self.time_steps - first) // 2)
            thirds[first] += half
            thirds |= {first + half: 4 * half, first + 2 * half: half}
        return [(done, count * self.dt / 3) for done, count in thirds.items()]


@dataclass(frozen=True)
class Drift:
    """A time in which spins and cavity exchange nothing.

    If `cut`, the spins dephase and relax, but their precession is left out: other cuts undo it.
    """

    index: int
    step: Timed
    start: float
    duration: float
    cut: bool = False
    slices: int = 1
    """The parts in each of which the spins relax at one rate."""


@dataclass(frozen=True)
class Jump:
    index: int
    step: Rotation | Write | Read
    duration: float = 0.0


Piece = Integrated | Drift | Jump


@dataclass(frozen=True)
class Plan:
    """Its arrays over the classes are [coupling, detuning], as `Classes` holds them."""

    ensemble: Ensemble
    steps: Steps
    pieces: tuple[Piece, ...]
    grid: Grid
    accuracy: float
    """Windows and sleeping rows err by far less. With 0 there are none: every class is stepped."""
    joint: bool = False
    """Whether the covariance between the outputs is found."""

    @property
    def stepped_dephasing(self) -> float:
        """The rate of dephasing within the time steps.

        The kernels count its noise for each output alone. For that between outputs, the classes
        dephase in the pauses instead.
        """
        return 0.0 if self.joint else float(self.ensemble.pure_dephasing)

    @cached_property
    def window_error(self) -> float:
        """The bound on the error of each window. It is thrice the true error, so if those of all
        windows add up, they stay a tenth of the accuracy.

        Each piece and each pause ends a window. The shortest windows last for some 25 radians of
        the outermost class, and the longer ones are too few to count. Whole powers of ten let runs
        share their matrices, and below 1e-13 only rounding is left.
        """
        if not self.accuracy:
            return 0.0
        span = sum(piece.duration for piece in self.pieces if isinstance(piece, Integrated))
        count = len(self.pieces) + self.size.pauses + span * np.ptp(self.grid.detuning) / 2 / 25
        return 10.0 ** max(math.floor(math.log10(self.accuracy / (3 * max(count, 1)))), -13)

    def decay_in(self, piece: Piece) -> float:
        """A bound on the e-folds by which any class dephases and relaxes."""
        return _decay_in(self.ensemble, self.grid, piece)

    @property
    def initial(self) -> InitialState:
        return initial_state(self.ensemble, self.steps)

    @cached_property
    def outputs(self) -> list[int]:
        return outputs_of(self.steps)

    @cached_property
    def sources(self) -> list[int]:
        return sources_of(self.steps)

    @cached_property
    def classes(self) -> Classes:
        return Classes(self.grid)

    @property
    def time_steps(self) -> int:
        return sum(self.size.time_steps)

    @cached_property
    def size(self) -> Size:
        counts = _time_steps_in(self.steps, self.pieces)
        pauses = _pauses_in(self.pieces)
        return Size(self.steps, len(self.grid.relative), len(self.grid.detuning), counts, pauses)

    @property
    def work(self) -> float:
        return self.size.work

    @property
    def skips(self) -> Reals:
        """[drift, 2]: the start and the end of each cut, and of each decoupled wait."""
        starts = starts_of(self.steps)
        drifts = [
            (starts[p.index] + p.start, p.duration) for p in self.pieces if isinstance(p, Drift)
        ]
        return np.cumsum(np.reshape(drifts, (-1, 2)), axis=1)

    @property
    def detuning(self) -> Reals:
        """[1, detuning]."""
        return self.classes.detuning[None]

    @property
    def relative(self) -> Reals:
        """[coupling, 1]."""
        return self.grid.relative[:, None]

    @cached_property
    def share(self) -> Reals:
        return self.classes.pack(self.grid.share)

    @cached_property
    def reaction(self) -> Reals:
        """g_ens² p r, with which a class's s drives the mean field."""
        return self.ensemble.coupling**2 * self.classes.pack(self.grid.weight) * self.relative

    @cached_property
    def strength(self) -> Reals:
        """c² = g_ens² p r², the square of a class's collective coupling."""
        return self.reaction * self.relative


class _Pace(NamedTuple):
    """The longest time step and the longest time between two pauses, up to a time within a step."""

    until: float
    dt: float
    pause: float = math.inf


def make_plan(ensemble: Ensemble, steps: Steps, fineness: Fineness) -> Plan:
    """Raises `TooMuchWork` before it builds anything large, unless a `Mesh` is given."""
    if isinstance(fineness, Mesh):
        build = renormalised_grid if fineness.renormalised else tapered_grid
        grid = build(ensemble, fineness.cutoff, fineness.spacing)
        return fixed_plan(ensemble, steps, grid, fineness.dt, fineness.accuracy)
    aim = fineness if isinstance(fineness, Resolution) else Resolution.even(fineness)
    if ensemble.relaxes and not relaxation.matters(ensemble, steps, min(aim.pulses, aim.holds)):
        ensemble = ensemble.without_relaxation()
    cuts = []
    if aim.shorten:
        quiet, calm = times.quiet_time(ensemble, steps, aim)
        mirrors = [times.is_mirror(ensemble, step) for step in steps]
        cuts = find_cuts(steps, calm, mirrors, quiet, times.smear(ensemble, steps, aim))
    cutoff = width.cutoff(ensemble, steps, aim)
    pauses = Pauses.of(ensemble, steps, cutoff, aim.joint)
    paces = _paces(ensemble, steps, cutoff, pauses, aim)
    pieces = _sliced(_pieces(steps, cuts, paces), pauses, aim.holds)
    kept = [0.0] * len(steps)
    for piece in pieces:
        if not (isinstance(piece, Drift) and piece.cut):
            kept[piece.index] += piece.duration
    revival = times.revival_time(ensemble, steps, kept, aim)
    spacing = min(2 * math.pi / revival, cutoff / _FEWEST_CLASSES)
    couplings, time_steps = coupling_count(ensemble, steps, aim), _time_steps_in(steps, pieces)
    Size(steps, couplings, 2 * cutoff / spacing, time_steps, _pauses_in(pieces)).check(kept)
    grid = tapered_grid(
        ensemble, cutoff, spacing, couplings, width.flip_power(steps), aim.couplings
    )
    return _plan(ensemble, steps, pieces, grid, min(aim.pulses, aim.gaps), aim.joint)


def fixed_plan(
    ensemble: Ensemble,
    steps: Steps,
    grid: Grid,
    dt: float,
    accuracy: float = 1e-8,
    joint: bool = False,
) -> Plan:
    """All of the steps on a given grid, in time steps no longer than `dt`.

    The windows err by far less than `accuracy`. With 0 there are none: every class is stepped.
    The pauses for relaxation aim at it too, as far as the time steps allow.
    """
    pauses = Pauses.of(ensemble, steps, math.inf, joint)

    def paces(step: Timed, _: float) -> list[_Pace]:
        return [_Pace(math.inf, dt, max(pauses.longest(step, dt, accuracy), 2 * dt))]

    return _plan(ensemble, steps, list(_pieces(steps, [], paces)), grid, accuracy, joint)


def mesh_of(ensemble: Ensemble, steps: Steps, accuracy: float) -> Mesh:
    """The grid and the shortest time step that the engine would choose, with no time cut out."""
    plan = make_plan(ensemble, steps, Resolution.even(accuracy, shorten=False))
    dt = min(piece.dt for piece in plan.pieces if isinstance(piece, Integrated))
    return Mesh(plan.grid.detuning[-1] - ensemble.line.center, plan.grid.spacing, dt, accuracy)


def _time_steps_in(steps: Steps, pieces: list[Piece] | tuple[Piece, ...]) -> list[int]:
    counts = [0] * len(steps)
    for piece in pieces:
        if isinstance(piece, Integrated):
            counts[piece.index] += piece.time_steps
    return counts


def _pauses_in(pieces: Iterable[Piece]) -> int:
    """Beyond the one that each piece may have."""
    count = 0
    for piece in pieces:
        if isinstance(piece, Integrated) and piece.stride:
            count += piece.time_steps // piece.stride
        elif isinstance(piece, Drift):
            count += piece.slices - 1
    return count


def _sliced(pieces: Iterable[Piece], pauses: Pauses, accuracy: float) -> list[Piece]:
    """With the slices that each drift needs."""
    return [
        replace(piece, slices=pauses.slices(piece.step, accuracy))
        if isinstance(piece, Drift) and pauses.ensemble.purcell
        else piece
        for piece in pieces
    ]


def _paces(
    ensemble: Ensemble, steps: Steps, cutoff: float, pauses: Pauses, aim: Resolution
) -> Callable[[Timed, float], list[_Pace]]:
    """The rule that gives a step its paces, from a bound on the |Ω| with which it begins."""
    inputs = (step.input for step in steps if isinstance(step, Timed) and step.input)
    signal_band = max((wave.band + wave.edge for wave in inputs), default=0.0)
    waves = {wave for step in steps if isinstance(step, Timed) for wave in step.waves}
    band = max((wave.band + wave.edge for wave in waves), default=0.0)
    if not all(isinstance(step, Timed) for step in steps):  # What is sudden stirs the whole line.
        band = max(band, ensemble.line.half_span + abs(ensemble.line.center))

    def dt_for(step: Timed, rabi: float) -> float:
        rate = 1 / longest_dt(ensemble, step, cutoff, rabi, signal_band, aim)
        if (segments := _segments(step)) > 2 and step.duration:
            # A sampled wave takes whole pairs of time steps between its samples, and rounding up
            # could give two runs the same number. So each refinement adds a pair.
            refined = aim.refined.count("pulses" if step.drive else "holds")
            rate += refined * 2 * segments / step.duration
        return 1 / rate

    def pace(step: Timed, until: float, dt: float) -> _Pace:
        pause = pauses.longest(step, dt, aim.pulses if step.drive else aim.holds)
        return _Pace(until, min(dt, pause / 2), pause)

    def settled(step: Timed, field: float) -> list[_Pace]:
        """Short time steps only at both ends, if that saves most of them. The means and the
        signals settle after the step's beginning, and the adjoints before its end."""
        kappa = step.cavity.least_kappa
        edge = times.settling_time(ensemble.line, kappa)
        if step.duration < 6 * edge or step.cavity.varies or _segments(step) > 1:
            return []
        rabi = max(peak_rabi(step), field)
        short, long = dt_for(step, rabi), settled_dt(ensemble, step, cutoff, rabi, band, aim)
        if long < 3 * short:
            return []
        ends = (edge, short), (step.duration - edge, long), (math.inf, short)
        return [pace(step, until, dt) for until, dt in ends]

    @cache
    def paces(step: Timed, field: float) -> list[_Pace]:
        if found := settled(step, field):
            return found
        if step.drive:
            return [pace(step, math.inf, dt_for(step, max(peak_rabi(step), field)))]
        quiet_dt = dt_for(step, 0.0)
        driven_dt = dt_for(step, field) if field else quiet_dt
        if driven_dt == quiet_dt:
            return [pace(step, math.inf, quiet_dt)]
        # The field that a pulse has left needs shorter time steps, until it has decayed by their
        # ratio and by one e-fold more. A step with kinks keeps one pace, so that they stay aligned.
        kappa = step.cavity.least_kappa
        if kappa <= 0 or _segments(step) > 1:
            return [pace(step, math.inf, driven_dt)]
        return [
            pace(step, (1 + math.log(quiet_dt / driven_dt)) / kappa, driven_dt),
            pace(step, math.inf, quiet_dt),
        ]

    return paces


def _pieces(
    steps: Steps, cuts: list[Cut], paces: Callable[[Timed, float], list[_Pace]]
) -> Iterator[Piece]:
    """The steps, parted at the cuts and where the pace changes."""
    now, field, pending = 0.0, 0.0, cuts[::-1]
    for index, step in enumerate(steps):
        if not isinstance(step, Timed):
            yield Jump(index, step)
            continue
        done = 0.0
        while pending and is_wait(step) and pending[-1].start < now + step.duration:
            start, length = pending.pop()
            begin = max(start - now, done)
            if (overhang := length - (step.duration - begin)) > 0:
                pending.append(Cut(now + step.duration, overhang))
                length -= overhang
            yield from _uncut(index, step, done, begin, paces(step, field))
            yield Drift(index, step, begin, length, cut=True)
            done = begin + length
        yield from _uncut(index, step, done, step.duration, paces(step, field))
        now, field = now + step.duration, field_left(step, field)


def _uncut(
    index: int, step: Timed, start: float, end: float, paces: list[_Pace]
) -> Iterator[Piece]:
    """The pieces of a step from `start` to `end` after its beginning."""
    if is_wait(step) and not (step.coupled or step.cavity.varies):
        if end > start:
            yield Drift(index, step, start, end - start)
        return
    for until, dt, pause in paces:
        length = min(until, end) - start
        if length > 1e-12 * dt:  # Anything shorter is left over from rounding.
            # Kinks fall between two pairs of time steps, where they do no harm.
            unit = 2 * _segments(step) if length == step.duration else 2
            is_split = length > _UNSPLIT * pause
            if is_split:
                unit = math.lcm(unit, 4)
            count = unit * math.ceil(length / dt / unit)
            stride = 0
            if is_split:
                # Simpson's rule takes the pauses in pairs, which are made as equal as they can be.
                stride = 2 * math.ceil(count / 4 / math.ceil(length / (2 * pause)))
            yield Integrated(index, step, start, count, length / count, stride)
            start += length


def _segments(step: Timed) -> int:
    """The number of equal parts of a step, between which its waves and ramps may have a kink."""
    return segments(*step.cavity.ramps, more=tuple(wave.segments for wave in step.waves))


def _decay_in(ensemble: Ensemble, grid: Grid, piece: Piece) -> float:
    rate = abs(ensemble.dephasing_rate)
    if ensemble.relaxes and isinstance(piece.step, Timed):
        reach = float(np.abs(grid.detuning - ensemble.line.center).max())
        rate += relaxation.fastest(ensemble, piece.step, reach, grid.relative.max())
    return rate * piece.duration


def _plan(
    ensemble: Ensemble, steps: Steps, pieces: list[Piece], grid: Grid, accuracy: float, joint: bool
) -> Plan:
    """With each long piece split, to keep within `MAX_GROWTH` and `_MAX_SAMPLES`."""
    short: list[Piece] = []
    most = _MAX_SAMPLES / (1 + len(inputs_of(steps)) + len(outputs_of(steps)))
    for piece in pieces:
        if not isinstance(piece, Integrated):
            short.append(piece)
            continue
        growth = _decay_in(ensemble, grid, piece)
        parts = math.ceil(max(growth / MAX_GROWTH, piece.time_steps / most))
        unit = 4 if piece.stride else 2
        size = unit * math.ceil(piece.time_steps / parts / unit)
        for first in range(0, piece.time_steps, size):
            start, count = piece.start + first * piece.dt, min(size, piece.time_steps - first)
            short.append(replace(piece, start=start, time_steps=count))
    return Plan(ensemble, steps, tuple(short), grid, accuracy, joint)
