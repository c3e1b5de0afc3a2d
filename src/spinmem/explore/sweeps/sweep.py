"""`sweep`: a device and the values of some keys in, a dataset out."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from spinmem.devices.device import DeviceLike, load_device
from spinmem.engine import DEFAULT_TOLERANCE, checked_tolerance
from spinmem.errors import InputError
from spinmem.explore.sweeps.chunks import as_chunk, merge_chunks
from spinmem.explore.sweeps.grid import SweepGrid, make_grid
from spinmem.explore.sweeps.journal import Journal
from spinmem.explore.sweeps.points import Point, simulate_point
from spinmem.explore.sweeps.table import save_table
from spinmem.explore.telling import Reporter
from spinmem.explore.values import listed, read_ranges
from spinmem.explore.workers import Workers, usable_cores
from spinmem.files.datasets import save_dataset
from spinmem.files.outputs import check_outputs
from spinmem.files.surroundings import expanded
from spinmem.keywords import with_keywords

_WRITERS = {".nc": save_dataset, ".csv": save_table}


@with_keywords
def sweep(
    device: DeviceLike,
    values: Mapping[str, Any],
    tolerance: float = DEFAULT_TOLERANCE,
    *,
    output: str | Path | None = None,
    cores: int | None = None,
    verbose: bool = False,
) -> xr.Dataset:
    """Simulate a device at every combination of some values. `plot` draws the result.

    Args:
        device: A `Device`, or whatever `load_device` takes.
        values: For each dotted key, its values as the device file would give them: a list such
            as `["1 MHz", "2 MHz"]`, an array of numbers, or a pair such as `(array, "MHz")`.
        tolerance: The numerical error allowed.
        output: A `.nc` or `.csv` file to write. With it, an interrupted sweep resumes when it is
            called again.
        cores: The most that it may use. By default, all that the process may.
        verbose: Whether to show its progress on standard error.

    Returns:
        [The numbers](simulate.md#the-numbers) and their errors, with a dimension for each key.
        Several outputs add [one more](sweeps.md#every-output).
        An impossible point is NaN, and its `reason` says why.

    Raises:
        InputError: A key or a value does not suit the device.

    Examples:
        >>> found = sweep("devices/nv_triplet.yaml", {"ensemble.T2": ["0.1 ms", "2 ms"]})
        >>> found["ensemble.T2"].units, found.qubit_fidelity.values.round(2).tolist()
        ('ms', [0.86, 0.97])
    """
    device, tell, cores = load_device(device), Reporter(verbose), usable_cores(cores)
    tolerance = checked_tolerance(tolerance)
    grid = make_grid(device, read_ranges(values, listed, device.source), tolerance)
    tell.warn(grid.warnings)
    if output is None:
        with Workers(min(cores, len(grid))) as workers:
            points = _simulated(grid, range(len(grid)), workers, tell)
            dataset = merge_chunks([as_chunk(grid, points, len(grid))])
        return dataset

    for source in (Path(device.source), *device.files):
        check_outputs(source, {"--output": str(output)})
    if not (write := _WRITERS.get(Path(output).suffix.lower())):
        raise InputError(f"--output {output}: end its name in .nc for netCDF, or in .csv")
    with Journal(expanded(output), grid) as journal:
        tell.warn(
            f"{path}: is from a sweep with another device, grid, tolerance or version, and is "
            "not used; delete it unless you mean to finish that sweep"
            for path in journal.others()
        )
        _fill(journal, grid, cores, tell)
        dataset = merge_chunks([as_chunk(grid, journal.points(), len(grid))])
        write(dataset, output)
        journal.discard()
    return dataset


def _fill(journal: Journal, grid: SweepGrid, cores: int, tell: Reporter) -> None:
    missing = journal.missing()
    if done := len(grid) - len(missing):
        tell.say(f"Resuming: {done} of {len(grid)} points are done.")
    try:
        with Workers(min(cores, len(missing))) as workers:
            for point in _simulated(grid, missing, workers, tell):
                journal.add(point)
    except KeyboardInterrupt:
        tell.say("\nInterrupted. Run the same command to resume.")
        raise


def _simulated(
    grid: SweepGrid, numbers: Sequence[int], workers: Workers, tell: Reporter
) -> Iterator[Point]:
    points = workers.map(partial(simulate_point, grid), numbers)
    yield from tell.count(points, "points", len(grid), len(grid) - len(numbers))
