"""Whatever holds a table, a file or an object, as a `Table` with a row for each point."""

import os
import re
from pathlib import Path
from typing import Any

from spinmem.errors import InputError
from spinmem.files.surroundings import expanded
from spinmem.files.tables import arrays
from spinmem.files.tables.bruker import beside, from_bes3t
from spinmem.files.tables.delimited import from_text
from spinmem.files.tables.table import MAX_BYTES, Table
from spinmem.files.tables.touchstone import from_touchstone, is_touchstone
from spinmem.files.text import printable, read_text

DECIMAL_MARKS = {None: None, "point": ".", "comma": ","}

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
_BINARY = {
    ".spe": "a Magnettech file; export the spectrum from its program as ASCII or CSV",
    ".dta": "half of a Bruker BES3T measurement; put its .DSC file beside it",
}
"""Suffixes that text files have too."""


def read_table(source: Any, decimal: str | None = None, *, whole: bool = False) -> Table:
    """From a path, columns by their names, or an object of pandas, xarray or scikit-rf.

    `decimal` is "point" or "comma", if the user has said. A fit can spare a spoilt first or last
    row of a text. Where each row matters, `whole` refuses one. Errors read on from the file's name.
    """
    if isinstance(source, str | os.PathLike):
        try:
            table = _from_file(expanded(Path(source)), DECIMAL_MARKS[decimal], whole)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}") from None
        table.account.source = printable(Path(source).name)
        return table
    if hasattr(source, "coords"):
        return arrays.from_xarray(source)
    if hasattr(source, "nports"):
        return arrays.from_columns(arrays.network_columns(source.f, source.s))
    if hasattr(source, "iloc"):
        return arrays.from_series(source) if source.ndim == 1 else arrays.from_frame(source)
    if hasattr(source, "items"):
        return arrays.from_columns(source.items())
    raise InputError(
        f"cannot read a {type(source).__name__}; give a path, the axis and the signal as arrays, "
        "a mapping of columns, an xarray object or a scikit-rf Network"
    )


def _from_file(path: Path, mark: str | None, whole: bool) -> Table:
    with path.open("rb") as file:
        start = file.read(300).decode("latin-1")
    suffix = path.suffix.lower()
    if suffix == ".dsc" or (suffix == ".dta" and beside(path, ".dsc")):
        return from_bes3t(path)
    if re.match(r"\x89HDF|CDF[\x01\x02\x05]", start):
        return arrays.from_netcdf(path)
    for pattern, kind in _FOREIGN.items():
        if re.search(pattern, suffix) or re.match(pattern, start.removeprefix("ï»¿")):
            raise InputError(f"is {kind}")
    if suffix in _BINARY and "\0" in start:
        raise InputError(f"is {_BINARY[suffix]}")
    try:
        text = read_text(path, MAX_BYTES)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{path}: ")) from None
    if is_touchstone(text, suffix):
        return from_touchstone(text, suffix)
    if len(re.findall(r"\d[+-][\d.]+(?:[eE][+-]?\d+)?[ij]\b", text[:20_000])) > 10:
        raise InputError("holds complex numbers as text; write their parts in two columns")
    return from_text(text, mark, whole)
