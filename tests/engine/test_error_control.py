"""Tolerances, estimates, long holds and refusals."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.honesty import FAMILIES, trials
from spinmem.engine import NoSwap, Resolution, Unstable, solve, swap_timing
from spinmem.engine.control import Runs, finer
from spinmem.engine.grid import tapered_grid
from spinmem.engine.plan import Integrated, fixed_plan, make_plan
from spinmem.engine.run import run
from spinmem.errors import InputError, TooMuchWork
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Gaussian, Line, Peak
from spinmem.model.protocols import Instant, Memory, Pulse, spectator_echo, spin_memory
from spinmem.model.steps import Drive, Timed, Window
from spinmem.model.waves import GaussianPulse, Samples, Sech, Square

PAPER = Ensemble(1.25)
WEAK = Pulse(Drive(Sech(9, 3.5), 5.4), 7.5)
FIG_7B = Memory(126, 0, 0.75, 50, WEAK, WEAK)


def protocol(ensemble=PAPER, pulse=WEAK, **changes):
    memory = replace(FIG_7B, first_pulse=pulse, second_pulse=pulse, **changes)
    return spin_memory(memory, swap_timing(ensemble, 0).value)


def one_run(ensemble, steps, accuracy, **short_cuts):
    return run(make_plan(ensemble, steps, Resolution.even(accuracy, **short_cuts)))


@pytest.mark.parametrize(
    ("family", "seeds"), [("protocols", range(6)), ("trains", [1, 14, 22, 23])]
)
def test_estimates_hold_on_random_devices(family, seeds):
    found = [trial for seed in seeds for trial in trials(seed, family)]
    within = [t.true[name] <= t.estimated[name] for t in found for name in t.true]
    assert sum(within) >= 0.95 * len(within)
    assert all(off <= 2 for t in found for off in t.promised.values())
    assert all(t.converged for t in found)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_two_runs_of_an_estimate_differ_in_every_part(family):
    for seed in range(12):
        runs = Runs(*FAMILIES[family][0](seed), 1e-4)
        coarse, fine = runs.plan(runs.start), runs.plan(finer(runs.start))
        assert fine.grid.spacing < coarse.grid.spacing
        assert np.ptp(fine.grid.detuning) > np.ptp(coarse.grid.detuning)
        time_steps = longest_dts(coarse)
        assert all(dt < time_steps[n] for n, dt in longest_dts(fine).items() if n in time_steps)
        if runs.sampled:
            assert len(fine.grid.relative) >= 1.5 * len(coarse.grid.relative)


def longest_dts(plan):
    pieces = sorted((p for p in plan.pieces if isinstance(p, Integrated)), key=lambda p: p.dt)
    return {piece.index: piece.dt for piece in pieces}


def test_a_densely_sampled_pulse_gets_other_time_steps_in_the_second_run():
    times = np.linspace(0, 2, 500)
    wave = Samples(tuple(times), tuple(np.sin(np.pi * times / 2) + 0j))
    pulse = Timed(2.0, Cavity(port=2), drive=Drive(wave, 2.5, through_port=True))
    runs = Runs(Ensemble(0.3), (pulse,), 1e-4)
    assert runs.plan(finer(runs.start)).time_steps >= 1.5 * runs.plan(runs.start).time_steps


def test_a_tighter_tolerance_stays_within_the_looser_error():
    loose, tight = (solve(PAPER, protocol(), tolerance).output for tolerance in (1e-3, 1e-5))
    for name in ("gain", "variance_minor", "p_exc_end", "qubit_fidelity"):
        assert tight.errors[name] <= 1e-5 < loose.errors[name] <= 1e-3
        assert abs(tight.values[name] - loose.values[name]) <= loose.errors[name]


def test_small_quantities_are_good_to_one_percent():
    echo = spectator_echo(20, Cavity(0.075, 40), Cavity(0.075, -40))
    output = solve(PAPER, echo, 1e-3, small=("gain", "excess_noise")).output
    assert output.errors["gain"] <= 0.01 * (1 - output.values["gain"])
    assert output.errors["excess_noise"] <= 0.01 * output.values["excess_noise"]


def test_a_long_hold_is_no_more_work():
    short, long = (solve(PAPER, protocol(memory_time=time)) for time in (1e4, 1e8))
    assert long.work <= 1.01 * short.work


def test_a_shortened_hold_equals_the_whole_one():
    ensemble = replace(PAPER, dephasing_rate=0.003)
    stages = protocol(ensemble, memory_time=200)
    whole = one_run(ensemble, stages, 4e-6, shorten=False).channel(0)
    output = solve(ensemble, stages).output
    assert output.values["gain"] == pytest.approx(whole.gain, abs=output.errors["gain"])
    assert output.channel.covariance == pytest.approx(whole.covariance, abs=output.covariance_error)


def test_spins_in_resonance_with_the_detuned_cavity_are_counted():
    stages = protocol(pulse=Pulse(Instant(math.radians(115), 12), 7.5))
    output = solve(PAPER, stages).output
    near, far = (
        one_run(PAPER, stages, 2e-5, reach=reach).channel(0).excess_noise for reach in (False, True)
    )
    assert abs(near - far) > 1e-4
    assert output.values["excess_noise"] == pytest.approx(far, abs=1e-4)


@pytest.mark.parametrize("dephasing", [0, 0.01])
def test_the_cooperativity_is_that_of_section_five(dephasing):
    ensemble, width = replace(PAPER, dephasing_rate=dephasing), 0.5 + dephasing
    found = solve(ensemble, spectator_echo(20, Cavity(2, 6), Cavity(2, 6)), 1e-3)
    expected = 1.25**2 / (2 * width) / (1 + (6 / (2 + width)) ** 2)
    assert found.cooperativity == pytest.approx(expected, rel=0.01)


def test_an_unstable_pulse_is_named():
    steps = protocol(pulse=Pulse(Drive(Sech(9, 3.5), 9), 1))
    notice = solve(PAPER, steps).notices[0]
    assert (notice.kind, steps[notice.step].name) == ("unstable", "first pulse")
    assert "C̃ = 3.1" in notice.text


@pytest.mark.parametrize("memory_time", [126, 1e6])
def test_an_explosion_is_refused_with_its_cause(memory_time):
    steps = protocol(pulse=Pulse(Instant()), hold_detuning=0, memory_time=memory_time)
    with pytest.raises(Unstable, match="unstable") as refusal:
        solve(PAPER, steps)
    assert {steps[margin.step].name for margin in refusal.value.margins} == {"inverted hold"}


def test_too_few_spins_are_warned_of():
    assert solve(replace(PAPER, spins=50), protocol()).notices[0].kind == "linearisation"
    assert not solve(replace(PAPER, spins=1e6), protocol()).notices


def test_a_tolerance_that_cannot_be_met_is_said():
    # The tolerance is absolute, and this variance is near a million.
    solution = solve(PAPER, protocol(swap_kappa=0.3, thermal_photons=1e6), 1e-4)
    assert not solution.converged
    assert "could not be met" in solution.notices[-1].text


def test_the_tail_follows_the_line_through_a_shortened_hold():
    stages = protocol(memory_time=90)
    whole = abs(one_run(PAPER, stages, 4e-6, shorten=False).records[-1].entering)
    assert solve(PAPER, stages).tail_field.value == pytest.approx(whole, rel=0.2)


def test_the_tail_keeps_the_ringing_of_a_good_cavity():
    ensemble = Ensemble(1.25, Line(Gaussian(), (Peak(1),)))
    stages = protocol(ensemble, hold_kappa=0.05)
    whole = abs(one_run(ensemble, stages, 4e-6, shorten=False).records[-1].entering)
    assert solve(ensemble, stages).tail_field.value == pytest.approx(whole, rel=0.2)


def test_too_much_work_is_refused():
    with pytest.raises(TooMuchWork, match="time steps"):
        solve(PAPER, protocol(hold_detuning=1e7))


@pytest.mark.parametrize("tolerance", [0, 1, math.nan])
def test_an_absurd_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        solve(PAPER, protocol(), tolerance)


@pytest.mark.parametrize(("coupling", "kappa"), [(1.25, 10), (0.2, 0), (1e-4, 0)])
def test_an_overdamped_swap_is_refused(coupling, kappa):
    with pytest.raises(NoSwap):
        swap_timing(Ensemble(coupling), kappa)


def test_a_cavity_that_rings_through_a_shortened_gap_gets_a_longer_one():
    """Nothing dephases, so once the ringing has died the memory time no longer matters."""
    ensemble = Ensemble(0.5)

    def stages(memory_time):
        memory = Memory(memory_time, hold_kappa=0.03, hold_detuning=3)
        return spin_memory(memory, swap_timing(ensemble, 0.0).value)

    long = solve(ensemble, stages(1e6))
    whole = one_run(ensemble, stages(1400), 2e-5, shorten=False, reach=True).channel(0)
    short = one_run(ensemble, stages(1e6), 2e-5, reach=True).channel(0)
    assert long.converged
    miss = abs(long.output.values["excess_noise"] - whole.excess_noise)
    assert miss < long.output.errors["excess_noise"] < abs(short.excess_noise - whole.excess_noise)


def test_the_field_that_a_short_pulse_leaves_in_the_cavity_shortens_the_time_steps():
    """Its wave is zero at both ends, and the cavity remembers the middle."""
    cavity, wave = Cavity(0.05, port=0.5), GaussianPulse(2.0, 0.4)
    pulse = Timed(2.0, cavity, drive=Drive(wave, 60.0, through_port=True))
    signal, window = (
        Timed(40.0, cavity, input=GaussianPulse(40.0, 10.0)),
        Timed(40.0, cavity, output=Window()),
    )
    ensemble, steps = Ensemble(0.2), (signal, pulse, window)
    first = [p.dt for p in make_plan(ensemble, steps, 1e-4).pieces if p.index == 2]
    assert first[0] < first[-1] / 1.5
    assert solve(ensemble, steps).converged


def test_a_field_that_rings_in_a_detuned_cavity_flips_the_spins_there():
    cavity = Cavity(0.05, port=0.15)
    pulse = Timed(3.0, cavity, drive=Drive(Square(3.0), 1.5, through_port=True))
    ensemble, steps = Ensemble(0.2), (pulse, Timed(60.0, replace(cavity, detuning=12.0)))
    found = solve(ensemble, steps).p_exc_end
    plain = run(fixed_plan(ensemble, steps, tapered_grid(ensemble, 60, 0.04), 0.02)).p_exc_end
    assert abs(found.value - plain) <= found.error <= 1e-4
