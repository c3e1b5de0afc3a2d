"""The engine against the closed forms of Apps. C, D and E."""

from dataclasses import replace

import numpy as np
import pytest

from spinmem.engine import Resolution, solve, swap_timing
from spinmem.engine.grid import renormalised_grid
from spinmem.engine.plan import fixed_plan, make_plan
from spinmem.engine.run import run
from spinmem.engine.trace import trace_of
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import lorentzian
from spinmem.model.protocols import spectator_echo
from spinmem.model.steps import PI, Read, Timed, Write
from spinmem.studies.curves import amplified_noise
from spinmem.studies.paper.decoupling import theory as spectator
from spinmem.studies.paper.oscillators import Oscillators
from spinmem.studies.paper.precision import theory as inverted
from spinmem.studies.paper.swap_gain import theory as swap

SWAPS = [Oscillators(1.25), Oscillators(1.25, 0.9, 0, 0.05), Oscillators(4, 0.3, 0, 0.2, 3)]
AMPLIFIERS = [Oscillators(1.25, 5), Oscillators(0.4, 0.3, 0, 0.1, 2)]


def ensemble(system):
    return Ensemble(system.coupling, lorentzian(system.fwhm), system.dephasing_rate)


def hold(system, duration):
    return Timed(duration, Cavity(system.kappa, system.detuning))


def means(system, *stages):
    """The times, ⟨a⟩ and ⟨b⟩."""
    found = trace_of(make_plan(ensemble(system), stages, 1e-7))
    return found.time, found.signals[0].field, found.signals[0].reaction / system.coupling


def variance(system, mode, duration):
    """Of the inverted system, relative to the vacuum's."""
    protocol = (PI, hold(system, duration), Read(mode))
    return 1 + solve(ensemble(system), protocol).output.values["excess_noise"]


@pytest.mark.parametrize("system", SWAPS)
def test_swap_amplitudes(system):
    time, field, mode = means(system, Write(), hold(system, 3))
    assert field == pytest.approx(swap.cavity_field(system, time), abs=1e-4)
    assert mode == pytest.approx(swap.spin_mode(system, time), abs=1e-3)


@pytest.mark.parametrize("system", SWAPS)
def test_swap_time(system):
    found = swap_timing(ensemble(system), system.kappa)
    assert found.value.swap_time == pytest.approx(swap.swap_time(system), abs=2 * found.error)


@pytest.mark.parametrize("system", AMPLIFIERS)
def test_inverted_amplitudes(system):
    time, field, mode = means(system, PI, Write(), hold(system, 6))
    assert field == pytest.approx(inverted.cavity_field(system, time), abs=1e-4)
    assert mode == pytest.approx(inverted.spin_mode(system, time), abs=1e-3)


@pytest.mark.parametrize("system", AMPLIFIERS)
@pytest.mark.parametrize("time", [0.7, 4.0])
@pytest.mark.parametrize(
    ("mode", "formula"), [("cavity", inverted.cavity_variance), ("spins", inverted.spin_variance)]
)
def test_inverted_variances(system, time, mode, formula):
    assert variance(system, mode, time) == pytest.approx(formula(system, time), abs=2e-4)


@pytest.mark.parametrize("detuning", [0, 3])
@pytest.mark.parametrize(
    ("mode", "formula"),
    [("cavity", inverted.steady_cavity_variance), ("spins", inverted.steady_spin_variance)],
)
def test_steady_variances(detuning, mode, formula):
    system = Oscillators(0.6, 2, detuning, 0.1)
    assert variance(system, mode, 20) == pytest.approx(formula(system), abs=2e-4)


def test_the_noise_from_one_forward_pass_is_that_of_the_backward_pass():
    spins, cavity = Ensemble(2.5, lorentzian(2)), Cavity(10)
    grid = renormalised_grid(spins, 20, 0.2)
    plan = fixed_plan(spins, (PI, Write(), Timed(3, cavity), Read("spins")), grid, 0.004)
    backward = np.trace(run(plan).responses[0].covariance) - 1
    forward = amplified_noise(trace_of(plan), spins.coupling, cavity.internal, np.array(3.0))
    assert backward > 1
    assert forward == pytest.approx(backward, rel=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_echo_follows_the_adiabatic_model_in_amplitude_and_phase(sign):
    system, wait = Oscillators(1.25, 3, 25, 0.004), 20
    cavity = Cavity(system.kappa, system.detuning)
    protocol = spectator_echo(wait, cavity, replace(cavity, detuning=sign * system.detuning))
    found = trace_of(make_plan(ensemble(system), protocol, Resolution.even(1e-4, shorten=False)))
    # The cusps are made by spins beyond the cut-off.
    smooth = np.abs((found.time + wait) % (2 * wait) - wait) > 1
    model = spectator.spin_mode(system, sign * system.detuning, wait, found.time)
    free = spectator.spin_mode(replace(system, coupling=0), 25, wait, found.time)
    allowed = 3 * spectator.residual_loss(system)
    assert np.abs(found.signals[0].spin_mode - model)[smooth].max() < allowed
    assert np.abs(found.signals[0].spin_mode - free)[smooth].max() > 4 * allowed


def test_gain_phase_and_noise_of_the_echo():
    system, cavity = Oscillators(1.25, 0.75, 25), Cavity(0.75, 25)
    mid, end = solve(ensemble(system), spectator_echo(20, cavity, cavity)).outputs
    loss = spectator.shift(system) ** 2 + spectator.residual_loss(system)
    noise = spectator.mid_noise(system)
    assert 1 - end.values["gain"] == pytest.approx(loss, rel=0.03)
    assert -end.channel.phase == pytest.approx(spectator.clockwise_phase(system), rel=0.003)
    assert mid.values["excess_noise"] == pytest.approx(noise, rel=0.015)
    assert end.values["excess_noise"] == pytest.approx(
        noise * spectator.noise_ratio(system), rel=0.03
    )
