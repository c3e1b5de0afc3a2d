"""The rates and the fields that the rules share."""

import functools
import math

import numpy as np

from spinmem.model.cavity import Cavity, knots
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Line
from spinmem.model.steps import Timed

_FORGOTTEN = 1e-3
"""A field that has fallen to this share, which takes seven lifetimes, counts as gone."""


def is_far(ensemble: Ensemble, cavity: Cavity) -> bool:
    """Whether the cavity stays twice as far from the line as the polaritons can lie.

    The spins then hardly make it ring.
    """
    line, detunings = ensemble.line, knots(cavity.detuning)
    nearest = max(min(detunings) - line.center, line.center - max(detunings))
    return nearest > 2 * (line.half_span + ensemble.coupling)


def absorption(ensemble: Ensemble, detuning: float) -> float:
    """π g_ens² f(Δ): the rate at which the spins at Δ damp the cavity's field, by Fermi's rule."""
    return math.pi * ensemble.coupling**2 * _density(ensemble.line, detuning)


def exchange_rate(ensemble: Ensemble, kappa: float) -> float:
    """How fast the spins' collective mode moves: the slower root of λ² + κλ + g_ens² = 0.

    That is g_ens while they swap with the cavity, and falls to g_ens²/κ once it is overdamped.
    """
    coupling = ensemble.coupling
    if kappa <= 2 * coupling:
        return coupling
    return 2 * coupling**2 / (kappa + math.sqrt(kappa**2 - 4 * coupling**2))


def peak_rabi(step: Timed) -> float:
    """A bound on the |Ω| of the step's own pulse.

    Through the port, dΩ/dt = −κΩ + κ(0) · rabi · √(κ_p/κ_p(0)). So a pulse of length T reaches
    the share 1 − exp(−κT) of its steady field, which is largest for the least κ.
    """
    if not step.drive:
        return 0.0
    if step.drive.prescribed:
        return step.drive.rabi
    ports, kappa = knots(step.cavity.port), step.cavity.kappa_at(0)
    least = max(step.cavity.least_kappa, 1e-3 * kappa)  # A port may shut altogether.
    filled = -math.expm1(-least * step.duration) * kappa / least
    return step.drive.rabi * filled * math.sqrt(max(ports) / ports[0])


def field_left(step: Timed, before: float) -> float:
    """A rough bound on |Ω| at the end of `step`, from one at its start. The spins are left out."""
    kappa = step.cavity.least_kappa
    left = before * math.exp(-max(kappa, 0) * step.duration)
    if left <= _FORGOTTEN * before:
        left = 0.0
    if not step.drive:
        return left
    if step.drive.prescribed:
        return step.drive.rabi * float(abs(step.drive.wave(np.array(step.duration / 2))))
    # The cavity remembers the wave of its last seven lifetimes, each moment with its own decay.
    ago = np.linspace(0, min(step.duration, 7 / max(kappa, 1e-300)), 33)
    remembered = np.abs(step.drive.wave(step.duration / 2 - ago)) * np.exp(-kappa * ago)
    return left + peak_rabi(step) * float(remembered.max())


def field_in(ensemble: Ensemble, step: Timed, before: float) -> tuple[float, float]:
    """Bounds on |Ω| and on ∫|Ω|² dt in `step`, whatever the spins do, from |Ω| at its start.

    The spins' source g_ens² Σ p r s is at most g_ens², which keeps up the field g_ens²/κ. And the
    energy |Ω|² + 2 g_ens² ⟨z⟩ falls at the rate 2κ|Ω|², so they have at most 4 g_ens² to give.
    """
    if not step.coupled:
        return 0.0, 0.0
    if step.drive and step.drive.prescribed:
        return step.drive.rabi, math.inf
    coupling, kappa = ensemble.coupling, step.cavity.least_kappa
    if kappa <= 0:
        return math.inf, math.inf
    sent = before + peak_rabi(step)
    peak = sent + min(coupling**2 / kappa, sent + 2 * coupling)
    return peak, math.inf if step.drive else (before**2 + 4 * coupling**2) / (2 * kappa)


def strongest(ensemble: Ensemble, rabi: float) -> float:
    """The Rabi frequency of the spins that couple most strongly."""
    return rabi * _largest_coupling(ensemble) if rabi else 0.0


@functools.lru_cache(maxsize=16)
def _largest_coupling(ensemble: Ensemble) -> float:
    """Leaving out a tail that holds less than 1e-4 of g_ens²."""
    rest = 1.0
    for item in sorted(ensemble.coupling_classes, key=lambda c: c.relative):
        rest -= item.weight * item.relative**2
        if rest < 1e-4:
            break
    return item.relative


@functools.lru_cache(maxsize=256)
def _density(line: Line, detuning: float) -> float:
    return float(line.density(np.array(detuning)))
