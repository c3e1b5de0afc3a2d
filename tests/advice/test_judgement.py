"""Devices on which a formula gives wrong advice, or none. The computed waves must decide."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from devices.examples import example, paper

from benchmarks.following import cure_in, followed
from spinmem import SimulationError, load_device, simulate, spectrum, sweep
from spinmem.advice import warnings as advice
from spinmem.advice.cures import setting
from spinmem.advice.trials import Fault, advise
from spinmem.cli import main
from spinmem.engine import Allowance
from spinmem.reports.summary import loss_table
from spinmem.studies.extensions.fixed_cavity.design import START as FIXED_CAVITY

FOLDER = Path(__file__).with_name("devices")


def one(result, words):
    (warning,) = (text for text in result.warnings if words in text)
    return warning


def after_following(result, warning, tolerance=1e-4):
    return simulate(followed(result.prediction.device.mapping, warning), tolerance)


def promised(warning, words):
    return float(re.search(rf"{words} from \S+ to ([\d.e+-]*\d)", warning)[1])


def comb(port="3.831 MHz"):
    """41 teeth, of which the signal spans several."""
    peaks = [{"offset": f"{n / 2} MHz"} for n in range(-20, 21)]
    line = {"shape": "gaussian", "fwhm": "50 kHz", "peaks": peaks}
    steps = [{"input": {"shape": "gaussian", "fwhm": "0.4 us", "duration": "1.6 us"}}]
    steps += [{"wait": "0.3 us"}, {"output": {"duration": "1.9 us"}}]
    cavity = {"port": {"kappa": port}, "internal": {"kappa": 0}}
    return {"ensemble": {"coupling": "5 MHz", "line": line}, "cavity": cavity, "sequence": steps}


def test_a_comb_is_not_matched_to_one_tooth():
    found = spectrum(comb())
    assert "structure within the band" in found.warnings[0]
    assert "matched by" not in repr(found)
    assert cure_in(found.warnings[0]) is None  # It is matched already.


def test_a_mismatched_comb_is_matched_to_its_mean_density():
    (warning,) = spectrum(comb("1 MHz")).warnings
    cured = followed(comb("1 MHz"), warning)
    assert load_device(cured).cavity.port == pytest.approx(2 * math.pi * 3.831e6, rel=0.05)
    efficiency = simulate(cured).efficiency
    assert efficiency == pytest.approx(promised(warning, "efficiency"), abs=1e-3)
    assert efficiency > 0.92


def test_a_background_gets_the_shortest_wait_that_ends_it_and_its_price():
    result = simulate(FOLDER / "glow.yaml")
    warning = one(result, "swamps")
    assert 15 <= float(re.search(r"wait (\S+) us longer", warning)[1]) <= 26
    after = after_following(result, warning)
    assert after.background_per_spin * (150e3 / 10) ** 2 < 1
    assert after.efficiency == pytest.approx(0.856, abs=0.008)
    costs = warning.partition(", but ")[2]
    assert promised(costs, "efficiency") == pytest.approx(after.efficiency, abs=1e-3)
    assert promised(costs, "qubit fidelity") == pytest.approx(after.qubit_fidelity, abs=1e-3)


@pytest.mark.parametrize("strength", ["2.5 MHz", "0.8 MHz"])
def test_the_weak_pulses_of_a_sequence_are_told_by_how_much(strength):
    changes = dict.fromkeys(("sequence.2.pulse.rabi", "sequence.4.pulse.rabi"), strength)
    result = simulate(load_device(FOLDER / "weak_pulses.yaml").with_values(changes))
    warning = one(result, "step 3, sequence.2.pulse.rabi: the pulse is too weak")
    after = after_following(result, warning)
    assert result.qubit_fidelity < 0.55 < 0.95 < after.qubit_fidelity
    assert after.warnings == []


def test_a_pulse_that_stores_an_echo_along_z_is_not_too_weak():
    half, wait = {"pulse": {"shape": "instant", "angle": 90}}, {"wait": "200 us"}
    first, *_, last = example("hahn_echo").mapping["sequence"]
    device = example("hahn_echo", sequence=[first, wait, half, {"wait": "1 ms"}, half, wait, last])
    assert not [text for text in simulate(device).warnings if "the pulse is" in text]


def test_spins_that_burst_within_a_chirp_are_unstable():
    result = simulate(FOLDER / "unstable_in_chirp.yaml", 1e-2)
    assert result.cooperativity == pytest.approx(4.6, rel=0.05)
    warning = one(result, "step 3, sequence.2: the inverted ensemble is unstable within this pulse")
    assert not [text for text in result.warnings if "longer" in text or "outside" in text]
    assert after_following(result, warning, 1e-2).excess_noise < 1


def test_an_echo_that_the_spread_has_silenced_draws_no_warning():
    assert not [text for text in simulate(FIXED_CAVITY, 1e-2).warnings if "silenced" in text]


@pytest.fixture(scope="module")
def two_chirps():
    return simulate(FOLDER / "two_chirps.yaml", 1e-2)


def test_an_empty_window_is_shown_but_is_not_the_headline(two_chirps):
    empty, echo = two_chirps.outputs
    assert empty["efficiency"] < 1e-10 < 1e-3 < echo["efficiency"]
    assert not [text for text in two_chirps.warnings if "silenced" in text or "inverted" in text]
    title, *lines = repr(two_chirps).splitlines()
    assert title.endswith("output 2: the only one of 2 that is not empty")
    assert float(lines[0].split()[2]) == pytest.approx(echo["qubit_fidelity"], abs=1e-3)
    assert [line.split()[0] for line in lines if line.endswith("empty")] == ["1"]
    found = two_chirps.to_dict()
    assert found["qubit_fidelity"] == two_chirps.qubit_fidelity == empty["qubit_fidelity"]
    assert found["noise_budget"] == empty["noise_budget"]


def test_the_budgets_and_the_plot_are_of_the_window_with_the_echo(tmp_path, capsys):
    keys = example("matched_cavity", variables__tau="10 us").mapping
    keys["sequence"][3:4] = [
        {"output": {"duration": "2 us"}, "cavity": {"port": {"kappa": "3 MHz"}}},
        {"wait": "22 us", "cavity": {"detuning": "25 MHz"}},
    ]
    (path := tmp_path / "device.yaml").write_text(yaml.safe_dump(keys))
    assert main(["simulate", str(path), "--json", "--loss-budget"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["efficiency"] < 1e-8 < 0.9 < found["outputs"][1]["efficiency"]
    assert found["loss_budget_output"] == 2
    assert found["loss_budget"]["cavity_loss"]["efficiency"] > 0.03
    result = simulate(path)
    assert "step 8" in str(loss_table(result.prediction, result.loss_budget))
    figure = result.plot()
    assert figure.get_suptitle().startswith("Output 2 of 2")
    (bars,) = (panel for panel in figure.axes if panel.get_ylabel() == "excess noise")
    noise = [output["excess_noise"] for output in result.outputs]
    assert [bar.get_height() for bar in bars.patches] == noise


def test_even_coupling_is_named_where_chirps_make_it_matter():
    result = simulate(FOLDER / "even_coupling.yaml", 1e-2)
    assert "even coupling was assumed" in one(result, "ensemble.coupling_spread")
    assert not [text for text in simulate(example("matched_cavity")).warnings if "even" in text]


def test_the_spread_that_is_named_takes_two_thirds_of_a_chirps_echo():
    keys = example("three_modes", ensemble__coupling="100 kHz").mapping
    signal, _, _, wait, chirp, *_ = keys["sequence"]
    keys["sequence"] = [signal, wait, chirp, {"output": {"duration": "10 us"}}]
    even = simulate(keys)
    std = re.search(r"about (\S+ %)", one(even, "even coupling"))[1]
    keys["ensemble"]["coupling_spread"] = {"shape": "gaussian", "std": std}
    spread = simulate(keys)
    assert spread.total_efficiency / even.total_efficiency == pytest.approx(1 / math.e, abs=0.06)
    assert not [text for text in spread.warnings if "even coupling" in text]


def test_a_cure_that_does_not_help_is_not_printed():
    prediction = simulate(paper(protocol__pulse__rabi=5.4)).prediction
    worse, better = ([setting({"protocol.pulse.rabi": rabi})] for rabi in (4, 9))

    def advice_with(*ladders):
        fault = Fault("weak", 0, ("qubit_fidelity",), lambda: ladders)
        return advise(fault, prediction.device, prediction)

    assert advice_with(worse) == "weak"
    assert cure_in(advice_with(worse, better)) == "set protocol.pulse.rabi to 9"


def test_a_slow_run_gets_its_cause_and_is_told_that_the_cure_is_untried(monkeypatch):
    spent = []

    class Watched(Allowance):
        def __init__(self, left):
            super().__init__(left)
            spent.append((left, self))

    monkeypatch.setattr(advice, "FREE_WORK", 0)
    monkeypatch.setattr(advice, "Allowance", Watched)
    result = simulate(FOLDER / "glow.yaml", 1e-2)
    assert one(result, "swamps").endswith("a cure is untried, since that would take too long")
    ((given, allowance),) = spent
    assert 0 <= allowance.left <= given < result.prediction.solution.work


def test_a_sweep_names_causes_and_tries_no_cure():
    (text,) = sweep(paper(), {"protocol.pulse.rabi": [6]}, cores=1).warnings.values
    assert re.match("protocol.pulse.rabi: the pulse is too weak.*untried", text)


def test_a_looser_tolerance_is_advised_only_if_it_is_within_the_limits():
    def refusal(duration, tolerance):
        with pytest.raises(SimulationError, match="too much work") as error:
            simulate(example("hahn_echo", sequence__4__output__duration=duration), tolerance)
        return str(error.value)

    assert "raise the tolerance to 0.01" in refusal("20 ms", 1e-8)
    assert "tolerance" not in refusal("2 s", 1e-8) + refusal("2 s", 1e-4)


def test_the_numbers_that_a_cure_promises_are_those_that_follow():
    result = simulate(example("three_modes"))
    warning = one(result, "nothing silenced")
    output = int(re.search(r"of output (\d)", warning)[1]) - 1
    after = after_following(result, warning).outputs[output]
    for name in ("excess_noise", "qubit_fidelity", "efficiency"):
        assert promised(warning, name.replace("_", " ")) == pytest.approx(after[name], rel=5e-3)
    said = float(re.search(r"added noise of output \d by ([\d.]*\d)", warning)[1])
    lost = result.outputs[output]["added_noise"] - after["added_noise"]
    np.testing.assert_allclose(said, lost, rtol=0.1)


SIGNAL, WAIT = {"input": {"shape": "gaussian", "fwhm": 2, "duration": 6}}, {"wait": 4}
FLIP, WINDOW = {"pulse": {"shape": "instant"}}, {"output": {"duration": 8}}
BELL = {"shape": "gaussian", "fwhm": 1, "duration": 3}


def small(*steps, port=1, **spins):
    ensemble = {"coupling": 0.3, "line": {"shape": "gaussian", "fwhm": 2}} | spins
    cavity = {"port": {"kappa": port}, "internal": {"kappa": 0.1}}
    return {"ensemble": ensemble, "cavity": cavity, "sequence": list(steps)}


def hahn(pulse, **changes):
    return small(SIGNAL, WAIT, {"pulse": pulse}, WAIT, WINDOW, **changes)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (small(SIGNAL, WINDOW, FLIP, WAIT, coupling=1.2), "step 4, sequence.3: the inverted"),
        (small(SIGNAL, WAIT, FLIP, WAIT, WINDOW | {"decoupled": True}), "spins are decoupled"),
        (hahn({"shape": "instant", "angle": 355}), "angle: the pulse is too strong"),
        (hahn(BELL | {"rabi": 5.9}), "rabi: the pulse is too strong"),
        (hahn(BELL | {"rabi": 2.95, "offset": 7}), "offset: the pulse is tuned away"),
    ],
)
def test_the_true_cause_is_named_and_its_cure_ends_it(keys, words):
    result = simulate(keys, 1e-2)
    after = after_following(result, one(result, words), 1e-2)
    assert not [text for text in after.warnings if words in text]


def test_a_spread_that_no_angle_mends_is_named():
    keys = hahn({"shape": "instant"}, coupling_spread={"shape": "gaussian", "std": 0.3})
    assert cure_in(one(simulate(keys, 1e-2), "too weak for some couplings")) is None


def test_an_offset_input_on_a_flat_line_is_not_blamed_on_the_line():
    signal = {"input": SIGNAL["input"] | {"offset": 0.5}}
    keys = small(signal, WINDOW, coupling=1, line={"shape": "lorentzian", "fwhm": 100})
    assert spectrum(keys).warnings[0].startswith("the input lies at an offset of 0.5")


def test_a_perfect_pulse_keeps_the_ramp_of_its_cavity():
    def ramped(step, *ports):
        return step | {"cavity": {"port": {"kappa": list(ports)}}}

    pulse = {"pulse": {"shape": "gaussian", "fwhm": 0.3, "duration": 1, "rabi": 9}}
    result = simulate(small(SIGNAL, ramped(pulse, 0.1, 5), WAIT, WINDOW))
    halves = ramped({"wait": 0.5}, 0.1, 2.55), FLIP, ramped({"wait": 0.5}, 2.55, 5)
    regained = simulate(small(SIGNAL, *halves, WAIT, WINDOW)).efficiency - result.efficiency
    assert result.loss_budget["imperfect_pulses"].efficiency == pytest.approx(regained, abs=2e-5)
