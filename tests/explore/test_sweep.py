"""`spinmem sweep`."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr
from devices.examples import PAPER_FILE, paper, saved

from spinmem import load_device, simulate
from spinmem.cli import main
from spinmem.cli.vary import parse_grid
from spinmem.errors import InputError
from spinmem.explore.sweeps.chunks import merge_chunks, sweep_chunk
from spinmem.explore.sweeps.grid import make_grid

DETUNING, TIME = "protocol.hold.detuning", "protocol.memory_time"


def sweep(path, output, *vary, options=("--cores=1",)):
    assert main(["sweep", path, "--vary", *vary, f"--output={output}", *options]) == 0
    return xr.load_dataset(output)


@pytest.mark.slow
def test_each_point_is_that_devices_result_and_units_are_kept(tmp_path):
    path, plot = saved(tmp_path), tmp_path / "map.png"
    vary = (f"{DETUNING}=40000kHz:80MHz:3", "ensemble.T2=10us:1ms:2:log")
    found = sweep(path, tmp_path / "map.nc", *vary, options=("--cores=2", f"--plot={plot}"))
    assert found.gain.dims == (DETUNING, "ensemble.T2")
    assert (list(found[DETUNING]), found[DETUNING].units) == ([40, 60, 80], "MHz")
    result = simulate(load_device(path).with_values({DETUNING: "60 MHz", "ensemble.T2": "10 us"}))
    point = found.sel({DETUNING: 60, "ensemble.T2": 0.01})
    for name, value in result.values.items():
        assert point[name] == pytest.approx(value, rel=1e-9)
        assert point[f"{name}_error"] == pytest.approx(result.error[name], rel=1e-4)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["device.yaml", "map.nc", "map.png"]


def test_an_impossible_point_is_marked_and_the_rest_go_on(tmp_path, capsys):
    options = ("--cores=1", f"--plot={tmp_path}/curve.png")
    found = sweep(PAPER_FILE, tmp_path / "curve.nc", f"{TIME}=-5,5,126", options=options)
    assert list(np.isnan(found.gain)) == [True, True, False]
    assert "is negative" in found.reason.values[0]
    assert "the minimum is" in found.reason.values[1]
    assert found.reason.values[2] == ""
    assert "3 points: 1 stable, 2 with no result" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes_to_the_same_numbers(tmp_path, capsys, stop):
    vary, output = f"{DETUNING}=20:60:40", tmp_path / "sweep.nc"
    command = [sys.executable, "-m", "spinmem", "sweep", PAPER_FILE, "--vary", vary]
    with subprocess.Popen(
        [*command, f"--output={output}"],
        start_new_session=True,
        # Tests that a shell runs in the background inherit an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while not any(file.read_bytes().count(b"\n") > 3 for file in tmp_path.iterdir()):
            assert run.poll() is None
            time.sleep(0.01)
        os.killpg(run.pid, stop)
    (journal,) = tmp_path.iterdir()
    os.truncate(journal, journal.stat().st_size - 20)

    resumed = sweep(PAPER_FILE, output, vary)
    assert "Resuming: " in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [output]
    xr.testing.assert_allclose(resumed, sweep(PAPER_FILE, tmp_path / "whole.nc", vary), atol=1e-9)


def test_chunks_of_different_sweeps_are_not_merged():
    one, other = (
        make_grid(paper(ensemble__T2=t), parse_grid([f"{DETUNING}=40,50"], ""), 1e-3)
        for t in (1e3, 1e4)
    )
    first = sweep_chunk(one, 0, 2)
    with pytest.raises(InputError, match="the chunks differ"):
        merge_chunks([first, sweep_chunk(other, 1, 2)])
    with pytest.raises(InputError, match="each point once"):
        merge_chunks([first, first])


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        (["protocol.hold.detunning=1:2:3"], "did you mean `detuning`"),
        ([f"{DETUNING}=1:2"], "write KEY=START:STOP:COUNT"),
        ([f"{DETUNING}=1MHz:2MHz:3"], "the file has bare numbers"),
        ([f"{DETUNING}=0:2:3:log"], "cannot reach or cross 0"),
        ([f"{DETUNING}=1:2:3", f"{DETUNING}=4,5"], "is varied twice"),
        ([f"{DETUNING}=1:2:1000", f"{TIME}=1:2:1000"], "the limit is 100,000"),
        (["protocol.pulse.order=2:6:3"], "belongs to the shape wurst"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(tmp_path, capsys, vary, message):
    assert main(["sweep", PAPER_FILE, "--vary", *vary, f"--output={tmp_path}/sweep.nc"]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_files_that_a_device_names_count_in_its_sweep(tmp_path):
    wave = tmp_path / "wave.csv"
    line = {"shape": "table", "file": str(wave)}
    axes = parse_grid([f"{DETUNING}=40,50"], "")
    wave.write_text("-1,0\n0,1\n1,0\n")
    grid = make_grid(paper(ensemble__line=line), axes, 1e-3)
    wave.write_text("-2,0\n0,1\n2,0\n")
    assert grid.device_at(1).ensemble == grid.device.ensemble
    assert make_grid(grid.device, axes, 1e-3).fingerprint == grid.fingerprint
    assert make_grid(paper(ensemble__line=line), axes, 1e-3).fingerprint != grid.fingerprint
