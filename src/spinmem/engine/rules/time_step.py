"""How short a time step must be.

The integrator is of fourth order, so a rate ω that it must follow adds an error ∝ (ω dt)⁴. Each
rate below comes with the number of time steps that one radian of it needs for an error of 1e-4.
That number is small for what is solved exactly, and large for what moves the signal itself.
"""

import math

from spinmem.engine.resolution import Resolution
from spinmem.engine.rules import REFERENCE
from spinmem.engine.rules.rates import absorption, exchange_rate, strongest
from spinmem.model.cavity import knots
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Timed


def longest_dt(
    ensemble: Ensemble, step: Timed, cutoff: float, rabi: float, signal_band: float, aim: Resolution
) -> float:
    """For a step in which the mean field reaches `rabi`, on a grid that reaches `cutoff`."""
    rates = [
        _of_exchange(ensemble, step, cutoff),
        *_of_spins(ensemble, step, cutoff, signal_band, aim),
        *_of_cavity(ensemble, step),
        *_of_waves(step, strongest(ensemble, rabi)),
    ]
    if step.duration:
        # With fewer time steps, rounding could give a short step the same number in two runs.
        rates.append(4 / step.duration)
    accuracy = aim.pulses if step.drive else aim.holds
    rate = max(rates) * (REFERENCE / accuracy) ** 0.25
    # However rough the aim, neither the cavity nor a class may come near a full turn in one time
    # step: their errors would no longer cancel from one to the next.
    detuning = max(map(abs, knots(step.cavity.detuning)))
    return 1 / max(rate, 0.2 * detuning, 0.25 * cutoff)


def settled_dt(
    ensemble: Ensemble, step: Timed, cutoff: float, rabi: float, band: float, aim: Resolution
) -> float:
    """For the middle of a step, where a cavity that is far faster than all else only follows.

    κ itself then needs no time steps. But the stages sample such a field only to second order: a
    frequency ω in it errs by (ω dt)²/8. `band` is the largest that any input or pulse brings.
    """
    accuracy = aim.pulses if step.drive else aim.holds
    # With 7, the noise of `devices/slow/fast_cavity.yaml` is good to 1e-4.
    exchange = 7 * exchange_rate(ensemble, step.cavity.least_kappa)
    rates = [exchange, *_of_spins(ensemble, step, cutoff, band, aim), *_of_waves(step, 0.0)]
    followed = max(band, strongest(ensemble, rabi)) / math.sqrt(8 * accuracy)
    rate = max(max(rates) * (REFERENCE / accuracy) ** 0.25, followed)
    return 1 / max(rate, 0.2 * abs(step.cavity.detuning_at(0)), 0.25 * cutoff)


def _of_exchange(ensemble: Ensemble, step: Timed, cutoff: float) -> float:
    """A slice of the line has the root of its share of the coupling. A cavity that is lossy or
    detuned by `away` slows the exchange."""
    line, cavity = ensemble.line, step.cavity
    coupling = ensemble.coupling * min(1, 2 * math.sqrt(cutoff / line.narrowest))
    away = math.hypot(cavity.least_kappa, min(abs(x - line.center) for x in knots(cavity.detuning)))
    return 10 * coupling / math.sqrt(1 + away / coupling)


def _of_spins(
    ensemble: Ensemble, step: Timed, cutoff: float, signal_band: float, aim: Resolution
) -> list[float]:
    line, cavity = ensemble.line, step.cavity
    # The precession of the spins that hold the signal.
    held = max(min(line.half_span, cutoff / 4) + abs(line.center), min(signal_band, cutoff))
    # The outermost classes need only stay well below a turn in each time step. They matter less
    # on a wider grid, by the power with which `width.cutoff` widens it.
    outermost = (0.35 if step.drive else 0.55) * cutoff * (aim.width / REFERENCE) ** 0.12
    rates = [3 * held, outermost, 5 * abs(ensemble.dephasing_rate)]
    kappa = max(map(abs, cavity.kappas))
    if cutoff < 2 * line.half_span and kappa:
        # A slice of the line is as dense at its ends as within. Their error is ∝ C (cutoff · dt)⁴.
        cooperativity = min(absorption(ensemble, line.center) / kappa, 1)
        rates.append(2 * cutoff * cooperativity**0.25)
    return rates


def _of_cavity(ensemble: Ensemble, step: Timed) -> list[float]:
    kappas, detunings = step.cavity.kappas, knots(step.cavity.detuning)
    kappa, detuning = max(map(abs, kappas)), max(map(abs, detunings))
    # A detuned cavity's ringing is followed nearly exactly: see `tableau.py`. What error is left
    # adds up while the cavity rings, so (Δcs dt)⁴ must fall as 1/lifetime once that is longer
    # than the line's own decay.
    lifetime = step.duration / (1 + kappa * step.duration)
    beat = 0.28 * detuning * max(1, 0.3 * lifetime * ensemble.line.narrowest) ** 0.25
    # Only the mean of a rate that varies is solved exactly.
    variation = 4 * (max(kappas) - min(kappas) + max(detunings) - min(detunings))
    rates = [beat, kappa, variation]
    if step.input or step.output or (step.drive and step.drive.through_port):
        # The waves at the port are sampled and integrated, so they must be resolved.
        rates.append(2.5 * math.hypot(kappa, detuning))
    return rates


def _of_waves(step: Timed, rabi: float) -> list[float]:
    rates = [2.8 * rabi]
    for wave in step.waves:
        # A spin turns about the effective field √(Ω² + δ²), with δ at a typical 0.6 of the band.
        rate = max(2.8 * math.hypot(rabi, 0.6 * wave.band), 5 * wave.edge)
        # Past 1000 time steps the errors of phase add up. That would take the power ¼, were it
        # not that a second pulse undoes most of them.
        rates.append(rate * max(1, rate * wave.duration / 1000) ** 0.1)
    return rates
