"""A sweep as a value: a device, a grid and a tolerance. Imports nothing heavy."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from spinmem import __version__
from spinmem.devices.device import Device
from spinmem.errors import InputError
from spinmem.explore.ranges import Range, check_ranges, count_points, untied
from spinmem.files.digest import digest
from spinmem.files.sources import sources

MAX_SLICES = 12
"""A plot has one map for each combination of the keys after the second."""

_TRIED = 1000


@dataclass(frozen=True)
class SweepGrid:
    """Points are numbered from 0, with the last key changing fastest."""

    device: Device
    axes: tuple[Range, ...]
    tolerance: float
    warnings: tuple[str, ...]
    """Those that hold for the whole sweep."""

    def __len__(self) -> int:
        return count_points(self.axes)

    def device_at(self, point: int) -> Device:
        values = {}
        for axis in reversed(self.axes):
            point, step = divmod(point, len(axis.values))
            values[axis.key] = axis.written(axis.values[step])
        return self.device.with_values(values)

    @property
    def drawable(self) -> bool:
        varied = [axis for axis in self.axes if len(axis.values) > 1]
        return count_points(varied[2:]) <= MAX_SLICES

    @cached_property
    def fingerprint(self) -> str:
        """Points may be put together only if they share this."""
        given = [self.device.mapping, list(map(asdict, self.axes)), self.tolerance, __version__]
        tables = [loaded.digest for loaded in self.device.tables.values()]
        # In a checkout the code changes while the version does not.
        return digest([*given, tables], sources(Path(__file__).with_name("points.py")))


def make_grid(device: Device, axes: Sequence[Range], tolerance: float) -> SweepGrid:
    """The sweep of `device` over `axes`.

    Raises `InputError` if a key does not suit this device, so that every point would fail.
    """
    check_ranges(device, axes)
    device, warnings = untied(device, axes)
    grid = SweepGrid(device, tuple(axes), tolerance, warnings)
    # Steps of a large prime visit all of a small grid, and every part of a large one.
    refusals = []
    for step in range(min(len(grid), _TRIED)):
        try:
            grid.device_at(step * 1_000_003 % len(grid))
        except InputError as error:
            refusals.append(error)
        else:
            return grid
    raise refusals[0]
