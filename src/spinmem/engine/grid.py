"""The spin classes: an even grid of detunings, once for each coupling."""

from dataclasses import dataclass, replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.couplings import gauss_classes
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Line

CORE = 0.7
"""The share of the cut-off within which the classes have the line's own weights."""

_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_PLACES, _WEIGHTS = (_PLACES + 1) / 2, _WEIGHTS / 2
"""A Gauss–Legendre rule from 0 to 1."""


@dataclass(frozen=True)
class Grid:
    detuning: Reals
    """[detuning]: Δ."""
    relative: Reals
    """[coupling]: r = g / g_rms."""
    weight: Reals
    """[coupling, detuning]: p, with which a class acts on the cavity."""
    share: Reals
    """The share of all spins that a class stands for in averages, the far tails included."""
    spacing: float = 0.0
    """Of the detunings, or 0 if they are uneven."""
    flips: Reals | None = None
    """The share that a class stands for when flipped spins are counted, if that is not `share`."""
    tails: tuple[Reals, Reals] | None = None
    """Detunings, and shares as [coupling, detuning], that complete a count with `flips` to one of
    the whole line: the tails with a positive sign, and their stand-ins with a negative one."""

    def __len__(self) -> int:
        return self.weight.size


def tail_moment(line: Line, start: Reals, power: int) -> Reals:
    """∫ f / |x|^power over the offsets x from the line's centre that lie beyond each `start`."""
    # x = start/u³ still reaches the flanks of a line that is far wider than `start`.
    x = start[..., None] / _PLACES**3
    return (line.density(line.center + x) * np.abs(x) ** (1 - power)) @ (3 * _WEIGHTS / _PLACES)


def tapered_grid(
    ensemble: Ensemble,
    cutoff: float,
    spacing: float,
    couplings: int | None = None,
    flip_power: int = 0,
    accuracy: float = 0.0,
) -> Grid:
    """A grid whose outer band stands in for the tails beyond it, with at most so many `couplings`.

    Within the band the line is tapered to zero, because a sharp edge would ring, and would sample
    the fringes that two pulses leave in z. What the taper takes, and all beyond the grid, comes
    back as a smooth bump in the band. Its height keeps one moment ∫ f dx / |x|ⁿ of each tail:

    - n = 2 for `weight`, since far spins answer the cavity as 1/Δ². The error falls as cutoff⁻⁵.
    - n = 0 for `share`, which counts spins.
    - n = `flip_power` for `flips`, if the chance that pulses flip a far spin falls with that power.
    """
    line, x = ensemble.line, _offsets(cutoff, spacing)
    depth = np.maximum((np.abs(x) / cutoff - CORE) / (1 - CORE), 0)  # From 0 to 1 over the band.
    taper = np.cos(np.pi / 2 * depth) ** 2
    bump = taper - taper**2
    powers = np.array([[-2.0], [0.0], [-flip_power]])
    # [moment, detuning]
    weights = np.tile(line.density(line.center + x) * spacing * taper, (len(powers), 1))

    # A rule for integrals over what is missing: the share sin² of the band, and all beyond it.
    in_band, beyond = cutoff * (CORE + (1 - CORE) * _PLACES), cutoff / _PLACES**3
    places = np.concatenate([in_band, beyond])
    tapered_off = np.sin(np.pi / 2 * _PLACES) ** 2 * cutoff * (1 - CORE)
    widths = np.concatenate([tapered_off * _WEIGHTS, 3 * beyond * _WEIGHTS / _PLACES])
    tails = []
    for side, half in ((-1, slice(len(x) // 2)), (1, slice(len(x) // 2 + 1, None))):
        missing = widths * line.density(line.center + side * places)
        heights = places**powers @ missing / (np.abs(x[half]) ** powers @ bump[half])
        weights[:, half] += np.outer(heights, bump[half])
        band = depth[half] > 0
        tails += [(side * places, missing), (x[half][band], -heights[2] * bump[half][band])]
    relative, part = gauss_classes(ensemble, couplings, accuracy)
    weight, share, flips = part[:, None] * weights[:, None]
    grid = Grid(line.center + x, relative, weight, share, spacing, flips if flip_power else None)
    if not ensemble.relaxes:  # Only relaxation changes the spins in the tails.
        return grid
    offsets, shares = np.hstack(tails)
    return replace(grid, tails=(line.center + offsets, np.outer(part, shares)))


def renormalised_grid(ensemble: Ensemble, cutoff: float, spacing: float) -> Grid:
    """The paper's grid (App. D): cut off sharply and scaled up to one. Its error is ∝ 1/cutoff."""
    detuning = ensemble.line.center + _offsets(cutoff, spacing)
    relative, part = gauss_classes(ensemble, None)
    weight = np.outer(part, ensemble.line.density(detuning))
    return Grid(detuning, relative, weight / weight.sum(), weight / weight.sum(), spacing)


def _offsets(cutoff: float, spacing: float) -> Reals:
    """The multiples of `spacing` within ±`cutoff`, which rounding must not rob of its ends."""
    count = int(cutoff / spacing + 1e-9)
    return spacing * np.arange(-count, count + 1.0)
