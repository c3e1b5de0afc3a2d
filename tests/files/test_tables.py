"""The reader accounts for every line, follows Touchstone's specification, and survives changes."""

import random

import numpy as np
import pandas as pd
import pytest
import skrf
import xarray as xr

from spinmem.devices.tables import samples_from
from spinmem.errors import InputError
from spinmem.files.tables.names import meanings
from spinmem.files.tables.reader import read_table
from spinmem.measurements.columns import FileOptions
from spinmem.measurements.lines.spectrum import line_spectrum
from spinmem.measurements.measurement import read_measurement


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return read_table(tmp_path / name)

    return read


def matrix_of(table):
    """S as [frequency, to, from]."""
    parts = np.array([column.values for column in table.columns[1:]])
    ports = round((len(parts) / 2) ** 0.5)
    return (parts[::2] + 1j * parts[1::2]).reshape(ports, ports, -1).T


def test_the_account_lists_each_column_and_each_line(read):
    text = "Run 7\n# warm\nwhen,f (MHz),y\nnoon,ca. 1,2\n"
    text += "".join(f"noon,{k},{k * k}\n" for k in range(2, 7)) + "# moved\nnoon,7,1\nDone\n"
    record = read(text).account.to_dict()
    assert record["columns"][0] == {"number": 1, "name": "when", "role": None, "why": "not numbers"}
    assert {each["why"]: each["ranges"] for each in record["left_out"]} == {
        "text above the table": [[1, 1]],
        "comments": [[2, 2], [10, 10]],
        "not a row of the table": [[4, 4]],
        "text below the table": [[12, 12]],
    }
    assert (record["file"], record["rows"]) == ("a.csv", 6)


def test_a_name_cannot_break_out_of_a_comment():
    table = read_table({"f\nshape: table": np.arange(3.0), "y": np.ones(3)})
    assert "\n" not in "".join(table.account.sentences())


@pytest.mark.parametrize(
    ("name", "meant"),
    {
        "Mg.": {"magnitude"},
        "power (dBm)": {"db"},
        "dI/dB": {"signal"},
        "S21 phase (rad)": {"phase"},
        "in-phase": {"real"},
        "drive frequency (rad/s)": {"frequency"},
        "signal_err": {"error"},
        "Kerr signal": {"signal"},
        "T (K)": {"setting"},
        "step (us)": {"time"},
        "counts/s": {"signal", "weight"},
        "intensity (G)": {"signal"},
        "magdB": {"db"},
        "Phase (Grad)": {"phase"},
        "Attenuation (dB)": {"db"},
        "echo area (V ns)": {"signal"},
        "S11i": {"imag"},
        "Channel B": set(),
        "g(ω)": set(),
        "ch1": set(),
        "b": set(),
    }.items(),
)
def test_what_a_name_means(name, meant):
    assert meanings(name) == meant


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("start", [0.0, 2850.0])
def test_pandas_numbers_for_names_are_no_row(read, index, start):
    frame = pd.DataFrame(np.c_[start + np.arange(8) / 2, np.arange(8) ** 2])
    np.testing.assert_array_equal(read(frame.to_csv(index=index)).columns[-1].values, frame[1])


def test_a_first_row_of_0_and_1_is_a_row(read):
    for header in ("", "time (us),I\n"):
        assert len(read(header + "0,1\n0.5,1\n1,1\n1.5,0\n").lines) == 4


def test_a_short_row_between_spaces_does_not_shift(read):
    table = read("f a b\n" + "".join(f"{k} {k + 0.5} 7.5\n" for k in range(9)) + "9 7.5\n")
    assert np.isnan(table.columns[1].values[-1])


# Touchstone

RANDOM = np.random.default_rng(0)
HERTZ = np.array([1e9, 2e9, 3e9])


def network(ports):
    shape = (3, ports, ports)
    return (RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)) / (3 * ports)


def rows(values, each_line=99):
    """As real and imaginary parts, with so many pairs on a line."""
    lines = []
    for frequency, pairs in zip(HERTZ, values.reshape(3, -1), strict=True):
        cells = [f"{z.real:.17g} {z.imag:.17g}" for z in pairs]
        parts = [" ".join(cells[k : k + each_line]) for k in range(0, len(cells), each_line)]
        lines.append(f"{frequency:g} " + "\n".join(parts) + "\n")
    return "".join(lines)


def version_2(ports, options, keywords, body):
    head = f"[Version] 2.0\n# Hz RI {options}\n[Number of Ports] {ports}\n"
    return f"{head}[Number of Frequencies] 3\n{keywords}[Network Data]\n{body}[End]\n"


@pytest.mark.parametrize("ports", [1, 2, 3, 4, 9])
@pytest.mark.parametrize("form", ["ri", "ma", "db"])
def test_what_scikit_rf_writes(ports, form, tmp_path):
    matrix = network(ports)
    skrf.Network(f=HERTZ, s=matrix, f_unit="Hz").write_touchstone("a", tmp_path, form=form)
    np.testing.assert_allclose(matrix_of(read_table(tmp_path / f"a.s{ports}p")), matrix)


