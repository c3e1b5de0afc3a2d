"""Line shapes, and the grids that stand for them."""

import numpy as np
import pytest
from scipy.integrate import quad

from spinmem.engine.grid import tapered_grid
from spinmem.model.ensemble import CouplingClass, Ensemble
from spinmem.model.lines import Gaussian, Line, Lorentzian, Peak, QGaussian, Voigt

SHAPES = [Lorentzian(), Gaussian(), Voigt(0.3), Voigt(1.0), QGaussian(1.4), QGaussian(2.0)]


@pytest.mark.parametrize("shape", SHAPES)
def test_unit_area_and_width(shape):
    assert quad(shape.density, -np.inf, np.inf)[0] == pytest.approx(1)
    assert shape.density(np.array(0.5)) == pytest.approx(shape.density(np.array(0.0)) / 2)


@pytest.mark.parametrize("shape", SHAPES)
def test_decay_bounds_the_free_induction(shape):
    signal = 2 * quad(shape.density, 0, np.inf, weight="cos", wvar=6)[0]
    envelope = np.exp(-shape.decay(np.array(6.0)))
    assert envelope / 4 < signal <= envelope * (1 + 1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_grid_counts_every_spin(shape):
    line = Line(shape, (Peak(1, -1, 2), Peak(1.5, 2, 1)))
    ensemble = Ensemble(1, line, coupling_spread=(CouplingClass(1, 3), CouplingClass(2, 1)))
    grid = tapered_grid(ensemble, 20, 0.05)
    assert grid.share.sum() == pytest.approx(1, abs=1e-7)
    assert grid.relative**2 @ grid.share.sum(axis=1) == pytest.approx(1, abs=1e-7)
