"""A device's tables and typed values are read as they are meant, or refused."""

import json
import math
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from devices.examples import example
from pytest import approx

import spinmem
from spinmem import InputError, load_device, simulate
from spinmem.cli import main
from spinmem.devices.tables import histogram_from, samples_from
from spinmem.files.tables.reader import read_table
from spinmem.model.lines import tabulated

FILES = Path(__file__).with_name("files")


@pytest.fixture
def wave(tmp_path):
    def read(text, **keys):
        (tmp_path / "wave.csv").write_text(text)
        signal = {"shape": "samples", "file": str(tmp_path / "wave.csv"), **keys}
        device = example("hahn_echo", sequence__0__input=signal)
        return np.array(next(iter(device.tables.values())).value.values), device.assumptions

    return read


@pytest.mark.parametrize(
    ("name", "efficiency"),
    [
        ("row_index", 0.614),
        ("marker_column", 0.683),
        ("first_row", 1.396e-5),
        ("shared_exponent", 0.432),
    ],
)
def test_the_efficiency_is_that_of_the_clean_file(name, efficiency):
    assert simulate(FILES / f"{name}.yaml").efficiency == approx(efficiency, rel=1e-3)


def test_a_spreadsheets_error_is_no_comment():
    with pytest.raises(InputError, match=r"line 4: column 1 .* has no value"):
        load_device(FILES / "error_cell.yaml")


@pytest.mark.parametrize("index", [None, [3, 7, 8], "named", "R"])
def test_a_row_index_is_set_aside(wave, index):
    frame = pd.DataFrame({"time (us)": [0, 1.5, 3], "amplitude": [0.5, 1, 0.25]})
    frame.index = index if isinstance(index, list) else frame.index
    text = frame.to_csv(index_label={"named": "sample", "R": False}.get(str(index)))
    values, warnings = wave(text)
    assert (values.tolist(), warnings) == ([0.5, 1, 0.25], ())


@pytest.mark.parametrize("name", ["marker", "power (dBm)", "error", "T (K)"])
def test_a_named_column_is_no_quadrature(wave, name):
    text = f"time (us),amplitude,{name}\n0,0.5,1\n1.5,1,0\n3,0.25,2\n"
    values, (warning,) = wave(text)
    assert values.tolist() == [0.5, 1, 0.25]
    assert name in warning
    assert "`columns: [1, 2]`" in warning
    assert wave(text, columns=[1, 2])[1] == ()


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("time (us),amplitude,theta", "3 .'theta'. is a phase"),
        ("time (us),amplitude,frequency (MHz)", "is a frequency"),
        ("time (us),amplitude,other", "not clear what to make of column 3"),
        ("time (us),power (dBm),marker", "no column is left for I"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_key_that_settles_it(wave, header, cause):
    text = f"{header}\n0,0.5,1\n1.5,1,0\n3,0.25,0.5\n"
    with pytest.raises(InputError, match=f"{cause}.*`columns"):
        wave(text)
    assert wave(text, columns=["time", 3])[0].tolist() == [1, 0, 0.5]


@pytest.mark.parametrize("names", ["I (V),Q (V)", "x,y", "Re,Im", "I,Quadratur"])
def test_quadratures_by_name(wave, names):
    values, warnings = wave(f"t (us),{names}\n0,0,1\n1,1,0\n2,0,0\n")
    assert (values.tolist(), warnings) == ([1j, 1, 0], ())


@pytest.mark.parametrize("names", ["ch1,ch2", "a,b", "Channel A,Channel B", "amp1,amp2", "V,M1"])
def test_a_named_column_is_q_by_its_place_only_with_a_warning(wave, names):
    values, (warning,) = wave(f"t (us),{names}\n0,0,1\n1,1,0\n2,0,0\n")
    assert values.tolist() == [1j, 1, 0]
    assert "taken as Q only by its place; `columns: [1, 2, 3]`" in warning


@pytest.mark.parametrize("header", ["t,I,Q", "T,I,Q", "# t I Q", "tau,I,Q", "x,y,z", ""])
def test_whole_times_of_a_bare_device_are_no_index(header, tmp_path):
    rows = "".join(f"{k},{np.sin(k / 4):.3f},0.5\n" for k in range(12))
    (tmp_path / "a.csv").write_text(f"{header}\n{rows}")
    assert samples_from(read_table(tmp_path / "a.csv"), (), False).times == tuple(range(12))


@pytest.mark.parametrize(
    "header",
    [
        "Rabi frequency (Hz),N",
        "g,frequency",
        "bin,relative count",
        "|B1|,count",
        "g_center,g_hist",
        "bin,density (1/Hz)",
    ],
)
def test_a_histograms_columns_are_not_swapped(header, tmp_path):
    (tmp_path / "a.csv").write_text(f"{header}\n20,8\n30,2\n40,1\n")
    classes = histogram_from(read_table(tmp_path / "a.csv"), (), True)
    assert [each.relative for each in classes] == [0.5, 0.75, 1]


def test_quadratures_in_two_units(wave):
    assert wave("t (us),Q (mV),I (V)\n0,500,0\n1,0,1\n")[0].tolist() == [0.5j, 1]
    with pytest.raises(InputError, match="different kinds"):
        wave("t (us),I (V),Q (mW)\n0,0,500\n1,1,0\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("index,No.\n0,0\n1,1\n", "no column is left for the time"),
        ("field,ch1\n0,0\n0.001,1\n", "no column is left for the time"),
        ("time (min),I\n0,0\n0.001,1\n", "no known unit of time"),
        ("t (us),I,Q\n0,0,#REF!\n1,1,#REF!\n2,0,#REF!\n", "does not hold numbers"),
        ("t (us),I\n0,0\n1,1\n2,0\n#N/A,#N/A\n", "line 5"),
    ],
)
def test_no_part_of_a_wave_is_dropped(wave, text, message):
    with pytest.raises(InputError, match=message):
        wave(text)


