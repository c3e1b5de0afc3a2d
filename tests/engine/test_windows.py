"""Windows, nested or not: when they apply, and that they equal stepping every class."""

from dataclasses import replace

import numpy as np
import pytest
from independent import systems
from numpy.testing import assert_allclose, assert_array_equal

from spinmem.engine import kernels, nodes, transfers
from spinmem.engine.grid import tapered_grid
from spinmem.engine.nodes import Classes, Field, Level, choose_levels
from spinmem.engine.plan import fixed_plan
from spinmem.engine.run import run
from spinmem.engine.trace import trace_of
from spinmem.model.ensemble import CouplingClass
from spinmem.model.lines import Line, Lorentzian, Peak

LINE = Line(Lorentzian(), (Peak(1.0, 0.3),))
SPREAD = tuple(CouplingClass(r, 1 / r) for r in np.geomspace(0.3, 1.5, 40))
FIELD = Field(1.0, np.inf)


def plan_of(seed, accuracy, spacing=0.04, couplings=2, cutoff=25, **changes):
    ensemble, steps, _ = systems.random_port_system(seed)
    ensemble = replace(ensemble, line=LINE, coupling_spread=SPREAD, **changes)
    grid = tapered_grid(ensemble, cutoff, spacing, couplings)
    return fixed_plan(ensemble, steps, grid, 0.1 / cutoff, accuracy)


@pytest.fixture
def chosen(monkeypatch):
    """The levels of each piece that has been taken in windows."""
    found = []

    def noting(classes, dt, time_steps, field, error):
        levels = choose_levels(classes, dt, time_steps, field, error)
        found.extend([levels] if error else [])
        return levels

    monkeypatch.setattr(nodes, "choose_levels", noting)
    return found


@pytest.fixture
def nested(monkeypatch):
    """Three levels, each with fewer couplings, whatever they cost. The grid needs 640 detunings."""

    def given(classes, dt, time_steps, field, error):
        if not error:
            return choose_levels(classes, dt, time_steps, field, error)
        return Level(4, 32, 12, 26), Level(4, 16, 10, 8), Level(1, 32, 8, 4)

    monkeypatch.setattr(nodes, "choose_levels", given)


def assert_same(found, expected, error):
    for one, two in zip(found.responses, expected.responses, strict=True):
        assert_allclose(one.noise, two.noise, rtol=0, atol=error)
    one, two = (systems.numbers(r.responses, r.p_exc_end) for r in (found, expected))
    assert_allclose(one, two, rtol=0, atol=error)


@pytest.mark.parametrize("count", [3, 5, 8, 16, 32, 48])
@pytest.mark.parametrize("error", [1e-3, 1e-6, 1e-9, 1e-12])
def test_the_nodes_interpolate_every_wave_of_their_band_within_the_bound(count, error):
    x = np.linspace(-1, 1, 401)
    omega = nodes.frequency(count, error) * x[:, None]
    found = np.exp(1j * omega * nodes._places(count, error)) @ nodes.interpolation(count, error, x)
    assert np.abs(found - np.exp(1j * omega * x)).max() <= error


def test_windows_need_an_even_grid_and_an_accuracy():
    grid = plan_of(0, 0, spacing=0.002, cutoff=3).grid
    assert choose_levels(Classes(grid), 0.01, 500, FIELD, 1e-8)[-1].size < len(grid) / 4
    for plain, error in ((grid, 0), (replace(grid, spacing=0), 1e-8)):
        assert choose_levels(Classes(plain), 0.01, 500, FIELD, error)[-1].size >= len(grid)


def test_a_longer_run_takes_more_levels_and_steps_no_more_nodes():
    def levels(duration):
        grid = plan_of(0, 0, spacing=3 / duration, couplings=1).grid
        return choose_levels(Classes(grid), 0.01, 100 * duration, FIELD, 1e-7)

    short, long = levels(20), levels(4000)
    assert len(short) < len(long)
    assert long[-1].size <= 2 * short[-1].size


def test_twice_the_couplings_step_no_more_nodes():
    grids = (plan_of(0, 0, spacing=0.02, couplings=count).grid for count in (20, 40))
    fewer, more = (choose_levels(Classes(grid), 0.01, 20000, FIELD, 1e-7)[-1] for grid in grids)
    assert more.size <= 1.2 * fewer.size
    assert more.couplings < 10


@pytest.mark.parametrize(("seed", "accuracy"), list(enumerate([1e-4, 1e-6, 1e-8, 1e-4])))
def test_windows_equal_stepping_every_class(seed, accuracy, chosen):
    found, plain = (run(plan_of(seed, a)) for a in (accuracy, 0))
    assert min(levels[-1].size for levels in chosen) < len(found.plan.grid) / 2
    assert_same(found, plain, accuracy / 10)


@pytest.mark.parametrize(("seed", "accuracy"), [(0, 1e-4), (1, 1e-6), (2, 1e-3)])
def test_nodes_in_the_coupling_equal_stepping_every_class(seed, accuracy, chosen):
    found, plain = (run(plan_of(seed, a, spacing=0.25, couplings=16)) for a in (accuracy, 0))
    assert all(levels[-1].couplings < 16 for levels in chosen)
    assert_same(found, plain, accuracy / 10)


@pytest.mark.parametrize("rate", [0.007, 0.07, 0.7])
@pytest.mark.parametrize("accuracy", [1e-5, 1e-7, 1e-9])
def test_windows_hold_where_the_spins_dephase_within_a_pulse(rate, accuracy):
    found, plain = (run(plan_of(1, a, couplings=1, dephasing_rate=rate)) for a in (accuracy, 0))
    assert_same(found, plain, accuracy / 10)


@pytest.mark.parametrize(("seed", "changes"), [(0, {}), (1, {}), (2, {"dephasing_rate": 0.0})])
def test_nested_windows_equal_stepping_every_class(seed, changes, nested):
    found, plain = (run(plan_of(seed, a, spacing=0.08, couplings=14, **changes)) for a in (1e-9, 0))
    assert_same(found, plain, 1e-8)


def test_nested_windows_observe_what_every_class_gives(nested):
    found, expected = (trace_of(plan_of(3, a, spacing=0.08, couplings=14)) for a in (1e-9, 0))
    assert_allclose(found.inversion, expected.inversion, rtol=0, atol=1e-8)
    for one, two in zip(
        (found.means, *found.signals), (expected.means, *expected.signals), strict=True
    ):
        assert_allclose(list(vars(one).values()), list(vars(two).values()), rtol=0, atol=1e-8)


@pytest.mark.parametrize("spacing", [5.0, 0.21, 0.2, 0.05, 0.01])
@pytest.mark.parametrize("couplings", [1, 5])
def test_each_class_has_a_place_of_its_own(couplings, spacing):
    grid = plan_of(0, 0, spacing, couplings).grid
    classes, values = Classes(grid), 1 + np.arange(len(grid)).reshape(couplings, -1)
    assert_array_equal(classes.unpack(classes.pack(values)), values)
    assert np.count_nonzero(classes.pack(values)) == values.size
    assert_array_equal(classes.unpack(classes.detuning), grid.detuning)


def test_no_kernel_is_compiled_twice():
    transfers.compile_all()
    for couplings in (1, 2, 24, len(SPREAD)):
        run(plan := plan_of(0, 1e-4, spacing=0.5, couplings=couplings))
        trace_of(plan)
    compiled = (transfers.gather, transfers.mix, transfers.move_forward, transfers.move_back)
    compiled += (kernels.advance, kernels.retrace)
    assert {len(kernel.signatures) for kernel in compiled} == {1}
