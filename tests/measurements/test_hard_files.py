"""Synthetic files with the faults of real ones give the right answer, or say that they do not."""

import contextlib
import io
import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml
from pytest import approx
from scipy.signal import find_peaks

import spinmem
from spinmem.cli import main

pytestmark = pytest.mark.slow

FILES = Path(__file__).with_name("files")
HZ_PER_GAUSS = 2.0023 * 1.39962449e6
LINES = [
    *("high_g.DSC", "two_channels.DSC", "binary_spectrum.spe", "overmodulated.csv"),
    *("echo_powder.csv", "lockin_noisy.csv", "far_weak_line.csv", "dirty_first_row.csv"),
    *("powder_derivative.csv", "crowded_lines.csv", "triplet_satellites.csv"),
]
CAVITIES = sorted(f.name for f in FILES.iterdir() if f.name not in LINES and f.suffix != ".DTA")
NEEDED = {"unnamed_phase.csv": ("--unit", "GHz")}


@cache
def run(name, *flags):
    """The exit status, and what is printed to standard output and to standard error."""
    command = "fit-line" if name in LINES else "fit-cavity"
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([command, str(FILES / name), *NEEDED.get(name, ()), *flags])
    return status, out.getvalue(), err.getvalue()


def found(name, flags=""):
    status, out, err = run(name, "--json", *flags.split())
    assert status == 0, err
    return json.loads(out)


def table_of(name, folder, **options):
    """Its centre in Hz, its density against the frequency, and the warnings."""
    fit = spinmem.fit_line(FILES / name, table=True, **options)
    number, unit = re.search(r"Centre (\S+) (\w+)", fit.save_table(folder / "line.csv")).groups()
    assert unit == "GHz"
    return float(number) * 1e9, np.loadtxt(folder / "line.csv", delimiter=",", skiprows=1).T, fit


def advised(messages):
    """Each run of flags that a message gives whole, with their values."""
    flag = (
        r"--(?:derivative|lock-in-magnitude|absorption|table FILE|range [-\d.e]+ [-\d.e]+"
        r"|(?:peaks|baseline|g-factor|modulation|[xy]-column|error-column) [\d.]*\d"
        r"|geometry (?:notch|reflection)|form (?:db|power|magnitude|real)[\w-]*"
        r"|dispersion (?:yes|no)|widths (?:equal|free)"
        r"|shape (?:lorentzian|gaussian|voigt|q_gaussian))"
    )
    return sorted(set(re.findall(rf"(?<!leave out ){flag}(?: {flag})*", messages)))


def assert_loads(block, folder):
    spins = {"coupling": "100 kHz", "line": {"shape": "gaussian", "fwhm": "1 MHz"}}
    device = {"ensemble": spins, "cavity": {"port": {"kappa": "1 MHz"}}}
    keys = yaml.safe_load(block)
    device |= {"ensemble": spins | keys} if "line" in keys else keys
    device["sequence"] = [{"input": {"shape": "square", "duration": "2 ns"}}]
    (folder / "device.yaml").write_text(yaml.safe_dump(device))
    (reflected,) = spinmem.simulate(folder / "device.yaml", 1e-2).inputs
    assert 0 <= reflected["reflected"] <= 1


@pytest.mark.parametrize("name", LINES + CAVITIES)
def test_each_block_loads_and_each_advised_flag_works(name, tmp_path):
    _, _, messages = first = run(name)
    words = [
        flags.replace("FILE", str(tmp_path / "line.csv")).split() for flags in advised(messages)
    ]
    for status, block, err in ([first] if first[0] == 0 else []) + [run(name, *w) for w in words]:
        assert status == 0, err
        assert re.search(r"# Read [\d,]+ rows of", block)
        assert_loads(block, tmp_path)
    assert first[0] == 0 or words or "export" in messages


def test_a_spectrometers_frequency_names_the_g_factor():
    (flags,) = [each for each in advised(run("high_g.DSC")[2]) if "g-factor" in each]
    result = found("high_g.DSC", f"{flags} --derivative")
    assert result["center_hz"] == approx(9.5e9, rel=1e-4)
    assert result["peaks"][0]["fwhm_hz"] == approx(168e6, rel=0.005)
    assert (result["implied_g_factor"], result["warnings"]) == (approx(6, rel=1e-4), [])


