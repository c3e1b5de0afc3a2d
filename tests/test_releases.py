"""What each release wrote stays readable, and is still written. See fixtures/README.md."""

import importlib
import json
import os
import shutil
import sys
from inspect import signature

import netCDF4
import numpy as np
import pytest
import xarray as xr
import yaml
from releases import (
    FIXTURES,
    WORDING,
    assert_close,
    assert_same_dataset,
    assert_same_json,
    error_of,
    is_filled_in,
    read_rows,
    stored,
)
from studies.project import ROOT, execute

import spinmem
from spinmem.cli.vary import parse_grid
from spinmem.files.datasets import load_dataset, parameters_of
from spinmem.plots.canvas import render
from spinmem.studies import catalog
from spinmem.studies.config import load_config


def kind_of(name):
    with netCDF4.Dataset(FIXTURES / name) as raw:
        return raw.kind


KINDS = {name: kind_of(name) for name in stored("**/*.nc")}
RELEASES = sorted({name.partition("/")[0] for name in KINDS})


def of_kind(*kinds):
    return [name for name, kind in KINDS.items() if kind in kinds]


def studies_of(release):
    names = (name for name in of_kind(*catalog.STUDIES) if name.startswith(f"{release}/"))
    return {KINDS[name]: FIXTURES / name for name in names}


def study_figures():
    for release in RELEASES:
        for name, figure in sorted(catalog.FIGURES.items()):
            if figure.reads and set(figure.reads) <= studies_of(release).keys():
                yield release, name


def assert_drawn(draw, folder):
    render(draw, folder / "figure.png")
    assert (folder / "figure.png").stat().st_size > 20_000


def assert_same_numbers(then, result):
    """`then` is the dataset of a run, or one point of a sweep."""
    names = [name for name in result.error if name in then and not then[name].dims]
    assert "p_exc_end" in names or "background_per_spin" in names
    for name in (name for name in names if not is_filled_in(name, then)):
        allowed = float(then[error_of(name)]) + result.error[name]
        assert_close(name, then[name], getattr(result, name), allowed)


# What was stored opens, and means what it meant.


@pytest.mark.parametrize("name", KINDS)
def test_a_dataset_opens_whole(name):
    dataset = load_dataset(FIXTURES / name)
    assert (dataset.attrs["kind"], dataset.attrs["format_version"]) == (KINDS[name], 1)
    with netCDF4.Dataset(FIXTURES / name) as raw:
        raw.set_auto_mask(False)
        assert set(dataset.variables) == set(raw.variables)
        assert set(dataset.attrs) == set(raw.ncattrs()) - {"coordinates"}
        for key, values in raw.variables.items():
            np.testing.assert_array_equal(dataset[key].values, values[...])


def test_each_stored_study_is_still_known_and_has_a_figure():
    others = {"device", "sweep", "sweep_chunk", "spectrum", "line_fit", "cavity_fit"}
    drawn = {study for _, name in study_figures() for study in catalog.FIGURES[name].reads}
    assert drawn == set(KINDS.values()) - others


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), list(study_figures()))
def test_a_study_is_drawn_again(release, name, tmp_path):
    draw = catalog.FIGURES[name].module().draw
    datasets = [load_dataset(studies_of(release)[kind]) for kind in signature(draw).parameters]
    assert_drawn(lambda: draw(*datasets), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", of_kind("device", "sweep"))
def test_a_run_or_a_sweep_is_drawn_again(name, tmp_path):
    assert_drawn(lambda: spinmem.plot(xr.load_dataset(FIXTURES / name)), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", of_kind("spectrum", "line_fit", "cavity_fit"))
def test_a_spectrum_or_a_fit_is_drawn_again(name, tmp_path):
    draw = importlib.import_module(f"spinmem.plots.{KINDS[name]}").draw
    assert_drawn(lambda: draw(load_dataset(FIXTURES / name)), tmp_path)


@pytest.mark.parametrize("release", RELEASES)
def test_the_config_means_what_it_meant(release):
    path = FIXTURES / release / "config.yaml"
    config, given = load_config(path), yaml.safe_load(path.read_bytes())
    for study, file in studies_of(release).items():
        if study in given:
            then = parameters_of(load_dataset(file))
            now = getattr(config, study).model_dump(mode="json", by_alias=True)
            assert {k: now[k] for k in given[study]} == {k: then[k] for k in given[study]}
            assert config.tolerance == then["tolerance"]


@pytest.mark.slow
@pytest.mark.parametrize("name", stored("*/results/devices/*.nc"))
def test_a_device_of_the_config_means_what_it_meant(name):
    file = FIXTURES / name
    folder = file.parents[2]
    device = folder / load_config(folder / "config.yaml").devices[file.stem]
    assert_same_numbers(load_dataset(file), spinmem.simulate(device))


@pytest.mark.slow
@pytest.mark.parametrize("name", stored("*/results/sweeps/*.nc"))
def test_a_sweep_of_the_config_means_what_it_meant(name):
    file = FIXTURES / name
    folder, then = file.parents[2], load_dataset(file)
    entry = load_config(folder / "config.yaml").sweeps[file.stem]
    axes = {axis.key: list(axis.values) for axis in parse_grid(entry.vary, name)}
    assert axes == {key: then[key].values.tolist() for key in then.qubit_fidelity.dims}
    corner = {key: [values[1]] for key, values in axes.items()}
    assert_same_dataset(then.sel(corner), spinmem.sweep(folder / entry.device, corner, cores=1))


@pytest.mark.slow
def test_the_first_device_file_means_what_it_meant():
    then = load_dataset(FIXTURES / "format1/device.nc")
    now = spinmem.simulate(spinmem.load_device(FIXTURES / "format1/device.yaml"))
    allowed = float(then.qubit_fidelity_error) + now.error["qubit_fidelity"]
    assert now.qubit_fidelity == pytest.approx(float(then.qubit_fidelity), abs=allowed)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in of_kind("device") if "/written/" in name])