def test_the_key_for_a_doubtful_comma(wave):
    text = "t (us)\tI\n0\t0\n1,500\t1\n3,000\t0\n"
    with pytest.raises(InputError, match="`decimal: comma`"):
        wave(text)
    assert wave(text, decimal="comma")[0].tolist() == [0, 1, 0]
    with pytest.raises(InputError, match="decimal: says how to read a `file`"):
        example("hahn_echo", sequence__0__input__decimal="comma")


@pytest.mark.slow
def test_each_command_shows_the_account_and_stores_it(tmp_path, capsys):
    device, key = str(FILES / "marker_column.yaml"), "ensemble.T2=100us:200us"
    for words in (
        ["simulate", device, "--tolerance", "1e-2"],
        ["spectrum", device],
        ["sweep", device, "--vary", f"{key}:2", "--cores", "1"],
    ):
        assert main([*words, "--output", str(tmp_path / "a.nc")]) == 0
        assert "Left out: column 3 ('marker')" in capsys.readouterr().out
        (account,) = json.loads(xr.load_dataset(tmp_path / "a.nc").attrs["read"])
        assert [column["role"] for column in account["columns"]] == ["the time", "I", None]
    best = spinmem.optimize(device, {"ensemble.T2": ("0.1 ms", "0.2 ms")}, effort=0.1, cores=1)
    assert "Read 9 rows of 'marker_column.csv'" in repr(best)
    assert best.result.to_dict()["read"] == [account]


def test_a_copy_keeps_its_tables_unless_their_files_are_named_again(tmp_path):
    for file in FILES.glob("marker_column.*"):
        shutil.copy(file, tmp_path)
    device = load_device(tmp_path / "marker_column.yaml")
    (tmp_path / "marker_column.csv").write_text("time (us),I\n0,0\n1,1\n")
    copy = device.with_values({"ensemble.T2": "1 ms"})
    assert (copy.outline, copy.assumptions) == (device.outline, device.assumptions)
    anew = device.with_values({"sequence.0.input.file": "marker_column.csv"})
    assert anew.outline.steps[0].duration == approx(1e-6)


def test_a_flat_line_is_not_overshot():
    assert spinmem.spectrum(FILES / "flat_table.yaml").cooperativity == approx(0.387, abs=0.001)


@pytest.mark.parametrize("seed", range(20))
def test_a_rough_line_stays_between_its_rows(seed):
    random = np.random.default_rng(seed)
    x, density = (
        np.cumsum(10 ** random.uniform(-2, 0, 12)),
        random.choice([0, 0.3, 1, 1], 12) + 0.01,
    )
    line = tabulated(x, density)
    scale = density[0] / line.density(x[:1])[0]
    between = scale * line.density(np.linspace(x[:-1], x[1:], 30))
    assert np.all(between <= np.maximum(density[:-1], density[1:]) + 1e-9)
    assert np.all(between >= np.minimum(density[:-1], density[1:]) - 1e-9)


def test_a_total_loss_is_split_with_a_warning():
    device = example("hahn_echo", cavity={"total": {"linewidth": "1 MHz"}})
    assert device.cavity.port_at(0) == device.cavity.internal == approx(math.pi * 0.5e6)
    assert "half is assumed" in device.assumptions[0]
    with pytest.raises(InputError, match=r"cavity.total: stands in for"):
        device.with_values({"cavity.port.kappa": "1 MHz"})


