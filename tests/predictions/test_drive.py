"""The written drive, fed into the mean-field equations by a solver of their own."""

import json
import math

import numpy as np
import pytest
from devices.examples import FOLDER, paper, saved
from scipy.constants import h
from scipy.integrate import solve_ivp

from spinmem import load_device, simulate
from spinmem.cli import main
from spinmem.reports.drive_files import drive_csv

WURST = {"shape": "wurst", "duration": 5, "sweep": 16, "order": 4, "rabi": 7, "kappa": 7.5}


def field_errors(result, time, beta):
    """Each pulse's largest miss of the intended field, over its peak. The line is Gaussian."""
    ensemble = result.prediction.device.ensemble
    detuning = np.linspace(-2.5, 2.5, 101)
    share = np.exp(-4 * math.log(2) * detuning**2)
    share /= share.sum()
    state = np.concatenate([[0j], 0 * detuning, -np.ones_like(detuning)])
    now, errors = 0.0, []

    def slope(t, state, cavity):
        field, (s, z) = state[0], state[1:].reshape(2, -1)
        source = 2 * ensemble.coupling * math.sqrt(2 * cavity.port / ensemble.spins)
        pull = source * np.interp(t, time, beta) - 1j * ensemble.coupling**2 * (share @ s)
        leak = (cavity.port + 1j * cavity.detuning) * field
        return np.r_[pull - leak, 1j * (field * z - detuning * s), (field * s.conj()).imag]

    for stage in (stage for stage in result.prediction.steps if stage.duration):
        times = now + np.linspace(0, stage.duration, 200)
        path = solve_ivp(
            slope, times[[0, -1]], state, t_eval=times, args=(stage.cavity,), rtol=1e-8, atol=1e-10
        ).y
        if stage.drive:
            intended = stage.drive.rabi * stage.drive.wave(times - times.mean())
            # A sech pulse starts with a small jump, which the cavity needs a few 1/κ to follow.
            errors.append(np.abs(path[0] - intended)[20:].max() / stage.drive.rabi)
        state, now = path[:, -1], times[-1]
    return errors


@pytest.mark.parametrize("changes", [{}, {"protocol__pulse": WURST}], ids=["sech", "wurst"])
def test_the_drive_makes_the_intended_field(changes):
    device = paper(
        ensemble__line__shape="gaussian", ensemble__spins=1e6, protocol__memory_time=60, **changes
    )
    result = simulate(device)
    time, i, q = np.loadtxt(drive_csv(result.drive).splitlines(), delimiter=",", skiprows=1).T
    assert np.all(np.diff(time) > 0)
    first, second = field_errors(result, time, i + 1j * q)
    assert max(first, second) < 1e-4

    # The check can fail: the spins' reaction is far larger than that.
    alone = simulate(
        device.with_values(
            {
                "ensemble.coupling": 1.25e-2,
                "ensemble.spins": 1e2,
                "protocol.swap": {"time": result.swap_time, "focus_time": result.focus_time},
            }
        )
    ).drive
    assert min(field_errors(result, alone.time, alone.beta)) > 1e-2


def test_watts_and_joules_follow_from_the_written_file(tmp_path, capsys):
    path, table = saved(tmp_path), tmp_path / "drive.csv"
    assert main(["simulate", path, "--json", "--drive", str(table)]) == 0
    drive = json.loads(capsys.readouterr().out)["drive"]
    time, i, q = np.loadtxt(table, delimiter=",", skiprows=1).T
    power = h * 2.87e9 * (i**2 + q**2)
    assert drive["peak_power"] == pytest.approx(power.max(), rel=1e-6)
    assert drive["energy"] == pytest.approx(np.trapezoid(power, time), rel=1e-6, abs=0)

    # To hold χ in an empty cavity takes the flux κχ²/8g². Slope, chirp and spins add a little.
    device = load_device(path)
    pulse, g = device.protocol.memory.first_pulse, device.ensemble.coupling / 1e6
    steady = pulse.kappa * pulse.shape.rabi**2 / (8 * g**2)
    assert steady < drive["peak_flux"] < 1.5 * steady


def test_an_instant_pulse_has_no_drive(tmp_path, capsys):
    words = ["simulate", str(FOLDER / "instant_pulses.yaml"), f"--drive={tmp_path}/drive.csv"]
    assert main(words) == 2
    assert "infinite power" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