@pytest.mark.parametrize("parameter", "ZYHG")
def test_other_parameters_are_normalised_in_version_1_alone(read, parameter):
    s, one = network(2), np.eye(2)
    z = (one + s) @ np.linalg.inv(one - s)
    (a, b), (c, d) = z.transpose(1, 2, 0)
    h = (np.array([[a * d - b * c, b], [-c, d**0]]) / d).transpose(2, 0, 1)
    values = {"Z": z, "Y": np.linalg.inv(z), "H": h, "G": np.linalg.inv(h)}[parameter]
    ohms = {"Z": [[1, 1], [1, 1]], "Y": [[-1, -1], [-1, -1]], "H": [[1, 0], [0, -1]]}
    ohms = 75.0 ** np.array(ohms.get(parameter, [[-1, 0], [0, 1]]))
    first = f"# {parameter} R 75 RI hz\n" + rows(values.transpose(0, 2, 1))
    second = version_2(2, f"{parameter} R 75", "[Two-Port Data Order] 12_21\n", rows(values * ohms))
    for text in (first, second):
        np.testing.assert_allclose(matrix_of(read(text, "a.s2p")), s, atol=1e-12)


@pytest.mark.parametrize(
    ("layout", "half"), [("Lower", np.tril_indices), ("Upper", np.triu_indices)]
)
def test_half_a_matrix(read, layout, half):
    matrix = network(3)
    matrix += matrix.transpose(0, 2, 1)
    keywords = f"[Reference] 50\n50 ! ohms\n50\n[Matrix Format] {layout}\n"
    text = version_2(3, "S", keywords, rows(matrix[:, *half(3)], each_line=2))
    np.testing.assert_allclose(matrix_of(read(text, "a.ts")), matrix)


def test_noise_parameters_are_left_out_and_listed(read):
    matrix = network(2)
    body, noise = rows(matrix.transpose(0, 2, 1)), "1e9 0.7 0.6 69 0.4\n2e9 2.7 0.4 -33 0.4\n"
    for text in ("# Hz RI\n" + body + noise, version_2(2, "", "", f"{body}[Noise Data]\n{noise}")):
        table = read(text, "a.s2p")
        np.testing.assert_allclose(matrix_of(table), matrix)
        assert len(table.account.left_out["noise parameters"]) >= 2


def test_only_the_first_option_line_counts(read):
    table = read("# by Ann\n# MHz S RI R50\n# freq re im\n1 1 0\n# GHz S MA\n2 0 1\n", "a.s1p")
    assert (table.columns[0].values.tolist(), matrix_of(table)[1, 0, 0]) == ([1e6, 2e6], 1j)
    assert table.account.warnings == ["line 5 gives other options, and only the first count"]


def test_an_empty_option_line_has_the_defaults(read):
    table = read("#\n1 0.5 90\n2 0.5 180\n", "a.s1p")
    assert table.columns[0].values.tolist() == [1e9, 2e9]
    np.testing.assert_allclose(matrix_of(table).ravel(), [0.5j, -0.5], atol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Hz S XY R 50\n1 1 0\n", "line 1: 'xy' is none"),
        ("# Hz S RI\n1 1 0\n2 1\n3 1 0\n", "line 3: the point does not have 3"),
        ("# Hz S RI\n1 1 0\n2 1 O\n", "line 3: 'o' is not a number"),
        (version_2(2, "", "[Mixed-Mode Order] D1,2 C1,2\n", rows(network(2))), "mixed-mode"),
        ("[Version] 2.0\n# Hz S RI\n1 1 0\n", "Number Of Ports"),
    ],
    ids=range(5),
)
def test_a_spoilt_touchstone_file_is_refused_by_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "a.s1p")


def test_a_touchstone_file_that_is_cut_short_is_warned_of(read):
    text = version_2(1, "", "", rows(network(1))).rsplit(" ", 1)[0]
    assert len(read(text, "a.s1p").account.warnings) == 2


# netCDF and arrays


@pytest.mark.parametrize("dimension", ["complex", "ri", "ReIm"])
@pytest.mark.parametrize("labels", [["re", "im"], ["imag", "real"], [0, 1]])
def test_the_parts_of_a_wave_along_a_dimension(dimension, labels, tmp_path):
    parts = [[3.0, 4, 5], [6, 7, 8]][:: -1 if labels[0] == "imag" else 1]
    data = xr.Dataset({"S21": ((dimension, "f"), parts)}, {"f": HERTZ, dimension: labels})
    data.to_netcdf(tmp_path / "a.nc")
    table = read_table((tmp_path / "a.nc").rename(tmp_path / "back\\slash.nc"))
    assert [column.values[0] for column in table.columns] == [1e9, 3, 6]