def test_the_device_inside_a_run_means_what_it_meant(name, tmp_path):
    then = load_dataset(FIXTURES / name)
    (tmp_path / "device.yaml").write_text(then.attrs["device"], "utf-8")
    assert_same_numbers(then, spinmem.simulate(tmp_path / "device.yaml"))


@pytest.mark.slow
@pytest.mark.parametrize("name", stored("*/written/*.yaml"))
def test_a_saved_device_means_what_it_meant(name):
    """One of them names a line table, a waveform and a table of samples that were saved too."""
    then = json.loads((FIXTURES / name).with_suffix(".json").read_bytes())
    assert_same_json(then, spinmem.simulate(FIXTURES / name).to_dict())


# What was written is still written.


@pytest.mark.parametrize("name", stored("*/results/**/claims.csv"))
def test_a_claims_table_keeps_its_columns_and_ids(name):
    """The studies' tests hold the committed tables to what is computed."""
    old_columns, old_rows = read_rows(FIXTURES / name)
    columns, rows = read_rows(ROOT / name.partition("/")[2])
    assert columns[: len(old_columns)] == old_columns
    assert {row["id"] for row in old_rows} <= {row["id"] for row in rows}
    assert {row["verdict"] for row in rows} <= {"agrees", "differs", "calibrated", "not applicable"}
    assert {row["basis"] for row in rows} <= {"printed", "measured", "exact", "trend", "judged"}


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """A folder like the fixtures', in which each release's program has run with today's code."""
    top = tmp_path_factory.mktemp("today")
    for program in stored("*/write.py"):
        folder = (top / program).parent
        shutil.copytree((FIXTURES / program).with_name("inputs"), folder / "inputs")
        execute(sys.executable, FIXTURES / program, cwd=folder, env=os.environ)
    return top


@pytest.mark.slow
def test_each_file_keeps_its_name(today):
    assert [name for name in stored("*/written/*") if not (today / name).is_file()] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", stored("*/written/*.nc"))
def test_a_dataset_keeps_its_variables_and_numbers(today, name):
    assert_same_dataset(load_dataset(FIXTURES / name), xr.load_dataset(today / name))


@pytest.mark.slow
@pytest.mark.parametrize("name", stored("*/written/*.json"))
def test_json_keeps_its_keys_and_numbers(today, name):
    assert_same_json(*(json.loads((top / name).read_bytes()) for top in (FIXTURES, today)))


@pytest.mark.slow
@pytest.mark.parametrize("name", stored("*/written/*.csv"))
def test_a_table_keeps_its_columns(today, name):
    """Those of a sweep are found by their names, and all others may be read by their places."""
    then, now = (read_rows(top / name)[0] for top in (FIXTURES, today))
    assert then == ([c for c in now if c in then] if "sweep" in name else now[: len(then)])


@pytest.mark.slow
@pytest.mark.parametrize("name", stored("*/written/*_drive_[0-9].csv"))
def test_a_waveform_keeps_its_samples(today, name):
    then, now = (np.loadtxt(top / name, delimiter=",", skiprows=1) for top in (FIXTURES, today))
    np.testing.assert_allclose(now[:, 0], then[:, 0], rtol=1e-9)
    # A release played its last sample for a whole period, past the pulse's end. That is corrected.
    np.testing.assert_allclose(now[:-1, 1:3], then[:-1, 1:3], atol=1e-3)
    assert np.hypot(*now[-1, 1:3]) <= np.hypot(*then[-1, 1:3]) + 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", stored("*/written/*_drive.csv") + stored("*/written/line.csv"))
def test_an_unevenly_sampled_table_keeps_its_curve(today, name):
    then, now = (np.loadtxt(top / name, delimiter=",", skiprows=1) for top in (FIXTURES, today))
    middles = (then[1:] + then[:-1]) / 2
    again = np.transpose([np.interp(middles[:, 0], now[:, 0], y) for y in now.T[1 : len(then.T)]])
    weights = np.diff(then[:, :1], axis=0)
    missed = np.sum(weights * np.abs(again - middles[:, 1:]))
    assert missed < 0.01 * np.sum(weights * np.abs(middles[:, 1:]))


@pytest.mark.slow
@pytest.mark.parametrize("name", stored("*/written/*_pulses.csv") + stored("*/written/*sweep.csv"))
def test_a_list_of_pulses_or_of_points_keeps_its_rows(today, name):
    then, now = (read_rows(top / name)[1] for top in (FIXTURES, today))
    for old, new in zip(then, now, strict=True):
        for column in old.keys() - WORDING:
            key, _, unit = column.partition(" (")
            error = error_of(key) + f" ({unit}" * bool(unit)
            if error in old:
                assert_close(key, old[column], new[column], float(old[error]) + float(new[error]))
            elif not old[column].lstrip("-")[:1].isdigit():
                assert new[column] == old[column]
            elif "_error" not in key:
                assert_close(key, old[column], new[column])
