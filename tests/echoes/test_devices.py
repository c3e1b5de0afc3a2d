"""`fit_echo` with a device. The two files come from a separate solver, with noise added."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import CubicSpline

from spinmem import InputError, fit_echo, load_device, simulate, sweep
from spinmem.cli import main

pytestmark = pytest.mark.slow

FILES = Path(__file__).parent / "files"
TRAIN, GUESS = FILES / "echo_train.csv", load_device(FILES / "echo_train.yaml")
TRUE = {"ensemble.coupling": 190e3, "ensemble.line.fwhm": 500e3, "ensemble.single_coupling": 10}
RIGHT = GUESS.with_values({key: f"{value} Hz" for key, value in TRUE.items()})
TIMES = np.arange(37, 102, 0.1)


def assert_finds(found, true):
    for key, value in true.items():
        assert found["values"][key] == approx(value, abs=3 * found["error"][key]), key
        assert found["error"][key] < 0.1 * abs(value)


@cache
def wave(detuning="0", delay=0.0):
    waves = simulate(RIGHT.with_values({"cavity.detuning": detuning}), 1e-6).waves
    late = waves.time > 30e-6
    time, first = np.unique(waves.time[late], return_index=True)
    values = CubicSpline(1e6 * time, waves.pulse_outgoing[late][first])(TIMES - delay)
    return values / np.abs(values).max()


def noise(seed=0):
    return 0.01 * np.random.default_rng(seed).normal(size=(len(TIMES), 2)) @ [1, 1j]


def fitted(signal, device=GUESS, more=()):
    return fit_echo(TIMES, signal, device=device, free=[*TRUE, *more], unit="us", cores=1)


def test_the_trace_from_its_first_guess(tmp_path, capsys):
    words = [str(TRAIN), "--device", GUESS.source, "--free", *TRUE, "--json"]
    assert main(["fit-echo", *words, f"--output={tmp_path}/fitted.yaml"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert_finds(found, TRUE)
    assert (found["misfit"], found["warnings"]) == (0, [])
    assert found["numerical_error"] < 0.2
    assert found["correlation"]["ensemble.coupling"]["ensemble.line.fwhm"] > 0.9
    written = load_device(tmp_path / "fitted.yaml").uncertain
    assert written.keys() == TRUE.keys()
    size = written["ensemble.coupling"].size / (2 * np.pi)
    assert size == approx(found["error"]["ensemble.coupling"], rel=0.05)


def test_the_nutation_from_its_first_guess():
    true = {"ensemble.single_coupling": 36, "ensemble.coupling_spread.std": 0.12}
    fit = fit_echo(FILES / "nutation.csv", device=FILES / "nutation.yaml", free=list(true), cores=1)
    assert_finds(fit.to_dict(), true)
    assert list(fit.to_dict()["error"].values()) == approx([0.04, 0.002], rel=0.2)


def test_a_false_minimum_is_left_and_a_sweeps_own_numbers_are_fitted():
    """The echo swings with the first pulse's power, and the guess is a third too low."""
    device = load_device(FILES / "nutation.yaml").with_values({"ensemble.coupling_spread": None})
    key, powers = "ensemble.single_coupling", 1.2 * np.linspace(0.1, 1, 12) ** 2
    true = device.with_values({key: "36 Hz"})
    found = sweep(true, {"variables.power": (powers, "nW")}, 1e-3, cores=1)
    signal = (found.echo_i + 1j * found.echo_q).values
    columns = {"variables.power (nW)": powers, "echo": signal / np.abs(signal).max() + noise()[:12]}
    fit = fit_echo(columns, device=device.with_values({key: "22 Hz"}), free=key, cores=1)
    assert_finds(fit.to_dict(), {key: 36})


def test_the_fit_of_correlated_keys_ends_at_the_minimum():
    """Linear theory, with slopes from finer runs, puts it 0.55 deviations below the true value."""
    found = fitted(wave() + noise(5)).to_dict()
    key = "ensemble.coupling"
    assert (found["values"][key] - TRUE[key]) / found["error"][key] == approx(-0.55, abs=0.1)
    assert found["error"][key] == approx(2300, rel=0.1)


