"""The spin classes: an even grid of detunings, once for each coupling."""

from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Reals
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Line

CORE = 0.7
"""The share of the cut-off within which the classes have the line's own weights."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True)
class Grid:
    detuning: Reals
    relative: Reals
    """r = g / g_rms."""
    weight: Reals
    """p, with which a class acts on the cavity."""
    share: Reals
    """The share of all spins that a class stands for in averages, the far tails included."""

    def __len__(self) -> int:
        return len(self.detuning)


def _with_couplings(ensemble: Ensemble, detuning: Reals, weight: Reals, share: Reals) -> Grid:
    relative, part = np.array([(c.relative, c.weight) for c in ensemble.coupling_classes]).T
    return Grid(
        np.tile(detuning, len(part)),
        np.repeat(relative, len(detuning)),
        np.outer(part, weight).ravel(),
        np.outer(part, share).ravel(),
    )


def _offsets(cutoff: float, spacing: float) -> Reals:
    count = int(cutoff / spacing + 1e-9)
    return spacing * np.arange(-count, count + 1.0)


def tail_moment(line: Line, start: Reals, power: int) -> Reals:
    """∫ f / |x|^power over the offsets x from the line's centre that lie beyond each `start`."""
    u = (_NODES + 1) / 2
    x = start[..., None] / u
    return (line.density(line.center + x) * np.abs(x) ** (1 - power) / u) @ _WEIGHTS / 2


def tapered_grid(ensemble: Ensemble, cutoff: float, spacing: float) -> Grid:
    """A grid whose outer band stands in for the tails beyond it.

    Far spins answer the cavity as 1/Δ², so `weight` keeps that moment of each tail, and the
    error falls as cutoff⁻⁵. `share` keeps the tails' number instead. Both fall smoothly to zero,
    because a sharp edge would ring, and would sample the fringes that two pulses leave in z.
    """
    line, x = ensemble.line, _offsets(cutoff, spacing)
    raw = line.density(line.center + x) * spacing
    band = np.clip((np.abs(x) / cutoff - CORE) / (1 - CORE), 0, 1)
    weight = raw * np.cos(np.pi / 2 * band) ** 2
    share = weight.copy()
    inner = CORE * cutoff + (cutoff - CORE * cutoff) * (_NODES + 1) / 2
    lost = np.sin(np.pi / 4 * (_NODES + 1)) ** 2 * _WEIGHTS * (cutoff - CORE * cutoff) / 2
    for side in (-1, 1):
        bump = np.sin(np.pi * band) ** 2 * (side * x > 0)
        tapered = lost * line.density(line.center + side * inner)
        for target, power in ((weight, 2), (share, 0)):
            missing = tail_moment(line, np.array(side * cutoff), power) + tapered @ inner**-power
            target += bump * missing / np.sum(bump[bump > 0] / x[bump > 0] ** power)
    return _with_couplings(ensemble, line.center + x, weight, share)


def renormalised_grid(ensemble: Ensemble, cutoff: float, spacing: float) -> Grid:
    """The paper's grid (App. D): cut off sharply and scaled up to one. Its error is ∝ 1/cutoff."""
    detuning = ensemble.line.center + _offsets(cutoff, spacing)
    weight = ensemble.line.density(detuning)
    weight /= weight.sum()
    return _with_couplings(ensemble, detuning, weight, weight)
