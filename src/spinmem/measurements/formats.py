"""Whatever holds a measurement, a file or an object, as one table with a row for each point."""

import io
import os
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from spinmem.errors import InputError
from spinmem.files.table import MAX_BYTES, Column, Table, parse_table
from spinmem.files.text import read_text
from spinmem.measurements.limits import MAX_POINTS

_OPTION_LINE = re.compile(r"(?im)^ *# *[kmg]?hz +[sz] +(ri|ma|db)\b")
_SPREADSHEET = "a spreadsheet; save the sheet as CSV"
_WINEPR = "a Bruker ESP or WinEPR file; export it as ASCII, or load it in Xepr and save it as BES3T"
_IMAGE = "a picture; export the trace's numbers from the instrument"
_FOREIGN = {
    r"\.(xlsx?|xlsm|ods)$": _SPREADSHEET,
    r"\.(spc|par)$": _WINEPR,
    r"\.mat$|^MATLAB": "a MATLAB file; write its columns with `writematrix`",
    r"\.np[yz]$|^\x93NUMPY": "a NumPy file; write its columns with `numpy.savetxt`",
    r"\.(pkl|pickle)$": "a Python pickle; write its columns with `numpy.savetxt`",
    r"\.opju?$|^CPYU?A": "an Origin project; export the worksheet as ASCII",
    r"\.(ibw|pxp)$": "an Igor file; save its waves as delimited text",
    r"\.tdms$|^TDSm": "a LabVIEW TDMS file; export the channels as CSV",
    r"\.(csa|cst|sta|znx|zvx)$": "a network analyser's state; save the trace as Touchstone or CSV",
    r"\.citi?$|^CITIFILE": "a CITIfile; save the trace as Touchstone or CSV",
    r"^SQLite format": "an SQLite database; from QCoDeS, export the run as netCDF or CSV",
    r"^PAR1": "a Parquet file; write it with pandas' `to_csv`",
    r"^(\x89PNG|\xff\xd8\xff|%PDF|II\*\0)": _IMAGE,
    r"^(PK\x03\x04|\x1f\x8b)": "a compressed archive; unpack it",
    r"(?s)^\W*<.*<ESRXmlFile": "a Magnettech XML file; export it from ESRStudio as CSV or BES3T",
    r"^\W*<(\?xml|\w+[ >])": "an XML file; export the trace as CSV from the program that wrote it",
    r'^\W*[{\[]\s*"': "a JSON file; write its arrays as the columns of a CSV file",
}
"""Patterns for the end of a file's name, or for its start."""
_HDF5 = "netCDF as xarray saves it; from other HDF5, such as Labber's, export the trace as text"


def load_table(source: Any, decimal: str | None) -> Table:
    """`source` is a path, columns by their names, an xarray object or a scikit-rf `Network`."""
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), decimal)
    if hasattr(source, "coords"):
        return _from_xarray(source)
    if hasattr(source, "nports"):
        return _from_network(source.f, source.s)
    if hasattr(source, "to_frame"):  # A pandas Series has its axis as its index.
        if source.index.name is None and np.array_equal(source.index, np.arange(len(source))):
            raise InputError(
                "the Series has only row numbers for an index; give the axis first, and the Series "
                "as `signal`"
            )
        axis, signal = source.index.name or "axis", source.name or "signal"
        return _from_columns({axis: source.index, signal: source})
    if hasattr(source, "items"):
        return _from_columns(source)
    raise InputError(
        f"cannot read a {type(source).__name__}; give a path, the axis and the signal as arrays, "
        "a mapping of columns, an xarray object or a scikit-rf Network"
    )


def _from_file(path: Path, decimal: str | None) -> Table:
    try:
        with path.open("rb") as file:
            start = file.read(300).decode("latin-1")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    suffix = path.suffix.lower()
    if suffix == ".dsc" or (suffix == ".dta" and _beside(path, ".dsc")):
        return _from_bes3t(path)
    if re.match(r"\x89HDF|CDF[\x01\x02\x05]", start):
        import xarray as xr

        with _reading(_HDF5), xr.open_dataset(path, engine="netcdf4", auto_complex=True) as data:
            return _from_xarray(data)
    for pattern, kind in _FOREIGN.items():
        if re.search(pattern, suffix) or (re.match(pattern, start.removeprefix("ï»¿"))):
            raise InputError(f"is {kind}")
    if suffix == ".dta" and "\0" in start:
        raise InputError("is half of a Bruker BES3T measurement; put its .DSC file beside it")
    try:
        text = read_text(path, MAX_BYTES)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{path}: ")) from None
    # Some programs give Touchstone's suffix to a plain table.
    is_named = re.fullmatch(r"\.(s\dp|ts)", suffix) and re.search(r"(?m)^\s*[#\[]", text)
    if is_named or _OPTION_LINE.search(text[:20_000]):
        return _from_touchstone(text, suffix)
    if len(re.findall(r"\d[+-][\d.]+(?:[eE][+-]?\d+)?[ij]\b", text[:20_000])) > 10:
        raise InputError("holds complex numbers as text; write their parts in two columns")
    return parse_table(text, decimal)


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Another library's reader may raise anything on a damaged file, and must not print."""
    with warnings.catch_warnings(record=True):
        try:
            yield
        except (InputError, ImportError):
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error).strip():.100}"
            raise InputError(f"is cut short, damaged ({cause}) or not {kind}") from None


