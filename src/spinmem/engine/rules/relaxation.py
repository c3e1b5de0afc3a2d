"""How finely relaxation must be followed.

The classes relax in closed form, at pauses that lie a time δ apart: see `relaxing.py`. Let F(t) be
how far a result moves for each unit of relaxation at the time t. The pauses then take ∫ Γ F dt by
Simpson's rule. `python -m benchmarks.honesty relaxation` tests the factors here.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from spinmem.engine.rules.rates import absorption, strongest
from spinmem.model.cavity import Cavity, knots
from spinmem.model.ensemble import Ensemble
from spinmem.model.relaxation import purcell_rate
from spinmem.model.steps import Steps, Timed

_NEGLIGIBLE = 1e-3
"""Relaxation is left out if all of it is below this share of the accuracy."""
_SWINGS = 3.0
"""How many times closer the pauses lie within a pulse. It is fitted to that benchmark."""
_TURN = 0.35
"""The radians by which the fastest motion turns in a time step. `time_step.py` gives a pulse 2.8
time steps for each radian."""


def fastest(ensemble: Ensemble, step: Timed, reach: float, relative: float) -> float:
    """A bound on Γ, within `reach` of the line's centre and for couplings up to `relative`."""
    if not (ensemble.purcell and step.coupled):
        return ensemble.relaxation_rate
    cavity, center, detunings = step.cavity, ensemble.line.center, knots(step.cavity.detuning)
    away = max(min(detunings) - center - reach, center - reach - max(detunings), 0)
    # Γ_P is largest where κ equals the distance.
    kappa = min(max(away, _least_kappa(cavity)), cavity.most_kappa)
    purcell = float(purcell_rate(ensemble, kappa, away, relative))
    return ensemble.relaxation_rate + cavity.thermal_factor * purcell


def _least_kappa(cavity: Cavity) -> float:
    """A port may shut altogether, but then only for a moment: a linear ramp spends a hundredth of
    its time below this κ."""
    return max(cavity.least_kappa, cavity.most_kappa / 100)


def depth(ensemble: Ensemble, steps: Steps) -> float:
    """A bound on ∫ Γ dt, for any spin."""
    largest, timed = strongest(ensemble, 1.0), [s for s in steps if isinstance(s, Timed)]
    return sum(fastest(ensemble, step, math.inf, largest) * step.duration for step in timed)


def _signal(ensemble: Ensemble, steps: Steps) -> float:
    """The size against which errors count. Saturated spins give only what they have regained."""
    return min(depth(ensemble, steps), 1.0) if ensemble.start == "saturated" else 1.0


def matters(ensemble: Ensemble, steps: Steps, accuracy: float) -> bool:
    return depth(ensemble, steps) > _NEGLIGIBLE * accuracy * _signal(ensemble, steps)


def hole_time(ensemble: Ensemble, steps: Steps, accuracy: float) -> float:
    """How far the cavity's relaxation spreads every echo in time.

    It burns a hole of the half width κ into the line, whose Fourier transform falls as exp(−κt).
    The hole is as deep as ∫ Γ_P dt, and counts with the density of the spins that it lies in.
    """
    if not ensemble.purcell:
        return 0.0
    line, longest = ensemble.line, 0.0
    densest = max(absorption(ensemble, peak.offset) for peak in line.peaks)
    by_cavity: dict[Cavity, float] = {}
    for step in steps:
        if isinstance(step, Timed) and step.coupled and step.cavity.most_kappa > 0:
            by_cavity[step.cavity] = by_cavity.get(step.cavity, 0.0) + step.duration
    for cavity, time in by_cavity.items():
        kappa, detunings = _least_kappa(cavity), knots(cavity.detuning)
        deep = time * float(purcell_rate(ensemble, kappa, 0.0, strongest(ensemble, 1.0)))
        nearest = min(max(line.center, min(detunings)), max(detunings))
        dense = min(absorption(ensemble, nearest) / densest, 1) if densest else 1.0
        if deep and (size := dense * min(deep / _signal(ensemble, steps), 1)) > accuracy:
            longest = max(longest, math.log(size / accuracy) / kappa)
    return longest


@dataclass(frozen=True)
class Pauses:
    """The rule for the pauses of one run."""

    ensemble: Ensemble
    reach: float
    """Of the grid, from the line's centre."""
    dephasing: float
    """The rate of dephasing that the pauses take too."""
    share: float
    """Of the accuracy, that one step may use up."""

    @classmethod
    def of(cls, ensemble: Ensemble, steps: Steps, reach: float, joint: bool) -> "Pauses":
        """In a `joint` run they take the dephasing too: see `Plan.stepped_dephasing`."""
        dephasing = ensemble.pure_dephasing if joint else 0.0
        # The errors of the steps have either sign, and add like those of a random walk.
        signal = _signal(ensemble, steps) if ensemble.relaxes else 1.0
        return cls(ensemble, reach, dephasing, signal / math.sqrt(len(steps) or 1))

    def longest(self, step: Timed, dt: float, accuracy: float) -> float:
        """δ, in a step whose motion needs the time step `dt`. Infinite if nothing relaxes."""
        rate = 2 * abs(self.dephasing)
        if self.ensemble.relaxes:
            rate += fastest(self.ensemble, step, self.reach, strongest(self.ensemble, 1.0))
        if not rate * step.duration:
            return math.inf
        allowed, motion = self.share * accuracy, _TURN / dt
        # However fast F swings, it is of order one, and does so only where a pulse or an echo
        # begins or ends. Each such place adds an error below Γδ. A pulse holds several.
        rough = allowed / rate / (_SWINGS if step.drive else 1)
        # Pauses that follow F leave Simpson's error, Γδ (motion · δ)³/180. Since relaxation and
        # motion do not commute, there is also Γ²δ² · motion/72 for each unit of time, until that
        # has itself relaxed (Laskar and Robutel, Celest. Mech. Dyn. Astron. 80, 39).
        smooth = (180 * allowed / (rate * motion**3)) ** 0.25
        second = math.sqrt(72 * allowed / (rate * motion * min(rate * step.duration, 1)))
        return max(rough, min(smooth, second))

    def slices(self, step: Timed, accuracy: float) -> int:
        """The parts of a step in each of which Γ_P may count as constant, where none is stepped.

        Γ_P changes as the cavity moves by κ, and the midpoint rule errs as 1/parts².
        """
        cavity = step.cavity
        if not (self.ensemble.purcell and step.coupled and cavity.varies and cavity.most_kappa):
            return 1
        moved = sum(
            abs(after - before)
            for values in map(knots, cavity.ramps)
            for before, after in pairwise(values)
        )
        rate = fastest(self.ensemble, step, self.reach, strongest(self.ensemble, 1.0))
        size = min(rate * step.duration, 1) / (self.share * accuracy)
        return math.ceil((1 + moved / _least_kappa(cavity)) * math.sqrt(size / 12))
