"""Every way of writing a spectrum gives the same numbers, or a message that names the fix."""

import numpy as np
import pytest

from spinmem.errors import InputError
from spinmem.files.column_units import UNITS, find_unit
from spinmem.files.tables.reader import read_table
from spinmem.files.tables.table import MAX_BYTES, MAX_ROWS
from spinmem.measurements.columns import FileOptions
from spinmem.measurements.lines.spectrum import line_spectrum
from spinmem.measurements.measurement import read_measurement
from spinmem.measurements.options import naming

MHZ = np.linspace(2850, 2890, 81)
SIGNAL = np.round(
    1 - 0.1 / (1 + (MHZ - 2870) ** 2 / 4) + np.random.default_rng(0).normal(0, 0.002, 81), 5
)
MHZ_PER_GAUSS = 2.0023 * 9.2740100657e-24 / 6.62607015e-34 * 1e-10


def rows(template, order=slice(None), comma=False):
    """In the template: i the index, f in MHz, g in GHz, h in Hz, b in G, t in mT, y the signal."""
    text = "".join(
        template.format(
            i=i, f=f, g=f / 1e3, h=f * 1e6, b=f / MHZ_PER_GAUSS, t=f / MHZ_PER_GAUSS / 10, y=y
        ).replace("{e}", f"{0.002 + i % 5 * 1e-4:.4f}")
        + "\n"
        for i, (f, y) in enumerate(zip(MHZ[order], SIGNAL[order], strict=True))
    )
    return text.replace(".", ",") if comma else text


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **reading):
        (tmp_path / "scan.txt").write_bytes(text.encode(encoding))
        with naming(path := tmp_path / "scan.txt"):
            return line_spectrum(
                read_measurement(path, FileOptions(**reading)), None, "error_column" in reading
            )

    return read


def assert_same(spectrum):
    np.testing.assert_allclose(spectrum.axis * spectrum.unit.hertz(2.0023), MHZ * 1e6, rtol=1e-9)
    np.testing.assert_array_equal(spectrum.signal, SIGNAL)


