"""What a generator plays from the written files is what was simulated."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from devices.examples import example

from spinmem import load_device, simulate
from spinmem.cli import main

FOLDER = Path(__file__).parents[1] / "advice" / "devices"


def export(path, folder, capsys, *flags):
    assert main(["simulate", str(path), "--json", f"--drive={folder}/d.csv", *flags]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_carrier_is_stated_and_puts_the_pulses_on_the_cavity(tmp_path, capsys):
    found = export(FOLDER / "carrier.yaml", tmp_path, capsys, "--sample-rate=1GS/s")
    listing = pd.read_csv(tmp_path / "d_pulses.csv")
    assert listing.columns[-1] == "carrier_hz"
    carriers = {found["drive"]["carrier_hz"], *(each["carrier_hz"] for each in found["waveforms"])}
    assert carriers == set(listing.carrier_hz) == {5e9 - 1.5e6}

    # The field is Re (I + iQ) exp(−iωt), and a sech pulse is on resonance in its middle.
    time, i, q = np.loadtxt(tmp_path / "d_1.csv", delimiter=",", skiprows=1).T
    frequency = carriers.pop() - np.gradient(np.unwrap(np.arctan2(q, i)), time) / (2 * np.pi)
    assert frequency[np.argmax(np.hypot(i, q))] == pytest.approx(5e9, abs=2e4)


def test_a_carrier_with_no_known_frequency_is_placed_against_the_cavity():
    found = simulate(example("matched_cavity", cavity__detuning="-200 kHz")).to_dict(drive=True)
    assert found["drive"]["carrier_hz"] is None
    assert "carrier lies 200 kHz above the cavity's resonance" in found["warnings"][-1]


@pytest.mark.parametrize("duration", [16e-9, 17e-9, 15.3e-9, 2.5e-9])
def test_a_short_square_plays_the_area_that_was_asked_for(duration):
    device = load_device(FOLDER / "short_square.yaml")
    device = device.with_values({"sequence.0.pulse.duration": f"{duration} s"})
    (pulse,) = simulate(device, 1e-2).waveforms("500 MS/s")
    played = pulse.drive * pulse.samples.sum() / pulse.sample_rate
    assert played == pytest.approx(2 * np.pi * 31.25e6 * duration, rel=1e-6)
    assert pulse.misfit < 1e-6


def test_a_misfit_owns_up_to_an_area_that_is_off():
    falling = {"shape": "exponential", "duration": "40 ns", "decay_time": "20 ns", "drive": "9 MHz"}
    device = load_device(FOLDER / "short_square.yaml").with_values({"sequence.0.pulse": falling})
    pulses = simulate(device, 1e-2).waveforms("500 MS/s")
    played, asked = pulses[0].samples.real.sum() * 2e-9, 20e-9 * -np.expm1(-2)
    assert pulses[0].misfit == pytest.approx(played / asked - 1, rel=0.01)
    assert "cannot carry it" in pulses.warnings[0]


def test_the_files_of_an_earlier_export_are_named(tmp_path, capsys):
    two, one = FOLDER / "carrier.yaml", FOLDER / "short_square.yaml"
    first = export(two, tmp_path, capsys, "--sample-rate=1GS/s")
    assert not [text for text in first["warnings"] if "earlier" in text]
    fewer = export(one, tmp_path, capsys, "--sample-rate=1GS/s")
    assert fewer["warnings"][-1].startswith("d_2.csv: left from an earlier export")
    unsampled = export(one, tmp_path, capsys)
    assert unsampled["warnings"][-1].startswith("d_1.csv, d_2.csv, d_pulses.csv: left")
    with pytest.warns(UserWarning, match=r"^d_2\.csv: left"):
        simulate(one).waveforms("1 GS/s").save(tmp_path / "d.csv")
