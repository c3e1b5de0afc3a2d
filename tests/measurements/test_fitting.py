"""The fit finds known lines, with honest uncertainties, and says when it cannot."""

import numpy as np
import pytest
from measurements.monte_carlo import CASES, many_pulls, pulls
from measurements.synthetic import (
    TRIPLET,
    fitted,
    gaussian,
    lorentzian,
    q_gaussian,
    spectrum,
    voigt,
)

from spinmem.errors import InputError
from spinmem.measurements.lines.fit import fit_line

SINGLE = [(1, 3, 1)]


@pytest.mark.parametrize(
    ("peaks", "shape", "options"),
    [
        ([(-5, 1, 0.25), (2, 3, 0.75)], gaussian, {}),
        (SINGLE, voigt, {"noise": 0.003}),
        (SINGLE, q_gaussian, {"noise": 0.001}),
        (TRIPLET, lorentzian, {"derivative": True}),
        ([(c, 0.8, 1 / 9) for c in np.linspace(-11, 11, 9)], lorentzian, {}),
        ([(1, 0.02, 1)], lorentzian, {"points": 20_000}),
    ],
    ids=["unequal", "voigt", "q_gaussian", "derivative", "nine", "narrow in a long scan"],
)
def test_the_line_is_found_without_help(peaks, shape, options):
    fit = fitted(spectrum(peaks, shape, **options), derivative="derivative" in options)
    assert (fit.line.shape, fit.warnings) == (shape.__name__, [])
    assert np.abs(pulls(fit.line, peaks)).max() < 3.5
    for key, estimate in fit.line.shape_parameters.items():
        assert estimate.value == pytest.approx({"q": 1.5}.get(key, 0.5), abs=3.5 * estimate.error)


def test_exact_data_give_the_exact_line_whatever_their_sign_and_size():
    x, dips = spectrum(SINGLE, noise=0)
    for factor in (1, -1e-12):
        fit = fitted((x, factor * dips))
        (peak,) = fit.line.peaks
        assert (peak.center.value, peak.fwhm.value) == pytest.approx((1, 3), rel=1e-6)
        assert not fit.warnings


@pytest.mark.parametrize("case", CASES)
def test_uncertainties_match_the_scatter_of_many_fits(case):
    found = many_pulls(case, 150)
    # The root mean square of 150 honest pulls is 1 ± 0.06.
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(found), axis=0)), 1, atol=0.2)


def test_errors_weight_the_points():
    errors = np.where(np.arange(201) % 2, 0.1, 0.002)
    x, y = spectrum(SINGLE, noise=0, add=lambda x, random: random.normal(0, errors))
    line = fit_line({"f (Hz)": x, "y": y, "err": errors}, error_column="err").line
    assert line.peaks[0].fwhm.error < 0.01
    assert np.abs(pulls(line, SINGLE)).max() < 3.5


@pytest.mark.parametrize(
    ("trace", "choices", "message"),
    [
        (spectrum([]), {}, "nothing stands out"),
        (spectrum([]), {"peaks": 3}, "nothing stands out"),
        (spectrum([], noise=0), {}, "nothing stands out"),
        ((np.arange(201), np.ones(201)), {}, "flat"),
        (spectrum([], add=lambda x, _: x**2 / 100), {}, "curved baseline"),
        (spectrum([(0, 40, 1)]), {}, "wider than the scan"),
        (spectrum([(14.5, 3, 1)]), {}, "cut off"),
        (spectrum([(0, 0.02, 1)]), {}, "narrower than the sampling"),
        (spectrum([(0.07, 0.1, 1)]), {}, "narrower than the sampling"),
        (spectrum(SINGLE, points=20), {"peaks": 4}, "too few points"),
        (spectrum(SINGLE), {"derivative": True}, "leave out derivative=True"),
    ],
)
def test_no_line_is_better_than_a_wrong_one(trace, choices, message):
    with pytest.raises(InputError, match=message):
        fitted(trace, **choices)


@pytest.mark.parametrize(
    ("trace", "choices", "message"),
    [
        (spectrum([(-1, 1.5, 1), (1, 1.5, 1)]), {"peaks": 1}, "try peaks=2"),
        (spectrum(SINGLE), {"shape": "gaussian"}, 'try shape="lorentzian"'),
        (spectrum(SINGLE, derivative=True), {}, "give derivative=True"),
        (spectrum(SINGLE, add=lambda x, _: x**2 / 300), {}, "baseline is curved"),
        (spectrum(SINGLE, add=lambda x, _: 3.0 * (x == x[30])), {}, "spikes: 1"),
        (spectrum(SINGLE, noise=0.25), {}, "shape is not plain"),
        (spectrum([(12.5, 3, 1)]), {}, "widen the scan"),
        (spectrum([(0, 1, 1), (0.5, 6, 3)], noise=0.005), {}, "peaks is not plain"),
    ],
)
def test_a_doubtful_fit_says_what_to_try(trace, choices, message):
    assert message in " ".join(fitted(trace, **choices).warnings)