def test_the_sign_of_q_and_the_delay_are_found():
    signal = 3j * (wave("80 kHz", 0.25) + noise()).conj() + 0.2
    found = fitted(signal, GUESS.with_values({"cavity.detuning": "80 kHz"})).to_dict()
    assert_finds(found, TRUE)
    assert found["detector"] == "I-iQ"
    assert found["delay_s"] == approx(0.25e-6, abs=3 * found["delay_error_s"])


def test_a_free_detuning_has_a_twin_with_the_other_sign_of_q():
    fit = fitted(wave("80 kHz") + noise(), more=["cavity.detuning"])
    assert abs(fit.to_dict()["values"]["cavity.detuning"]) == approx(80e3, rel=0.02)
    assert "another fit is as good" in fit.warnings[0]
    bounded = fitted(wave("80 kHz") + noise(), more=["cavity.detuning=10kHz:200kHz"])
    assert_finds(bounded.to_dict(), TRUE | {"cavity.detuning": 80e3})
    assert bounded.warnings == []


@pytest.mark.parametrize(
    ("detector", "read"),
    [
        ("envelope", lambda w: np.abs(w + noise() + 0.05j)),
        ("magnitude", lambda w: np.abs(w) + noise().real + 0.1),
        ("quadrature", lambda w: (w * 1j**0.6 + noise()).real),
    ],
)
def test_one_real_column(detector, read):
    found = fitted(read(wave())).to_dict()
    assert_finds(found, TRUE)
    assert found["detector"] == detector
    assert found["numerical_error"] < 0.2


def test_a_trace_inside_a_long_wait_is_not_cut_out():
    steps = [*RIGHT.mapping["sequence"][:3], {"wait": "1 s"}, {"output": {"duration": "1 us"}}]
    assert_finds(fitted(wave() + noise(), GUESS.with_values({"sequence": steps})).to_dict(), TRUE)


def test_keys_that_cannot_be_told_apart_or_seen_get_no_number():
    powers = ["sequence.0.pulse.power", "sequence.2.pulse.power"]
    fit = fitted(
        wave() + noise(), GUESS.with_values({"ensemble.T1": "1 s"}), [*powers, "ensemble.T1"]
    )
    loose = {key for key, value in fit.to_dict()["values"].items() if value is None}
    assert loose == {*powers, "ensemble.single_coupling", "ensemble.T1"}
    assert "ensemble.T1: the data cannot see it" in fit.warnings[0]
    assert all(key in fit.warnings[1] for key in powers)
    assert not loose & fit.device.uncertain.keys()


def test_the_deviation_of_a_fixed_key_is_carried():
    """The pulses turn the spins by g √P."""
    shared = {f"sequence.{step}.pulse.power": "P" for step in (0, 2)}
    device = GUESS.with_values({"variables": {"P": "0.25 nW ± 4 %"}} | shared)
    errors = fitted(wave() + noise(), device).to_dict()["error"]
    assert errors["ensemble.single_coupling"] == approx(0.02 * 10, rel=0.05)


def test_a_poor_fit_says_so_first():
    fit = fit_echo(
        TIMES, wave("80 kHz") + noise(), device=RIGHT, free="ensemble.coupling", unit="us"
    )
    assert fit.warnings[0].startswith("a poor fit") and fit.to_dict()["misfit"] > 0.1


@pytest.mark.parametrize(
    ("name", "axis", "signal", "free", "message"),
    [
        ("time (us)", TIMES, noise, "ensemble.coupling", "holds no echo"),
        ("time (us)", TIMES + 5, wave, "ensemble.coupling", "outside the sequence"),
        ("time (us)", TIMES - 40, wave, "ensemble.coupling", "outside the sequence"),
        ("tau (us)", TIMES, wave, "ensemble.coupling", "neither a time nor a variable"),
        ("time (us)", TIMES, wave, "ensemble.cupling", "`cupling` is an unknown key"),
        ("time (us)", TIMES, wave, "ensemble.T1", "ensemble.T1: has no first guess"),
        ("time (us)", TIMES, wave, "ensemble.line", "is not one number"),
        ("time (us)", TIMES, wave, "ensemble.coupling=1:2", "has no unit"),
        ("time (us)", TIMES, wave, [], "0 keys are free"),
    ],
)
def test_refusals(name, axis, signal, free, message):
    with pytest.raises(InputError, match=message):
        fit_echo({name: axis, "echo": signal()}, device=GUESS, free=free, cores=1)
