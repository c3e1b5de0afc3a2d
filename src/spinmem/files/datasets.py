"""Datasets on disk: netCDF with the package version, a format version and the parameters."""

import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spinmem import __version__
from spinmem.errors import InputError
from spinmem.files.atomic import replacing
from spinmem.files.surroundings import expanded
from spinmem.files.text import printable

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
    with replacing(path) as partial, for_netcdf(partial) as name:
        try:
            _printable(dataset).to_netcdf(name, engine="netcdf4")
        except RuntimeError as error:  # What netCDF raises on a full disk.
            raise OSError(f"{error}; is the disk full?") from None


def load_dataset(path: str | Path) -> xr.Dataset:
    """The whole dataset, in memory."""
    try:
        with for_netcdf(expanded(path)) as name:
            dataset = xr.load_dataset(name, engine="netcdf4")
    except FileNotFoundError:
        raise InputError(f"{path}: does not exist") from None
    except (OSError, RuntimeError, ValueError):
        raise InputError(f"{path}: is cut short, damaged or not a netCDF file") from None
    version = dataset.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path}: was not written by spinmem")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this spinmem reads up to "
            f"{FORMAT_VERSION}; upgrade spinmem"
        )
    return dataset


def load_by_name(paths: Iterable[str]) -> dict[str, xr.Dataset]:
    return {Path(path).stem: load_dataset(path) for path in paths}


@contextmanager
def for_netcdf(path: Path) -> Iterator[Path]:
    """`path`, or a link to it. netCDF takes only UTF-8, and reads a backslash as a slash."""
    name = str(path.absolute())
    if os.name != "posix" or (printable(name) == name and "\\" not in name):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "dataset.nc")
        link.symlink_to(name)
        yield link


def _printable(dataset: xr.Dataset) -> xr.Dataset:
    """Attributes and messages may quote a file's name."""

    def clean(value: Any) -> Any:
        return printable(value) if isinstance(value, str) else value

    texts = {
        name: values.copy(data=np.frompyfunc(clean, 1, 1)(values.values))
        for name, values in dataset.data_vars.variables.items()
        if values.dtype.kind == "O" and values.ndim
    }
    return dataset.assign(texts).assign_attrs({k: clean(v) for k, v in dataset.attrs.items()})


def output_dimension(dataset: xr.Dataset) -> str | None:
    """The one along which a sweep lists its outputs, if it does. A protocol's are its modes."""
    return next((name for name in ("output", "mode") if name in dataset.dims), None)
