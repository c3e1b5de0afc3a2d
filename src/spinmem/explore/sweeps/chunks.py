"""From the points of a sweep to its dataset. The command and the workflow both end here."""

import json
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from spinmem.arrays import Reals
from spinmem.engine import ECHO_QUANTITIES, checked_tolerance
from spinmem.errors import InputError
from spinmem.explore.ranges import Range
from spinmem.explore.sweeps.grid import SweepGrid
from spinmem.explore.sweeps.points import Point, simulate_point
from spinmem.files.datasets import output_dimension, stamp, variable, with_error
from spinmem.files.tables import account
from spinmem.files.yaml import dump_yaml
from spinmem.progress import progress
from spinmem.reports.names import labels, names_of


def sweep_chunk(grid: SweepGrid, chunk: int = 0, chunks: int = 1) -> xr.Dataset:
    """Every `chunks`-th point from `chunk` on, so that all chunks are about as much work."""
    checked_tolerance(grid.tolerance)
    numbers = range(chunk, len(grid), chunks)
    points = (simulate_point(grid, n) for n in progress(numbers, f"chunk {chunk + 1} of {chunks}"))
    return as_chunk(grid, points, len(numbers))


def as_chunk(grid: SweepGrid, points: Iterable[Point], count: int) -> xr.Dataset:
    """`count` points, in any order, along the dimension `point`. Each output's own numbers have a
    further one, as in a saved run."""
    table: dict[str, xr.Variable] = {}
    for name, label in labels(grid.device).items():
        table |= with_error(name, "point", np.full(count, np.nan), np.nan, *label)
    for name, empty, long_name in (
        ("cooperativity", np.full(count, np.nan), "largest cooperativity C̃; stable below 1"),
        ("converged", np.zeros(count, bool), "whether the tolerance was met"),
        ("reason", np.empty(count, object), "why the point has no result; empty if it has one"),
        ("warnings", np.empty(count, object), "the point's warnings, one a line"),
        ("point", np.zeros(count, int), "number of the point in the grid"),
    ):
        table[name] = variable("point", empty, long_name)
    # In a table, the echo's columns come last: programs may count on the places of the others.
    table = dict(
        sorted(table.items(), key=lambda x: x[0].removesuffix("_error") in ECHO_QUANTITIES)
    )

    columns = {name: column.values for name, column in table.items()}
    # For each output, its columns by their names. Points may differ in how many they have.
    outputs: list[dict[str, Reals]] = [_blank_columns(count)]
    for row, point in zip(range(count), points, strict=True):
        texts = {"reason": sys.intern(point.reason), "warnings": sys.intern(point.warnings)}
        for name, value in {**point.values, **texts, "point": point.number}.items():
            columns[name][row] = value
        outputs += (_blank_columns(count) for _ in point.outputs[len(outputs) :])
        for own, numbers in zip(outputs, point.outputs, strict=False):
            for name, value in numbers.items():
                own[name][row] = value
    word = names_of(grid.device).output
    for name, label in names_of(grid.device).numbers.items():
        values, errors = (
            np.transpose([own[n] for own in outputs]) for n in (name, f"{name}_error")
        )
        table |= with_error(f"{word}_{name}", ("point", word), values, errors, *label)

    dataset = xr.Dataset(
        table, {axis.key: _coordinate(grid, axis) for axis in grid.axes}
    ).assign_attrs(
        device=dump_yaml(grid.device.mapping),
        read=account.attribute(grid.device.accounts),
        keys=json.dumps([axis.key for axis in grid.axes]),
        fingerprint=grid.fingerprint,
        warnings=json.dumps(grid.warnings, ensure_ascii=False),
    )
    return stamp(dataset, "sweep_chunk", grid.device.mapping | {"tolerance": grid.tolerance})


def _blank_columns(count: int) -> dict[str, Reals]:
    return defaultdict(lambda: np.full(count, np.nan))


def merge_chunks(chunks: Sequence[xr.Dataset]) -> xr.Dataset:
    """The whole sweep, with a dimension for each key. Several outputs have one too."""
    first = chunks[0]
    if any(chunk.attrs.get("fingerprint") != first.attrs["fingerprint"] for chunk in chunks):
        raise InputError(
            "the chunks differ in their device, grid, tolerance or version of spinmem; "
            "delete them and run the sweep again"
        )
    keys = tuple(json.loads(first.attrs["keys"]))
    shape = [first.sizes[key] for key in keys]
    numbers = np.concatenate([chunk["point"].values for chunk in chunks])
    order = np.argsort(numbers)
    if not np.array_equal(numbers[order], np.arange(np.prod(shape))):
        raise InputError(
            "the chunks do not hold each point once; delete them and run the sweep again"
        )

    word = output_dimension(first)
    outputs = max(chunk.sizes[word] for chunk in chunks) if word else 1
    coordinates = {key: first[key].variable for key in keys}
    if word and outputs > 1:
        chunks = [chunk.pad({word: (0, outputs - chunk.sizes[word])}) for chunk in chunks]
        coordinates[word] = variable(word, np.arange(outputs) + 1, f"number of the {word}")
    elif word:  # The sweep's own numbers are those of its one output.
        first = first.drop_dims(word)

    def whole(name: str) -> xr.Variable:
        parts, further = [chunk[name].values for chunk in chunks], first[name].dims[1:]
        if name in ("reason", "warnings"):  # Fixed-width text would pad all to the longest.
            parts = [part.astype(object) for part in parts]
        values = np.concatenate(parts)[order].reshape(*shape, *parts[0].shape[1:])
        return xr.Variable((*keys, *further), values, first[name].attrs)

    variables = {name: whole(str(name)) for name in first.data_vars}
    return xr.Dataset(variables, coordinates, first.attrs | {"kind": "sweep"})


def _coordinate(grid: SweepGrid, axis: Range) -> xr.Variable:
    unit = axis.unit or ("degree" if grid.device.kind_of(axis.key) == "angle" else "1")
    coordinate = variable(axis.key, list(axis.values), axis.key, unit)
    coordinate.attrs["scale"] = "log" if axis.logarithmic else "linear"
    return coordinate
