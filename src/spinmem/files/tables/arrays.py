"""Tables from what Python holds: columns by their names, a pandas Series, an xarray object, a
scikit-rf `Network`, and the netCDF and HDF5 files that xarray opens."""

import re
import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from spinmem.errors import InputError
from spinmem.files.quantities import numbers_and_unit
from spinmem.files.tables.account import Account, Use
from spinmem.files.tables.names import meanings
from spinmem.files.tables.table import MAX_ROWS, NOT_NUMBERS, Column, Table, too_many_rows

_NETCDF = "netCDF as xarray saves it; from other HDF5, such as Labber's, export the trace as text"
_OF_PARTS = re.compile(r"(?i)re_?im|ri|complex|parts?|iq")
"""netCDF has no complex numbers, so their parts often lie along a dimension of their own."""


def from_columns(given: Iterable[tuple[Any, Any]]) -> Table:
    """From names and arrays. A complex array is two columns, and a masked value is missing."""
    arrays: list[tuple[str, np.ndarray]] = []
    for key, values in given:
        array, unit = numbers_and_unit(values)
        name = str(key) if not unit or f"({unit})" in str(key) else f"{key} ({unit})"
        if array.dtype.kind == "c":
            arrays += [(f"{name} real", array.real), (f"{name} imag", array.imag)]
        else:
            arrays.append((name, array))
    account, columns = Account(), []
    for number, (name, array) in enumerate(arrays, 1):
        if array.dtype.kind in "fiu":
            columns.append(Column(number, name, array.astype(float)))
        else:
            account.columns[number] = Use(name, None, NOT_NUMBERS)
    shapes = {column.values.shape for column in columns}
    if len(columns) < 2 or len(shapes) > 1 or len(shapes.pop()) != 1:
        found = ", ".join(f"{column.name}: {column.values.shape}" for column in columns) or "none"
        found = textwrap.shorten(found, 200, placeholder=" ...")
        raise InputError(f"needs an axis and a signal, as numbers of one length; found {found}")
    return Table(columns, np.arange(1, len(columns[0].values) + 1), account)


def from_series(series: Any) -> Table:
    if series.index.name is None and np.array_equal(series.index, np.arange(len(series))):
        raise InputError(
            "the Series has only row numbers for an index; give the axis first, and the Series "
            "as `signal`"
        )
    names = (series.index.name or "axis", series.name or "signal")
    return from_columns(zip(names, (series.index, series), strict=True))


def from_frame(frame: Any) -> Table:
    """A DataFrame's index is its last column, unless it only numbers the rows."""
    columns, index = list(frame.items()), frame.index
    if index.nlevels > 1 or index.name or index.dtype.kind == "f":
        levels = map(index.get_level_values, range(index.nlevels))
        columns += [(level.name or "axis", level) for level in levels]
    return from_columns(columns)


def network_columns(frequency: np.ndarray, matrix: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """`matrix` is S as [frequency, to, from]."""
    ports = range(matrix.shape[1])
    parameters = [(f"S{i + 1}{j + 1}", matrix[:, i, j]) for j in ports for i in ports]
    return [("frequency (Hz)", frequency), *parameters]


def from_netcdf(path: Path) -> Table:
    """Of several groups, the one with the largest variable."""
    import xarray as xr

    from spinmem.files.datasets import for_netcdf

    groups = {}
    # Another library's reader may raise anything on a damaged file, and must not print.
    with warnings.catch_warnings(record=True), for_netcdf(path) as name:
        try:
            groups = xr.open_groups(name, engine="netcdf4", decode_timedelta=False)
            sizes = {key: max((v.size for v in g.values()), default=0) for key, g in groups.items()}
            key = max(sizes, key=sizes.__getitem__)
            table = from_xarray(groups[key])
        except InputError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error).strip():.100}"
            raise InputError(f"is cut short, damaged ({cause}) or not {_NETCDF}") from None
        finally:
            for group in groups.values():
                group.close()
    if others := [other for other in sizes if sizes[other] and other != key]:
        table.account.warnings.append(
            f"the group {key!r} was read, since it has the largest variable, and not "
            f"{', '.join(map(repr, others)):.200}; in Python, give another as an xarray dataset"
        )
    elif key != "/":
        table.account.notes.append(f"from the group {key!r}")
    return table


def from_xarray(data: Any) -> Table:
    """The largest variables are the signals, and what lies along their dimensions the axes."""
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name=data.name or "signal")
    numeric = [v for v in data.data_vars.values() if v.dtype.kind in "fciu" or v.dtype.names]
    if not numeric:
        raise InputError(f"holds no variable of numbers; it must be {_NETCDF}")
    if max(each.size for each in numeric) > 2 * MAX_ROWS:
        raise too_many_rows()
    numeric = list(map(_with_parts_joined, numeric))
    largest = max(numeric, key=lambda each: each.size)
    signals = [each for each in numeric if set(each.dims) == set(largest.dims)]
    axes = [each for each in largest.coords.values() if each.size > 1]
    # Plain HDF5 has no coordinates, and keeps a map's axes as variables of their own.
    bare = set(largest.dims) - {dim for each in axes for dim in each.dims}
    rows = [each for each in numeric if each.ndim == 1 and 1 < each.size < largest.size]
    axes += [each for each in rows if each.dims[0] in bare]

    def column(each: Any) -> tuple[str, Any]:
        name = str(each.name)
        if re.fullmatch(r"[xy]\d+", name):  # As Quantify numbers them.
            name = str(each.attrs.get("long_name", name))
        values, unit = numbers_and_unit(each.variable.set_dims(dict(largest.sizes)))
        return f"{name} ({unit})" if unit else name, values.ravel()

    table = from_columns(map(column, [*axes, *signals]))
    used = {each.name for each in [*axes, *signals]}
    others = [str(name) for name in data.data_vars if name not in used]
    for number, name in enumerate(others, len(table.account.columns) + 1):
        table.account.columns[number] = Use(name, None, "not numbers along the signal's axes")
    return table


def _with_parts_joined(variable: Any) -> Any:
    """As complex numbers, if it has their two parts as fields or along a dimension."""
    if len(fields := variable.dtype.names or ()) == 2:
        labels, parts = fields, [variable.copy(data=variable.values[name]) for name in fields]
    elif along := [d for d, size in variable.sizes.items() if size == 2 and _OF_PARTS.fullmatch(d)]:
        labels = variable[along[0]].values.astype(str)
        parts = [variable.isel({along[0]: k}, drop=True) for k in (0, 1)]
    else:
        return variable
    said = [meanings(label) for label in labels]
    if said[0] & {"db", "magnitude", "phase"} or said[1] & {"db", "magnitude", "phase"}:
        raise InputError(
            f"its {variable.name!r} has the parts {', '.join(map(str, labels))}; save them as "
            "two variables"
        )
    real, imag = parts[::-1] if "imag" in said[0] else parts
    return real.copy(data=real.values + 1j * imag.values)
