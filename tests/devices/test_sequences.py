"""What a sequence gives: the stored answers, the nulls, the budgets, the files and the drive."""

import json
import math
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from devices.examples import EXAMPLES, example, saved, sequence_file
from scipy.constants import h

from spinmem import InputError, SimulationError, load_device, simulate
from spinmem.cli import main
from spinmem.plots.run.figure import draw
from spinmem.predictions import budgets
from spinmem.progress import doing, ticking
from spinmem.reports.summary import as_text, loss_table

ANSWERS = sorted(Path(__file__).with_name("answers").glob("*.json"))
"""From an independent solver: good to 1e-5, but the `RELATIVE` ones only
to 1e-4 of themselves or 1e-9."""
RELATIVE = ("background_per_spin", "photons", "snr")
HAHN = str(EXAMPLES / "hahn_echo.yaml")
SIGNAL = {"shape": "gaussian", "fwhm": "15 us", "duration": "60 us"}


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda path: path.stem)
def test_the_sequences_meet_their_right_answers(answer, capsys):
    assert main(["simulate", str(sequence_file(answer.stem)), "--json", "--covariance"]) == 0
    found, right = json.loads(capsys.readouterr().out), json.loads(answer.read_text())
    for kind in ("inputs", "outputs"):
        for ours, theirs in zip(found[kind], right[kind], strict=True):
            for name, value in theirs.items():
                known_to = max(1e-4 * value, 1e-9) if name in RELATIVE else 1e-5
                assert abs(ours[name] - value) <= ours["error"][name] + known_to, name
                allowed = 1e-4 * (max(value, 1) if name in RELATIVE else 1)
                assert 0 < ours["error"][name] <= allowed, name
    if "covariance" in right:
        distance = np.abs(np.subtract(found["covariance"], right["covariance"])).max()
        assert distance - 1e-5 <= found["error"]["covariance"] <= 1e-4
    assert np.array(found["cross_talk"]) == pytest.approx(np.array(right["cross_talk"]), abs=1e-4)
    assert not [text for text in found["warnings"] if "outside this window" in text]
    assert found["swap_time"] is found["error"]["swap_time"] is None
    for output in found["outputs"]:
        assert not found["inputs"] or found["qubit_fidelity"] <= output["qubit_fidelity"]
        for parts in output["noise_budget"].values():
            assert sum(parts.values()) == pytest.approx((1 + output["excess_noise"]) / 2)


def test_with_no_input_and_no_number_of_spins_the_other_numbers_are_null():
    result = simulate(example("echo_train"))
    found = result.to_dict(loss_budget=True)
    for numbers in (*found["outputs"], found["error"], found["outputs"][0]["error"]):
        given = {name for name, value in numbers.items() if value is not None}
        known = {"background_per_spin", "echo_i", "echo_q", "excess_noise", "p_exc_end"}
        assert given - {"error", "noise_budget"} == known
    assert result.qubit_fidelity is found["gain"] is result.photons is result.snr is None
    assert result.background_per_spin == found["outputs"][0]["background_per_spin"]


def test_one_step_sends_a_signal_and_reads_its_reflection():
    """A narrow signal comes back with the amplitude 2ε/(1 + C) − 1."""
    wave = {"shape": "gaussian", "fwhm": "200 us", "duration": "800 us"}
    result = simulate(example("hahn_echo", sequence=[{"input": wave, "output": None}]))
    kappa, coupling = 6.5e5, 2 * math.pi * 63e3
    cooperativity = coupling**2 / (math.pi * 2.5e6) / kappa
    assert result.gain == pytest.approx(1 - 2 * (4 / 13) / (1 + cooperativity), abs=5e-4)
    assert result.total_efficiency == pytest.approx(result.inputs[0]["reflected"], abs=1e-6)
    alone = simulate(example("hahn_echo", sequence=[{"input": wave}]))
    assert alone.inputs[0]["reflected"] == pytest.approx(result.total_efficiency, abs=1e-4)
    assert (alone.outputs, alone.gain) == ([], None)


