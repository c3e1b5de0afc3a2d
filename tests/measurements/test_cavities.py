"""The fit finds known cavities and spins, with honest uncertainties, and says what is open."""

import json

import numpy as np
import pytest
from measurements.analyser import FREQUENCY, crossing, seen, through_cables, trace
from measurements.monte_carlo import CAVITIES, cavity_pulls

from spinmem.cli import main
from spinmem.errors import InputError
from spinmem.measurements.cavities.fit import fit_cavity

STRONG = {
    "port": 1.2e6,
    "internal": 0.8e6,
    "coupling": 10e6,
    "fwhm": 6e6,
    "span": 80e6,
    "reach": 70e6,
}
WEAK = {
    "port": 60e3,
    "internal": 140e3,
    "coupling": 250e3,
    "fwhm": 2.5e6,
    "span": 2e6,
    "reach": 8e6,
}


def assert_finds(result, **true):
    for key, value in true.items():
        error = result[f"{key}_error_hz"]
        assert abs(result[f"{key}_hz"] - value) < 3.5 * error < 0.2 * value, key


@pytest.mark.parametrize("case", [case for case in CAVITIES if "map" not in case])
def test_uncertainties_match_the_scatter_of_many_fits(case):
    # The root mean square of 60 honest pulls is 1 ± 0.09.
    np.testing.assert_allclose(np.sqrt(np.mean(cavity_pulls(case, 60) ** 2, axis=0)), 1, atol=0.3)


@pytest.mark.parametrize(
    ("name", "geometry", "port", "found"),
    [
        ("S11", "reflection", 30e3, "reflection"),
        ("S21", "reflection", 99e3, "reflection"),
        ("S21", "notch", 60e3, "notch"),
        ("wave", "notch", 60e3, None),
        ("wave", "transmission", 60e3, "transmission"),
    ],
)
@pytest.mark.parametrize("sense", [np.conj, np.copy])
def test_the_geometry_is_found_where_the_data_show_it(name, geometry, port, found, sense):
    frequency, wave = trace(geometry, port, 100e3 - port)
    result = fit_cavity({"f (Hz)": frequency, name: sense(wave)}).to_dict()
    assert result["geometry"] == found
    assert_finds(result, frequency=FREQUENCY, linewidth=100e3)
    if found in ("reflection", "notch"):
        assert_finds(result, port_linewidth=port)
    else:
        assert result["port_linewidth_hz"] is result["internal_linewidth_error_hz"] is None
        assert "left open" in result["warnings"][0]


def test_a_magnitude_cannot_tell_the_port_from_the_loss():
    frequency, wave = trace("reflection", 70e3, 30e3, noise=0.001)
    result = fit_cavity({"f (Hz)": frequency, "S11 (dB)": 20 * np.log10(np.abs(wave))}).to_dict()
    assert_finds(result, linewidth=100e3)
    assert result["port_linewidth_hz"] is None
    assert "which is which" in result["warnings"][0]


@pytest.mark.parametrize(
    "form", ["real-imag", "db-deg", "db-rad", "magnitude-deg", "magnitude-rad"]
)
def test_columns_with_no_names_are_told_by_the_fit(form, tmp_path):
    frequency, wave = trace("notch")
    size, angle = form.split("-")
    first = {"real": wave.real, "db": 20 * np.log10(np.abs(wave)), "magnitude": np.abs(wave)}[size]
    second = wave.imag if angle == "imag" else np.angle(wave, deg=angle == "deg")
    np.savetxt(tmp_path / "a.txt", np.column_stack([frequency, first, second]))
    result = fit_cavity(tmp_path / "a.txt", geometry="notch").to_dict()
    assert result["form"] == form
    assert_finds(result, linewidth=100e3, port_linewidth=60e3)


def test_a_narrow_resonance_on_a_ripple_in_a_long_sweep():
    frequency = FREQUENCY + np.linspace(-30e6, 70e6, 20_001)
    wave = seen(frequency, "notch", 60e3, 40e3) * (1 + 0.1 * np.exp(2j * np.pi * frequency * 40e-9))
    result = fit_cavity(frequency, through_cables(frequency, wave, 0.01, 0), geometry="notch")
    assert_finds(result.to_dict(), frequency=FREQUENCY, linewidth=100e3, port_linewidth=60e3)