CLEAN = "freq_MHz,signal\n" + rows("{f},{y}")
FORMS = {
    "clean": CLEAN,
    "preamble": "# at 9.4 GHz, 3 mT\n#\n# Frequency (Hz)\tPL\n# -----\n" + rows("{h:.8e}\t{y}"),
    "titles": "ODMR of sample 3\n\nPoints 81\n81\nFreq [GHz]   Signal\n" + rows("  {g}    {y} "),
    "title of two words": "ODMR scan\nf/MHz S\n" + rows("{f} {y}"),
    "remark under header": "# f (MHz), PL\n# begin data\n" + rows("{f},{y}"),
    "settings": "Range;2850;2890\nMW (GHz);9,4\nB (mT);I\n" + rows("{t};{y}", comma=True),
    "decimal commas, tabs": "f (GHz)\ty\n" + rows("{g}\t{y}", comma=True),
    "decimal commas, spaces": "f (MHz) y\n" + rows("{f} {y}", comma=True),
    "decimal commas, commas": "f (MHz), y\n" + rows("{f}, {y}", comma=True),
    "quoted decimal commas": '"f (MHz)","y"\n' + rows('"{f}","{y}"', comma=True),
    "thousands": "f (Hz)\ty\n" + rows("{h:,.0f}\t{y}"),
    "bruker": "\nindex    Field [G]    Intensity []\n\n" + rows("{i}   {b}   {y}"),
    "single spaces": "index Field [G] Intensity\n" + rows("{i} {b} {y}"),
    "pandas": ",freq_GHz,signal\n" + rows("{i},{g},{y}"),
    "errors": "freq_MHz,signal,err\n" + rows("{f},{y},{{e}}"),
    "index and errors": "n;f (MHz);y;dy\n" + rows("{i};{f};{y};{{e}}", comma=True),
    "falling": "Field (mT),dI/dB\n" + rows("{t},{y}", slice(None, None, -1)),
    "shuffled": "f_MHz,y\n" + rows("{f},{y}", np.random.default_rng(0).permutation(81)),
    "axis second": "Counts (kHz),FreqMHz\n" + rows("{y},{f}"),
    "signal in hertz": "f (MHz),APD (kHz)\n" + rows("{f},{y}"),
    "row of units": "Field\tSignal\nG\ta.u.\n" + rows("{b}\t{y}"),
    "labels and constants": "when,f (MHz),T (K),y\n" + rows("12:00:01,{f},4.2,{y}"),
    "trailing delimiters": "f (MHz);y;\n" + rows("{f};{y};") + ";;\n",
    "header repeated": CLEAN.replace("2870.0,", "freq_MHz,signal\n2870.0,"),
}
WITH_A_WARNING = {
    "the preamble's MHz": "# x unit: MHz\n" + rows("{f},{y}"),
    "preamble's GHz": "# MW frequency (GHz) PL signal (a.u.)\n" + rows("{g} {y}"),
    "preamble's mT": "Centre field: 102.4 mT\nMW: 9500 MHz\n" + rows("{i}\t{t}\t{y}"),
    "taken as Hz": rows("{i} {h} {y} {{e}}"),
    "missing value": CLEAN + "2891,NaN\n2892,\n",
    "line 83 on": CLEAN + "End of scan\n",
    "line 2 is not": CLEAN.replace("signal\n", "signal\n2849.5,overload\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_file(read, form):
    spectrum = read(FORMS[form])
    assert_same(spectrum)
    assert not spectrum.account.warnings


@pytest.mark.parametrize("warning", WITH_A_WARNING)
def test_what_is_assumed_or_left_out_is_said(read, warning):
    spectrum = read(WITH_A_WARNING[warning])
    assert_same(spectrum)
    assert warning in spectrum.account.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_windows_line_ends(read, encoding):
    assert_same(read(("# 5 µW\n" + CLEAN).replace("\n", "\r\n"), encoding))


@pytest.mark.parametrize(
    ("text", "flag", "reading"),
    [
        (rows("{f},{y}"), "--unit", {"unit": "MHz"}),
        ("# frequency 9.4 GHz\nfield,y\n" + rows("{b},{y}"), "--unit", {"unit": "G"}),
        ("Frequency (GHz),9.4\n" + rows("{b},{y}"), "--unit", {"unit": "G"}),
        ("f_MHz,ref,pl\n" + rows("{f},1.{i},{y}"), "--y-column", {"y_column": "PL"}),
        ("f_MHz,B_mT,y\n" + rows("{f},{t},{y}"), "--x-column", {"x_column": "2"}),
    ],
    ids=range(5),
)
def test_an_ambiguity_names_the_flag_that_settles_it(read, text, flag, reading):
    with pytest.raises(InputError, match=f"scan.txt: .*{flag}"):
        read(text)
    assert_same(read(text, **reading))


def test_a_comma_before_three_digits_is_not_guessed(read):
    text = "f (GHz)\tcounts\n" + "".join(f"2,{850 + k}\t{k * k % 17}\n" for k in range(40))
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert read(text, decimal="comma").axis[0] == 2.85
    assert read(text, decimal="point").axis[0] == 2850


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table of numbers"),
        ("f_MHz\n" + rows("{f}"), "no table of numbers"),
        ("f_MHz,y\n" + rows("{f},{y}", slice(9)), "too few points, 9"),
        (CLEAN.replace("2870.0,", "287O.0,"), "line 42: '287O.0'"),
        ("f,y,err\n" + rows("{f} MHz,{y},{{e}}"), "units in the header"),
        ("f_MHz,y,err\n" + rows("{f},({y}),{{e}}"), "not a plain number"),
        ("f_MHz,y\n" + rows("{f:g},{y}", comma=True), "semicolons or tabs"),
        ("f_MHz,y\n" + rows("{f},{y}", comma=True), "semicolons or tabs"),
        (CLEAN.replace("signal\n", "signal\n2848,(0.5)\n2849,1\n"), "line 2: '.0.5.'"),
        (CLEAN + "2891,1e200\n", "limit"),
        ("1,2\n" * (MAX_ROWS + 1), "limit of 500,000 lines"),
        (" " * (MAX_BYTES + 1), "limit of 60,000,000 bytes"),
        ("1," * 6000, "limit of 10,000 characters"),
        (("1," * 101 + "\n") * 20, "limit of 100 columns"),
    ],
    ids=range(14),
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_range_and_error_column(read):
    spectrum = read(FORMS["errors"], window=(2880, 2860), error_column="err")
    assert (spectrum.axis[0], spectrum.axis[-1], len(spectrum.errors.values)) == (2860, 2880, 41)
    with pytest.raises(InputError, match="a column of their own"):
        read(CLEAN, x_column="1", y_column="freq")
    with pytest.raises(InputError, match=r"2 \('signal'\)"):
        read(CLEAN, y_column="7")


@pytest.mark.parametrize(
    ("name", "symbol"),
    {
        "frequency_hz": "Hz",
        "B0/T": "T",
        "field_g": "G",
        "Magnetic field, Gauss": "G",
        "Detuning from 2.87 GHz (MHz)": "MHz",
        "ω/2π (MHz)": "MHz",
        "ω (rad/s)": "rad/s",
        "ω (2π MHz)": None,
        "f (10^9 Hz)": None,
        "f (mHz)": None,
        "f (Hz x 1e6)": None,
        "Detuning (K Hz)": "kHz",
        "field_m_T": "mT",
        "Mg.": None,
        "T (K)": None,
        "g": None,
        "time_us": "us",
        "t (µs)": "us",
        "Time [s]": "s",
        "I (a.u.)": None,
        "counts/s": None,
        "coil current (A)": "A",
    }.items(),
)
def test_units_in_names(name, symbol):
    assert find_unit(name) == UNITS.get(symbol)


@pytest.mark.parametrize(
    ("text", "line"),
    [("0,x\n1,2\n2,3\n3,4", 2), ("O,1\n1,2\n2,3\n3,4", 2), ("0,1\n1,2\n2,3\n3,x", 5)],
)
def test_a_devices_table_refuses_a_spoilt_first_or_last_row(text, line, tmp_path):
    (tmp_path / "a.csv").write_text(f"time,I\n{text}\n")
    with pytest.raises(InputError, match=f"line {line}: '.' is not a plain number"):
        read_table(tmp_path / "a.csv", whole=True)
