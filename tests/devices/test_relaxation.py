"""Relaxation, the starting state and a pulse's angle, from the file to the budgets."""

import math
import re

import numpy as np
import pytest
from devices.examples import example, paper
from pytest import approx

from spinmem import InputError, load_device, simulate

QUARTER = {"pulse": {"shape": "instant", "angle": 90}}
FLIP = {"pulse": {"shape": "instant"}}
ECHO = [QUARTER, {"wait": 20}, FLIP, {"wait": 10}, {"output": {"duration": 20}}]


def faint(sequence=ECHO, cavity=None, **ensemble):
    """So weakly coupled that each spin acts alone."""
    line = {"shape": "gaussian", "fwhm": 1}
    return {
        "ensemble": {"coupling": 1e-3, "line": line} | ensemble,
        "cavity": {"port": {"kappa": 1}, "internal": {"kappa": 0.2}} | (cavity or {}),
        "sequence": sequence,
    }


def without(device, *keys):
    ensemble = {key: value for key, value in device.mapping["ensemble"].items() if key not in keys}
    return device.with_values({"ensemble": ensemble})


@pytest.mark.parametrize(("start", "z"), [("thermal", -1), ("saturated", 0), ("inverted", 1)])
@pytest.mark.parametrize("rest", [3e3, 2e4])
def test_an_echo_recovers_in_t1_from_each_start(start, z, rest):
    """It also decays in T2 = 2 T1, over the 40 from the first pulse."""
    whole = simulate(faint(polarization=0.8))
    found = simulate(faint([{"wait": rest}, *ECHO], polarization=0.8, T1=1e4, start=start))
    recovered = 1 - (z + 1) * math.exp(-rest / 1e4)
    assert found.echo_i / whole.echo_i == approx(recovered * math.exp(-40 / 2e4), abs=2e-4)


def test_the_cavity_relaxes_each_spin_at_its_own_rate():
    rest, photons, detuning = 2e6, 0.3, 0.7
    cavity = {"thermal_photons": photons, "detuning": detuning}
    spins = {"single_coupling": 5e-4, "purcell": True, "start": "saturated"}
    steps = [{"wait": rest}, {"wait": 5 * rest, "decoupled": True}, ECHO[-1]]
    found = simulate(faint(steps, cavity, **spins | {"coupling": 0.05}))
    x = np.linspace(-4, 4, 2001)
    rate = (2 * photons + 1) * 2 * 1.2 * 5e-4**2 / (1.2**2 + (x - detuning) ** 2)
    z = np.average(np.expm1(-rate * rest), weights=2 ** (-4 * x**2)) / (2 * photons + 1)
    assert found.p_exc_end == approx((1 + z) / 2, abs=1e-4)


def test_a_wait_of_an_hour_is_no_more_work_than_one_of_a_millisecond():
    short, long = (
        simulate(example("saturation_recovery", variables__rest=rest)).prediction.solution
        for rest in ("1 ms", "3600 s")
    )
    assert long.converged
    assert long.work <= short.work


def test_relaxation_far_below_the_tolerance_costs_nothing():
    plain, relaxing = (
        simulate(example("matched_cavity", ensemble__spins=1e20, ensemble__purcell=purcell))
        for purcell in (False, True)
    )
    assert relaxing.prediction.solution.work == plain.prediction.solution.work
    assert relaxing.efficiency == plain.efficiency


@pytest.mark.slow
def test_both_budgets_have_the_relaxation_of_a_memory():
    """The numbers without T1 are from the solver that gave the stored answer."""
    device = example("relaxing_memory")
    result, frozen = simulate(device), simulate(without(device, "T1"))
    assert [frozen.efficiency, frozen.excess_noise] == approx([0.608865, 0.029294], abs=1e-4)
    assert frozen.noise_budget["by_source"]["relaxation"] == 0
    assert result.noise_budget["by_source"]["relaxation"] > 0.1
    cured = {
        "relaxation": frozen,
        "dephasing": simulate(device.with_values({"ensemble.T2": "160 ms"})),
    }
    budget, saved = result.to_dict(loss_budget=True)["loss_budget"], result.to_dataset()
    for cause, better in cured.items():
        assert budget[cause]["efficiency"] == approx(
            better.efficiency - result.efficiency, abs=2e-4
        )
    assert cured["dephasing"].noise_budget["by_source"]["dephasing"] == 0
    assert saved.efficiency_budget.sel(cause="relaxation") == budget["relaxation"]["efficiency"]
    assert float(saved.noise_budget.sel(source="relaxation").sum()) == approx(
        result.noise_budget["by_source"]["relaxation"]
    )
    labels = {text.get_text() for panel in result.plot().axes for text in panel.get_yticklabels()}
    assert "relaxation" in labels


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"T1": 3000}, {"purcell": True, "spins": 1e3}])
def test_a_protocol_relaxes_too(keys):
    frozen = simulate(paper())
    result = simulate(paper(**{f"ensemble__{key}": value for key, value in keys.items()}))
    assert result.excess_noise > 1.5 * frozen.excess_noise
    row = result.to_dict(loss_budget=True)["loss_budget"]["relaxation"]
    assert row["recovered"] == approx(frozen.qubit_fidelity - result.qubit_fidelity, abs=1e-4)


@pytest.mark.parametrize(
    "wave",
    [
        {"shape": "square", "duration": 0.7},
        {"shape": "gaussian", "duration": 3, "fwhm": 2},
        {"shape": "samples", "duration": 2, "values": [0, -1, -0.5, 0.2]},
    ],
    ids=lambda wave: wave["shape"],
)
@pytest.mark.parametrize("geometry", ["reflection", "notch"])
def test_a_pulse_turns_resonant_spins_by_its_angle_once_the_cavity_has_rung_down(wave, geometry):
    line = {"shape": "gaussian", "fwhm": 1e-3}
    steps = [{"pulse": wave | {"angle": 70}}, {"wait": 12}, {"output": {"duration": 1}}]
    found = simulate(faint(steps, {"geometry": geometry}, line=line, coupling=1e-4))
    assert found.p_exc_end == approx(math.sin(math.radians(35)) ** 2, abs=1e-4)


CHIRP = {"pulse": {"shape": "sech", "bandwidth": 2, "mu": 2, "angle": 180}}
SECOND_PORT = {"output_port": {"kappa": 1}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (faint(T1=10, T2=20.1), "ensemble.T2: is above 2 T1"),
        (faint(T1=10, dephasing_rate=0.04), "ensemble.dephasing_rate: is 1/T2"),
        (faint(T1=0), "ensemble.T1: is 0"),
        (faint(purcell=True), "ensemble.purcell: needs the coupling of one spin"),
        (faint(start="hot"), "ensemble.start: must be 'thermal', 'saturated' or 'inverted'"),
        (faint(cavity=SECOND_PORT), "cavity.output_port: belongs to a transmission"),
        (faint(cavity=SECOND_PORT | {"geometry": "notch"}), "and this cavity is a notch"),
        (faint([{"wait": 1, "cavity": SECOND_PORT}]), "sequence.0.cavity.output_port: belongs"),
        (faint(cavity={"geometry": "transmission"}), "cavity.output_port: is missing"),
        (faint([CHIRP]), "sequence.0.pulse.angle: needs a real envelope"),
        (faint() | {"amplifier_noise": -1}, "amplifier_noise: is negative"),
    ],
)
def test_what_cannot_be_is_refused_by_its_key(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_device(keys)


def test_t2_is_twice_t1_unless_it_is_given():
    assert load_device(faint(T1=0.3)).ensemble == load_device(faint(T1=0.3, T2=0.6)).ensemble
