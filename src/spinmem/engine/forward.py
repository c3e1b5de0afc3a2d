"""The means, forward in time:

ds/dt = −(γ + iΔ) s + i r Ω z,   dz/dt = r Im(Ω s*),   dΩ/dt = −(κ + iΔcs) Ω − i g_ens² Σ p r s,

with s = ⟨σx⟩ − i⟨σy⟩, z = ⟨σz⟩ and Ω = 2 g_rms ⟨a⟩.
"""

import cmath
import dataclasses
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine import kernels
from spinmem.engine.blocks import class_blocks, pack, unpack
from spinmem.engine.drift import propagator
from spinmem.engine.grid import Grid
from spinmem.engine.plan import Drift, Piece, Plan, Stepped
from spinmem.engine.tableau import tableau
from spinmem.model.stages import Drive, Hold, Read, Rotation, Write

WEAK = 1e-6
"""The amplitude of a signal: far too small to move z, far above rounding."""


@dataclass(frozen=True)
class Means:
    s: Complexes
    z: Reals
    field: complex


@dataclass(frozen=True)
class Passage:
    """The means on either side of a piece, and what the backward pass needs of its inside."""

    piece: Piece
    before: Means
    after: Means
    field: Complexes = dataclasses.field(default_factory=lambda: np.empty(0, complex))
    """Ω at every half step."""
    observed: Complexes = dataclasses.field(default_factory=lambda: np.empty((0, 3), complex))


@dataclass(frozen=True)
class Trace:
    """The means at every step. A time appears twice where one stage ends and the next begins."""

    time: Reals
    field: Complexes
    """Ω."""
    spin_mode: Complexes
    """The collective mode b, in the unit of `field`."""
    inversion: Reals
    """The ensemble's mean z."""
    reaction: Complexes
    """g_ens² Σ p r s, the spins' source of Ω."""
    stage: np.ndarray
    """The name of the stage."""


def forward(plan: Plan, signal: float = 0.0, observe: bool = False) -> list[Passage]:
    """Propagate from the polarized state, with a mean input of `signal` at each `Write`."""
    ensemble, grid = plan.ensemble, plan.grid
    means = Means(np.zeros(len(grid), complex), np.full(len(grid), -ensemble.polarization), 0j)
    rate = -ensemble.dephasing_rate - 1j * grid.detuning
    classes, passages = class_blocks(grid, ensemble.coupling, rate, grid.share), []
    for piece in plan.pieces:
        if isinstance(piece, Stepped):
            passages.append(_step(plan, piece, classes(piece.step), means, observe))
        else:
            passages.append(Passage(piece, means, _jump(plan, piece, means, signal)))
        means = passages[-1].after
    return passages


def trace(plan: Plan) -> Trace:
    """The means with no input. Times in closed form (ideal decoupling, skips) have no samples."""
    return _collect(plan, forward(plan, observe=True), 1.0)


def signal_trace(plan: Plan) -> Trace:
    """The means per unit of a weak input. The pulses must be perfect, and leave no mean."""
    return _collect(plan, forward(plan, WEAK, observe=True), WEAK)


def signal_spins(plan: Plan) -> Complexes:
    """s of each class at the end, per unit of a weak input."""
    return forward(plan, WEAK)[-1].after.s / WEAK


def signal_field(plan: Plan) -> complex:
    """Ω at the end, per unit of a weak input."""
    return forward(plan, WEAK)[-1].after.field / WEAK if plan.pieces else 0j


def rotate(
    grid: Grid, rotation: Rotation, s: Complexes, z: Reals, sense: int = 1
) -> tuple[Complexes, Reals]:
    angle = sense * rotation.angle * (1.0 if rotation.uniform else grid.relative)
    axis, cos, sin = cmath.exp(1j * rotation.phase), np.cos(angle), np.sin(angle)
    s = s / axis
    return axis * (s.real + 1j * (cos * s.imag + sin * z)), cos * z - sin * s.imag


def _jump(plan: Plan, piece: Drift | Rotation | Write | Read, means: Means, signal: float) -> Means:
    if isinstance(piece, Rotation):
        return Means(*rotate(plan.grid, piece, means.s, means.z), means.field)
    if isinstance(piece, Drift):
        return _drift(plan, piece, means)
    written = signal if isinstance(piece, Write) else 0.0
    if piece.mode == "cavity":
        return Means(means.s, means.z, written)
    shift = written * plan.grid.relative / plan.ensemble.coupling
    return Means(means.s + shift, means.z, means.field)


def _drift(plan: Plan, drift: Drift, means: Means) -> Means:
    grid, across = plan.grid, propagator(plan, drift, means.z)
    to_spins = 1j * grid.relative * across.dressing
    to_cavity = plan.ensemble.coupling**2 * grid.weight * to_spins
    ringing = (means.field - to_cavity @ means.s) / (1 - to_cavity @ (to_spins * means.z))
    carried = ringing * to_spins * means.z
    own = across.spins * (means.s - carried)
    field = complex(across.cavity * ringing + to_cavity @ own)
    return Means(own + across.cavity * carried, means.z, field)


def _step(
    plan: Plan, piece: Stepped, classes: kernels.Blocks, means: Means, observe: bool
) -> Passage:
    stage, grid = piece.stage, plan.grid
    field = np.zeros(2 * piece.steps + 1, complex)
    observed = np.zeros((piece.steps + 1 if observe else 0, 3), complex)
    if not (observe or isinstance(stage, Drive) or means.field or means.s.any()):
        return Passage(piece, means, means, field)
    blocks = pack(means.s, means.z)
    if isinstance(stage, Drive):
        times = piece.start + piece.step / 2 * np.arange(len(field)) - stage.duration / 2
        field[:] = stage.waveform.field(times)
    else:
        field[0] = means.field
    rate = -complex(stage.cavity.kappa, stage.cavity.detuning)
    weights = tableau(rate, piece.step, -float(plan.strength @ means.z))
    kernels.advance(classes, blocks, piece.step, weights, isinstance(stage, Hold), field, observed)
    return Passage(piece, means, Means(*unpack(blocks, len(grid)), field[-1]), field, observed)


def _collect(plan: Plan, passages: list[Passage], unit: float) -> Trace:
    now, times, fields, rows, names = 0.0, [], [], [], []
    for passage in passages:
        piece = passage.piece
        if isinstance(piece, Stepped):
            times.append(now + piece.step * np.arange(piece.steps + 1))
            fields.append(passage.field[::2])
            rows.append(passage.observed)
            names.append(np.full(piece.steps + 1, piece.stage.name))
            now = times[-1][-1]
        else:
            now += piece.duration
    reaction, transverse, axial = np.concatenate(rows).T
    return Trace(
        time=np.concatenate(times),
        field=np.concatenate(fields) / unit,
        spin_mode=plan.ensemble.coupling * transverse / unit,
        inversion=axial.real,
        reaction=reaction / unit,
        stage=np.concatenate(names),
    )