def test_a_given_mode_catches_its_overlap_with_the_echo():
    """Each way through the cavity adds 1/κ² to the variance of the Gaussian input."""
    matched = simulate(example("hahn_echo"))
    result = simulate(example("hahn_echo", sequence__4__output=SIGNAL | {"fwhm": "25 us"}))
    echo = math.sqrt(15**2 + 8 * math.log(2) * 2 / 0.65**2)
    assert result.total_efficiency == pytest.approx(matched.total_efficiency, rel=1e-4)
    overlap = 2 * echo * 25 / (echo**2 + 25**2)
    assert result.efficiency / matched.efficiency == pytest.approx(overlap, abs=5e-3)


def test_the_noise_of_a_repeat_is_added_up_by_the_steps_of_the_file():
    wait = {"wait": "tau / 4"}
    split = {"repeat": {"times": 2, "steps": [wait, wait | {"name": "rest"}]}}
    whole, parts = (
        simulate(device).noise_budget["by_stage"]
        for device in (example("hahn_echo"), example("hahn_echo", sequence__1=split))
    )
    assert list(parts)[1:4] == ["step 1 (input)", "step 2.1 (wait)", "step 2.2 (rest)"]
    together = parts["step 2.1 (wait)"] + parts["step 2.2 (rest)"]
    assert together == pytest.approx(whole["step 2 (wait)"], abs=1e-5)
    assert together > 1e-3


def test_the_loss_budget_is_what_editing_the_file_would_bring():
    changes = {"sequence__5__cavity__detuning": "2 MHz", "cavity__thermal_photons": 0.05}
    device = example("three_modes", **changes)
    result = simulate(device)
    worst = [output["qubit_fidelity"] for output in result.outputs].index(result.qubit_fidelity)
    cures = {
        "dephasing": {"ensemble.T2": "1e9 s"},
        "thermal_photons": {"cavity.thermal_photons": 0},
        "step 6 (wait)": {
            "sequence.5": {
                "repeat": {
                    "times": 1,
                    "steps": [
                        {"wait": "1.8568 us", "cavity": {"detuning": "2 MHz"}},
                        {"wait": "11.1432 us", "cavity": {"detuning": "2 MHz"}, "decoupled": True},
                    ],
                }
            }
        },
    }
    for cause, cure in cures.items():
        cured, loss = simulate(device.with_values(cure)).outputs[worst], result.loss_budget[cause]
        assert abs(loss.recovered) > 1e-3
        assert loss.recovered == pytest.approx(
            cured["qubit_fidelity"] - result.qubit_fidelity, abs=1e-4
        )
        assert loss.efficiency == pytest.approx(cured["efficiency"] - result.efficiency, abs=1e-4)
    assert result.loss_budget["partial_polarization"].error == 0


def test_a_row_that_missed_the_tolerance_says_so_in_text_and_plot(monkeypatch):
    def rough_without_dephasing(ensemble, *rest):
        solution = solve(ensemble, *rest)
        if ensemble.dephasing_rate:
            return solution
        output = replace(solution.output, errors=solution.output.errors | {"efficiency": 0.2})
        return replace(solution, outputs=(output,))

    solve = budgets.solve
    monkeypatch.setattr(budgets, "solve", rough_without_dephasing)
    result = simulate(example("hahn_echo"))
    table = as_text([loss_table(result.prediction, result.loss_budget)])
    marked = [line.split()[0] for line in table.splitlines() if "missed" in line]
    assert marked == ["dephasing", "all"]
    texts = [text.get_text() for text in draw(result.to_dataset()).axes[-1].texts]
    assert [n for n, text in enumerate(texts) if "± 0.2\nmissed the tolerance" in text] == [1, 7]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("square_pulses", {"sequence__1__name": r"$\bad{ name$"}),
        ("echo_train", {}),
        ("hahn_echo", {"sequence": [{"input": SIGNAL}]}),
    ],
)
def test_the_saved_run_holds_the_numbers_and_the_waves(name, changes, tmp_path, capsys):
    path, run = saved(tmp_path, json.dumps(example(name, **changes).mapping)), tmp_path / "run.nc"
    assert main(["simulate", path, "--json", f"--output={run}", f"--plot={tmp_path}/run.png"]) == 0
    printed, dataset = json.loads(capsys.readouterr().out), xr.load_dataset(run)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert load_device(saved(tmp_path, dataset.attrs["device"])) == example(name, **changes)

    def photons(power, kind, n):
        part = np.flatnonzero(dataset.part_kind == kind)[n]
        start, end = np.r_[0, dataset.part_end][part : part + 2]
        return float(power.sel(time=slice(start, end)).integrate("time"))

    for n, output in enumerate(printed["outputs"]):
        background = photons(dataset.pulse_out_x**2 + dataset.pulse_out_p**2, "output", n)
        assert dataset.output_background_per_spin[n] == output["background_per_spin"]
        assert background == pytest.approx(output["background_per_spin"], rel=1e-2)
    for n, signal in enumerate(printed["inputs"]):
        assert photons(dataset.signal_in**2, "input", n) == pytest.approx(1, abs=1e-3)
        assert photons(dataset.signal_out**2, "input", n) == pytest.approx(
            signal["reflected"], abs=1e-3
        )


