"""The steady reflection, lines from tables, and the way from a fit back into a device."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import yaml

from spinmem import InputError, fit_cavity, load_device, simulate, spectrum
from spinmem.cli import main

DEVICES = Path(__file__).parents[2] / "devices"
GAUSSIAN = {"shape": "gaussian", "fwhm": "2 MHz"}
TABLE = {"shape": "table", "file": "line.csv"}
ECHO = [
    {"input": {"shape": "gaussian", "fwhm": "0.8 us", "duration": "3 us"}},
    *({"wait": "20 us"}, {"pulse": {"shape": "instant"}}, {"wait": "20 us"}),
    {"output": {"duration": "3 us"}},
]
MHZ = np.linspace(-7, 7, 141)


def device(folder, line=GAUSSIAN, sequence=ECHO, coupling="0.5 MHz", **cavity):
    cavity = {"port": {"linewidth": "2 MHz"}, "internal": {"linewidth": "0.5 MHz"}} | cavity
    ensemble = {"coupling": coupling, "line": line}
    text = yaml.safe_dump({"ensemble": ensemble, "cavity": cavity, "sequence": sequence})
    (folder / "device.yaml").write_text(text)
    return load_device(folder / "device.yaml")


def write_line(folder, x=MHZ, density=2 ** -(MHZ**2), header="detuning (MHz),density"):
    np.savetxt(folder / "line.csv", np.column_stack([x, density]), delimiter=",", header=header)


def test_the_engine_reflects_a_long_pulse_as_the_spectrum_says(tmp_path):
    line = GAUSSIAN | {"peaks": [{"offset": "0.7 MHz"}]}
    long = [
        {
            "input": {"shape": "gaussian", "fwhm": "15 us", "duration": "60 us"},
            "output": {"duration": "60 us"},
        }
    ]
    tuned = device(tmp_path, line, long, detuning="0.3 MHz")
    numbers = spectrum(tuned).to_dict()
    reflected = simulate(tuned).to_dict()["inputs"][0]["reflected"]
    assert numbers["reflected"] == pytest.approx(reflected, abs=1e-3)
    assert numbers["reflected"] + numbers["absorbed"] + numbers["lost"] == pytest.approx(1)


def test_the_printed_match_reflects_nothing(tmp_path):
    line = GAUSSIAN | {"peaks": [{"offset": "0.7 MHz"}]}
    result = spectrum(device(tmp_path, line))
    advice = next(row for row in str(result).splitlines() if "matched" in row).split("by", 1)[1]
    matched = spectrum(device(tmp_path, line, **yaml.safe_load(f"{{{advice}}}"))).to_dict()
    assert matched["reflected"] < 1e-6
    assert matched["absorbed"] == pytest.approx(result.to_dict()["matched_absorbed"], abs=1e-4)


def test_fit_cavity_finds_the_device_in_its_spectrum_and_the_blocks_paste(tmp_path, capsys):
    first = device(tmp_path, coupling="3 MHz", frequency="7 GHz")
    output, plot = str(tmp_path / "map.nc"), tmp_path / "map.png"
    assert main(["spectrum", first.source, "--json", "--output", output, "--plot", str(plot)]) == 0
    cooperativity = json.loads(capsys.readouterr().out)["cooperativity"]
    assert cooperativity == pytest.approx(9 * math.sqrt(math.pi * math.log(2)) / 1.25)
    assert plot.exists()
    assert main(["fit-cavity", output, "--shape", "gaussian"]) == 0
    pasted = spectrum(yaml.safe_load(capsys.readouterr().out) | {"sequence": ECHO})
    assert pasted.cooperativity == pytest.approx(cooperativity, rel=1e-4)
    assert pasted.matched_port == pytest.approx(spectrum(first).matched_port, rel=1e-4)


GEOMETRIES = {
    "reflection": {},
    "notch": {"geometry": "notch"},
    "transmission": {"geometry": "transmission", "output_port": {"linewidth": "0.7 MHz"}},
}


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_the_shares_of_each_geometry_are_those_of_a_long_pulse(tmp_path, geometry):
    long = [{"input": {"shape": "gaussian", "fwhm": "30 us", "duration": "120 us"}, "output": None}]
    mine = device(tmp_path, sequence=long, **GEOMETRIES[geometry])
    steady, result = spectrum(mine).to_dict(), simulate(mine)
    for name in ("reflected", "absorbed"):
        assert steady[name] == pytest.approx(result.inputs[0][name], abs=3e-4)
    detected = steady["transmitted" if geometry == "transmission" else "reflected"]
    assert detected == pytest.approx(result.total_efficiency, abs=3e-4)
    shares = [steady.get(name, 0) for name in ("reflected", "absorbed", "lost", "transmitted")]
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_the_matched_port_puts_most_into_the_spins(tmp_path, geometry):
    mine = device(tmp_path, **GEOMETRIES[geometry])
    advised = spectrum(mine).to_dict()
    below, matched, above = (
        spectrum(mine.with_values({"cavity.port": {"kappa": f"{kappa} rad/s"}})).to_dict()
        for kappa in advised["matched_port"] * np.array([0.99, 1, 1.01])
    )
    assert below["absorbed"] < matched["absorbed"] > above["absorbed"]
    assert matched["absorbed"] == pytest.approx(advised["matched_absorbed"])
    assert matched["reflected"] == pytest.approx(0.25 if geometry == "notch" else 0, abs=1e-12)


def test_a_lossless_cavity_with_no_spins_reflects_everything(tmp_path):
    found = spectrum(device(tmp_path, internal={"kappa": 0})).to_dataset()
    np.testing.assert_allclose(np.hypot(found.empty_real, found.empty_imag), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("geometry", "keywords"),
    [("notch", {"geometry": "notch"}), ("transmission", {"y_column": "transmission_map_real"})],
)
def test_the_block_of_a_fit_keeps_its_geometry(tmp_path, geometry, keywords):
    first = spectrum(device(tmp_path, coupling="3 MHz", frequency="7 GHz", **GEOMETRIES[geometry]))
    first.to_dataset().to_netcdf(tmp_path / "map.nc")
    blocks = yaml.safe_load(str(fit_cavity(tmp_path / "map.nc", shape="gaussian", **keywords)))
    assert blocks["cavity"]["geometry"] == geometry
    pasted = blocks | {"sequence": [ECHO[0] | ECHO[-1]]}
    again = spectrum(pasted)
    assert again.cooperativity == pytest.approx(first.cooperativity, rel=1e-4)
    if geometry == "notch":  # A transmission does not tell its two ports apart.
        for share in ("reflected", "absorbed", "lost"):
            assert again.to_dict()[share] == pytest.approx(first.to_dict()[share], rel=1e-3)
    assert 0 < simulate(pasted, 1e-2).efficiency < 1


def test_a_table_of_a_gaussian_gives_that_gaussians_results(tmp_path):
    write_line(tmp_path)
    exact, table = (simulate(device(tmp_path, line)).to_dict() for line in (GAUSSIAN, TABLE))
    for key in ("efficiency", "excess_noise"):
        assert table["outputs"][0][key] == pytest.approx(exact["outputs"][0][key], rel=2e-4)
    assert device(tmp_path, TABLE).files == (tmp_path / "line.csv",)


def test_the_table_of_fit_line_pastes(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = []
    for flags in ([], ["--table", "it's #1.csv"]):
        assert main(["fit-line", str(DEVICES / "spectrum.csv"), *flags]) == 0
        found.append(spectrum(device(tmp_path, yaml.safe_load(capsys.readouterr().out)["line"])))
    assert found[1].cooperativity == pytest.approx(found[0].cooperativity, rel=0.005)
    assert not found[1].warnings


def test_a_table_of_frequencies_is_centred_and_a_baseline_is_noticed(tmp_path):
    write_line(tmp_path, 2870 - MHZ, 0.1 + 2 ** -(MHZ**2), "f_MHz,signal")
    loaded = device(tmp_path, TABLE)
    assert abs(loaded.ensemble.line.center) < 1e3
    assert ["baseline" in loaded.assumptions[0], "2870" in loaded.assumptions[1]] == [True, True]


@pytest.mark.parametrize(
    ("table", "line", "message"),
    [
        ({"header": "B (mT),density"}, TABLE, "is a field"),
        ({"header": "detuning,density"}, TABLE, "have no unit"),
        ({"density": MHZ * 2 ** -(MHZ**2)}, TABLE, "well below 0"),
        ({"density": 0 * MHZ}, TABLE, "holds no line"),
        ({"x": MHZ.round()}, TABLE, "twice"),
        ({}, TABLE | {"fwhm": "1 MHz"}, "line.fwhm: does not go with a table"),
        ({}, {"shape": "table"}, "line.file: is missing"),
        ({}, TABLE | {"file": "other.csv"}, "line.file: .*cannot be read"),
    ],
    ids=range(8),
)
def test_a_bad_table_is_refused(tmp_path, table, line, message):
    write_line(tmp_path, **table)
    with pytest.raises(InputError, match=message):
        device(tmp_path, line)
