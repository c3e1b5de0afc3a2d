"""Devices and results, as a notebook uses them."""

import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from devices.examples import EXAMPLES, example

import spinmem
from spinmem import InputError, load_device, simulate

ECHO = EXAMPLES / "hahn_echo.yaml"
HOSTILE = "<script>$\\bad{$ & =1"


def sampled(values, duration="60 us"):
    return {"sequence.0.input": {"shape": "samples", "duration": duration, "values": values}}


def test_a_path_a_mapping_and_a_device_give_one_result():
    mapping = yaml.safe_load(ECHO.read_text())
    found = [simulate(given).to_dict() for given in (ECHO, str(ECHO), mapping, load_device(ECHO))]
    assert found[0]["efficiency"] > 0
    assert found == found[:1] * 4


def test_a_device_does_not_follow_its_mapping():
    mapping = yaml.safe_load(ECHO.read_text())
    device = load_device(mapping)
    mapping["ensemble"]["T2"] = "1 ms"
    assert device.with_values({}) == load_device(ECHO)


@pytest.mark.parametrize("kind", [np.asarray, pd.Series, xr.DataArray])
def test_arrays_serve_for_lists(kind):
    device, key = load_device(ECHO), "sequence.0.cavity.port.kappa"
    arrays = sampled(kind([0, 1j, 0.5])) | {key: (kind([30.0, 20.0]), "kHz")}
    lists = sampled([0, [0, 1], 0.5]) | {key: ["30 kHz", "20 kHz"]}
    assert device.with_values(arrays) == device.with_values(lists) != device


def circular():
    mapping = {}
    mapping["ensemble"] = mapping
    return mapping


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (None, "a file's path or a mapping"),
        ([1], "a file's path or a mapping"),
        ({}, "ensemble: is missing"),
        (circular(), "nested deeper"),
        ("nowhere.yaml", "nowhere.yaml: cannot be read"),
    ],
)
def test_what_is_no_device_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        simulate(given)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (sampled(np.array([1, np.nan])), r"values\.1: .* finite"),
        (sampled(np.ones((3, 3))), r"a pair \[I, Q\]"),
        ({"sequence.0.cavity.port.kappa": np.array([1e5, 2e5])}, "with no unit"),
    ],
)
def test_a_wrong_array_is_refused_by_its_key(values, message):
    with pytest.raises(InputError, match=message):
        load_device(ECHO).with_values(values)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_saved_example_is_the_same_device(path, tmp_path):
    load_device(path).save(tmp_path / "saved.yaml")
    assert load_device(tmp_path / "saved.yaml") == load_device(path)


def test_a_long_wave_is_saved_as_a_table_that_moves_with_no_loss(tmp_path):
    time = np.linspace(-3, 3, 600)
    device = load_device(ECHO).with_values(sampled(np.exp(-(time**2) + 1j * time)))
    assert "600 values" in repr(device)
    device.save(tmp_path / "a.yaml")
    load_device(tmp_path / "a.yaml").save(tmp_path / "elsewhere/b.yaml")
    again = load_device(tmp_path / "elsewhere/b.yaml")
    assert simulate(again).efficiency == pytest.approx(simulate(device).efficiency, rel=1e-9)
    with pytest.raises(InputError, match="would overwrite"):
        again.save(tmp_path / "a.sequence.0.input.csv")


def test_saving_keeps_variables_and_uncertainties(tmp_path):
    changes = sampled(np.ones(600), "tau / 1000") | {"variables.tau": "50 ms ± 1 %"}
    load_device(ECHO).with_values(changes).save(tmp_path / "a.yaml")
    again = load_device(tmp_path / "a.yaml")
    assert list(again.uncertain) == ["variables.tau"]
    assert again.with_values({"variables.tau": "1 s"}).outline.steps[0].duration == pytest.approx(
        1e-3
    )


@pytest.mark.slow
def test_a_device_too_large_for_a_file_leaves_nothing(tmp_path):
    ramp = {"sequence.0.cavity.detuning": (np.linspace(1, 2, 12_000), "kHz")}
    with pytest.raises(InputError, match="shorten its lists"):
        load_device(ECHO).with_values(sampled(np.ones(600)) | ramp).save(tmp_path / "a.yaml")
    assert not list(tmp_path.iterdir())


def test_the_tables_keep_a_users_text_as_text():
    pulse = {"shape": "square", "duration": "1 us", "drive": "500 kHz"}
    result = simulate(example("hahn_echo", sequence__2={"pulse": pulse, "name": HOSTILE}))
    for shown in (result, result.waveforms("2 MS/s")):
        parser, tags, texts = HTMLParser(), set(), []
        parser.handle_starttag = lambda tag, _, tags=tags: tags.add(tag)
        parser.handle_data = texts.append
        parser.feed(shown._repr_html_())
        assert {"table", "td"} <= tags and "script" not in tags
        assert any(HOSTILE in text for text in texts)


@pytest.mark.slow
def test_nothing_is_printed_and_matplotlib_stays_as_it_was(tmp_path):
    program = """
import sys, matplotlib, spinmem
matplotlib.rcParams["font.size"] = 30
before = dict(dict.items(matplotlib.rcParams))
device = spinmem.load_device(sys.argv[1]).with_values({"sequence.1.name": sys.argv[2]})
result = spinmem.simulate(device, 1e-3)
assert result.warnings
figure = result.plot()
figure.savefig("run.pdf")
assert figure._repr_png_().startswith(b"\\x89PNG")
assert dict(dict.items(matplotlib.rcParams)) == before
assert "matplotlib.pyplot" not in sys.modules
"""
    words = [sys.executable, "-c", program, ECHO, HOSTILE]
    run = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")


@pytest.mark.slow
def test_a_dataset_holds_the_result_and_draws_again_from_its_file(tmp_path):
    result = simulate(example("hahn_echo", ensemble__T2="300 ms ± 10 %"), 1e-3)
    result.to_dataset().to_netcdf(tmp_path / "run.nc")
    saved = xr.load_dataset(tmp_path / "run.nc")
    assert saved.added_noise == result.added_noise
    assert saved.efficiency_spread == result.spread["efficiency"]
    assert saved.efficiency_share.sel(uncertain="ensemble.T2") == 1
    assert "efficiency regained" in spinmem.plot(saved).axes[-1].get_xlabel()
    with pytest.raises(InputError, match="its own"):
        spinmem.plot(result)
