"""The Purcell effect left out, the limits of its model, and spins that stay saturated."""

import re

import pytest
from devices.examples import example

from spinmem import simulate

QUARTER = {"pulse": {"shape": "instant", "angle": 90}}
ECHO = [QUARTER, {"wait": 20}, {"pulse": {"shape": "instant"}}, {"output": {"duration": 40}}]


def recovery(cavity=None, first=({"wait": 1e8},), **ensemble):
    """Weakly coupled spins, which the cavity relaxes in 5e7."""
    spins = {"coupling": 0.01, "single_coupling": 1e-4, "line": {"shape": "gaussian", "fwhm": 1}}
    return {
        "ensemble": spins | {"purcell": True, "start": "saturated"} | ensemble,
        "cavity": {"port": {"kappa": 1}, "internal": {"kappa": 0}} | (cavity or {}),
        "sequence": [*first, *ECHO],
    }


def about(key, device):
    return [text for text in simulate(device, 1e-3).warnings if text.startswith(f"ensemble.{key}")]


def test_a_device_within_the_models_limits_has_no_warning():
    assert simulate(recovery(), 1e-3).warnings == []


@pytest.mark.parametrize("t1", [1e7, 3e7])
def test_leaving_out_the_purcell_effect_warns_with_what_it_would_do(t1):
    off, on = (recovery(purcell=purcell, T1=t1, first=[{"wait": 1e7}]) for purcell in (False, True))
    (warning,) = about("purcell", off)
    said = re.search(r"set it to true. That takes the echo's photons from (\S+) to (\S+)", warning)
    found = [simulate(device, 1e-3).photons for device in (off, on)]
    assert [float(number) for number in said.groups()] == pytest.approx(found, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("single", "warns"), [("12 Hz", False), ("40 Hz", True)])
def test_that_warning_starts_where_a_result_moves_by_one_per_cent(single, warns):
    device = example("hahn_echo", ensemble__single_coupling=single)
    on, off = (simulate(device.with_values({"ensemble.purcell": flag})) for flag in (True, False))
    assert (abs(on.efficiency / off.efficiency - 1) > 0.01) == warns
    assert bool(about("purcell", device)) == warns


@pytest.mark.parametrize(
    ("device", "words"),
    [
        (recovery(coupling=0.3), "gives each spin the rate that it would have alone"),
        (recovery(T2=3), "takes 1/T2 to be far below"),
        (recovery(first=[{"wait": 2}]), "takes the inverse of the step's length to be far below"),
        (recovery({"detuning": 3}, [{"wait": 1e9}]), "leaves out the Lamb shift"),
    ],
)
def test_each_limit_of_the_model_warns_when_it_is_passed(device, words):
    assert any(words in text for text in about("purcell", device))


def test_saturated_spins_need_relaxation_and_a_wait():
    (frozen,) = about("start", recovery(purcell=False))
    (hurried,) = about("start", recovery(first=[]))
    assert "nothing relaxes them" in frozen
    assert "no time to recover" in hurried


def test_an_amplifiers_noise_that_no_number_takes_is_named():
    warnings = simulate(example("matched_cavity", amplifier_noise=2), 1e-2).warnings
    assert [text for text in warnings if text.startswith("amplifier_noise: has no effect")]
