"""Gauss classes and the narrow grid: when each applies, and that it is the plain way."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spinmem import load_device
from spinmem.engine import solve
from spinmem.engine.couplings import gauss_classes
from spinmem.engine.grid import tapered_grid
from spinmem.engine.plan import fixed_plan, make_plan
from spinmem.engine.run import run
from spinmem.errors import TooManyCouplings
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import CouplingClass, Ensemble
from spinmem.model.lines import Gaussian, Line, Lorentzian, Peak
from spinmem.model.steps import PI, Drive, Rotation, Timed, Window
from spinmem.model.waves import GaussianPulse, Square, Wurst

LINE, CAVITY = Line(Gaussian(), (Peak(1.0),)), Cavity(0.2, port=1.3)
SPREAD = tuple(CouplingClass(r, 1 / r) for r in np.geomspace(0.3, 1.5, 40))
SPREAD_OUT = Ensemble(0.4, LINE, coupling_spread=SPREAD)


def echo(pulse, cavity=CAVITY, fwhm=3.0):
    wave = GaussianPulse(4 * fwhm, fwhm)
    first = Timed(wave.duration, cavity, input=wave)
    return (first, pulse, Timed(wave.duration, cavity, output=Window()))


def assert_within_errors(output, plain):
    channel = plain.channel(0)
    expected = {"conjugate_gain": abs(channel.conjugate), "gain": channel.gain}
    expected |= {"excess_noise": channel.excess_noise, "p_exc_end": plain.p_exc_end}
    expected["background_per_spin"] = plain.emissions[0].background
    assert expected["conjugate_gain"] > 0.01
    for name, value in expected.items():
        assert abs(output.values[name] - value) <= output.errors[name], name


@pytest.mark.parametrize("count", [1, 2, 5, 10])
def test_gauss_classes_keep_the_moments_of_the_spread(count):
    (few, weight), (every, own) = (gauss_classes(SPREAD_OUT, n) for n in (count, None))
    powers = np.arange(2 * count)[:, None]
    assert len(few) == count
    assert_allclose(few**powers @ weight / weight.sum(), every**powers @ own / own.sum())


def test_gauss_classes_stand_in_only_for_more_and_follow_the_turns_of_a_pulse():
    def classes(spread, angle):
        ensemble = Ensemble(0.4, LINE, coupling_spread=spread)
        return len(make_plan(ensemble, echo(Rotation(angle, uniform=False)), 1e-4).grid.relative)

    assert classes(SPREAD[::20], np.pi) == 2
    assert classes(SPREAD, np.pi) < classes(SPREAD, 9 * np.pi) < len(SPREAD)


@pytest.mark.parametrize(
    "pulse",
    [
        Rotation(np.pi, uniform=False),
        Rotation(5 * np.pi, uniform=False),
        Timed(1.0, CAVITY, drive=Drive(Square(1.0), 5.0, through_port=True)),
        Timed(8.0, CAVITY, drive=Drive(Wurst(8.0, 5.0, 8), 2.0)),
    ],
)
def test_gauss_classes_equal_all_couplings(pulse):
    ensemble = SPREAD_OUT
    solution = solve(ensemble, echo(pulse))
    plan = make_plan(ensemble, echo(pulse), replace(solution.resolution, couplings=1e-30))
    assert solution.converged
    assert solution.couplings < len(plan.grid.relative) == len(SPREAD)
    assert_within_errors(solution.output, run(plan))


def test_the_samples_of_a_continuous_spread_are_never_taken_for_exact():
    steps = echo(Rotation(30 * np.pi, uniform=False))
    assert solve(SPREAD_OUT, steps).couplings == len(SPREAD)
    with pytest.raises(TooManyCouplings):
        solve(replace(SPREAD_OUT, continuous=True), steps)


def test_a_train_of_chirps_starts_with_the_couplings_that_its_pulses_need_together():
    """The three dozen classes of its worst pulse give output 3 a gain of 0.081, for 0.095.

    The stored answer is the same with 74 classes and with 118. All else is rough here, for speed.
    """
    file = Path(__file__).with_name("random_access.yaml")
    device, stored = load_device(file), json.loads(file.with_suffix(".json").read_text())
    found = run(make_plan(device.ensemble, device.outline.steps, 3e-2))
    gains = [found.channel(n).gain for n in range(4)]
    assert gains == pytest.approx([output["gain"] for output in stored["outputs"]], abs=2e-3)


NARROW = Cavity(0.002, port=0.008)


def test_the_grid_is_narrow_only_if_cavity_and_waves_are():
    def width(steps):
        return np.ptp(make_plan(Ensemble(0.03, LINE), steps, 1e-4).grid.detuning)

    chirp = Timed(100.0, NARROW, drive=Drive(Wurst(100.0, 3.0, 8), 0.3))
    assert width(echo(PI, NARROW, 300)) < 1
    assert (
        min(map(width, (echo(PI, CAVITY, 300), echo(PI, NARROW, 2), echo(chirp, NARROW, 300)))) > 2
    )


@pytest.mark.parametrize(
    ("shape", "pulse"),
    [
        (Lorentzian(), PI),
        (Gaussian(), Rotation(2.0)),
        (Gaussian(), Timed(50.0, NARROW, drive=Drive(Square(50.0), 0.06))),
        (Lorentzian(), Timed(50.0, NARROW, drive=Drive(Square(50.0), 0.1, through_port=True))),
    ],
)
def test_the_narrow_grid_equals_one_across_the_line(shape, pulse):
    ensemble, steps = Ensemble(0.04, Line(shape, (Peak(1.0),))), echo(pulse, NARROW, 200)
    solution = solve(ensemble, steps)
    assert solution.converged
    grid = make_plan(ensemble, steps, solution.resolution).grid
    assert grid.detuning[-1] < 2
    wide = tapered_grid(ensemble, 6, grid.spacing)
    assert_within_errors(solution.output, run(fixed_plan(ensemble, steps, wide, 0.15)))


@pytest.mark.parametrize("through_port", [True, False])
def test_the_flipped_spins_past_a_narrow_grid_are_counted(through_port):
    pulse = Timed(15.0, NARROW, drive=Drive(Square(15.0), 0.2, through_port))
    ensemble, steps = Ensemble(0.01, Line(Lorentzian(), (Peak(1.0),))), echo(pulse, NARROW, 200)
    solution = solve(ensemble, steps)
    grid = make_plan(ensemble, steps, solution.resolution).grid
    assert grid.detuning[-1] < 5
    wide = tapered_grid(ensemble, 25, grid.spacing)
    plain = run(fixed_plan(ensemble, steps, wide, 0.05)).p_exc_end
    assert abs(solution.p_exc_end.value - plain) <= solution.p_exc_end.error