@pytest.mark.parametrize(
    ("measured", "options", "message"),
    [
        (trace("notch", port=0), {}, "no clear resonance"),
        (trace("notch", span=60e3), {}, "widen the sweep"),
        (trace("notch", span=40e6, noise=0.001), {}, "finer steps"),
        (trace("notch"), {"geometry": "transmission"}, "shows a dip"),
        (trace("notch"), {"geometry": "hanger"}, "must be one of"),
        (trace("notch"), {"unit": "G"}, "fit-line"),
    ],
    ids=range(6),
)
def test_refusals(measured, options, message):
    with pytest.raises(InputError, match=message):
        fit_cavity(*measured, **options)


@pytest.mark.parametrize(
    ("geometry", "options", "part"),
    [
        ("reflection", {"gaussian": True}, np.copy),
        ("transmission", {"rate": -20e6}, lambda wave: np.abs(wave) ** 2),
    ],
)
def test_an_avoided_crossing_gives_the_spins(geometry, options, part):
    field, frequency, wave = crossing(geometry, **STRONG, **options, noise=0.003)
    fit = fit_cavity(frequency, part(wave), field=field, field_unit="mT")
    result = fit.to_dict()
    assert result["geometry"] == geometry
    assert result["spin_shape"] == ("gaussian" if "gaussian" in options else "lorentzian")
    assert_finds(result, linewidth=2e6, coupling=10e6, spin_fwhm=6e6)
    assert result["tuning_rate_hz"] == pytest.approx(options.get("rate", 28.025e6), rel=0.03)
    assert result["resonant_field"] == pytest.approx(180, abs=0.01)
    assert float(fit.to_dataset()["coupling_hz"]) == result["coupling_hz"]
    assert "coupling" in fit._repr_html_()


def test_weak_coupling_needs_to_know_how_fast_the_spins_tune():
    field, frequency, wave = crossing("notch", **WEAK, noise=0.02)
    options = {"field": field, "geometry": "notch"}
    result = fit_cavity(frequency, wave, field_unit="mT", **options).to_dict()
    assert_finds(result, port_linewidth=60e3, coupling=250e3, spin_fwhm=2.5e6)
    assert "`g_factor`" in " ".join(result["warnings"])
    result = fit_cavity(frequency, wave, field_unit="mA", **options).to_dict()
    assert result["coupling_hz"] is result["spin_fwhm_hz"] is None
    assert result["cooperativity"] == pytest.approx(0.5, rel=0.1)


def test_the_command_draws_a_map_and_sends_it_away_from_fit_line(tmp_path, capsys):
    field, frequency, wave = crossing("reflection", **STRONG, size=(11, 121))
    columns = np.broadcast_arrays(frequency / 1e9, field[:, None], wave.real, wave.imag)
    rows = np.column_stack([column.T.ravel() for column in columns])  # The field is swept fastest.
    np.savetxt(
        path := str(tmp_path / "map.csv"), rows, delimiter=",", header="f (GHz),B (mT),Re,Im"
    )
    assert main(["fit-cavity", path, "--json", "--plot", path + ".png"]) == 0
    assert_finds(json.loads(capsys.readouterr().out), port_linewidth=1.2e6, coupling=10e6)
    assert (tmp_path / "map.csv.png").exists()
    assert main(["fit-line", path]) == 2
    assert "fit-cavity" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["fit-cavity", "fit-line"])
def test_paths_are_checked_first_and_a_refusal_is_drawn(command, tmp_path, capsys):
    frequency, wave = trace("notch", port=0)
    np.savetxt(path := str(tmp_path / "flat.svg"), np.column_stack([frequency, np.abs(wave)]))
    assert main([command, path, "--plot", path]) == 2
    assert "overwrite the input" in capsys.readouterr().err
    assert main([command, path, "--plot", str(tmp_path / "fit.png")]) == 2
    assert (tmp_path / "fit.png").exists()


def assert_the_crossing(result):
    assert_finds(
        result.to_dict(), linewidth=2e6, port_linewidth=1.2e6, coupling=10e6, spin_fwhm=6e6
    )
    assert result.misfit < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("form", ["real-imag", "magnitude"])
