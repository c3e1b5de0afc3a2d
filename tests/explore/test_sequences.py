"""Sweeps and the optimiser on sequences and variables."""

import csv
import json

import numpy as np
import pytest
import xarray as xr
from devices.examples import EXAMPLES, example, saved

import spinmem
from spinmem import load_device, simulate
from spinmem.cli import main

HAHN = str(EXAMPLES / "hahn_echo.yaml")


def swept(folder, path, *vary):
    files = [f"--output={folder}/s.nc", f"--plot={folder}/s.png", "--cores=1"]
    assert main(["sweep", path, "--vary", *vary, *files]) == 0
    return xr.load_dataset(folder / "s.nc")


def test_a_variable_moves_both_waits_and_the_echo_decays_with_t2(tmp_path):
    sweep = swept(tmp_path, HAHN, "variables.tau=500us:150ms:3")
    tau = sweep["variables.tau"]
    assert tau.attrs["units"] == "ms"
    assert np.ptp(np.log(sweep.efficiency.values) + 4 * tau.values / 300) < 1e-3


def test_a_sequence_with_no_input_is_swept_for_its_background(tmp_path, capsys):
    changes = {"cavity__frequency": "7 GHz", "ensemble__spins": 1e12}
    device = example("echo_train", sequence__0__pulse__power="-80 dBm", **changes)
    path = saved(tmp_path, json.dumps(device.mapping))
    sweep = swept(tmp_path, path, "sequence.0.pulse.power=-90dBm:-80dBm:2", "temperature=0K,1mK")
    assert capsys.readouterr().out == "4 points: 4 stable\n"
    low, high = sweep.background_per_spin.values[:, 0]
    assert high / low == pytest.approx(10, rel=0.05)
    assert sweep.qubit_fidelity.isnull().all()


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("variables.tua=1ms,2ms", "did you mean `tau`"),
        ("variables.tau=1MHz,2MHz", "which is a rate; it must be a time"),
        ("variables.tau=1,2", "has no unit, but the file has units"),
        ("sequence.7.wait=1ms,2ms", "has 5 items, counted from 0"),
    ],
)
def test_a_range_that_does_not_suit_the_file_is_refused(tmp_path, capsys, vary, message):
    assert main(["sweep", HAHN, "--vary", vary, f"--output={tmp_path}/s.nc"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("goal", ["qubit_fidelity", "efficiency"])
def test_the_optimiser_matches_the_impedance_and_keeps_the_samples_in_reach(tmp_path, goal):
    """A narrow signal is taken up whole where the port's κ is the spins' own, g_ens²πf(0)."""
    time = np.linspace(0, 60, 13)
    np.savetxt(tmp_path / "wave.txt", np.c_[time, np.sin(np.pi * time / 60) ** 2])
    flip = {"pulse": {"shape": "instant"}}
    mapping = {
        "variables": {"port": 0.3},
        "ensemble": {"coupling": 0.5, "line": {"shape": "gaussian", "fwhm": 1}},
        "cavity": {"port": {"kappa": "port"}, "internal": {"kappa": 0}},
        "sequence": [
            {"input": {"shape": "samples", "file": "wave.txt"}},
            flip,
            {"wait": 60, "decoupled": True},
            flip,
            {"output": {"duration": 70}},
        ],
    }
    best = tmp_path / "elsewhere/best.yaml"
    options = [
        "--effort=0.1",
        "--tolerance=1e-3",
        "--cores=1",
        f"--goal={goal}",
        f"--output={best}",
    ]
    path = saved(tmp_path, json.dumps(mapping))
    assert main(["optimize", path, "--vary", "variables.port=0.2:2", *options]) == 0
    found = load_device(best)
    assert found.value_at("variables.port") == pytest.approx(0.5 * np.sqrt(np.pi * np.log(2)), 0.03)
    assert simulate(found).efficiency > 0.99


@pytest.mark.slow
def test_a_nutation_is_one_sweep_of_a_signed_echo():
    """With even, weak coupling and instant pulses, the echo is sin θ times that at 90°."""
    pulses = {"pulse": {"shape": "instant", "angle": 90}}, {"pulse": {"shape": "instant"}}
    device = example(
        "hahn_echo",
        ensemble__coupling="100 Hz",
        sequence=[pulses[0], {"wait": "50 us"}, pulses[1], {"output": {"duration": "80 us"}}],
    )
    angles = np.array([90, 30, 180, 250])
    found = spinmem.sweep(device, {"sequence.0.pulse.angle": angles}, 1e-3, cores=1)
    echo = found.echo_i.values + 1j * found.echo_q.values
    assert echo / echo[0] == pytest.approx(np.sin(np.radians(angles)), abs=1e-3)
    assert "output" not in found.dims


@pytest.mark.slow
def test_a_sweep_keeps_every_output_of_a_train(tmp_path):
    train, key = str(EXAMPLES / "echo_train.yaml"), "ensemble.polarization"
    found = swept(tmp_path, train, f"{key}=0.5,1")
    assert found.output_echo_i.dims == (key, "output")
    outputs = simulate(train).outputs
    for name in ("echo_i", "echo_q", "excess_noise", "background_per_spin"):
        kept = found.sel({key: 1})
        assert kept[f"output_{name}"].values.tolist() == [each[name] for each in outputs]
        assert kept[f"output_{name}_error"].values.tolist() == [o["error"][name] for o in outputs]
    assert main(["sweep", train, "--vary", f"{key}=1", f"--output={tmp_path}/s.csv"]) == 0
    (row,) = csv.DictReader((tmp_path / "s.csv").read_text("utf-8").splitlines())
    assert float(row["output_2_echo_q"]) == outputs[1]["echo_q"]


@pytest.mark.slow
def test_points_may_differ_in_their_number_of_outputs():
    windows = {"repeat": {"times": 1, "steps": [{"output": {"duration": "35 us"}}]}}
    device = example("hahn_echo", sequence__4=windows)
    found = spinmem.sweep(device, {"sequence.4.repeat.times": [1, 2]}, 1e-3, cores=1)
    assert found.output_efficiency.notnull().values.tolist() == [[True, False], [True, True]]
    assert spinmem.plot(found).axes
