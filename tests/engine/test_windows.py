"""Windows, nested or not: when they apply, and that they equal stepping every class."""

from dataclasses import replace

import numpy as np
import pytest
from independent import systems
from numpy.testing import assert_allclose, assert_array_equal

from spinmem.engine import buffers, transfers
from spinmem.engine.grid import tapered_grid
from spinmem.engine.nodes import Level, choose_levels
from spinmem.engine.plan import fixed_plan
from spinmem.engine.run import run
from spinmem.engine.trace import trace_of
from spinmem.model.ensemble import CouplingClass
from spinmem.model.lines import Line, Lorentzian, Peak

LINE = Line(Lorentzian(), (Peak(1.0, 0.3),))
SPREAD = tuple(CouplingClass(r, 1 / r) for r in np.geomspace(0.3, 1.5, 40))


def plan_of(seed, accuracy, spacing=0.04, couplings=2, cutoff=25, **changes):
    ensemble, steps, _ = systems.random_port_system(seed)
    ensemble = replace(ensemble, line=LINE, coupling_spread=SPREAD, **changes)
    grid = tapered_grid(ensemble, cutoff, spacing, couplings)
    return fixed_plan(ensemble, steps, grid, 0.1 / cutoff, accuracy)


def nested(plan, *phases):
    """Each angle is far smaller than a plan would choose, so that even short steps have windows."""
    levels = [replace(plan.classes, phases=phases[0], angle=0.3)]
    for count in phases[1:]:
        levels.append(replace(levels[-1].inner(count), angle=0.3))
    return replace(plan, levels=tuple(levels))


def assert_same(found, expected, error):
    for one, two in zip(found.responses, expected.responses, strict=True):
        assert_allclose(one.noise, two.noise, rtol=0, atol=error)
    one, two = (systems.numbers(r.responses, r.p_exc_end) for r in (found, expected))
    assert_allclose(one, two, rtol=0, atol=error)


def test_windows_need_many_classes_on_an_even_grid():
    many, pieces = plan_of(0, 0, spacing=0.002, cutoff=3).grid, [(5.0, 500)]
    assert len(choose_levels(many, pieces, 1e-8)[-1]) < len(many) / 4
    for grid, accuracy in ((many, 0), (replace(many, spacing=0), 1e-8)):
        assert len(choose_levels(grid, pieces, accuracy)[-1]) >= len(grid)


def test_a_longer_run_takes_more_levels_and_steps_no_more_nodes():
    def levels(duration):
        grid = plan_of(0, 0, spacing=3 / duration, couplings=1).grid
        return choose_levels(grid, [(duration, 100 * duration)], 1e-5)

    short, long = levels(20), levels(4000)
    assert len(short) == 1 < len(long)
    assert len(long[-1]) <= 2 * len(short[-1])


@pytest.mark.parametrize(("seed", "accuracy"), list(enumerate([1e-4, 1e-6, 1e-8, 1e-4])))
def test_windows_equal_stepping_every_class(seed, accuracy):
    found, plain = (run(plan_of(seed, a)) for a in (accuracy, 0))
    assert len(found.plan.levels[-1]) < len(found.plan.grid) / 2
    assert_same(found, plain, accuracy / 10)


@pytest.mark.parametrize(
    ("seed", "phases", "changes"),
    [(0, (7, 3), {}), (1, (4, 2, 5), {}), (2, (5, 3, 2), {"dephasing_rate": 0.0})],
)
def test_nested_windows_equal_stepping_every_class(seed, phases, changes):
    plain = plan_of(seed, 0, spacing=0.08, couplings=3, **changes)
    plan = nested(plain, *phases)
    assert plan.classes.panels > 1
    assert plan.classes.window < max(piece.duration for piece in plan.pieces)
    assert_same(run(plan), run(plain), 1e-8)


def test_nested_windows_observe_what_every_class_gives():
    plain = plan_of(3, 0, spacing=0.08)
    found, expected = trace_of(nested(plain, 4, 3)), trace_of(plain)
    assert_allclose(found.inversion, expected.inversion, rtol=0, atol=1e-8)
    for one, two in zip(
        (found.means, *found.signals), (expected.means, *expected.signals), strict=True
    ):
        assert_allclose(list(vars(one).values()), list(vars(two).values()), rtol=0, atol=1e-8)


@pytest.mark.parametrize("count", [1, 239, 240, 241, 1000, 5003])
@pytest.mark.parametrize(("couplings", "phases"), [(1, 1), (1, 7), (5, 3)])
def test_each_point_has_a_place_of_its_own(couplings, count, phases):
    level = Level(couplings, count, 1.0, phases)
    values = 1 + np.arange(couplings * count, dtype=float).reshape(couplings, count)
    assert_array_equal(level.unpack(level.pack(values)), values)
    assert level.live.sum() == values.size


def test_threads_share_a_large_level_and_change_no_digit(monkeypatch):
    plan, shares, together = nested(plan_of(0, 0, couplings=4), 4, 3), [], buffers._together
    alone = run(plan)

    def counted(pool, *tasks):
        shares.append(len(tasks))
        together(pool, *tasks)

    monkeypatch.setattr(buffers, "allowed", lambda: 5)
    monkeypatch.setattr(buffers, "_WORTH_A_THREAD", 900)
    monkeypatch.setattr(buffers, "_together", counted)
    assert_same(run(plan), alone, 0)
    assert max(shares) == 5


def test_a_run_needs_no_transfers_but_those_that_are_compiled_ahead():
    transfers.compile_all()
    run(nested(plan_of(0, 0, spacing=0.2), 4, 3))
    kernels = (transfers.gather, transfers.move_forward, transfers.move_back)
    assert [len(kernel.signatures) for kernel in kernels] == [1, 1, 1]