def test_a_map_through_lines_that_ripple_and_drift(form):
    field, frequency, wave = crossing("notch", **STRONG)
    wave *= 1 + 0.15 * np.exp(2j * np.pi * frequency * 25e-9)
    wave *= np.linspace(1, 1.2, len(field))[:, None] * np.exp(3j * field[:, None])
    wave = np.abs(wave) if form == "magnitude" else wave
    assert_the_crossing(
        fit_cavity(frequency, wave, field=field, field_unit="mT", geometry="notch", form=form)
    )


@pytest.mark.slow
def test_a_cavity_that_bends_with_the_field_by_more_than_the_spins_pull_it():
    field, frequency = np.linspace(179.3, 180.7, 41), FREQUENCY + np.linspace(-1e6, 1e6, 201)
    away = field[:, None] - 180
    spins = 0.5e6**2 / (2e6 + 1j * (frequency - FREQUENCY - 28.025e6 * away))
    wave = seen(frequency, "reflection", 60e3, 40e3, spins + 0.4e6j * away**2)
    wave = through_cables(frequency, wave, 0.01, 0)
    result = fit_cavity(frequency, wave, field=field, field_unit="mT").to_dict()
    assert_finds(result, frequency=FREQUENCY, linewidth=100e3, coupling=0.5e6, spin_fwhm=4e6)


@pytest.mark.slow
def test_spins_far_narrower_than_their_coupling_keep_their_width():
    options = {"span": 300e6, "reach": 300e6, "size": (41, 401)}
    field, frequency, wave = crossing("reflection", 1e6, 1e6, 60e6, 2e6, **options)
    result = fit_cavity(frequency, wave, field=field, field_unit="mT", geometry="reflection")
    assert_finds(result.to_dict(), linewidth=2e6, coupling=60e6, spin_fwhm=2e6)


@pytest.mark.slow
def test_one_of_two_crossings_with_a_field_that_is_read_back_for_each_point():
    field, frequency, wave = crossing("reflection", **STRONG)
    field = np.repeat([*field, *(field + 5.25)], len(frequency))
    columns = {
        "B (mT)": field + np.random.default_rng(0).normal(0, 1e-3, len(field)),
        "f (Hz)": np.resize(frequency, len(field)),
        "S11": np.append(wave, wave),
    }
    assert_the_crossing(fit_cavity(columns, field_window=(0, 182.9)))


def test_sweeps_against_the_power_are_no_map():
    frequency, wave = trace("notch")
    columns = {"power (dBm)": np.repeat([-30, -20], 401), "f (Hz)": np.tile(frequency, 2)}
    columns["S21"] = np.append(wave, trace("notch", internal=20e3)[1])
    with pytest.raises(InputError, match=r"no field.*field_window=\(-30, -30\)"):
        fit_cavity(columns)
    assert_finds(fit_cavity(columns, field_window=(-30, -30)).to_dict(), linewidth=100e3)


def test_glitches_are_left_out():
    frequency, wave = trace("notch")
    wave[[0, 80]] *= [0, 8]
    result = fit_cavity(frequency, wave, unit="Hz", geometry="notch")
    assert_finds(result.to_dict(), linewidth=100e3, port_linewidth=60e3)
    assert "spikes: 2" in result.warnings[0]


@pytest.mark.parametrize("window", [(-70e3, 70e3), (-400e3, 20e3)])
def test_a_sweep_that_barely_holds_the_resonance(window):
    frequency, wave = trace("reflection", 75e3, 25e3, noise=0.002, points=2001)
    result = fit_cavity(frequency, wave, unit="Hz", window=tuple(FREQUENCY + np.array(window)))
    assert_finds(result.to_dict(), linewidth=100e3, port_linewidth=75e3)
    assert ("widen the sweep" in " ".join(result.warnings)) == (window[1] < 50e3)


def test_a_second_resonance_is_named():
    frequency = FREQUENCY + np.linspace(-5e6, 15e6, 4001)
    wave = seen(frequency, "notch", 60e3, 40e3) * seen(frequency - 9e6, "notch", 30e3, 40e3)
    result = fit_cavity(frequency / 1e6, through_cables(frequency, wave, 0.01, 0), unit="MHz")
    assert_finds(result.to_dict(), frequency=FREQUENCY)
    place = result.warnings[-1].split("another near ")[1].split()[0]
    assert float(place) == pytest.approx(5009, abs=0.01)