def test_a_map_in_a_group_of_plain_hdf5(tmp_path):
    axes = {"current": ("a", [1.0, 2], {"unit": "mA"}), "frequency": ("b", HERTZ, {"unit": "Hz"})}
    data = xr.Dataset(axes | {"amplitude": (("a", "b"), np.arange(6.0).reshape(2, 3))})
    data.to_netcdf(tmp_path / "a.h5", group="entry/data0", engine="netcdf4")
    columns = {c.name: c.values[4] for c in read_table(tmp_path / "a.h5").columns}
    assert columns == {"current (mA)": 2, "frequency (Hz)": 2e9, "amplitude": 4}


# Changed files

TIMES = np.round(np.linspace(0.5, 10, 20), 2)
WAVE = np.round(np.exp(-((TIMES - 5) ** 2) / 9 + 0.3j * TIMES) + 0.01 * RANDOM.normal(size=20), 4)
SPOILERS = ["#N/A", "#DIV/0!", "#WERT!", "####", "", "NaN", "n/a", "overload", "?", "TRUE"]
DECORATIONS = ["*{}", "{}*", "({})", "<{}", "~{}", "ca. {}", "{} V", "!{}", "/{}", "{}%", "={}"]
EXTRAS = {
    **dict.fromkeys(["index", "", "Unnamed: 0", "No."], lambda k: k),
    **dict.fromkeys(["marker", "gate", "flag"], lambda k: int(k < 7)),
    **dict.fromkeys(["error", "T (K)", "power (dBm)", "theta", "ch9"], lambda k: 1 + k % 7 / 9),
    "gain": lambda k: 30,
    "sample": lambda k: "NV3",
}


def changed(rows, choose):
    """A file of these rows, as someone might have edited and saved it. No digit is changed."""
    rows = [list(row) for row in rows]
    for at in choose.sample(
        [1, 2, 4, choose.randrange(5, 19), len(rows) - 1], choose.randint(1, 3)
    ):
        place, kind = choose.randrange(len(rows[at])), choose.randrange(7)
        if kind == 0:
            rows[at][place] = choose.choice(SPOILERS)
        elif kind == 1:
            rows[at][place] = choose.choice(DECORATIONS).format(rows[at][place])
        elif kind == 2:
            del rows[at][place]
        elif kind == 3:
            name = choose.choice([*EXTRAS])
            where = 0 if name == "" else choose.randint(0, len(rows[0]))
            for k, row in enumerate(rows):
                row.insert(where, str(EXTRAS[name](k - 1)) if k else name)
        elif kind == 4 and len(set(map(len, rows))) == 1 and "" not in rows[0]:
            order = choose.sample(range(len(rows[0])), len(rows[0]))
            rows = [[row[k] for k in order] for row in rows]
        elif kind == 5:
            rows[at] = [choose.choice(SPOILERS[:4])] * len(rows[at])
    delimiter = choose.choice([",", ";", "\t", ", "])
    lines = [delimiter.join(row) for row in rows]
    if delimiter in ";\t" and choose.random() < 0.5:
        lines[1:] = [line.replace(".", ",") for line in lines[1:]]
    above = choose.choice([[], ["Sample 3, 4 K"], ["# exported", ""], ["Points;20", "Power;-30"]])
    return "\n".join([*above, *lines, *choose.choice([[], [""], ["# done"]])]) + "\n"


def as_samples(path):
    table = read_table(path, whole=True)
    wave = samples_from(table, (), laboratory=True)
    return np.r_[wave.times, wave.values], table.account


def as_spectrum(path):
    spectrum = line_spectrum(read_measurement(path, FileOptions()), None, False)
    return np.r_[spectrum.axis * spectrum.unit.size, spectrum.signal], spectrum.account


def as_trace(path):
    trace = read_measurement(path, FileOptions())
    waves = [each.values("real-imag") for each in trace.signals if len(each.columns) == 2]
    return np.concatenate([trace.axis * trace.unit.size, *waves]), trace.account


@pytest.mark.parametrize(
    ("header", "reader"),
    [
        (["time (us)", "I", "Q"], as_samples),
        (["time (us)", "amplitude"], as_samples),
        (["frequency (MHz)", "signal"], as_spectrum),
        (["frequency (MHz)", "S21 real", "S21 imag"], as_trace),
    ],
)
def test_a_changed_file_gives_the_clean_answer_or_a_warning_or_a_refusal(
    header, reader, tmp_path, trials=500
):
    numbers = np.c_[TIMES, WAVE.real, WAVE.imag][:, : len(header)]
    rows, path = [header, *(list(map(str, row)) for row in numbers)], tmp_path / "a.csv"
    path.write_text("\n".join(map(",".join, rows)))
    (clean, _), choose, same = reader(path), random.Random(0), 0
    for _ in range(trials):
        path.write_text(text := changed(rows, choose))
        try:
            found, account = reader(path)
        except InputError:
            continue
        is_clean = found.shape == clean.shape and np.allclose(found, clean, rtol=1e-12, atol=0)
        assert is_clean or account.warnings, text
        lines = sum(bool(line.strip(" ,;\t")) for line in text.splitlines())
        assert account.rows + sum(map(len, account.left_out.values())) >= lines - 2, text
        same += is_clean
    assert trials / 10 < same < trials