def test_the_first_of_two_channels():
    result = found("two_channels.DSC")
    (peak,) = result["peaks"]
    assert [peak[k] / HZ_PER_GAUSS for k in ("center_hz", "fwhm_hz")] == approx([3390, 5], abs=0.03)
    assert "--y-column" in result["warnings"][-1]
    assert "--g-factor" not in " ".join(result["warnings"])


def test_overmodulation_is_named_and_undone():
    first = found("overmodulated.csv")["warnings"][0]
    assert first.startswith("poor fit")
    assert float(re.search(r"--modulation (\S+)", first)[1]) == approx(5.5, abs=0.05)
    result = found("overmodulated.csv", "--modulation 5.5")
    (peak,) = result["peaks"]
    assert [peak[k] / HZ_PER_GAUSS for k in ("center_hz", "fwhm_hz")] == approx(
        [3502, 2.4], abs=0.01
    )
    assert (result["shape"], result["misfit"]) == ("lorentzian", 0)


@pytest.mark.parametrize("dispersion", [None, False])
def test_a_lopsided_absorption_is_not_integrated(dispersion, tmp_path):
    center, _, fit = table_of("echo_powder.csv", tmp_path, dispersion=dispersion)
    assert center == approx(30.771e9, abs=0.01e9)
    assert not fit.to_dict()["derivative"]


def test_a_powders_derivative_gives_a_table_with_its_plateaus(tmp_path):
    center, (detuning, density), _ = table_of("powder_derivative.csv", tmp_path)
    assert center / HZ_PER_GAUSS == approx(3348.0, abs=0.3)
    plateau = np.interp((3348 - 3305) * HZ_PER_GAUSS, detuning, density) / density.max()
    assert 0.1 < plateau < 0.25


def test_crowded_lines_give_a_table(tmp_path):
    center, (_, density), fit = table_of("crowded_lines.csv", tmp_path)
    assert center / HZ_PER_GAUSS == approx(3500, abs=0.3)
    assert len(find_peaks(density, prominence=0.1 * density.max())[0]) > 20
    assert "the scan ends within the signal" in " ".join(fit.warnings)


@pytest.mark.parametrize("flags", ["", "--lock-in-magnitude"])
def test_noise_that_grows_with_a_lock_ins_magnitude_adds_no_peaks(flags):
    result = found("lockin_noisy.csv", flags)
    narrow = sorted(result["peaks"], key=lambda peak: peak["fwhm_hz"])[:2]
    assert (result["lock_in_magnitude"], len(result["peaks"])) == (True, 4)
    assert sorted(peak["center_hz"] / 1e6 for peak in narrow) == approx([2867.6, 2872.4], abs=0.15)


def test_a_far_weak_line_is_a_misfit_and_no_noise():
    result = found("far_weak_line.csv")
    assert result["misfit"] > 0.05
    place = re.match(r"poor fit.* near (\S+) G", result["warnings"][0])[1]
    assert float(place) == approx(3560, abs=30)
    assert run("far_weak_line.csv")[1].splitlines()[1].strip().startswith("# The peaks miss")
    (flags,) = [each for each in advised(result["warnings"][0]) if "peaks" in each]
    centers = [
        peak["center_hz"] / HZ_PER_GAUSS for peak in found("far_weak_line.csv", flags)["peaks"]
    ]
    assert centers[-1] == approx(3560, abs=10)


def test_satellites_are_a_misfit():
    assert re.match("poor fit.*weak lines", found("triplet_satellites.csv")["warnings"][0])


def test_a_dirty_first_row_is_warned_of_and_stored(tmp_path):
    fit = spinmem.fit_line(FILES / "dirty_first_row.csv")
    assert fit.to_dict()["center_hz"] == approx(2870e6, abs=0.1e6)
    assert fit.warnings[0].startswith("line 2 ")
    fit.to_dataset().to_netcdf(tmp_path / "fit.nc")
    (account,) = json.loads(xr.load_dataset(tmp_path / "fit.nc").attrs["read"])
    assert (account["rows"], account["left_out"][0]["ranges"]) == (40, [[2, 2]])


