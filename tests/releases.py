"""The files that each release wrote, and what today's must keep of them."""

import csv
import json

import numpy as np
import pandas as pd
from studies.project import ROOT

FIXTURES = ROOT / "tests/fixtures"

WORDING = {"warnings", "note", "reason"}
"""Messages, which may change."""
SAMPLED = {"time", "skip", "knot", "detuning", "mode_sample"}
"""The dimensions of curves, whose samples may move."""
TURNS = {"phase_deg": 360, "major_axis_deg": 180}
ROUGH = {"cooperativity": 0.05, "misfit": 0.5}
"""Relative margins of numbers that come with no error. Any other has `USUAL`."""
USUAL = 1e-3
FILLED_IN = ("excess_noise", "p_exc_end", "noise_budget")
"""Null in a run with no input that commit 01b547d wrote. They have values in later releases."""


def stored(pattern):
    """The fixtures that match, each as a path from `FIXTURES`."""
    found = sorted(path.relative_to(FIXTURES).as_posix() for path in FIXTURES.glob(pattern))
    assert found, pattern
    return found


def read_rows(path):
    """A table's header, and its rows by column."""
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.DictReader(file)
        return reader.fieldnames, list(reader)


def error_of(name):
    return name.replace("_hz", "_error_hz") if name.endswith("_hz") else f"{name}_error"


def assert_close(name, then, now, allowed=None):
    """`allowed` is the sum of both errors. NaN stands for a number that does not apply."""
    then, now = np.asarray(then, float), np.asarray(now, float)
    assert np.array_equal(np.isnan(then), np.isnan(now)), f"{name} was {then}, and is {now}"
    if allowed is None:
        allowed = ROUGH.get(name, USUAL) * np.abs(np.nan_to_num(then)).max(initial=0) + 1e-12
    distance = np.abs(now - then)
    for angle, turn in TURNS.items():
        if name.endswith(angle):
            distance = np.minimum(distance % turn, -distance % turn)
    # An exact value has the error 0, and may still move by the round-off of another processor.
    within = distance <= np.asarray(allowed) + 1e-12 * np.abs(then)
    assert np.all(within | np.isnan(then)), f"{name} was {then}, and is {now}, beyond {allowed}"


def is_filled_in(name, run):
    """`run` is a stored dataset or JSON object."""
    if not (name.endswith(FILLED_IN) and "gain" in run):
        return False
    return all(pd.isna(np.ravel(run[key])).all() for key in ("gain", name))


def assert_same_layout(then, now):
    """Every variable keeps its dimensions, unit and type, and every attribute stays."""
    assert set(then.variables) <= set(now.variables), set(then.variables) - set(now.variables)
    assert set(then.coords) <= set(now.coords)
    for name, old in then.variables.items():
        new = now.variables[name]
        assert (new.dims, new.attrs.get("units")) == (old.dims, old.attrs.get("units")), name
        assert _is_text(new) == _is_text(old), name
    assert set(then.attrs) <= set(now.attrs), set(then.attrs) - set(now.attrs)
    assert now.attrs["kind"] == then.attrs["kind"]
    assert json.loads(then.attrs["parameters"]).keys() <= json.loads(now.attrs["parameters"]).keys()


def assert_same_dataset(then, now):
    """The layout, the labels, and the numbers within their errors. A budget may gain rows."""
    assert_same_layout(then, now)
    now = now.sel({name: then[name] for name in ("source", "cause") if name in then.coords})
    for name, old in then.variables.items():
        new, error = now.variables[name], error_of(name)
        if (
            name in WORDING
            or "_error" in name
            or SAMPLED & set(old.dims)
            or is_filled_in(name, then)
        ):
            continue
        if _is_text(old):
            assert new.values.tolist() == old.values.tolist(), name
        elif error in then:
            assert_close(name, old, new, then[error].values + now[error].values)
        elif name.endswith("_share"):
            spread = name.replace("_share", "_spread")
            if then[spread] > 100 * then[error_of(spread)]:
                assert_close(name, old, new, 0.02)
        else:
            assert_close(name, old, new)


def assert_same_json(then, now, name="", allowed=None):
    """Every key stays, with its type, and each number within its error."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), f"{name} lacks {then.keys() - now.keys()}"
        for key, value in then.items():
            if not is_filled_in(key, then):
                assert_same_json(value, now[key], key, _allowed(key, then, now) or allowed)
    elif name in WORDING:
        assert type(now) is type(then), name
    elif isinstance(then, list):
        assert len(now) == len(then), name
        for old, new in zip(then, now, strict=True):
            assert_same_json(old, new, name, allowed)
    elif isinstance(then, float):
        assert isinstance(now, int | float), name
        assert_close(name, then, now, allowed)
    else:
        assert now == then, name


def _allowed(key, then, now):
    """How far the numbers under `key` may move, if the object says."""
    if "error" in key or key == "uncertainty":  # A run's dataset has the same spreads and shares.
        return np.inf
    if key == "noise_budget" and then[key]:
        return then["error"]["variance_major"] + now["error"]["variance_major"]
    errors = [_error(key, each) for each in (then, now)]
    return None if None in errors else sum(errors)


def _error(key, numbers):
    if key in ("value", "recovered"):
        return numbers["error"]
    if isinstance(numbers.get("error"), dict):
        return numbers["error"].get(key)
    return numbers.get(error_of(key))


def _is_text(variable):
    return variable.dtype.kind in "OSU"
