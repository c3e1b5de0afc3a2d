"""The engine against the paper's method, on the same classes."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from independent import systems
from independent.full_covariance import SPINS, Moments, propagate, times
from independent.systems import STARTS
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from spinmem.engine.nodes import Field, choose_levels
from spinmem.engine.plan import Integrated, fixed_plan
from spinmem.engine.run import run
from spinmem.model.cavity import Cavity
from spinmem.model.protocols import Instant, Memory, Pulse, Timing, spectator_echo, spin_memory
from spinmem.model.steps import PI, Drive, Read, Rotation, Timed, Window, Write, outputs_of
from spinmem.model.waves import Sech, Square

AGREEMENT = 1e-7
MODES = ["cavity", "spins"]


def assert_agree(ensemble, steps, grid, result=None, **plan):
    exact = propagate(ensemble, steps, grid)
    result = result or systems.engine(ensemble, steps, grid, **plan)
    assert_same(exact, result)
    return exact, result


def assert_same(exact, result):
    def close(found, expected):
        assert_allclose(found, expected, rtol=0, atol=AGREEMENT)

    steps, found, turns = result.plan.steps, [], []
    for index, response, reading in zip(
        outputs_of(steps), result.responses, exact.readings, strict=True
    ):
        turn = np.eye(2)
        if exact.inputs and isinstance(steps[index], Timed) and not steps[index].output.mode:
            # The phase of a matched mode is that of its peak, which lies between the samples.
            theirs, ours = (np.array([1, 1j]) @ x.gains for x in (response, reading))
            angle = np.angle(np.vdot(theirs, ours))
            assert abs(angle) < 1e-3
            turn = times(np.exp(1j * angle))
        covariance = turn @ response.covariance @ turn.T
        found.append(replace(response, gains=turn @ response.gains, covariance=covariance))
        turns.append(turn)
    close(systems.numbers(found, result.p_exc_end), systems.numbers(exact.readings, exact.p_exc))
    close(result.fates, exact.fates)
    if result.plan.joint:
        close(block_diag(*turns) @ result.covariance @ block_diag(*turns).T, exact.joint)
    for emission, reading in zip(result.emissions, exact.readings, strict=True):
        if emission:
            close(emission.efficiency, reading.total_efficiency)
            close(emission.background, reading.background)
        if not exact.inputs:
            close([emission.echo.in_mode, emission.echo.summed], [reading.in_mode, reading.summed])


def between_outputs(exact):
    """The largest covariance of two different outputs."""
    return np.abs(exact.joint - block_diag(*(r.covariance for r in exact.readings))).max()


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
    rabi = -complex(*exact.readings[0].mean) * ensemble.coupling * np.sqrt(2 / SPINS)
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


def test_the_same_spins_read_twice_are_correlated():
    ensemble, protocol, grid = systems.relaxing_protocol(17, target="spins")
    steps = (*protocol[:5], Read("spins"), *protocol[5:])
    exact, _ = assert_agree(ensemble, steps, grid, joint=True)
    assert between_outputs(exact) > 1e4 * AGREEMENT


@pytest.mark.parametrize(
    ("seed", "geometry", "start", "inputs", "joint"),
    [
        (30, "reflection", "thermal", False, False),
        (31, "reflection", "saturated", True, True),
        (32, "notch", "saturated", False, True),
        (33, "notch", "inverted", True, False),
        (34, "transmission", "inverted", False, True),
        (35, "transmission", "thermal", True, False),
    ],
)
def test_relaxing_spins_in_each_geometry(seed, geometry, start, inputs, joint):
    exact, _ = assert_agree(*systems.relaxing_sequence(seed, geometry, start, inputs), joint=joint)
    assert between_outputs(exact) > 1e4 * AGREEMENT
    if inputs:
        assert max(abs(absorbed) for _, absorbed in exact.fates) > 1e4 * AGREEMENT
    else:
        assert abs(exact.readings[-1].in_mode) > 1e4 * AGREEMENT


@pytest.mark.parametrize(("seed", "modes"), list(enumerate(itertools.product(MODES, MODES))))
def test_relaxing_spins_in_a_protocol(seed, modes):
    system = systems.relaxing_protocol(40 + seed, *modes, STARTS[seed % 3])
    exact, _ = assert_agree(*system, joint=seed < 2)
    assert np.abs(exact.readings[0].gains).max() > 1e4 * AGREEMENT


def test_two_reads_of_the_cavity_are_correlated():
    ensemble, protocol, grid = systems.relaxing_protocol(44)
    exact, _ = assert_agree(ensemble, (*protocol[:5], Read(), *protocol[5:]), grid, joint=True)
    assert between_outputs(exact) > 1e4 * AGREEMENT


def test_a_read_has_the_sign_of_its_gains_in_its_covariance_with_a_window():
    ensemble, _, grid = systems.relaxing_protocol(44, start="inverted")
    cavity = Cavity(0.2, 0.7, 0.1, 0.8)
    steps = (Write(), Timed(1.0, cavity, output=Window(mode=Square(1.0))), Read())
    exact, _ = assert_agree(ensemble, steps, grid, joint=True)
    assert between_outputs(exact) > 1e4 * AGREEMENT


def test_a_cavity_with_no_loss_relaxes_no_spin_even_on_resonance():
    ensemble, _, grid = systems.relaxing_protocol(45)
    lossless = Timed(1.0, Cavity(detuning=float(grid.detuning[0])))
    assert_agree(ensemble, (Write(), Rotation(2.0), lossless, Read()), grid)


def test_relaxation_so_fast_that_the_means_cannot_be_retraced_in_one_go():
    ensemble, protocol, grid = systems.relaxing_protocol(46)
    # Splitting relaxation from the motion leaves an error in (Γ dt)², so the steps are shorter.
    ensemble = replace(ensemble, relaxation_rate=6.0, dephasing_rate=3.5)
    assert_agree(ensemble, protocol, grid, dt=4e-4)


def test_a_window_with_no_echo_is_read_flat():
    ensemble, _, grid = systems.relaxing_sequence(47, start="inverted")
    window = Timed(1.5, Cavity(0.2, 0.7, 0.1, 0.8), output=Window())
    exact, _ = assert_agree(ensemble, (window, Rotation(2.0), window), grid, joint=True)
    assert exact.readings[0].background == 0
    assert exact.readings[0].covariance[0, 0] > 0.7


def test_each_term_of_relaxation_and_geometry_moves_the_result():
    """So the agreement above tests each of them."""
    ensemble, steps, grid = systems.relaxing_sequence(35, "transmission")

    def cavities(change):
        return ensemble, systems.with_cavities(steps, lambda c: replace(c, **change(c)))

    changed = {
        "T1": (replace(ensemble, relaxation_rate=0.0), steps),
        "Purcell": (replace(ensemble, purcell=False), steps),
        "saturated": (replace(ensemble, start="saturated"), steps),
        "inverted": (replace(ensemble, start="inverted"), steps),
        "ramp of internal": cavities(lambda c: {"internal": np.mean(c.internal)}),
        "ramp of output_port": cavities(lambda c: {"output_port": np.mean(c.output_port)}),
        "reflection": cavities(lambda _: {"geometry": "reflection", "output_port": 0.0}),
        "notch": cavities(lambda _: {"geometry": "notch", "output_port": 0.0}),
    }
    whole = systems.engine_numbers(ensemble, steps, grid, 0.01)
    found = {name: systems.engine_numbers(*parts, grid, 0.01) for name, parts in changed.items()}
    for name, numbers in found.items():
        assert np.abs(numbers - whole).max() > 1e4 * AGREEMENT, name
    assert np.abs(found["notch"] - found["reflection"]).max() > 1e4 * AGREEMENT


class WithoutTippedNoise(Moments):
    """D lacks βSx and βSy."""

    def spin_diffusion(self, *arguments):
        return np.diag(np.diag(super().spin_diffusion(*arguments)))


class WithColdPurcell(Moments):
    """The spins relax as if the cavity were cold."""

    def relaxation(self, step, time):
        cold = replace(step, cavity=replace(step.cavity, thermal_photons=0.0))
        return super().relaxation(cold, time)


class WithPurcellWhenDecoupled(Moments):
    def relaxation(self, step, time):
        return super().relaxation(replace(step, coupled=True), time)


class WithPurcellOfTheMiddle(Moments):
    """Γ_P does not follow the cavity's ramps."""

    def relaxation(self, step, time):
        return super().relaxation(step, step.duration / 2)