def _from_touchstone(text: str, suffix: str) -> Table:
    from skrf.io.touchstone import Touchstone

    # An analyser set to a European language writes decimal commas.
    file = io.StringIO(re.sub(r"(?<=\d),(?=\d)", ".", text))
    first = re.search(r"(?m)^[ \t]*[\d.+][^!\n]*", text)
    by_cells = {3: ".s1p", 9: ".s2p"}.get(len(first[0].split()) if first else 0, ".ts")
    file.name = (
        f"trace{suffix if re.fullmatch('.s[2-9]p', suffix) and by_cells != '.s1p' else by_cells}"
    )
    with _reading("a Touchstone file"):
        frequency, matrix = Touchstone(file).get_sparameter_arrays()
    if matrix.shape[1] > 1:
        return _from_network(frequency, matrix)
    # Analysers save any one trace in this form, and may name it in a comment.
    comments = " ".join(re.findall(r"!.*", text[:20_000]))
    names = {name.upper() for name in re.findall(r"(?i)(?<![a-z])s[1-9]{2}(?!\d)", comments)}
    name = names.pop() if len(names) == 1 else "trace" if suffix == ".s2p" else "S11"
    return _from_columns({"frequency (Hz)": frequency, name: matrix[:, 0, 0]})


def _from_network(frequency: np.ndarray, matrix: np.ndarray) -> Table:
    ports = range(matrix.shape[1])
    parameters = {f"S{i + 1}{j + 1}": matrix[:, i, j] for j in ports for i in ports}
    return _from_columns({"frequency (Hz)": frequency} | parameters)


def _beside(path: Path, suffix: str) -> Path | None:
    return next((p for s in (suffix.upper(), suffix) if (p := path.with_suffix(s)).is_file()), None)


def _from_bes3t(path: Path) -> Table:
    description, data = _beside(path, ".dsc"), _beside(path, ".dta")
    if not (description and data):
        raise InputError("is half of a Bruker BES3T measurement; put its .DTA file beside it")
    with _reading("a Bruker BES3T file"):
        try:
            from eprpy.loader import read_DTA_file
        except ImportError:
            raise InputError(
                "is a Bruker BES3T file, which needs the package eprpy; install it, or export "
                "the spectrum from Xepr as ASCII"
            ) from None
        # eprpy's own reader of these lines stops at a µ, and takes 3.3e+03 for text.
        pairs = re.findall(
            r"(?m)^([A-Z]\w+)[ \t]+'?(.*?)['\s]*$", read_text(description, MAX_BYTES)
        )
        kinds = {"PTS": int, "MIN": float, "WID": float}
        keys = {key: kinds.get(key[1:], str)(value) for key, value in pairs}
        if keys.get("YPTS", 1) != 1 or "," in keys["IKKF"]:
            raise InputError("holds several spectra; save the slice to fit as a file of its own")
        if not 0 < keys["XPTS"] <= min(MAX_POINTS, data.stat().st_size):
            raise InputError(
                f"its {data.name} does not hold the {keys['XPTS']} points that it states"
            )
        signal, (axis,) = read_DTA_file(data, {"YTYP": "NODATA", "ZTYP": "NODATA"} | keys)
    return _from_columns({f"{keys.get('XNAM')} [{keys.get('XUNI')}]": axis, "intensity": signal})


def _from_xarray(data: Any) -> Table:
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name=data.name or "signal")
    numeric = [each for each in data.data_vars.values() if each.dtype.kind in "fciu"]
    if not numeric:
        raise InputError(f"holds no variable of numbers; it must be {_HDF5}")
    largest = max(numeric, key=lambda each: each.size)
    if largest.size > 2 * MAX_POINTS:
        raise InputError(f"has more than the limit of {MAX_POINTS:,} points; average neighbours")
    signals = [each for each in numeric if each.size == largest.size]
    axes = [each for each in largest.coords.values() if each.size > 1]
    # netCDF has no complex numbers, so their parts often lie along a dimension of their own.
    parts = [d for d in largest.dims if re.fullmatch(r"(?i)re_?im|complex|parts?|iq", str(d))]
    if parts and largest.sizes[parts[0]] == 2:
        pairs = [(each.isel({parts[0]: k}, drop=True) for k in (0, 1)) for each in signals]
        signals = [(real + 1j * imag).rename(real.name) for real, imag in pairs]
        axes = [each for each in axes if parts[0] not in each.dims]

    def named(each: Any) -> tuple[str, np.ndarray]:
        unit = each.attrs.get("units", each.attrs.get("unit"))
        values = each.broadcast_like(signals[0]).transpose(*signals[0].dims).values.ravel()
        name = str(each.name)
        if re.fullmatch(r"[xy]\d+", name):  # As Quantify numbers them.
            name = str(each.attrs.get("long_name", name))
        return f"{name} ({unit})" if unit not in (None, "", "1") else name, values

    return _from_columns(dict(map(named, [*axes, *signals])))


def _from_columns(given: Mapping[Any, Any]) -> Table:
    columns: dict[str, np.ndarray] = {}
    for name, values in given.items():
        array = np.asarray(values)
        if array.dtype.kind == "c":
            columns |= {f"{name} real": array.real, f"{name} imag": array.imag}
        elif array.dtype.kind in "fiu":
            columns[str(name)] = array
    shapes = {array.shape for array in columns.values()}
    if len(columns) < 2 or len(shapes) > 1 or len(shapes.pop()) != 1:
        found = ", ".join(f"{name}: {array.shape}" for name, array in columns.items()) or "none"
        found = textwrap.shorten(found, 200, placeholder=" ...")
        raise InputError(f"needs an axis and a signal, as numbers of one length; found {found}")
    numbered = enumerate(columns.items(), 1)
    return Table([Column(n, name, array.astype(float)) for n, (name, array) in numbered], [], [])
