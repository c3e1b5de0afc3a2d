"""Datasets on disk: netCDF with the package version, a format version and the parameters."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spinmem import __version__
from spinmem.errors import InputError
from spinmem.files.atomic import replacing

FORMAT_VERSION = 1

# HDF5's locks fail on network disks. Files are never changed in place, so none is needed.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def variable(
    dims: str | tuple[str, ...], data: Any, long_name: str, units: str = "1"
) -> xr.Variable:
    """A labelled variable or coordinate."""
    return xr.Variable(dims, data, {"long_name": long_name, "units": units})


def with_error(
    name: str, dims: str | tuple[str, ...], value: Any, error: Any, long_name: str, units: str = "1"
) -> dict[str, xr.Variable]:
    """The variables `name` and `name_error`. One `error` may serve every value."""
    errors = np.broadcast_to(error, np.shape(value)).copy()
    return {
        name: variable(dims, value, long_name, units),
        f"{name}_error": variable(dims, errors, f"numerical error of the {long_name}", units),
    }


def stamp(dataset: xr.Dataset, kind: str, parameters: dict[str, Any]) -> xr.Dataset:
    """`dataset`, marked with what it is and what it was computed from."""
    return dataset.assign_attrs(
        kind=kind,
        parameters=json.dumps(parameters, ensure_ascii=False),
        spinmem_version=__version__,
        format_version=FORMAT_VERSION,
    )


def parameters_of(dataset: xr.Dataset) -> dict[str, Any]:
    return json.loads(dataset.attrs["parameters"])


def save_dataset(dataset: xr.Dataset, path: str | Path) -> None:
    with replacing(path) as partial:
        try:
            dataset.to_netcdf(partial, engine="netcdf4")
        except RuntimeError as error:  # What netCDF raises on a full disk.
            raise OSError(f"{error}; is the disk full?") from None


def load_dataset(path: str | Path, rebuild: str | None = None) -> xr.Dataset:
    """The whole dataset, in memory. `rebuild` is the command to offer if it cannot be read."""
    fix = f"; rebuild it with `{rebuild}`" if rebuild else ""
    try:
        dataset = xr.load_dataset(path, engine="netcdf4")
    except FileNotFoundError:
        raise InputError(f"{path}: does not exist{fix}") from None
    except (OSError, RuntimeError, ValueError):
        raise InputError(f"{path}: is cut short, damaged or not a netCDF file{fix}") from None
    version = dataset.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path}: was not written by spinmem{fix}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this spinmem reads up to "
            f"{FORMAT_VERSION}; upgrade spinmem{fix.replace(';', ', or', 1)}"
        )
    return dataset
