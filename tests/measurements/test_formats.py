"""Instruments' own files give the same numbers as a table, or are named for what they are."""

import random
import warnings

import numpy as np
import pytest
import xarray as xr
from measurements.analyser import trace
from measurements.synthetic import spectrum

from spinmem.errors import InputError
from spinmem.files.tables.reader import read_table
from spinmem.measurements.cavities.fit import fit_cavity
from spinmem.measurements.columns import FileOptions
from spinmem.measurements.lines.fit import fit_line
from spinmem.measurements.measurement import read_measurement

HERTZ, WAVE = trace("notch", points=61)
DECIBELS, DEGREES, ONE = 20 * np.log10(np.abs(WAVE)), np.angle(WAVE, deg=True), np.ones(61)


def rows(*columns, between=" "):
    return "".join(
        between.join(f"{v:.15g}" for v in row) + "\n" for row in zip(*columns, strict=True)
    )


TEXTS = {
    "a.s1p": "! 5 µW\n# GHz S MA R 50\n" + rows(HERTZ / 1e9, np.abs(WAVE), DEGREES),
    "commas.S1P": "# HZ S DB R 50\n" + rows(HERTZ, DECIBELS, DEGREES).replace(".", ","),
    "renamed.txt": "# MHz S RI R 50\n" + rows(HERTZ / 1e6, WAVE.real, WAVE.imag),
    "dead.s2p": "# Hz S RI R 50\n"
    + rows(HERTZ, ONE, ONE, *[0 * ONE] * 2, WAVE.real, WAVE.imag, ONE, ONE),
    "table.s2p": "Frequency (Hz)\tI\tQ\n" + rows(HERTZ, WAVE.real, WAVE.imag, between="\t"),
    "keysight.csv": "!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n"
    + rows(HERTZ, DECIBELS, DEGREES, between=",")
    + "END\n",
    "rohde.csv": "# Version 1.00\nfreq[Hz];re:Trc1_S21;im:Trc1_S21;\n"
    + rows(HERTZ, WAVE.real, WAVE.imag, between=";"),
    "phase first.csv": "f_Hz,phase_rad,amplitude\n"
    + rows(HERTZ, np.angle(WAVE), np.abs(WAVE), between=","),
}
DESCRIPTION = """#DESC 1.2 * DESCRIPTOR INFORMATION
BSEQ\tBIG\nIKKF\tCPLX\nXTYP\tIDX\nYTYP\tNODATA\nZTYP\tNODATA\nIRFMT\tD
XPTS\t201\nXMIN\t3.385e+03\nXWID\t30.000000\nTITL\t'10 µl'\nXNAM\t'Field'\nXUNI\t'G'
"""


def assert_the_notch(source):
    found, plain = (
        fit_cavity(s, geometry="notch").to_dict() for s in (source, {"f_Hz": HERTZ, "S": WAVE})
    )
    for key in ("frequency_hz", "linewidth_hz", "port_linewidth_hz"):
        assert found[key] == pytest.approx(plain[key], abs=5)


@pytest.mark.parametrize("name", TEXTS)
def test_an_analysers_text(name, tmp_path):
    (tmp_path / name).write_text(TEXTS[name], "cp1252")
    assert_the_notch(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "comment", "geometry"),
    [("a.s1p", "", "reflection"), ("a.s1p", "Measurement: S21:", "notch"), ("a.s2p", "", None)],
)
def test_one_trace_in_touchstone_need_not_be_a_reflection(name, comment, geometry, tmp_path):
    (tmp_path / name).write_text(f"!{comment}\n{TEXTS['renamed.txt']}")
    assert fit_cavity(tmp_path / name).geometry == geometry


def test_netcdf_and_objects(tmp_path):
    from skrf import Network

    axis = {"f": ("f", HERTZ / 1e9, {"units": "GHz"})}
    whole = xr.DataArray(WAVE, axis, name="S21")
    parts = xr.Dataset({"S21": (("ReIm", "f"), [WAVE.real, WAVE.imag])}, axis)
    polar = xr.Dataset({"mag": ("f", DECIBELS, {"units": "dB"}), "phase": ("f", DEGREES)}, axis)
    numbered = polar.rename(mag="y0", phase="y1")
    numbered["y1"].attrs["long_name"] = "Phase"
    for k, data in enumerate((whole, parts, polar, numbered)):
        data.to_netcdf(tmp_path / f"{k}.nc", engine="netcdf4", auto_complex=True)
        assert_the_notch(tmp_path / f"{k}.nc")
    assert_the_notch(whole)
    assert_the_notch(Network(f=HERTZ, s=WAVE, f_unit="Hz"))
    with pytest.raises(InputError, match="fit-cavity"):
        fit_line(whole)


def bes3t(folder, description=DESCRIPTION):
    (folder / "a.dsc").write_bytes(description.encode("cp1252", "replace"))
    (spectrum([(1, 3, 1)], derivative=True)[1] + 0.3j).astype(">c16").tofile(folder / "a.DTA")
    return folder / "a.DTA"


