"""The engine against the paper's method, on the same classes."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from independent import systems
from independent.full_covariance import SPINS, propagate
from numpy.testing import assert_allclose

from spinmem.engine.plan import fixed_plan
from spinmem.engine.run import run
from spinmem.model.protocols import Memory, Timing, spectator_echo, spin_memory
from spinmem.model.pulses import Instant, Pulse, Sech
from spinmem.model.stages import PI, Cavity, Hold, Read, Write

AGREEMENT = 1e-7
MODES = ["cavity", "spins"]


def assert_agree(ensemble, protocol, grid):
    exact, result = propagate(ensemble, protocol, grid), systems.engine(ensemble, protocol, grid)
    assert_allclose(
        systems.numbers(result.responses, result.p_exc_end),
        systems.numbers(exact.readings, exact.p_exc),
        rtol=0,
        atol=AGREEMENT,
    )
    return exact, result


@pytest.mark.parametrize(
    ("seed", "modes"), list(enumerate(2 * list(itertools.product(MODES, MODES))))
)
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
    assert result.fields_at_reads[0] == pytest.approx(rabi, abs=AGREEMENT)


def test_more_classes_than_one_block_of_the_kernels():
    ensemble, protocol, _ = systems.random_system(11)
    assert_agree(ensemble, protocol, systems.random_grid(np.random.default_rng(11), classes=70))


def test_dephasing_so_strong_that_the_means_cannot_be_retraced_in_one_go():
    ensemble, protocol, grid = systems.random_system(12)
    assert_agree(replace(ensemble, dephasing_rate=14.0), protocol, grid)


def test_an_unwritten_cavity_starts_in_equilibrium_with_its_bath():
    ensemble, _, grid = systems.random_system(13)
    warm = Hold(0.5, Cavity(kappa=0.1, thermal_photons=2.0))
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
        hold=Cavity(kappa=0.5, detuning=5.0, thermal_photons=0.1),
        first_pulse=Pulse(Sech(bandwidth=9.0, mu=1.2, rabi=7.0), kappa=3.0),
        second_pulse=Pulse(Instant(angle=2.8, duration=0.4), kappa=3.0),
        ideal_decoupling=ideal_decoupling,
        modes=3,
        spacing=1.6,
    )
    exact, _ = assert_agree(ensemble, spin_memory(memory, Timing(1.2, 0.8)), grid)
    transfer = np.linalg.norm([reading.gains for reading in exact.readings], axis=(2, 3))
    assert transfer.shape == (3, 3)
    assert transfer.min() > 1e4 * AGREEMENT


@pytest.mark.parametrize("target", MODES)
def test_holds_that_are_crossed_without_steps(target):
    """The engine does that for many classes and no mean field. Copies of a class change nothing."""
    ensemble, _, grid = systems.random_system(16)
    copies = systems.grid_of(*np.tile([grid.detuning, grid.relative, grid.weight], 1000))
    rng = np.random.default_rng(16)
    first, long, last = (Hold(time, systems.random_cavity(rng)) for time in (1.0, 6.0, 1.5))
    protocol = (Write(), first, Write("spins"), long, PI, first, Read(target), last, Read(target))
    exact = propagate(ensemble, protocol, grid)
    # These steps are far too long for the agreement asked for, so they cannot have been taken.
    result = run(replace(fixed_plan(ensemble, protocol, copies, 0.25), negligible_angle=1e-10))
    assert_allclose(
        systems.numbers(result.responses, result.p_exc_end),
        systems.numbers(exact.readings, exact.p_exc),
        rtol=0,
        atol=AGREEMENT,
    )


@pytest.mark.parametrize("seed", [20, 21])
def test_the_error_falls_at_fourth_order_in_the_step(seed):
    system = systems.random_system(seed)
    exact = propagate(*system)
    expected = systems.numbers(exact.readings, exact.p_exc)
    steps = 0.02 / 2 ** np.arange(3)
    errors = [np.abs(systems.engine_numbers(*system, step) - expected).max() for step in steps]
    order = np.polyfit(np.log(steps), np.log(errors), 1)[0]
    assert order == pytest.approx(4, abs=0.3)
