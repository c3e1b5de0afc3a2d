"""A plan: a protocol with its grid and its time steps, chosen from the physics and an accuracy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

from spinmem.arrays import Reals
from spinmem.engine import resolution
from spinmem.engine.grid import Grid, tapered_grid
from spinmem.errors import SimulationError
from spinmem.model.ensemble import Ensemble
from spinmem.model.stages import Cavity, Drive, Hold, Protocol, Read, Rotation, Stage, Write

MAX_WORK = 2e10
"""Classes × steps × outputs in one run: a few minutes."""
MAX_CLASSES = 500_000
MAX_STEPS = 5_000_000

_MAX_GROWTH = 6.0
"""The means are recomputed backward, which magnifies errors by exp(γτ). This bounds γτ."""


class TooMuchWork(SimulationError):
    """A run would pass one of the limits above."""


@dataclass(frozen=True)
class Stepped:
    """An even number of steps through `stage`, from `start` after its beginning."""

    stage: Hold | Drive
    start: float
    steps: int
    step: float

    @property
    def duration(self) -> float:
        return self.steps * self.step


@dataclass(frozen=True)
class Drift:
    """A time in which spins and cavity exchange nothing, solved in closed form.

    If `skipped`, it was cut out of a gap: the spins dephase, but their precession is left out,
    because the other gaps would have undone it.
    """

    duration: float
    cavity: Cavity
    name: str
    skipped: bool = False
    coupled: bool = False


Piece = Stepped | Drift | Rotation | Write | Read


@dataclass(frozen=True)
class Plan:
    ensemble: Ensemble
    grid: Grid
    pieces: tuple[Piece, ...]
    negligible_angle: float = 0.0
    """A hold whose mean field turns the spins by less than this may be taken to have none."""

    @property
    def shortened(self) -> bool:
        return any(isinstance(piece, Drift) and piece.skipped for piece in self.pieces)

    @property
    def steps(self) -> int:
        return sum(piece.steps for piece in self.pieces if isinstance(piece, Stepped))

    @property
    def work(self) -> int:
        """Classes × steps × outputs."""
        return len(self.grid) * self.steps * sum(isinstance(piece, Read) for piece in self.pieces)

    @cached_property
    def strength(self) -> Reals:
        """c² = g_ens² p r² of each class."""
        return self.ensemble.coupling**2 * self.grid.weight * self.grid.relative**2


def fixed_plan(ensemble: Ensemble, protocol: Protocol, grid: Grid, step: float) -> Plan:
    """The whole protocol on a given grid, in steps no longer than `step`."""
    pieces = (piece for stage in protocol for piece in _pieces(ensemble, stage, step))
    return Plan(ensemble, grid, tuple(pieces))


def make_plan(
    ensemble: Ensemble,
    protocol: Protocol,
    accuracy: float,
    shorten: bool = True,
    reach: bool = False,
    stretch: float = 1.0,
) -> Plan:
    """A plan whose errors should be near `accuracy`.

    It may `shorten` the gaps, to `stretch` times what the spins need to dephase, and its grid may
    `reach` out to the detuned cavity.
    """
    quiet = stretch * resolution.quiet_time(ensemble, accuracy)
    gaps = [stage.duration for stage in protocol if isinstance(stage, Hold) and stage.gap]
    skip = max(0.0, min(gaps) - quiet) if gaps and shorten else 0.0
    cutoff = resolution.cutoff(ensemble, protocol, accuracy, reach)
    span = sum(stage.duration for stage in protocol) - skip * len(gaps)
    spacing = min(2 * math.pi / resolution.revival_time(protocol, span, quiet), cutoff / 40)

    @cache
    def timed(stage: Stage) -> tuple[Stage, float]:
        if isinstance(stage, Drive) or (isinstance(stage, Hold) and stage.coupled):
            return stage, resolution.time_step(ensemble, stage, cutoff, accuracy)
        return stage, 0.0

    timeline: list[tuple[Stage | Drift, float]] = []
    for stage in protocol:
        if isinstance(stage, Hold) and stage.gap and skip:
            half = replace(stage, duration=(stage.duration - skip) / 2)
            skipped = Drift(skip, stage.cavity, stage.name, skipped=True, coupled=stage.coupled)
            timeline += [timed(half), (skipped, 0.0), timed(half)]
        else:
            timeline.append(timed(stage))

    classes = 2 * cutoff / spacing * len(ensemble.coupling_spread)
    steps = sum(stage.duration / step for stage, step in timeline if step)
    _check_work(classes, steps, sum(isinstance(stage, Read) for stage in protocol))
    pieces = (piece for stage, step in timeline for piece in _pieces(ensemble, stage, step))
    return Plan(ensemble, tapered_grid(ensemble, cutoff, spacing), tuple(pieces), accuracy / 2)


def _check_work(classes: float, steps: float, reads: int) -> None:
    if classes > MAX_CLASSES or steps > MAX_STEPS or classes * steps * max(reads, 1) > MAX_WORK:
        raise TooMuchWork(
            f"this needs {classes:.3g} spin classes and {steps:.3g} time steps for each of "
            f"{max(reads, 1)} outputs; the limits are {MAX_CLASSES:.0e} classes, {MAX_STEPS:.0e} "
            f"steps and {MAX_WORK:.0e} for the product. The work grows with the ratio of the "
            "fastest rate (detuning, kappa, coupling, pulse bandwidth) to the narrowest "
            "linewidth, with the pulses' length and with the number of modes"
        )


def _pieces(ensemble: Ensemble, stage: Stage | Drift, step: float) -> Iterator[Piece]:
    if not isinstance(stage, Hold | Drive):
        yield stage
    elif isinstance(stage, Hold) and not stage.coupled:
        yield Drift(stage.duration, stage.cavity, stage.name)
    elif stage.duration > 1e-14 * step:
        parts = max(1, math.ceil(abs(ensemble.dephasing_rate) * stage.duration / _MAX_GROWTH))
        length = stage.duration / parts
        steps = 2 * math.ceil(length / step / 2)
        yield from (Stepped(stage, part * length, steps, length / steps) for part in range(parts))
