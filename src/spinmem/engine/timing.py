"""Swap and focus times, found from the simulated swap of any line."""

import functools
import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from spinmem.arrays import Complexes, Reals
from spinmem.engine.forward import Forward, Signal
from spinmem.engine.plan import Integrated, make_plan
from spinmem.engine.refine import DEFAULT_TOLERANCE, Estimate, converge
from spinmem.engine.resolution import Resolution
from spinmem.engine.tableau import simpson
from spinmem.errors import InputError
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import Timing
from spinmem.model.steps import Timed, Write


class NoSwap(InputError):
    """The cavity does not empty into the spins."""


@functools.lru_cache(maxsize=256)
def swap_timing(
    ensemble: Ensemble,
    kappa: float,
    tolerance: float = DEFAULT_TOLERANCE,
    swap_time: float | None = None,
) -> Estimate[Timing]:
    """T_swap, the first minimum of |⟨a⟩| unless given, and T_focus after it.

    The error holds for both. It is kept well below `tolerance` times the time, so that it does
    not add to the errors of a memory that uses them.
    """
    ensemble = replace(ensemble, start="thermal")  # The swap is made for polarized spins.
    unit = 1 / (ensemble.coupling * math.sqrt(ensemble.polarization))

    def times(accuracy: float) -> Reals:
        duration = swap_time or _first_minimum(ensemble, kappa, unit, accuracy)
        swap = _swap(ensemble, kappa, duration, accuracy)
        return np.array([duration, _focus_time(*swap, ensemble.dephasing_rate)]) / unit

    # In units of 1/g_ens, an error of time is also that of the gain. It gets a twentieth.
    found = converge(times, tolerance / 20)
    return Estimate(Timing(*(unit * found.value).tolist()), unit * found.error)


def _swap(
    ensemble: Ensemble, kappa: float, duration: float, accuracy: float
) -> tuple[Reals, Complexes]:
    """Evenly spaced times, and the field that is left of a unit input."""
    steps, signal = (Write(), Timed(duration, Cavity(kappa))), Signal(0, 1)
    plan = make_plan(ensemble, steps, Resolution.even(accuracy, shorten=False))
    records = Forward(plan, [signal]).through(plan.pieces).records
    fields = [p.signals[signal][2::2] for p in records if isinstance(p.piece, Integrated)]
    field = np.concatenate([[1], *fields])
    return np.linspace(0, duration, len(field)), field


def _first_minimum(ensemble: Ensemble, kappa: float, unit: float, accuracy: float) -> float:
    """Of |⟨a⟩| in a swap. `unit` is 1/g, with g = √P g_ens.

    On a Lorentzian of half width Γ the field swings at √(g² − (κ − Γ)²/4), so it has a minimum
    only if κ − Γ < 2g. A line that is twenty times wider than g only damps it.
    """
    width = ensemble.line.narrowest / 2 + ensemble.dephasing_rate
    if abs(kappa) - abs(width) < 2 / unit and width < 20 / unit:
        # An undamped swap takes π/2g, and one near critical damping far longer.
        for duration in (2.5 * unit, 6 * unit, 15 * unit):
            time, field = _swap(ensemble, kappa, duration, accuracy)
            size = np.abs(field)
            rising = np.flatnonzero(np.diff(size) > 0)
            if len(rising) and rising[0] + 3 < len(time):
                at = rising[0]
                # A dip that leaves half the photons, or comes after all have leaked, is no swap.
                if size[at] ** 2 > 0.5 or size[at:].max() < 1e-5:
                    break
                near = slice(max(at - 3, 0), max(at - 3, 0) + 7)
                return _polish(time[near], field[near], time[at])
    raise NoSwap(
        "the swap is too damped, or too far off resonance, to empty the cavity into the spins. "
        "Twice the coupling must exceed the difference between the swap's kappa and the "
        "line's half width"
    )


def _polish(time: Reals, field: Complexes, guess: float) -> float:
    """The minimum of |field| between the samples: Newton's method on polynomials through them."""
    x, p = (Polynomial.fit(time, part, len(time) - 1) for part in (field.real, field.imag))
    slope = (x**2 + p**2).deriv()
    curvature = slope.deriv()
    for _ in range(6):
        guess -= slope(guess) / curvature(guess)
    return float(guess)


def _focus_time(time: Reals, field: Complexes, gamma: float) -> float:
    """dφ/dΔ at Δ = 0: the mean age of the field that a resonant spin has taken up.

    That spin holds σ ∝ ∫ a(t) exp(−(γ + iΔ) · age) dt, with the age counted to the swap's end.
    """
    age = time[-1] - time
    taken = simpson(len(age), 1.0) * field * np.exp(-gamma * age)
    return float((age @ taken / taken.sum()).real)
