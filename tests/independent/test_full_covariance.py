"""The engine against the paper's method, on the same classes."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from independent import systems
from independent.full_covariance import SPINS, propagate, times
from numpy.testing import assert_allclose

from spinmem.engine.plan import fixed_plan
from spinmem.engine.run import run
from spinmem.model.protocols import Instant, Memory, Pulse, Timing, spectator_echo, spin_memory
from spinmem.model.steps import PI, Cavity, Drive, Read, Timed, Write, outputs_of
from spinmem.model.waves import Sech

AGREEMENT = 1e-7
MODES = ["cavity", "spins"]


def assert_agree(ensemble, steps, grid, result=None):
    exact, result = (
        propagate(ensemble, steps, grid),
        result or systems.engine(ensemble, steps, grid),
    )
    found = []
    for index, response, reading in zip(
        outputs_of(steps), result.responses, exact.readings, strict=True
    ):
        turn = np.eye(2)
        if isinstance(steps[index], Timed) and not steps[index].output.mode:
            # The phase of a matched mode is that of its peak, which lies between the samples.
            theirs, ours = (np.array([1, 1j]) @ x.gains for x in (response, reading))
            angle = np.angle(np.vdot(theirs, ours))
            assert abs(angle) < 1e-3
            turn = times(np.exp(1j * angle))
        covariance = turn @ response.covariance @ turn.T
        found.append(replace(response, gains=turn @ response.gains, covariance=covariance))
    assert_allclose(
        systems.numbers(found, result.p_exc_end),
        systems.numbers(exact.readings, exact.p_exc),
        rtol=0,
        atol=AGREEMENT,
    )
    assert_allclose(result.reflected, exact.reflected, rtol=0, atol=AGREEMENT)
    for emission, reading in zip(result.emissions, exact.readings, strict=True):
        if emission:
            assert emission.efficiency == pytest.approx(reading.total_efficiency, abs=AGREEMENT)
            assert emission.background == pytest.approx(reading.background, abs=AGREEMENT)
    return exact, result


@pytest.mark.parametrize("seed", range(6))
def test_every_term_at_a_port(seed):
    exact, _ = assert_agree(*systems.random_port_system(seed))
    # Agreement would say little if nothing came out.
    last = exact.readings[-1]
    assert np.linalg.norm(last.gains, axis=(1, 2)).min() > 1e4 * AGREEMENT
    assert last.background > 1e4 * AGREEMENT


def test_instant_inputs_and_outputs_among_those_at_the_port():
    ensemble, (first, *middle, last), grid = systems.random_port_system(6)
    steps = (first, Write("spins"), *middle[:4], Read(), Write(), *middle[4:], Read("spins"), last)
    assert_agree(ensemble, steps, grid)


@pytest.mark.parametrize(("seed", "modes"), list(enumerate(itertools.product(MODES, MODES))))
def test_every_term_at_once(seed, modes):
    exact, _ = assert_agree(*systems.random_system(seed, *modes))
    # Agreement would say little if no signal came through, or if the pulses left it round.
    major, minor = np.linalg.svd(exact.readings[0].gains[0], compute_uv=False)
    assert major - minor > 1e4 * AGREEMENT


def test_the_field_that_the_pulses_leave():
    ensemble, protocol, grid = systems.random_system(10)
    exact, result = assert_agree(ensemble, protocol, grid)
    rabi = complex(*exact.readings[0].mean) * ensemble.coupling * np.sqrt(2 / SPINS)
    assert abs(rabi) > 0.01
    assert result.records[-1].entering == pytest.approx(rabi, abs=AGREEMENT)


def test_more_classes_than_one_block_of_the_kernels():
    ensemble, protocol, _ = systems.random_system(11)
    assert_agree(ensemble, protocol, systems.random_grid(np.random.default_rng(11), detunings=35))


def test_dephasing_so_strong_that_the_means_cannot_be_retraced_in_one_go():
    ensemble, protocol, grid = systems.random_system(12)
    assert_agree(replace(ensemble, dephasing_rate=14.0), protocol, grid)


def test_an_unwritten_cavity_starts_in_equilibrium_with_its_bath():
    ensemble, _, grid = systems.random_system(13)
    warm = Timed(0.5, Cavity(0.1, thermal_photons=2.0))
    exact, _ = assert_agree(ensemble, (Write("spins"), warm, Read()), grid)
    assert exact.readings[0].covariance[0, 0] > 1.5


def test_reading_the_spin_mode_leaves_it_alone():
    ensemble, _, grid = systems.random_system(14)
    echo = spectator_echo(1.0, Cavity(0.4, 3.0, 0.1), Cavity(0.4, -3.0, 0.1))
    exact, _ = assert_agree(ensemble, echo, grid)
    assert len(exact.readings) == 2


@pytest.mark.parametrize("ideal_decoupling", [False, True])
def test_three_modes_and_their_cross_talk(ideal_decoupling):
    ensemble, _, grid = systems.random_system(15)
    memory = Memory(
        memory_time=15.0,
        swap_kappa=0.05,
        hold_kappa=0.5,
        hold_detuning=5.0,
        thermal_photons=0.1,
        first_pulse=Pulse(Drive(Sech(bandwidth=9.0, mu=1.2), rabi=7.0), kappa=3.0),
        second_pulse=Pulse(Instant(angle=2.8, duration=0.4), kappa=3.0),
        ideal_decoupling=ideal_decoupling,
        modes=3,
        spacing=1.6,
    )
    exact, _ = assert_agree(ensemble, spin_memory(memory, Timing(1.2, 0.8)), grid)
    transfer = np.linalg.norm([reading.gains for reading in exact.readings], axis=(2, 3))
    assert transfer.shape == (3, 3)
    assert transfer.min() > 1e4 * AGREEMENT


@pytest.mark.parametrize("kind", [*MODES, "port"])
def test_classes_that_are_interpolated_in_windows(kind):
    """An even grid of many classes, all but three of which are empty."""
    ensemble, steps, _ = systems.random_port_system(16)
    rng = np.random.default_rng(16)
    if kind != "port":
        first, long, last = (Timed(time, systems.random_cavity(rng)) for time in (1.0, 6.0, 1.5))
        steps = (Write(), first, Write("spins"), long, PI, first, Read(kind), last, Read(kind))
    detuning, taken = np.linspace(-2, 2, 1001), [0, 417, 1000]
    few = systems.grid_of(detuning[taken], [0.7, 1.2], rng.uniform(0.5, 1.5, (2, 3)))
    weight = np.zeros((2, len(detuning)))
    weight[:, taken] = few.weight
    many = replace(few, detuning=detuning, weight=weight, share=weight, spacing=0.004)
    plan = fixed_plan(ensemble, steps, many, 2e-3)
    assert len(plan.levels[-1]) < len(many) / 4
    assert_agree(ensemble, steps, few, run(plan))


@pytest.mark.parametrize("seed", [20, 21])
def test_the_error_falls_at_fourth_order_in_the_step(seed):
    system = systems.random_system(seed)
    exact = propagate(*system)
    expected = systems.numbers(exact.readings, exact.p_exc)
    time_steps = 0.02 / 2 ** np.arange(3)
    errors = [np.abs(systems.engine_numbers(*system, dt) - expected).max() for dt in time_steps]
    order = np.polyfit(np.log(time_steps), np.log(errors), 1)[0]
    assert order == pytest.approx(4, abs=0.3)
