"""`fit_echo` with no device."""

import json

import numpy as np
import pytest
import xarray as xr
import yaml
from pytest import approx

from spinmem import InputError, fit_echo, load_device
from spinmem.cli import main

TIME = np.linspace(0, 10, 101)


def noise(size=0.01, seed=0):
    return size * np.random.default_rng(seed).normal(size=(len(TIME), 2)) @ [1, 1j]


def fitted(signal, name="2tau (us)", **options):
    return fit_echo({name: TIME, "echo": signal}, **options)


DECAY = np.exp(-TIME / 3 + 2j) + 0.05j + noise()


@pytest.mark.parametrize(
    ("name", "axis", "t2", "warns"),
    [
        ("2tau (us)", None, 3, False),
        ("2*τ [µs]", None, 3, False),
        ("tau (us)", None, 6, False),
        ("tau_ms", None, 6000, False),
        ("time (us)", "tau", 6, False),
        ("time (us)", None, 3, True),
        ("tau (us)", "2tau", 3, True),
    ],
)
def test_the_axis_is_tau_or_two_tau(name, axis, t2, warns):
    fit = fitted(DECAY, name, axis=axis)
    found = fit.to_dict()
    assert found["T2_s"] == approx(1e-6 * t2, abs=3 * found["error"]["T2_s"])
    assert found["error"]["T2_s"] < 0.02 * found["T2_s"]
    assert bool(fit.warnings) == warns


def test_an_axis_that_does_not_say_gets_the_other_value_in_its_warning():
    fit = fitted(DECAY, "time (us)")
    assert f"T2 is {2e6 * fit.to_dict()['T2_s']:.3f} us" in fit.warnings[0]


@pytest.mark.parametrize(
    "signal",
    [
        (1 - 2 * np.exp(-TIME / 2)) * 1j + noise(),
        -(1 - 1.7 * np.exp(-TIME / 2)) + noise().real,
        1 - np.exp(-TIME / 2) + noise(),
        np.abs(1 - 1.9 * np.exp(-TIME / 2) + noise()),
    ],
    ids=["inversion", "upside down", "saturation", "magnitude"],
)
def test_a_recovery_gives_t1(signal):
    found = fitted(signal, "wait (ms)").to_dict()
    assert found["T1_s"] == approx(2e-3, abs=3 * found["error"]["T1_s"])
    assert "T2_s" not in found and found["warnings"] == []


def test_a_stretched_decay_warns_and_keeps_the_plain_time():
    fit = fitted(np.exp(-((TIME / 4) ** 2)) + noise())
    found = fit.to_dict()
    assert [found["stretch"], found["stretched_T2_s"]] == approx([2, 4e-6], rel=0.03)
    assert found["T2_s"] != approx(4e-6, rel=0.1)
    assert "stretched" in fit.warnings[0]


def test_a_modulated_decay_says_first_that_it_is_poor():
    fit = fitted(np.exp(-TIME / 3) * (1 + 0.2 * np.cos(4 * TIME)) + noise(), "time (us)")
    assert fit.warnings[0].startswith("a poor fit")


def test_a_power_decays_twice_as_fast_as_its_amplitude():
    found = fit_echo({"2tau (us)": TIME, "power": np.exp(-2 * TIME / 3)}).to_dict()
    assert found["T2_s"] == approx(3e-6)


def test_the_advised_kind_settles_a_large_offset():
    signal = np.exp(-TIME / 3) - 0.4 + noise()
    assert 'kind="decay"' in fitted(signal).warnings[0]
    assert fitted(signal, kind="decay").to_dict()["T2_s"] == approx(3e-6, rel=0.05)


def test_the_advised_magnitude_fits_an_echo_whose_phase_drifts():
    signal = np.exp(-TIME / 3 + 0.4j * TIME) + noise(0.002)
    columns = {"2tau (us)": TIME, "I": signal.real, "Q": signal.imag}
    assert any('form="magnitude"' in warning for warning in fit_echo(columns).warnings)
    for found in (fit_echo(columns, form="magnitude"), fitted(signal, form="magnitude")):
        assert found.to_dict()["T2_s"] == approx(3e-6, rel=0.01)


@pytest.mark.slow
def test_the_uncertainty_is_honest():
    fits = [fitted(np.exp(-TIME / 3) + noise(0.03, seed)).to_dict() for seed in range(100)]
    assert 55 <= sum(abs(fit["T2_s"] - 3e-6) < fit["error"]["T2_s"] for fit in fits) <= 80


@pytest.mark.parametrize(
    ("signal", "name", "message"),
    [
        (noise(), "tau (us)", "holds no echo"),
        (np.ones(len(TIME)), "tau (us)", "holds no echo"),
        (np.exp(-((TIME - 5) ** 2)) + noise(), "time (us)", "no decay and no recovery"),
        (1 - TIME / 100 + noise(0.001), "tau (us)", "does not fix a time"),
        (DECAY, "field (mT)", "is not a time"),
        (DECAY, "tau (ticks)", "no known unit"),
    ],
)
def test_what_is_no_decay_is_refused(signal, name, message):
    with pytest.raises(InputError, match=message):
        fitted(signal, name)


def test_a_netcdf_file_gives_lines_that_a_device_takes(tmp_path, capsys):
    axis = {"tau": ("tau", TIME, {"units": "us"})}
    xr.Dataset({"I": ("tau", DECAY.real), "Q": ("tau", DECAY.imag)}, axis).to_netcdf(
        tmp_path / "a.nc"
    )
    assert main(["fit-echo", str(tmp_path / "a.nc"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert main(["fit-echo", str(tmp_path / "a.nc")]) == 0
    ensemble = {"coupling": "1 MHz", "line": {"shape": "gaussian", "fwhm": "1 MHz"}}
    ensemble |= yaml.safe_load(capsys.readouterr().out)
    rest = {"cavity": {"port": {"kappa": "1 MHz"}}, "sequence": [{"output": {"duration": "1 us"}}]}
    deviation = load_device({"ensemble": ensemble, **rest}).uncertain["ensemble.T2"]
    assert deviation.value.value == approx(found["T2_s"], rel=1e-3)
    assert deviation.size == approx(found["error"]["T2_s"], rel=0.05)