def test_a_binary_format_is_named():
    assert re.search("Magnettech.*export", run("binary_spectrum.spe")[2])


@pytest.mark.parametrize(
    ("name", "flags", "geometry", "linewidth", "port"),
    [
        ("admittance.s1p", "", "reflection", 500e3, 300e3),
        ("admittance_as_s.s1p", "", "reflection", 500e3, 300e3),
        ("port_comment.s1p", "", "reflection", 500e3, 300e3),
        ("information_block.s1p", "", "reflection", 500e3, 300e3),
        ("option_order.s1p", "", "reflection", 500e3, 300e3),
        ("tabbed_options.txt", "", "reflection", 500e3, 300e3),
        ("overlapping_segments.s2p", "", "notch", 500e3, 300e3),
        ("lower_triangle.s2p", "", "notch", 500e3, 300e3),
        ("falling.s2p", "", "notch", 500e3, 300e3),
        ("notch_stray_wave.csv", "", "notch", 500e3, 485e3),
        ("narrow_jitter.csv", "", "notch", 20e3, 14e3),
        ("detuning_axis.csv", "", "reflection", 20e3, 14e3),
        ("sloping_leak.csv", "", "transmission", 3e6, None),
        ("shallow_s11.s2p", "", "transmission", 60e6, None),
        ("five_columns.s1p", "", "reflection", 2e6, None),
        ("mg_column.txt", "", None, 3e6, None),
        ("unnamed_phase.csv", "", None, 5.5e3, None),
        ("unnamed_phase.csv", "--form db-rad", None, 5.5e3, None),
        ("lossless_map.csv", "", "reflection", 4e6, 4e6),
    ],
)
def test_a_cavity(name, flags, geometry, linewidth, port):
    result = found(name, flags)
    assert result["geometry"] == geometry
    for key, true in {"linewidth": linewidth, "port_linewidth": port}.items():
        if true:
            assert result[f"{key}_hz"] == approx(true, abs=3 * result[f"{key}_error_hz"])
            assert result[f"{key}_hz"] == approx(true, rel=0.07)


def test_both_readings_of_a_dip_are_given():
    result = found("notch_stray_wave.csv")
    notch, reflection = result["readings"]
    assert (notch["geometry"], reflection["geometry"]) == ("notch", "reflection")
    assert notch["internal_linewidth_hz"] == approx(15e3, abs=notch["internal_linewidth_error_hz"])
    assert "As a reflection: port 263" in run("notch_stray_wave.csv")[1]
    other = found("notch_stray_wave.csv", "--geometry reflection")
    assert other["port_linewidth_hz"] == reflection["port_linewidth_hz"]


def test_a_detuning_leaves_the_frequency_open():
    result = found("detuning_axis.csv")
    assert (result["frequency_hz"], result["detuning_hz"]) == (None, approx(-3e3, abs=50))


def test_every_row_and_column_is_used():
    assert found("overlapping_segments.s2p")["read"][0]["rows"] == 211
    assert found("unnamed_phase.csv")["form"] == "db-rad"


def test_a_wandering_frequency_is_named():
    size = re.search(r"wander, by (\S+) kHz", found("narrow_jitter.csv")["warnings"][0])[1]
    assert float(size) == approx(2, rel=0.25)


def test_a_shallow_dip_under_a_ripple_gets_its_range():
    for messages in (run("shallow_s11.s2p")[2], run("shallow_s11.s2p", "--y-column", "2")[2]):
        (flags,) = [each for each in advised(messages) if "range" in each]
        result = found("shallow_s11.s2p", f"--y-column 2 {flags}")
        assert result["frequency_hz"] == approx(4.4e9, rel=1e-3)
        assert result["linewidth_hz"] == approx(60e6, rel=0.1)


def test_no_loss_is_printed_in_few_digits_and_no_phase_is_cited():
    block = run("lossless_map.csv")[1]
    assert not re.search(r"\d\.\d{7}|phase", block)
    assert found("lossless_map.csv")["coupling_hz"] == approx(40e6, rel=0.01)