def test_the_drive_of_a_power_is_that_power(tmp_path):
    pulse = {"pulse": {"shape": "square", "duration": "2 us", "power": "-60 dBm", "phase": 90}}
    device = example("hahn_echo", cavity__frequency="7 GHz", ensemble__single_coupling="40 Hz")
    steps = [pulse, pulse, {"wait": "1 us"}, pulse, {"output": {"duration": "5 us"}}]
    drive = simulate(device.with_values({"sequence": steps})).drive
    assert (drive.peak_power, drive.energy) == pytest.approx((1e-9, 6e-15), rel=1e-4, abs=0)
    assert np.all(np.diff(drive.time) > 0)
    assert np.interp([1e-6, 4.5e-6], drive.time, drive.beta) == pytest.approx(
        [1j * math.sqrt(1e-9 / h / 7e9), 0]
    )
    with pytest.raises(InputError, match=r"step 3, sequence\.2\.pulse\.shape: .*infinite power"):
        _ = simulate(device).drive


def test_the_drive_of_a_prescribed_field_gives_the_same_result_through_the_port(tmp_path):
    wurst = {"shape": "wurst", "duration": 8, "sweep": 10, "order": 2}
    cavity = {"port": {"kappa": [6, 4]}, "detuning": 1}
    step = {"pulse": wurst | {"rabi": 4}, "cavity": cavity}
    device = example("tunable_port", sequence__2=step, sequence__4=step)
    result = simulate(device)
    assert result.drive_warnings == []
    for index, start in ((2, 36), (4, 100)):
        inside = np.abs(result.drive.time - start - 4) <= 4 + 1e-9
        beta, path = result.drive.beta[inside], tmp_path / f"{index}.csv"
        np.savetxt(path, np.c_[result.drive.time[inside], beta.real, beta.imag][::2])
        strength = 2 * 0.5 * math.sqrt(2 * 6) * np.abs(beta[::2]).max() / 6.01
        played = {"shape": "samples", "file": str(path), "drive": strength}
        device = device.with_values({f"sequence.{index}.pulse": played})
    again = simulate(device)
    assert result.efficiency > 0.5
    assert (again.efficiency, again.excess_noise) == pytest.approx(
        (result.efficiency, result.excess_noise), abs=3e-4
    )


def test_too_much_work_names_the_step():
    with pytest.raises(
        SimulationError, match=r"step 4, sequence\.3\.cavity\.detuning, and .*units"
    ):
        simulate(example("matched_cavity", sequence__3__cavity__detuning="25 THz"))


@pytest.mark.slow
def test_pulses_at_unrelated_distances_are_refused_with_a_cure_that_works():
    def spaced(*waits):
        pulse = {"pulse": {"shape": "instant", "angle": 150}}
        steps = [step for wait in waits for step in (pulse, {"wait": f"{wait} ms"})][1:]
        window = {"output": {"duration": "70 us"}}
        return example("hahn_echo", sequence=[{"input": SIGNAL}, *steps, window])

    with pytest.raises(SimulationError, match=r"step 8, sequence\.7\.wait.*whole multiples"):
        simulate(spaced(99.97, 230.6, 301.6, 488.3, 317.27))
    assert simulate(spaced(99.97, 200, 200, 200, 99.97)).efficiency > 1e-6


def test_long_work_shows_what_it_is_doing(capsys):
    with ticking("quick"):
        pass
    with ticking("solving"):
        doing("loss budget")
        shown = ""
        for _ in range(300):
            if shown := shown or capsys.readouterr().err:
                break
            time.sleep(0.1)
    assert re.match(r"loss budget: \d+ s", shown)
