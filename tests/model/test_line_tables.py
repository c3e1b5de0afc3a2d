"""A line given as samples, and the steady response of every line."""

import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import wofz

from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Gaussian, Line, Lorentzian, Peak, QGaussian, Voigt, tabulated
from spinmem.model.reflection import spin_response

GAUSSIAN = Line(Gaussian(), (Peak(2e6, 3e5),))
X = np.linspace(-8, 8, 161)
TABLES = {
    "box": (np.linspace(-1, 1, 21), np.ones(21)),
    "uneven steps": (np.array([-100, -1, 0, 1, 100.0]), np.array([0, 0, 1, 0, 0.0])),
    "cut Lorentzian": (X, 1 / (1 + 4 * X**2)),
    "far satellite": (X, np.exp(-4 * (X + 2) ** 2) + 0.05 * np.exp(-16 * (X - 6) ** 2)),
    "noisy": (X, np.abs(np.exp(-(X**2)) + np.random.default_rng(0).normal(0, 0.02, 161))),
}


def test_samples_of_a_gaussian_are_that_gaussian():
    line = tabulated(1e6 * X, 7 * GAUSSIAN.density(1e6 * X))
    x = np.linspace(-9e6, 9e6, 1001)
    np.testing.assert_allclose(2e6 * line.density(x), 2e6 * GAUSSIAN.density(x), atol=2e-6)
    assert line.center == pytest.approx(3e5)
    for name in ("narrowest", "half_span"):
        assert getattr(line, name) == pytest.approx(getattr(GAUSSIAN, name), rel=0.02)
    assert 1 <= line.decay_time(9) / GAUSSIAN.decay_time(9) < 1.02
    assert hash(pickle.loads(pickle.dumps(line))) == hash(line)


@pytest.mark.parametrize("name", TABLES)
def test_a_table_has_unit_area_no_jump_and_a_true_bound_on_its_decay(name):
    places, heights = TABLES[name]
    line = tabulated(places, heights)
    x = np.linspace(-1.2, 1.2, 20_001) * min(places[-1], 8)
    density = line.density(x)
    assert np.trapezoid(density, x) == pytest.approx(1, abs=1e-5)
    assert density[0] == density[-1] == 0 <= density.min()
    assert np.abs(np.diff(density, 2)).max() < 1e-3 * density.max()
    for time in np.geomspace(0.1, 1500, 150):
        signal = abs(np.trapezoid(density * np.exp(1j * x * time), x))
        assert signal <= np.exp(-line.decay(time)) * (1 + 1e-3) + 1e-9
    assert line.decay(line.decay_time(20)) == pytest.approx(20, abs=0.1)


def test_the_span_of_a_table_reaches_a_weak_peak():
    line = tabulated(*TABLES["far satellite"])
    assert line.center + line.half_span == pytest.approx(6 + np.sqrt(np.log(2) / 16), abs=0.01)


@pytest.mark.parametrize("dephasing", [0, 0.3])
def test_the_response_of_lorentzian_and_gaussian_lines(dephasing):
    z = X + 1j * dephasing
    sigma = 2 / np.sqrt(8 * np.log(2))
    exact = {
        Lorentzian(): 1 / (1 - 1j * (z - 0.5)),
        Gaussian(): np.sqrt(np.pi / 2) / sigma * wofz((z - 0.5) / (sigma * np.sqrt(2))),
    }
    for shape, response in exact.items():
        ensemble = Ensemble(3, Line(shape, (Peak(2, 0.5),)), dephasing, polarization=0.5)
        np.testing.assert_allclose(spin_response(ensemble, X), 4.5 * response, atol=1e-6)


@pytest.mark.parametrize(
    "line",
    [
        *(
            Line(s, (Peak(1, -1, 2), Peak(2, 1)))
            for s in (Voigt(0.3), QGaussian(1.39), QGaussian(1.9))
        ),
        tabulated(*TABLES["far satellite"]),
    ],
)
def test_the_response_is_the_integral_over_the_line(line):
    for omega in (-2.0, 0.3, 5.9):

        def integrand(x, omega=omega):
            return line.density(np.array(x)) / (0.05 + 1j * (x - omega))

        edges = [-np.inf, -9, omega, 9, np.inf]
        parts = (quad(integrand, *edges[k : k + 2], complex_func=True, limit=200) for k in range(4))
        found = spin_response(Ensemble(1, line, 0.05), np.array(omega))
        assert found == pytest.approx(sum(part[0] for part in parts), abs=1e-5)
