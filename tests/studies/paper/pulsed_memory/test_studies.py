"""The studies and figures of Sec. VI, on the paper's settings and away from them."""

import inspect
import math

import numpy as np
import pytest
import xarray as xr
from studies.paper.pulsed_memory.settings import SECTIONS, TOLERANCE, datasets

from spinmem.engine.plan import make_plan
from spinmem.engine.run import run
from spinmem.errors import InputError
from spinmem.files.datasets import load_dataset, save_dataset
from spinmem.files.schema import validate
from spinmem.model.channel import Channel
from spinmem.plots.canvas import render
from spinmem.studies.paper.asymmetry import fig7
from spinmem.studies.paper.asymmetry import parameters as asymmetry
from spinmem.studies.paper.dephasing import compute as dephasing_study
from spinmem.studies.paper.dephasing import fig6
from spinmem.studies.paper.dephasing import parameters as dephasing
from spinmem.studies.paper.inversion_quality import compute as inversion_study
from spinmem.studies.paper.inversion_quality import fig5
from spinmem.studies.paper.inversion_quality import parameters as inversion_quality
from spinmem.studies.paper.inversion_quality.guides import guide, guide_points
from spinmem.studies.paper.pulsed_memory.protocol import sech, set_up


@pytest.mark.parametrize("settings", SECTIONS)
@pytest.mark.parametrize("study", ["inversion_quality", "asymmetry", "dephasing"])
def test_datasets_are_labelled_finite_and_survive_the_disk(settings, study, tmp_path):
    dataset = datasets(settings)[study]
    for name, variable in dataset.variables.items():
        assert {"units", "long_name"} <= set(variable.attrs), name
    for name, variable in dataset.items():
        assert np.isfinite(variable).all(), name
        assert name.endswith("_error") or (dataset[f"{name}_error"] >= 0).all(), name
    save_dataset(dataset, tmp_path / "study.nc")
    xr.testing.assert_identical(load_dataset(tmp_path / "study.nc"), dataset)


def test_the_maps_run_the_memory_of_inversion_quality():
    found = datasets("moved")
    same_point = found["inversion_quality"].sel(bandwidth=5, drive=0.7)
    weak = found["asymmetry"].sel(case="weak")
    channel = Channel(weak.map_gain_matrix.values, weak.map_covariance.values)
    assert channel.gain_minor == pytest.approx(float(same_point.sech_gain_minor))
    assert channel.variance_major == pytest.approx(float(same_point.sech_variance_major))


def test_a_slope_is_within_its_error_of_a_fit_to_finer_points():
    section = SECTIONS["paper"]["dephasing"] | {"bandwidths": [9], "memory_times": [126]}
    fine = dephasing_study.compute(dephasing.Parameters(**section), TOLERANCE / 10)
    rough = datasets("paper")["dephasing"].sel(bandwidth=fine.bandwidth, memory_time=[126])
    for name in ("shielded_time", "noise_slope"):
        assert (abs(rough[name] - fine[name]) < rough[f"{name}_error"]).all()
    points = fine.sel(bandwidth=9, memory_time=126)
    slope = np.polyfit(points.dephasing_rate, np.log(points.gain), 1)[0]
    assert 126 + slope == pytest.approx(float(points.shielded_time), abs=0.02)


@pytest.mark.parametrize("memory_time", [126, 163])
def test_t0_is_the_same_with_shortened_holds(memory_time):
    parameters = dephasing.Parameters(**SECTIONS["paper"]["dephasing"])
    pulse, gains = sech(parameters, 6, 1), []
    for rate in (0, 0.002):
        plan = make_plan(*set_up(parameters, memory_time, pulse, pulse, rate), 1e-4)
        response = run(plan).responses[-1]
        gains.append(Channel(response.gains[0], response.covariance).gain)
    whole = datasets("paper")["dephasing"].shielded_time.sel(bandwidth=6, memory_time=126)
    direct = memory_time + math.log(gains[1] / gains[0]) / 0.002
    assert direct == pytest.approx(float(whole), abs=1e-3)


