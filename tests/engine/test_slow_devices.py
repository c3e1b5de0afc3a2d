"""The devices in `devices/slow/`, or shorter ones of their kind."""

import json
from pathlib import Path

from spinmem import load_device, simulate
from spinmem.engine import Mesh, solve
from spinmem.engine.changes import change_between
from spinmem.engine.output import assess
from spinmem.engine.plan import make_plan
from spinmem.engine.run import run

FOLDER = Path(__file__).parents[2] / "devices" / "slow"


def test_random_access_meets_its_stored_answer_at_a_loose_tolerance():
    result = simulate(FOLDER / "random_access.yaml", 1e-2)
    assert result.prediction.solution.converged
    stored = json.loads((FOLDER / "random_access.json").read_text())["outputs"]
    for found, expected in zip(result.outputs, stored, strict=True):
        for name, value in expected.items():
            assert abs(found[name] - value) <= found["error"][name]


def test_a_fast_cavity_gives_what_time_steps_that_resolve_it_give():
    changes = {"sequence.0.pulse.duration": "0.4 us", "sequence.1.output.duration": "0.25 us"}
    device = load_device(FOLDER / "fast_cavity.yaml").with_values(changes)
    ensemble, steps = device.ensemble, device.outline.steps
    solution = solve(ensemble, steps)
    own, kappa = make_plan(ensemble, steps, solution.resolution), steps[0].cavity.least_kappa
    assert solution.converged
    assert max(piece.dt for piece in own.pieces) > 2 / kappa

    plain = run(make_plan(ensemble, steps, Mesh(kappa, own.grid.spacing, 0.3 / kappa, 1e-7)))
    expected = assess(plain, 0, change_between(plain, plain, 1e-12)).values
    for name, value in solution.output.values.items():
        assert abs(value - expected[name]) <= solution.output.errors[name], name


def test_the_whole_fast_cavity_is_within_the_limits():
    device = load_device(FOLDER / "fast_cavity.yaml")
    plan = make_plan(device.ensemble, device.outline.steps, 2e-5)
    assert plan.size.memory < 1e9
