"""How wide the grid must be."""

import functools
from typing import NamedTuple

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.grid import CORE, tail_moment
from spinmem.engine.resolution import Resolution
from spinmem.engine.rules import REFERENCE
from spinmem.engine.rules.rates import absorption, exchange_rate, is_far, peak_rabi, strongest
from spinmem.model.cavity import knots
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Line
from spinmem.model.steps import Read, Rotation, Steps, Timed, Write, drive_of, is_pulse, is_wait


class _Tails(NamedTuple):
    """What lies beyond each of some offsets x from the line's centre, on both sides together."""

    offsets: Reals
    spins: Reals
    """∫ f dx."""
    response: Reals
    """∫ f dx / x², in proportion to which they answer the cavity."""

    def first(self, small: np.ndarray) -> float:
        """The least offset at which `small` holds."""
        return float(self.offsets[small].min(initial=self.offsets[-1]))


def cutoff(ensemble: Ensemble, steps: Steps, resolution: Resolution) -> float:
    """Half the grid's width: all spins that the cavity, the signals and the pulses reach.

    The core of the grid must hold those. Its outer band stands in for the rest, with an error
    that falls as cutoff⁻⁵: see `tapered_grid`. The whole core widens by `growth`, which is
    accuracy^(−0.12), and a term's own power of it adds to that. So the tails' term grows with
    0.12 · 1.8 ≈ 1/5, as that law asks. The other powers are empirical: they are higher for what
    falls off more slowly than the tails, and lower for what falls faster.
    """
    line, coupling, accuracy = ensemble.line, ensemble.coupling, resolution.width
    growth, center = (REFERENCE / accuracy) ** 0.12, abs(line.center)
    timed = {step for step in steps if isinstance(step, Timed) and step.coupled}
    oscillators = {step.mode for step in steps if isinstance(step, Read | Write)}
    tails = _tails(line)

    # The peaks, and three times the rates at which the collective mode moves. Once the cavity damps
    # it, it has no resonance, and unless a step is sudden it counts only with the share λ/g_ens.
    moving = coupling
    if timed and all(isinstance(step, Timed) for step in steps):
        slowed = exchange_rate(ensemble, min(step.cavity.least_kappa for step in timed))
        moving = slowed * (slowed / coupling)
    core = center + 2 * line.half_span + 3 * (line.narrowest + moving) * growth**0.8
    is_one_peak = line.half_span <= 0.501 * line.narrowest  # Half its width, but for rounding.
    if is_one_peak and not oscillators:
        # Through its port, a narrow cavity sees only a slice of a single wide peak: six times its
        # own rate of decay. No line's tail falls off there, so the slice must widen faster.
        kappa = max((step.cavity.most_kappa for step in timed), default=0)
        core = min(core, center + 6 * (kappa + absorption(ensemble, line.center)) * growth**1.5)
    for step in timed:
        for wave in step.waves:
            # A wave reaches as far as its carrier or its power broadening, and a few times its
            # envelope's rate beyond. An adiabatic chirp has the sharper edges.
            rabi = strongest(ensemble, peak_rabi(step))
            edges = 1.5 if step.drive and wave.band else 2.5
            core = max(core, center + max(wave.band, 0.5 * rabi) + edges * wave.edge)
    core *= growth
    if "cavity" in oscillators and any(isinstance(step, Rotation) for step in steps):
        # A sudden field reaches the far tails, and instant pulses refocus them with phases that
        # no stand-in has. The share of the signal that they hold is g_ens² ∫ f dx / x².
        core = max(core, tails.first(coupling**2 * tails.response < accuracy))

    width = min(line.narrowest, core)
    for step in timed:
        # The spins in resonance with a detuned cavity lie within κ and a linewidth of it.
        offset = max(abs(detuning - line.center) for detuning in knots(step.cavity.detuning))
        past = offset + min(step.cavity.kappa_at(0.5), offset) + width
        held = coupling**2 * np.interp(offset, tails.offsets, tails.response)
        if "spins" in oscillators and 30 * held > accuracy:
            # The spin mode counts those in full, and the cavity's ringing moves them. The error
            # is up to some tens of times the share of the signal that they hold.
            core = max(core, (past + 4 * width) * growth**0.7)
        elif resolution.reach or not (is_wait(step) and is_far(ensemble, step.cavity)):
            core = max(core, past * growth**0.3)

    # Past `empty`, the spins are too few to matter whatever they do. The outer band can stand in
    # for those just before it, so the grid may end a tenth further out.
    empty = tails.first(tails.spins * (1 + coupling / line.half_span) < 0.01 * accuracy)
    return min(core / CORE, empty / 0.9)


def flip_power(steps: Steps) -> int:
    """The power of 1/Δ with which the pulses flip a far spin.

    It is that of the pulse's power spectrum. A rotation flips all. A prescribed field may jump,
    which gives 1/Δ², and a field that the cavity filters only bends, which gives 1/Δ⁴.
    """
    drives = [drive_of(step) for step in steps if is_pulse(step)]
    if None in drives:
        return 0
    return 2 if any(drive and drive.prescribed for drive in drives) else 4


@functools.lru_cache(maxsize=16)
def _tails(line: Line) -> _Tails:
    """From just outside the peaks, in steps of 5 %, over four decades."""
    offsets = 1.5 * line.half_span * 1.05 ** np.arange(200)
    both = np.array([offsets, -offsets])
    return _Tails(offsets, *(tail_moment(line, both, power).sum(axis=0) for power in (0, 2)))