# Typed values


@dataclass
class Uncertain:
    """As the uncertainties package has it."""

    nominal_value: float = 2.3456e13
    std_dev: float = 1e13


class Quantity:
    """As pint has it."""

    def __init__(self, numbers, symbol):
        self._numbers, self.units = np.array(numbers), self
        self._symbol = symbol

    magnitude = property(lambda self: self._numbers)

    def __format__(self, _):
        return self._symbol

    def __array__(self, *_, **__):
        return self._numbers


@pytest.mark.parametrize(
    "text",
    ["(2.00+/-0.10)e-05 s", "(2.0 ± 0.1)E-2 ms", "2e-5 ± 1e-6 s", "2e1 ± 1 us", "(20 us ± 1 us)"],
)
def test_a_shared_exponent(text):
    device = example("hahn_echo", ensemble__T2=text)
    higher = device.moved({"ensemble.T2": 1})
    assert [each.value_at("ensemble.T2") for each in (device, higher)] == approx([20e-6, 21e-6])
    assert not device.assumptions


def test_an_exponent_that_may_be_shared():
    with pytest.raises(InputError, match=r"write `\(2.0 ± 0.1\)e-5 s` or `2.0e0 ± 0.1e-5 s`"):
        example("hahn_echo", ensemble__T2="2.0 ± 0.1e-5 s")
    assert example("hahn_echo", ensemble__T2="2.0e0 ± 0.1e-5 s").value_at("ensemble.T2") == 2
    assert "deviation's alone" in example("hahn_echo", ensemble__T2="20 ± 1e-6 s").assumptions[0]
    assert not example("hahn_echo", ensemble__polarization="0.95 ± 1e-3").assumptions


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("sequence__2__pulse__angle", "3.14159 rad ± 5"),
        ("ensemble__T2", "(20 ms ± 1) us"),
        ("ensemble__T2", "(2e1 ± 1)e-6 s"),
        ("ensemble__T2", "2.00(10)e-5 s"),
        ("ensemble__T2", "(2.0 ± 0.1) × 10^-5 s"),
        ("ensemble__T2", "(20 ± 1) us each"),
    ],
)
def test_a_value_is_parsed_whole_or_refused(key, text):
    with pytest.raises(InputError, match=key.replace("__", ".")):
        example("hahn_echo", **{key: text})


def test_an_uncertain_number_keeps_its_digits():
    device = example("hahn_echo", ensemble__spins=Uncertain())
    assert (device.ensemble.spins, [*device.uncertain]) == (2.3456e13, ["ensemble.spins"])


def test_an_arrays_unit_and_mask_are_used():
    device, key = example("hahn_echo"), "sequence.2.pulse.angle"
    for angles in (xr.DataArray([3.0], attrs={"units": "rad"}), Quantity([3.0], "rad")):
        found = spinmem.sweep(device, {key: angles}, 1e-2, cores=1)
        assert found[key].item() == approx(math.degrees(3))
    assert spinmem.spectrum(device, Quantity([-1, 1], "MHz")).to_dataset().frequency[1] == approx(
        1e6
    )
    for wrong in (np.ma.masked_array([1.0, 2], [0, 1]), Quantity([1], "mrad")):
        with pytest.raises(InputError, match=f"{key}: a value is"):
            spinmem.sweep(device, {key: wrong})
    samples = {"shape": "samples", "duration": "1 us", "values": Quantity([0, 2, 1j], "V")}
    assert example("hahn_echo", sequence__0__input=samples).outline.steps[0].duration == 1e-6


def test_a_fit_leaves_out_what_is_masked():
    x = np.linspace(2860, 2880, 201)
    spur = np.abs(x - 2863) < 0.35
    y = 1 - 0.1 / (1 + (x - 2870) ** 2) - 0.2 * spur + np.random.default_rng(0).normal(0, 1e-3, 201)
    masked = spinmem.fit_line(Quantity(x / 1e3, "GHz"), np.ma.masked_array(y, spur))
    missing = spinmem.fit_line((x / 1e3, "GHz"), np.where(spur, np.nan, y))
    assert masked.to_dict() == missing.to_dict()
    assert [peak["center_hz"] for peak in masked.to_dict()["peaks"]] == approx([2870e6], abs=2e4)


@pytest.mark.parametrize("name", ["1e3", "08", "1_000", "0x1F", "yes", "~", "1:30", "+.5e3", "<<"])
def test_a_saved_name_stays_a_name(name, tmp_path):
    example("hahn_echo", sequence__2__name=name).save(tmp_path / "a.yaml")
    assert load_device(tmp_path / "a.yaml").mapping["sequence"][2]["name"] == name
