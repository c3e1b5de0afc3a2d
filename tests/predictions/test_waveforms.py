"""Evenly sampled pulses, played back through the port from the files that were written."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from devices.examples import EXAMPLES, example, saved

from spinmem import InputError, load_device, simulate
from spinmem.cli import main

WATTS = {"ensemble__spins": 1e12, "cavity__frequency": "5 GHz"}
NUMBERS = ("efficiency", "excess_noise", "qubit_fidelity", "conjugate_gain")


def played_back(device, listing):
    """The device, with each pulse replaced by its file, at the start and strength listed."""
    pulses = pd.read_csv(listing).rename(columns=lambda name: name.split(" [")[0]).iloc
    unit, steps, now, count = " s" * device.laboratory, [], 0, 0
    for given, step in zip(device.mapping["sequence"], device.outline.steps, strict=True):
        if "pulse" in given:
            row, count = pulses[count], count + 1
            assert row["start"] == pytest.approx(now, rel=1e-10)
            wave = {"shape": "samples", "file": str(listing.parent / row["file"])}
            wave |= {"power": f"{row['peak power']} dBm"} if unit else {"drive": row["drive"]}
            rest = max(step.duration - row["duration"], 0)
            steps.append(given | {"pulse": wave})
            given = {"wait": f"{rest}{unit}", "cavity": given.get("cavity", {})}
        steps.append(given)
        now += step.duration
    return device.with_values({"sequence": steps})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "rate"),
    [
        ("matched_cavity", WATTS | {"sequence__2__pulse__offset": "300 kHz"}, "1 GS/s"),
        ("three_modes", WATTS | {"sequence__4__pulse__phase": 40}, "500 MS/s"),
        ("tunable_port", {"sequence__2__cavity__port__kappa": [5, 7]}, 100),
    ],
    ids=["sech", "wurst", "prescribed field"],
)
def test_the_round_trip(name, changes, rate, tmp_path):
    device = example(name, **changes)
    result = simulate(device)
    pulses = result.waveforms(rate)
    assert not pulses.warnings
    pulses.save(tmp_path / "drive.csv")
    again = simulate(played_back(device, tmp_path / "drive_pulses.csv"))
    for one, other in zip(result.outputs, again.outputs, strict=True):
        assert [other[n] for n in NUMBERS] == pytest.approx([one[n] for n in NUMBERS], abs=5e-4)
        assert other["phase_deg"] == pytest.approx(one["phase_deg"], abs=0.1)


@pytest.mark.slow
def test_a_rate_that_is_warned_of_spoils_the_memory_and_the_advice_cures_it(tmp_path):
    device = example("matched_cavity", **WATTS)
    result, misses = simulate(device), []
    slow = result.waveforms("10 MS/s")
    enough = result.waveforms(re.search("raise the rate to (.*)", slow.warnings[0])[1])
    assert not enough.warnings
    for pulses in (slow, enough):
        pulses.save(tmp_path / "drive.csv")
        again = simulate(played_back(device, tmp_path / "drive_pulses.csv"))
        misses.append(abs(again.qubit_fidelity - result.qubit_fidelity))
    assert misses[0] > 0.01 > 1e-3 > misses[1]


def test_the_command_writes_even_files_beside_the_drive(tmp_path, capsys):
    words = ["simulate", saved(tmp_path), "--json", "--tolerance=1e-3"]
    assert main([*words, f"--drive={tmp_path}/drive.csv", "--sample-rate=1GS/s"]) == 0
    found = json.loads(capsys.readouterr().out)
    peak = max(pulse["peak_power_dbm"] for pulse in found["waveforms"])
    assert 1e-3 * 10 ** (peak / 10) == pytest.approx(found["drive"]["peak_power"], rel=2e-3)
    whole = np.loadtxt(tmp_path / "drive.csv", delimiter=",", skiprows=1).T
    for number, pulse in enumerate(found["waveforms"], 1):
        time, i, q = np.loadtxt(tmp_path / f"drive_{number}.csv", delimiter=",", skiprows=1).T
        assert np.diff(time) == pytest.approx(1e-9, rel=1e-6, abs=0)
        assert np.hypot(i, q).max() == pytest.approx(1, abs=1e-7)
        wave = np.interp(pulse["start"] + time, whole[0], whole[1] + 1j * whole[2])
        assert i + 1j * q == pytest.approx(wave / np.abs(wave).max(), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("matched_cavity", "--sample-rate=1GS/s", "needs --drive"),
        ("matched_cavity", "--drive=d.csv --sample-rate=fast", "as in 1 GS/s"),
        ("matched_cavity", "--drive=d.csv --sample-rate=0", "above 0"),
        ("matched_cavity", "--drive=d.csv --sample-rate=100kS/s", "shorter than one sample"),
        ("matched_cavity", "--drive=d.csv --sample-rate=1e15", "lower the sample rate"),
        ("tunable_port", "--drive=d.csv --sample-rate=1GS/s", "bare"),
        ("hahn_echo", "--drive=d.csv --sample-rate=1GS/s", "instant"),
    ],
)
def test_a_refusal_leaves_no_file(name, flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", f"{EXAMPLES / name}.yaml", "--tolerance=1e-2", *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_waveform_does_not_overwrite_the_table_that_it_came_from(tmp_path):
    (table := tmp_path / "drive_1.csv").write_text(text := "time (us),I\n0,0\n1,1\n2,0\n")
    pulse = {"shape": "samples", "file": table.name, "drive": "500 kHz"}
    mapping = example("hahn_echo").mapping
    mapping["sequence"][2]["pulse"] = pulse
    pulses = simulate(load_device(saved(tmp_path, json.dumps(mapping)))).waveforms("10 MS/s")
    with pytest.raises(InputError, match="would overwrite"):
        pulses.save(tmp_path / "drive.csv")
    assert table.read_text() == text