def test_the_inversion_ends_where_the_sech_pulse_is_known_to_leave_it():
    """The transition probability is the closed form of the Demkov-Kunike model, at χ = μβ."""
    scan, mu = datasets("paper")["dephasing"], 3.5
    detuning = np.linspace(-40, 40, 8001)
    density = 1 / (2 * np.pi * (detuning**2 + 0.25))
    for band in (3, 6, 9):
        chirp, offset = np.cosh(np.pi * mu), np.cosh(np.pi * detuning * mu / band)
        excited = np.trapezoid(density * (chirp - 1) / (chirp + offset), detuning)
        curve = scan.inversion.sel(bandwidth=band).values
        assert curve[[0, -1]] == pytest.approx([-1, 2 * excited - 1], abs=TOLERANCE)
    assert scan.inversion.sel(bandwidth=math.inf).values[[299, 300]] == pytest.approx(
        [-1, 1], abs=TOLERANCE
    )


def test_the_engine_s_warnings_reach_the_dataset_and_the_log(caplog):
    section = SECTIONS["moved"]["inversion_quality"] | {"pulse_kappa": 1.8, "instant_window": 2}
    runs = inversion_study.compute(inversion_quality.Parameters(**section), 1e-2)
    expected = "perfect pulses, first pulse: the inverted ensemble is unstable"
    assert expected in runs.attrs["warnings"]
    assert expected in caplog.text


@pytest.mark.parametrize(
    ("schema", "change", "message"),
    [
        (inversion_quality, {"memory_time": 30}, "memory_time: 30 is too short.* at least 44"),
        (inversion_quality, {"swap_kappa": 5}, "coupling: the swap is too damped"),
        (inversion_quality, {"drives": []}, "drives: must be a list"),
        (inversion_quality, {"angles_deg": [400]}, "angles_deg.0: must be less than 360"),
        (dephasing, {"memory_times": [126, 20]}, "memory_times: 20 is too short"),
        (dephasing, {"dephasing_rates": [0, 0.5]}, "dephasing_rates: 0.5 leaves no signal"),
        (dephasing, {"memory_times": list(range(100, 290))}, "2280 runs"),
        (asymmetry, {"weak_drive": 0}, "weak_drive: must be greater than 0"),
    ],
)
def test_impossible_values_are_named(schema, change, message):
    section = SECTIONS["paper"][schema.__name__.split(".")[-2]] | change
    with pytest.raises(InputError, match=message):
        validate(schema.Parameters, section, "config.yaml")


def test_a_guide_skips_the_plateau_and_the_drives_that_excite_less_again():
    dims = ("bandwidth", "drive")
    runs = xr.Dataset(
        {
            "sech_p_exc_end": (dims, [[0.2, 0.4, 0.1, 0.01, 0.01]]),
            "sech_gain": (dims, [[0.1, 0.6, 0.9, 0.99, 0.99]]),
        },
        {"bandwidth": [9], "drive": [0.1, 0.4, 0.7, 1, 2]},
    )
    points = guide_points(runs, 9)
    assert points.drive.values.tolist() == [2, 0.7, 0.4]
    np.testing.assert_allclose(guide(points, "gain", [0.2, 0.5]), [0.8, np.nan])


@pytest.mark.parametrize("settings", SECTIONS)
@pytest.mark.parametrize(
    ("module", "letters", "panel", "study", "name"),
    [
        (fig5, "abc", 2, "inversion_quality", "sech_excess_noise"),
        (fig6, "abcdef", 0, "dephasing", "gain"),
        (fig7, "abcdef", 2, "asymmetry", "sech_gain_major"),
    ],
)
def test_figures_have_every_panel_and_show_the_data(
    settings, module, letters, panel, study, name, tmp_path
):
    found = datasets(settings)
    figure = module.draw(*(found[key] for key in inspect.signature(module.draw).parameters))
    render(lambda: figure, tmp_path / "figure.svg")
    assert [axes.get_title("left") for axes in figure.axes] == [f"({x})" for x in letters]
    first_series = found[study][name].values.reshape(-1, found[study][name].shape[-1])[0]
    np.testing.assert_array_equal(figure.axes[panel].lines[0].get_ydata(), first_series)