def test_bes3t(tmp_path):
    filters = list(warnings.filters)
    (peak,) = fit_line(bes3t(tmp_path), g_factor=2).to_dict()["peaks"]
    assert peak["center_hz"] / 2.799249e6 == pytest.approx(3401, abs=0.02)
    assert peak["fwhm_hz"] / 2.799249e6 == pytest.approx(3, rel=0.02)
    assert ("always", None, Warning, None, 0) not in [
        f for f in warnings.filters if f not in filters
    ]
    with pytest.raises(InputError, match="fit-line"):
        fit_cavity(tmp_path / "a.dsc")
    with pytest.raises(InputError, match="cut short"):
        fit_line(bes3t(tmp_path, DESCRIPTION.replace("201", "300")))
    (tmp_path / "a.dsc").unlink()
    with pytest.raises(InputError, match=r"\.DSC file beside it"):
        fit_line(tmp_path / "a.DTA")


@pytest.mark.parametrize(
    ("name", "start", "kind"),
    [
        ("a.xlsx", b"PK\x03\x04", "spreadsheet; save"),
        ("a.xml", b'\xef\xbb\xbf<?xml version="1.0"?>\n<ESRXmlFile>', "Magnettech"),
        ("a.dat", b"<?xml ", "XML file; export"),
        ("a.csv", b"5e9,(0.1-2e-3j)\n" * 20, "complex numbers as text"),
        ("a.spc", b"\0\1", "WinEPR"),
        ("a", b"MATLAB 5.0", "MATLAB"),
        ("a.hdf5", b"\x89HDF\r\n", "Labber"),
        ("a.bin", b"\0\1\2\3\0\0\0\xd8\xd8\0", "not a text file"),
    ],
)
def test_another_format_is_named(name, start, kind, tmp_path):
    (tmp_path / name).write_bytes(start)
    with pytest.raises(InputError, match=f"{name}: .*{kind}"):
        fit_line(tmp_path / name)


def damaged(text, choose):
    for _ in range(choose.randint(1, 4)):
        at = choose.randrange(min(len(text), choose.choice([80, 10_000])) + 1)
        new = choose.choice(
            [*',;\t\n\n "#!-.e0(', "", "nan", "1e999", "9" * 30, "\0", "[Version] 2.0\n"]
        )
        text = text[:at] + new + text[at + choose.choice([0, 1, 1, 9, 300, 10_000]) :]
    return text


def test_a_damaged_file_is_read_or_refused(tmp_path, trials=600):
    choose, read = random.Random(0), 0
    for _ in range(trials):
        name = choose.choice([*TEXTS, "bes3t"])
        if name == "bes3t":
            path = bes3t(tmp_path, damaged(DESCRIPTION, choose))
        else:
            (path := tmp_path / name).write_text(damaged(TEXTS[name], choose), "utf-8")
        try:
            measurement = read_measurement(path, FileOptions())
        except InputError:
            continue
        read += 1
        assert np.all(np.diff(measurement.axis) >= 0)
        assert all(np.isfinite(c.values).all() for s in measurement.signals for c in s.columns)
    assert trials / 10 < read < trials


def test_a_bruker_files_modulation_is_undone(tmp_path):
    swing = np.cos(np.linspace(0, np.pi, 401))[:, None]
    harmonic = np.trapezoid(swing / (1 + (np.linspace(-16, 14, 201) + 3 * swing) ** 2), axis=0)
    path = bes3t(tmp_path, DESCRIPTION + "EXPT CW\nB0MA 0.0006\nRCHM 1\nMWFQ 9.531e9\n")
    (harmonic + np.random.default_rng(0).normal(0, 0.05, 201) + 0j).astype(">c16").tofile(path)
    fit = fit_line(path)
    assert [p["fwhm_hz"] / 2.80247e6 for p in fit.to_dict()["peaks"]] == pytest.approx(
        [2], rel=0.01
    )
    assert (fit.warnings, fit.implied_g_factor) == ([], pytest.approx(2.0023, abs=1e-3))
    assert "its modulation, 6 G" in str(fit)
    with pytest.raises(InputError, match="harmonic 2"):
        fit_line(bes3t(tmp_path, DESCRIPTION + "RCHM 2\n"))
    assert "modulation" not in str(
        fit_line(bes3t(tmp_path, DESCRIPTION + "EXPT PLS\nB0MA 0.0006\n"))
    )


def test_a_bruker_files_slices_and_uneven_axis(tmp_path):
    description = DESCRIPTION.replace("CPLX", "REAL").replace("IDX", "IGD").replace("BIG", "LIT")
    path = bes3t(tmp_path, description + "YPTS 2\n")
    np.arange(402.0).astype("<f8").tofile(path)
    (np.arange(201.0) ** 2).astype("<f8").tofile(tmp_path / "a.XGF")
    assert [column.values[3] for column in read_table(path).columns] == [9, 3, 204]


@pytest.mark.parametrize(
    ("preamble", "stated"),
    [
        (" Microwave frequency: 9480,93 MHz\n Mod. amplitude: 6 uT", (9.48093e9, 6e-6)),
        ("# MW frequency (GHz) = 9.4\n# Modulation frequency: 100 kHz", (9.4e9, None)),
        ("Frequency;9.468\nModulation;0.1;Modulation", (9.468e9, None)),
        ("# MWFQ: 9704197000.0\n# modulation_G = 2", (9.704197e9, 2e-4)),
        ("# frequency 9.4 GHz\n# frequency 34 GHz", (None, None)),
    ],
)
def test_a_spectrometers_settings_above_a_table(preamble, stated, tmp_path):
    (tmp_path / "a.txt").write_text(f"{preamble}\nB (G)\ty\n" + rows(HERTZ, DEGREES, between="\t"))
    found = read_table(tmp_path / "a.txt").stated
    assert (found.frequency, found.modulation) == pytest.approx(stated)
