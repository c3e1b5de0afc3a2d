"""Each warning's cure, read from its words and followed."""

import re

import numpy as np
import pytest
from devices.examples import example, paper

from benchmarks import cures
from benchmarks.following import followed
from spinmem import InputError, SimulationError, load_device, simulate
from spinmem.cli import main
from spinmem.predictions.timing import find_timing

SIGNAL = {"input": {"shape": "gaussian", "fwhm": "15 us", "duration": "60 us"}}
FLIP, WINDOW = {"pulse": {"shape": "instant"}}, {"output": {"duration": "70 us"}}


def told(result, words):
    return [text for text in result.warnings if words in text]


def follow(device, text):
    return load_device(followed(device.mapping, text))


def hahn(*steps):
    return {"sequence": [SIGNAL, *steps]}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("hahn_echo", {"sequence__3__wait": "tau + 35 us"}),
        ("hahn_echo", {"sequence__3__wait": "tau - 45 us"}),
        ("hahn_echo", {"sequence__3__wait": "10 ms"}),
        ("hahn_echo", {"sequence__3__wait": "3 * tau"}),
        (
            "hahn_echo",
            {"sequence__3__wait": "tau + 28 us", "sequence__4__output__duration": "4 us"},
        ),
        ("hahn_echo", hahn({"wait": "tau"}, FLIP, WINDOW)),
        ("matched_cavity", {"sequence__3__wait": "2 * tau"}),
        ("matched_cavity", {"sequence__3__wait": "tau / 2"}),
        ("matched_cavity", {"sequence__3__wait": "tau + 1.6 us", "sequence__5__wait": "0"}),
        ("tunable_port", {"sequence__5__wait": 40}),
    ],
)
def test_a_missed_echo_is_found(name, changes):
    device = example(name, **changes)
    before = simulate(device, 1e-3)
    (warning,) = told(before, "outside this window")
    after = simulate(follow(device, warning), 1e-3)
    assert not told(after, "outside this window"), warning
    # Without dephasing, the time of an echo does not change its size.
    cured, right = (
        simulate(each.with_values({"ensemble.dephasing_rate": 0}), 1e-3).efficiency
        for each in (after.prediction.device, example(name))
    )
    assert cured > 0.9 * right, warning
    assert before.efficiency < after.efficiency / 2


def test_the_warning_says_where_the_echo_is():
    (warning,) = told(simulate(example("hahn_echo", sequence__3__wait="10 ms")), "outside")
    assert warning.startswith("step 5, sequence.4.output: ")
    assert float(re.search(r"middle is at (\S+) ms", warning)[1]) == pytest.approx(100.09, abs=1e-3)


def test_a_stimulated_echo_is_expected_where_it_comes():
    half, wait = {"pulse": {"shape": "instant", "angle": 90}}, {"wait": "200 us"}
    device = example("hahn_echo", **hahn(wait, half, {"wait": "1 ms"}, half, wait, WINDOW))
    right = simulate(device)
    assert not told(right, "outside")
    late = device.with_values({"sequence.5.wait": "400 us"})
    (warning,) = told(simulate(late), "outside")
    assert simulate(follow(late, warning)).efficiency == pytest.approx(right.efficiency, rel=0.01)
    assert abs(right.loss_budget["imperfect_pulses"].efficiency) < 1e-7


def test_one_pulse_returns_a_train_backwards():
    window, wait = {"output": {"duration": "60 us"}}, {"wait": "tau"}
    device = example("hahn_echo", **hahn(SIGNAL, wait, FLIP, wait, window, window))
    (warning,) = told(simulate(device), "outside this window")
    result = simulate(follow(device, warning))
    assert result.cross_talk == pytest.approx(np.array([[0, 1], [1, 0]]) * 0.0264, abs=1e-3)
    assert not told(result, "outside")


def test_a_second_pulse_and_a_silenced_echo_end_the_noise():
    one = simulate(example("hahn_echo", variables__tau="1 ms"))
    assert "a copy of step 3 " in told(one, "read while the spins are inverted")[0]
    wait, middle = {"wait": "1 ms"}, {"wait": "2 ms + 60 us"}
    device = example("hahn_echo", variables={}, **hahn(wait, FLIP, middle, FLIP, wait, WINDOW))
    two = simulate(device)
    (warning,) = two.warnings
    assert "nothing silenced" in warning
    silent = simulate(follow(device, warning))
    assert silent.warnings == []
    assert silent.excess_noise < min(two.excess_noise / 10, one.excess_noise / 100)
    assert silent.efficiency > 0.85 * one.efficiency


def test_spins_that_were_inverted_before_the_input_are_turned_back():
    reflection = SIGNAL | {"output": None}
    device = example("hahn_echo", sequence=[FLIP, reflection])
    (warning,) = told(simulate(device), "inverted")
    assert "put a copy of step 1 before step 2" in warning
    back = simulate(follow(device, warning))
    assert not told(back, "inverted")
    assert back.excess_noise == pytest.approx(0, abs=1e-4)


