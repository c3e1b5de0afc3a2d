"""A plan: a protocol with its grid and its time steps, chosen from the physics and an accuracy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from spinmem.engine.grid import CORE, Grid, tail_moment, tapered_grid
from spinmem.errors import SimulationError
from spinmem.model.ensemble import Ensemble
from spinmem.model.stages import Cavity, Drive, Hold, Protocol, Read, Rotation, Write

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


@dataclass(frozen=True)
class Drift:
    """A time in which spins and cavity do not meet, solved in closed form.

    If `skipped`, it was cut out of a gap: the spins dephase, but their precession is left out,
    because the other gaps would have undone it.
    """

    duration: float
    cavity: Cavity
    name: str
    skipped: bool = False


Piece = Stepped | Drift | Rotation | Write | Read


@dataclass(frozen=True)
class Plan:
    ensemble: Ensemble
    grid: Grid
    pieces: tuple[Piece, ...]


def fixed_plan(ensemble: Ensemble, protocol: Protocol, grid: Grid, step: float) -> Plan:
    """The whole protocol on a given grid, in steps no longer than `step`."""
    pieces = (piece for stage in protocol for piece in _pieces(ensemble, stage, step))
    return Plan(ensemble, grid, tuple(pieces))


def make_plan(
    ensemble: Ensemble, protocol: Protocol, accuracy: float, shorten: bool = True
) -> Plan:
    """A plan whose errors should be near `accuracy`. Every choice is refined as that falls.

    The constants are rough fits. They set the cost only: `refine` measures the errors.
    """
    quiet = ensemble.line.decay_time(5.5) * (1e-4 / accuracy) ** 0.16
    gaps = [stage.duration for stage in protocol if isinstance(stage, Hold) and stage.gap]
    skip = max(0.0, min(gaps) - quiet) if gaps and shorten else 0.0
    cutoff = _cutoff(ensemble, protocol, accuracy)
    span = sum(stage.duration for stage in protocol) - skip * len(gaps)
    spacing = min(2 * math.pi / _revival_time(protocol, span, quiet), cutoff / 40)

    timeline: list[tuple[Hold | Drive | Drift | Rotation | Write | Read, float]] = []
    for stage in protocol:
        step = _step(ensemble, stage, cutoff, accuracy) if isinstance(stage, Hold | Drive) else 0
        if isinstance(stage, Hold) and stage.gap and skip:
            half = (replace(stage, duration=(stage.duration - skip) / 2), step)
            timeline += [half, (Drift(skip, stage.cavity, stage.name, skipped=True), 0), half]
        else:
            timeline.append((stage, step))

    classes = 2 * cutoff / spacing * len(ensemble.coupling_spread)
    steps = sum(stage.duration / step for stage, step in timeline if step)
    _check_work(classes, steps, sum(isinstance(stage, Read) for stage in protocol))
    pieces = (piece for stage, step in timeline for piece in _pieces(ensemble, stage, step))
    return Plan(ensemble, tapered_grid(ensemble, cutoff, spacing), tuple(pieces))


def _check_work(classes: float, steps: float, reads: int) -> None:
    if classes > MAX_CLASSES or steps > MAX_STEPS or classes * steps * max(reads, 1) > MAX_WORK:
        raise TooMuchWork(
            f"this needs {classes:.3g} spin classes and {steps:.3g} time steps for each of "
            f"{max(reads, 1)} outputs; the limits are {MAX_CLASSES:.0e} classes, {MAX_STEPS:.0e} "
            f"steps and {MAX_WORK:.0e} for the product. The work grows with the ratio of the "
            "fastest rate (detuning, kappa, coupling, pulse bandwidth) to the narrowest "
            "linewidth, with the pulses' length and with the number of modes"
        )


def _pieces(
    ensemble: Ensemble, stage: Hold | Drive | Drift | Rotation | Write | Read, step: float
) -> Iterator[Piece]:
    if not isinstance(stage, Hold | Drive):
        yield stage
    elif isinstance(stage, Hold) and not stage.coupled:
        yield Drift(stage.duration, stage.cavity, stage.name)
    elif stage.duration > 0:
        parts = max(1, math.ceil(abs(ensemble.dephasing_rate) * stage.duration / _MAX_GROWTH))
        length = stage.duration / parts
        steps = 2 * math.ceil(length / step / 2)
        yield from (Stepped(stage, part * length, steps, length / steps) for part in range(parts))


def _cutoff(ensemble: Ensemble, protocol: Protocol, accuracy: float) -> float:
    """Wide enough for the swap, for the pulses' edges and, if it matters, the detuned cavity."""
    line, fine = ensemble.line, (1e-4 / accuracy) ** 0.12

    def beyond(offset: float, power: int = 0) -> float:
        return tail_moment(line, offset, power) + tail_moment(line, -offset, power)

    # Past this, the spins are too few to matter whatever they do.
    empty = 1.5 * line.half_span
    while beyond(empty) * (1 + ensemble.coupling / line.half_span) > 0.01 * accuracy:
        empty *= 1.1
    center = abs(line.center)
    core = 2 * line.half_span + 4 * ensemble.coupling + center
    spin_mode = any(isinstance(stage, Read | Write) and stage.mode == "spins" for stage in protocol)
    for stage in protocol:
        if isinstance(stage, Drive):
            wave = stage.waveform
            strongest = wave.rabi * max(c.relative for c in ensemble.coupling_classes)
            core = max(core, center + max(wave.band, 0.5 * strongest) + 1.5 * wave.edge)
        elif isinstance(stage, Hold) and stage.coupled:
            # Spins in resonance with the detuned cavity exchange this much with its ringing.
            offset = max(abs(stage.cavity.detuning - line.center), line.half_span)
            exchange = beyond(offset, 2) * ensemble.coupling**2
            if exchange * (30 if spin_mode else 1) > accuracy:
                core = max(core, 1.1 * offset)
    return min(core * fine, empty) / CORE


def _revival_time(protocol: Protocol, span: float, quiet: float) -> float:
    """2π over the spacing: when the grid's classes come back into phase by themselves.

    Two pulses give phases of up to 1.5 `span` in the variance. With one output they cluster at
    multiples of half the span, and the revival may fall between the last two.
    """
    gaps = sum(isinstance(stage, Hold) and stage.gap for stage in protocol)
    if gaps == 4 and sum(isinstance(s, Read) for s in protocol) == 1 and span >= 4 * quiet:
        return span + min(span / 4, 2 * quiet)
    return 1.5 * span + 2 * quiet


def _step(ensemble: Ensemble, stage: Hold | Drive, cutoff: float, accuracy: float) -> float:
    """A step that resolves each rate as finely as its effect on the result demands."""
    if isinstance(stage, Hold) and not stage.coupled:
        return 0.0
    line, cavity = ensemble.line, stage.cavity
    offset = abs(complex(cavity.kappa, cavity.detuning - line.center))
    collective = ensemble.coupling / max(1, offset / ensemble.coupling / 2) ** 0.5
    rates = [
        5 * collective,
        3 * (line.half_span + abs(line.center)) + 5 * abs(ensemble.dephasing_rate),
        0.6 * cutoff,
        0.45 * abs(cavity.detuning),
        1.0 * abs(cavity.kappa),
    ]
    if isinstance(stage, Drive):
        wave = stage.waveform
        strongest = wave.rabi * max(c.relative for c in ensemble.coupling_classes)
        rates += [4 * strongest, 2 * wave.band, 5 * wave.edge]
    return (accuracy / 1e-4) ** 0.25 / max(rates)
