"""What makes an optimum one that would work: its background, its robustness, and shared shapes."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from spinmem import InputError, load_device, optimize, simulate
from spinmem.explore.optimization.aim import make_aim
from spinmem.explore.optimization.robustness import judge_robustly
from spinmem.studies.config import load_config
from spinmem.studies.extensions.best_protocol import compute as best_protocol
from spinmem.studies.extensions.recipe.device import recipe_device

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
MEMORY = load_device(HERE / "one_nanowatt.yaml")
QUICK = {"tolerance": 1e-3, "effort": 0.1, "cores": 1}
FLIP = {"pulse": {"shape": "instant"}}
AMPLIFIER = load_device(
    {
        "ensemble": {
            "coupling": "0.3 ± 0.015",
            "line": {"shape": "lorentzian", "fwhm": "1 ± 0.05"},
        },
        "cavity": {"port": {"kappa": 1}, "internal": {"kappa": 0}},
        "sequence": [
            {"input": {"shape": "gaussian", "fwhm": 4, "duration": 12}},
            FLIP,
            {"output": {"duration": 12}},
        ],
    }
)
"""C = 2g²/κw. The narrower its port, the more it amplifies its echo."""


def photons(result):
    return result.background_per_spin * result.prediction.device.ensemble.spins


def test_the_background_is_limited_and_the_warning_names_the_flag():
    bounds = {"variables.w": ("1 us", "40 us")}
    free = optimize(MEMORY, bounds, **QUICK)
    assert photons(free.result) > 1000
    assert any("--max-background" in warning for warning in free.warnings)
    best = optimize(MEMORY, bounds, max_background=0.1, **QUICK)
    assert 0.05 < photons(simulate(best.device, 1e-5)) <= 0.101


def test_a_background_below_the_numerical_error_warns_and_its_advice_works():
    many = MEMORY.with_values({"ensemble.single_coupling": "1 Hz", "variables.P": "50 nW"})
    bounds = {"variables.w": ("30 us", "40 us")}
    (warning,) = (
        w for w in optimize(many, bounds, max_background=0.1, **QUICK).warnings if "sure" in w
    )
    tolerance = float(warning.split("tolerance=")[1].split()[0])
    again = optimize(many, bounds, tolerance=tolerance, max_background=0.1, effort=0.1, cores=1)
    assert not [w for w in again.warnings if "sure" in w]


def test_a_robust_optimum_is_stable_in_the_ball_of_two_deviations_and_a_plain_one_warns():
    bounds = {"cavity.port.kappa": (0.05, 1)}
    plain = optimize(AMPLIFIER, bounds, "efficiency", **QUICK)
    assert "standard deviations from its inputs" in plain.warnings[0]
    assert "robust=True" in plain.warnings[0]

    best = optimize(AMPLIFIER, bounds, "efficiency", robust=True, **QUICK)
    turn = np.linspace(0, 2 * np.pi, 361)
    worst = np.max(2 * (0.3 + 0.03 * np.cos(turn)) ** 2 / (1 + 0.1 * np.sin(turn)))
    assert best.values["cavity.port.kappa"] == approx(worst, rel=0.02)
    assert not [warning for warning in best.warnings if "from its inputs" in warning]


def test_the_robust_goal_is_the_mean_over_the_inputs():
    """Gauss–Hermite quadrature gives it independently."""
    device = MEMORY.with_values({"ensemble.coupling": "135 kHz ± 6 %"})
    trial = judge_robustly(device, make_aim(device, "efficiency", 1e-4, None, None, None, True))
    places, weights = np.polynomial.hermite_e.hermegauss(5)
    each = [simulate(device.moved({"ensemble.coupling": x})).efficiency for x in places.tolist()]
    mean = np.average(each, weights=weights)
    assert abs(trial.goal - mean) < 0.1 * abs(simulate(device).efficiency - mean)


def test_a_varied_key_keeps_its_deviation_if_the_search_is_robust():
    device = AMPLIFIER.with_values({"cavity.port.kappa": "1 ± 10 %"})
    best = optimize(device, {"cavity.port.kappa": (0.5, 1)}, "efficiency", robust=True, **QUICK)
    assert best.device.uncertain["cavity.port.kappa"].width == "10 %"


@pytest.mark.parametrize(
    ("device", "limit", "message"),
    [
        (AMPLIFIER, {"max_background": 1}, "ensemble.spins"),
        (MEMORY, {"robust": True}, "no value with a ±"),
    ],
)
def test_what_a_device_cannot_give_is_refused(device, limit, message):
    with pytest.raises(InputError, match=message):
        optimize(device, {"ensemble.polarization": (0.5, 1)}, **limit)


def shaped(values):
    pulse = {"pulse": {"shape": "samples", "duration": 0.6, "values": "shape", "rabi": 7}}
    return load_device(
        {
            "variables": {"shape": values},
            "ensemble": {"coupling": 0.5, "line": {"shape": "gaussian", "fwhm": 1}},
            "cavity": {"port": {"kappa": 1}, "internal": {"kappa": 0}},
            "sequence": [
                {"input": {"shape": "gaussian", "fwhm": 4, "duration": 12}},
                pulse,
                {"wait": 12, "decoupled": True},
                pulse,
                {"output": {"duration": 14}},
            ],
        }
    )


def test_two_pulses_share_a_shape_within_bounds_whose_middle_is_no_wave():
    device = shaped([0.1, 1, 0.1])
    best = optimize(device, {"variables.shape": (-1, 1)}, **QUICK)
    assert best.result.qubit_fidelity > simulate(device, 1e-3).qubit_fidelity + 0.02
    first, second = (best.device.outline.steps[n].drive for n in (1, 3))
    assert first == second != device.outline.steps[1].drive


def test_a_list_variable_has_items_and_one_deviation_for_all_its_uses():
    device = shaped([0.5, "1 ± 0.1", 0.5])
    assert list(device.uncertain) == ["variables.shape.1"]
    assert device.with_values({"variables.shape.1": 2}) == shaped([0.5, 2, 0.5])
    with pytest.raises(InputError, match="is a list, so its name must stand alone"):
        device.with_values({"sequence.1.pulse.values": "2 * shape"})


def test_a_box_that_is_mostly_impossible_is_searched():
    """The file's own wait is outside it, and the middle's is negative."""
    best = optimize(MEMORY, {"variables.w": ("-90 us", "10 us")}, **QUICK)
    assert best.result.qubit_fidelity > 0.9


def test_the_best_protocol_starts_though_no_narrow_pulse_fits():
    p = load_config(HERE.parents[1] / "config.yaml").best_protocol
    device = recipe_device(p, "short", 1.25, 18)
    units = dict.fromkeys(best_protocol._SETTINGS, 1.0) | {"focus_time": 0.94}
    assert best_protocol._start(device, units, p)["bandwidth"] > 6.7