def test_silencing_the_first_echo_stops_a_train_from_amplifying():
    noisy = simulate(example("three_modes"), 1e-3)
    silent = simulate(follow(example("three_modes"), told(noisy, "silenced")[0]), 1e-3)
    assert not told(silent, "silenced")
    assert silent.excess_noise < noisy.excess_noise / 20


@pytest.mark.parametrize("tau", ["1 us", "10 ms"], ids=["a warning", "an error"])
def test_the_cure_ends_an_instability(tau):
    changes = {"sequence__3__cavity__detuning": 0, "ensemble__coupling": "1.2 MHz"}
    device = example("matched_cavity", variables__tau=tau, **changes)
    try:
        (text,) = told(simulate(device, 1e-3), "unstable")
    except SimulationError as error:
        text = str(error)
    assert ("no result" in text) == (tau == "10 ms")
    assert "step 4, sequence.3: the inverted ensemble is unstable" in text
    assert 0.4 < simulate(follow(device, text), 1e-3).cooperativity < 0.8


@pytest.mark.parametrize("name", ["square_pulses", "three_modes"])
def test_longer_waits_take_the_background_out_of_the_windows(name):
    device = example(name, ensemble__spins=1e9)
    before = simulate(device)
    after = simulate(follow(device, told(before, "swamps")[0]))
    assert max(output["background_per_spin"] for output in after.outputs) < 1e-9
    assert not told(after, "swamps") + told(after, "outside")
    assert after.efficiency > 0.5 * before.efficiency


def test_the_one_condition_for_a_swap_is_enough():
    """Whatever was refused works once the coupling just exceeds the two rates that are named."""
    random, refused = np.random.default_rng(0), 0
    for _ in range(25):
        shape = str(random.choice(["lorentzian", "gaussian"]))
        peaks = [{"offset": random.choice([0, 0, 1.5])}]
        device = paper(
            ensemble__line={"shape": shape, "fwhm": 1, "peaks": peaks},
            ensemble__coupling=10 ** random.uniform(-2, -0.3),
            protocol__swap={"kappa": 10 ** random.uniform(-2, 1)},
        )
        try:
            find_timing(device, 1e-3)
        except InputError as error:
            refused += 1
            rates = re.search(r"swap's kappa, (\S+), and .*dephasing, ([\d.]*\d)", str(error))
            enough = 1.01 * max(map(float, rates.groups()))
            assert find_timing(device.with_values({"ensemble.coupling": enough}), 1e-3)
            assert main(["example", re.search(r"`spinmem example (\w+)`", str(error))[1]]) == 0
    assert refused > 10


def test_a_better_focus_time_brings_back_what_the_warning_says():
    weak = {"ensemble__coupling": 0.15, "ensemble__line__shape": "gaussian"}
    device = paper(protocol__swap={"kappa": 0.1, "time": 30}, protocol__memory_time=300, **weak)
    device = device.with_values({"protocol.pulse": {"shape": "instant"}})
    before = simulate(device)
    (warning,) = told(before, "misses the echo's peak")
    lost, after = re.search(r"about (\d+)%", warning)[1], simulate(follow(device, warning))
    assert 1 - before.efficiency / after.efficiency == pytest.approx(int(lost) / 100, abs=0.02)
    assert not told(after, "peak")


@pytest.mark.parametrize(("sweep", "duration", "rabi"), [(0, 8, 7), (0.5, 2, 7), (0, 3, 3)])
def test_a_wurst_pulse_with_too_little_sweep_is_given_one(sweep, duration, rabi):
    wurst = {"shape": "wurst", "order": 6, "kappa": 7.5, "rabi": rabi}
    pulse = wurst | {"sweep": sweep, "duration": duration}
    device = paper(ensemble__line__shape="gaussian", protocol__pulse=pulse)
    (warning,) = told(simulate(device, 1e-3), "the pulse is")
    assert "`sweep` to" in warning
    after = simulate(follow(device, warning), 1e-3)
    assert not told(after, "the pulse is")
    assert after.qubit_fidelity > 0.98


@pytest.mark.parametrize(
    ("family", "seeds"),
    [
        ("protocols", range(8)),
        ("sequences", range(8)),
        ("laboratory", (1, 2, 4)),
        ("trains", (1, 3)),
    ],
)
def test_a_part_of_the_benchmark(family, seeds):
    found = [each for seed in seeds for each in cures.outcomes(family, seed)]
    followed_ones = [each for each in found if each.ended is not None]
    assert followed_ones
    assert [each for each in followed_ones if not each.ended or each.lowered_unsaid] == []