def test_columns_are_taken_for_what_their_names_say():
    frequency, wave = trace("notch")
    for columns in (
        {"Q": wave.imag, "I": wave.real},
        {"amp": 1e6 * np.abs(wave), "phase": np.angle(wave)},
    ):
        result = fit_cavity({"f (Hz)": frequency} | columns, geometry="notch").to_dict()
        assert_finds(result, linewidth=100e3, port_linewidth=60e3)
        assert "-" in result["form"]
    with pytest.raises(InputError, match="only a part of the wave"):
        fit_cavity({"f (Hz)": frequency, "S21 real": wave.real})


@pytest.mark.slow
def test_the_error_covers_a_ripple_that_passes_for_a_wider_peak():
    field, frequency, wave = crossing(
        "transmission", 30e3, 20e3, 100e3, 3e6, span=0.4e6, reach=10e6, size=(21, 201)
    )
    wave *= 1 + 0.03 * np.exp(2j * np.pi * frequency * 2.5 / 0.4e6 + 1j)
    wave *= np.linspace(1, 1.05, len(field))[:, None]
    decibels = 20 * np.log10(np.abs(wave))
    fit = fit_cavity(frequency, decibels, field=field, field_unit="mT").to_dict()
    assert abs(fit["linewidth_hz"] - 50e3) < 2 * fit["linewidth_error_hz"] < 10e3


@pytest.mark.parametrize("points", [41, 151, 1001])
@pytest.mark.parametrize("has_fields", [True, False])
def test_a_matrix_is_named_with_how_to_convert_it(points, has_fields, tmp_path):
    field, frequency, wave = crossing("notch", **STRONG, size=(21, points))
    matrix = np.column_stack([np.append(0, field), np.vstack([frequency, np.abs(wave)])])
    np.savetxt(tmp_path / "a.txt", matrix if has_fields else matrix[:, 1:])
    with pytest.raises(InputError, match="stored as a matrix, rewrite it with a row for each"):
        fit_cavity(tmp_path / "a.txt", unit="Hz")


def test_the_dataset_holds_its_warnings_as_json():
    fit = fit_cavity(*trace("transmission"), unit="Hz")
    assert json.loads(fit.to_dataset().attrs["warnings"]) == fit.warnings != []


@pytest.mark.slow
def test_trying_other_shapes_does_not_lose_an_overcoupled_magnitude():
    field, frequency, wave = crossing(
        "reflection",
        0.6e6,
        0.4e6,
        10e6,
        5e6,
        span=60e6,
        reach=80e6,
        size=(200, 1000),
        gaussian=True,
    )
    fit = fit_cavity(frequency, np.abs(wave), field=field, field_unit="mT", form="magnitude")
    assert_finds(fit.to_dict(), port_linewidth=0.6e6, spin_fwhm=5e6)


@pytest.mark.parametrize("ripple", [0.003, 0.03])
@pytest.mark.parametrize("periods", [0.8, 1.5, 4])
def test_a_bare_cable_is_no_cavity(ripple, periods):
    frequency = np.linspace(1e8, 5e8, 101)
    wave = 1 + ripple * np.exp(2j * np.pi * periods * frequency / 4e8)
    with pytest.raises(InputError, match="resonance"):
        fit_cavity({"f (Hz)": frequency, "S11": through_cables(frequency, wave, 0.002, 0, 3e-9)})


@pytest.mark.parametrize("names", [("S21 (dB)", "Phase (Grad)"), ("magdB", "phaseDeg")])
def test_other_names_for_decibels_and_degrees(names):
    frequency, wave = trace("notch")
    parts = zip(names, (20 * np.log10(np.abs(wave)), np.angle(wave, deg=True)), strict=True)
    result = fit_cavity({"f (Hz)": frequency, **dict(parts)}, geometry="notch").to_dict()
    assert (result["form"], result["warnings"]) == ("db-deg", [])


def test_the_parts_of_each_parameter_are_paired_wherever_they_stand():
    frequency, wave = trace("notch")
    other = trace("notch", port=0, seed=1)[1]
    columns = {"S11 real": other.real, "S21 real": wave.real, "S11 imag": other.imag}
    result = fit_cavity({"f (Hz)": frequency} | columns | {"S21 imag": wave.imag}).to_dict()
    assert_finds(result, linewidth=100e3, port_linewidth=60e3)
