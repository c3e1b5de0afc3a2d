"""`spinmem.sweep` and `spinmem.optimize`, as a notebook or a script calls them."""

import csv
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from devices.examples import PAPER_FILE, saved
from threadpoolctl import threadpool_info

import spinmem
from spinmem import InputError, SimulationError, load_device, optimize, simulate, sweep
from spinmem.cli import main
from spinmem.engine.threads import allowed
from spinmem.explore.sweeps.table import save_table
from spinmem.explore.workers import Workers

PORT, ROUGH = "cavity.port.kappa", 1e-2
ECHO = """\
ensemble: {coupling: 0.5 MHz, line: {shape: gaussian, fwhm: 1 MHz}}
cavity: {port: {kappa: 0.5 MHz}, internal: {kappa: 0}}
sequence:
  - input: {shape: gaussian, fwhm: 1 us, duration: 3 us}
  - pulse: &flip {shape: instant, angle: 180}
  - {wait: 3 us, decoupled: true}
  - pulse: *flip
  - output: {duration: 3 us}
"""


@pytest.fixture
def echo(tmp_path):
    return saved(tmp_path, ECHO)


@pytest.mark.parametrize("values", [["0.8 MHz", "200kHz"], (np.array([0.8, 0.2]), "MHz")])
def test_a_sweep_keeps_the_order_and_unit_of_its_values_and_prints_nothing(echo, capfd, values):
    found = sweep(load_device(echo).mapping, {PORT: values}, ROUGH, cores=1)
    assert (list(found[PORT]), found[PORT].units) == ([0.8, 0.2], "MHz")
    alone = simulate(load_device(echo).with_values({PORT: "200 kHz"}), ROUGH)
    assert found.efficiency[1] == pytest.approx(alone.efficiency, rel=1e-9)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("call", "varied", "message"),
    [
        (sweep, {PORT: np.array([1.0, 2.0])}, "has no unit, but the file has units"),
        (sweep, {PORT: []}, "has 0 values"),
        (sweep, {PORT: range(10**9)}, "give from 1 to 100,000"),
        (sweep, {PORT: ["1 MHz", float("nan")]}, "must be a finite number"),
        (sweep, {PORT: np.ones((2, 2))}, "must be one value"),
        (sweep, [PORT], "must map dotted keys to values"),
        (optimize, {PORT: ("1 MHz",)}, "give two values"),
        (optimize, {"cavity.port": (1, 2)}, "is a section"),
    ],
)
def test_bad_values_are_refused(echo, call, varied, message):
    with pytest.raises(InputError, match=message):
        call(echo, varied)


def test_the_table_has_the_datasets_numbers_and_no_formula(echo, tmp_path):
    values = {"cavity.detuning": ["-1 MHz", "0"], "sequence.0.input.shape": ["gaussian", "=1+1"]}
    found = sweep(echo, values, ROUGH, output=tmp_path / "table.csv", cores=1)
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text("utf-8").splitlines()))
    assert [row["cavity.detuning (MHz)"] for row in rows] == ["-1.0", "-1.0", "0.0", "0.0"]
    assert [row["sequence.0.input.shape"] for row in rows[:2]] == ["gaussian", "'=1+1"]
    cells = [float(row["efficiency"] or "nan") for row in rows]
    np.testing.assert_array_equal(cells, found.efficiency.values.ravel())
    assert "is not a known shape" in rows[1]["reason"]

    found["warnings"][0, 0] = "@first\nsecond"
    save_table(found, tmp_path / "table.csv")
    assert ",'@first | second," in (tmp_path / "table.csv").read_text("utf-8")


@pytest.mark.parametrize("name", ["angle", "phase"])
def test_varying_one_copy_of_an_anchor_warns_once(echo, tmp_path, capsys, name):
    key, twin = (f"sequence.{step}.pulse.{name}" for step in (1, 3))
    with pytest.warns(UserWarning, match=f"{twin}.*`variables`") as caught:
        found = sweep(echo, {key: [170]}, ROUGH, cores=1)
    assert [warning.filename for warning in caught] == [__file__]
    assert json.loads(found.attrs["warnings"]) == [str(caught[0].message)]

    words = ["sweep", echo, f"--output={tmp_path}/s.nc", f"--tolerance={ROUGH}", "--cores=1"]
    assert main([*words, "--vary", f"{key}=170"]) == 0
    assert capsys.readouterr().err.count("anchor") == 1
    assert main([*words, "--vary", f"{key}=170", f"{twin}=160"]) == 0
    assert "anchor" not in capsys.readouterr().err


@pytest.mark.slow
def test_an_optimum_shows_itself_and_warns_of_an_anchor(echo, capfd):
    with pytest.warns(UserWarning, match="anchor"):
        best = optimize(echo, {"sequence.1.pulse.angle": (90, 200)}, effort=0.1, cores=1)
    assert best.device.value_at("sequence.3.pulse.angle") == 180
    assert best.result.qubit_fidelity >= simulate(echo).qubit_fidelity
    assert best.to_dataset().qubit_fidelity == best.result.qubit_fidelity
    assert best.plot().axes
    best.warnings.append("<script>")
    assert "<th>qubit fidelity</th>" in best._repr_html_()
    assert "&lt;script&gt;" in best._repr_html_()
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_a_plot_shows_the_efficiency_in_order():
    found = sweep(PAPER_FILE, {"ensemble.T2": [1e4, 1e3, 1e2]}, ROUGH, cores=1)
    (panel,) = [panel for panel in spinmem.plot(found).axes if panel.get_ylabel() == "efficiency"]
    assert panel.get_xscale() == "log"
    assert list(panel.lines[0].get_ydata()) == list(found.efficiency.values[::-1])


@pytest.mark.slow
def test_a_script_with_no_main_guard_runs_once(echo, tmp_path):
    values = {PORT: ["0.2 MHz", "0.4 MHz", "0.8 MHz"]}
    call = f"spinmem.sweep({echo!r}, {values}, {ROUGH}, output={str(tmp_path / 's.nc')!r}, cores=2)"
    (tmp_path / "script.py").write_text(f"import spinmem\nprint('once')\n{call}\n")
    run = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "once\n", "")
    here = sweep(echo, values, ROUGH, cores=1)
    # A purely conjugate echo has neither a phase nor an axis, so rounding picks them.
    angles = [name for name in here.data_vars if "_deg" in name]
    there = xr.load_dataset(tmp_path / "s.nc")
    xr.testing.assert_allclose(there.drop_vars(angles), here.drop_vars(angles), atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("cores", [1, 2])
def test_each_worker_keeps_to_one_thread_and_the_users_settings_come_back(monkeypatch, cores):
    for name in ("SPINMEM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(name, "8")
    before = dict(os.environ), threadpool_info()
    questions = [
        "__import__('spinmem.engine.threads').engine.threads.allowed()",
        "__import__('numpy') and max([1] + [pool['num_threads'] "
        "for pool in __import__('threadpoolctl').threadpool_info()])",
    ]
    with Workers(cores) as workers:
        assert [*workers.map(eval, questions), allowed()] == [1, 1, 1]
    assert (dict(os.environ), threadpool_info()) == before


def test_workers_report_an_error_or_a_death_from_any_thread():
    def run(function, items):
        with Workers(2) as workers:
            return list(workers.map(function, items))

    with ThreadPoolExecutor(1) as thread:
        assert sorted(thread.submit(run, abs, [-1, -2, -3]).result()) == [1, 2, 3]
    with pytest.raises(ValueError, match="invalid literal"):
        run(int, ["1", "x"])
    with pytest.raises(SimulationError, match="a worker process died"):
        run(os._exit, [1, 1])