@pytest.mark.parametrize(
    "method",
    [WithoutTippedNoise, WithColdPurcell, WithPurcellWhenDecoupled, WithPurcellOfTheMiddle],
)
def test_a_term_that_has_no_switch_would_be_missed_too(method):
    system = systems.relaxing_protocol(40)
    wrong = propagate(*system, method)
    distance = systems.engine_numbers(*system, 0.01) - systems.numbers(wrong.readings, wrong.p_exc)
    assert np.abs(distance).max() > 1e3 * AGREEMENT


@pytest.mark.parametrize("kind", [*MODES, "port", "relaxing"])
def test_classes_that_are_interpolated_in_windows(kind):
    """An even grid of many classes, all but three of which are empty."""
    ensemble, steps, _ = systems.random_port_system(16)
    rng = np.random.default_rng(16)
    if kind == "relaxing":
        ensemble, steps, _ = systems.relaxing_sequence(16, "transmission", "saturated")
    if kind in MODES:
        first, long, last = (Timed(time, systems.random_cavity(rng)) for time in (1.0, 6.0, 1.5))
        steps = (Write(), first, Write("spins"), long, PI, first, Read(kind), last, Read(kind))
    detuning, taken = np.linspace(-2, 2, 1001), [0, 417, 1000]
    few = systems.grid_of(detuning[taken], [0.7, 1.2], rng.uniform(0.5, 1.5, (2, 3)))
    weight = np.zeros((2, len(detuning)))
    weight[:, taken] = few.weight
    many = replace(few, detuning=detuning, weight=weight, share=weight, spacing=0.004)
    plan = fixed_plan(ensemble, steps, many, 2e-3, joint=kind == "relaxing")
    longest = max((p for p in plan.pieces if isinstance(p, Integrated)), key=lambda p: p.duration)
    levels = choose_levels(plan.classes, longest.dt, longest.time_steps, Field(9, 99), 1e-9)
    assert plan.window_error and levels[-1].size < len(many) / 4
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
