"""Bruker's BES3T format: a description, .DSC, beside the binary data, .DTA."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError
from spinmem.files.tables.arrays import from_columns
from spinmem.files.tables.settings import stated_in
from spinmem.files.tables.table import MAX_BYTES, MAX_COLUMNS, MAX_ROWS, Stated, Table
from spinmem.files.text import read_text

_TYPES = {"C": "i1", "S": "i2", "I": "i4", "F": "f4", "D": "f8"}
_BYTE_ORDERS = {"BIG": ">", "LIT": "<"}


def beside(path: Path, suffix: str) -> Path | None:
    return next((p for s in (suffix.upper(), suffix) if (p := path.with_suffix(s)).is_file()), None)


def from_bes3t(path: Path) -> Table:
    """Each channel is a column, and so is each slice of a measurement in two dimensions."""
    description, data = beside(path, ".dsc"), beside(path, ".dta")
    if not (description and data):
        other = ".DTA" if description else ".DSC"
        raise InputError(f"is half of a Bruker BES3T measurement; put its {other} file beside it")
    # A line that ends in a backslash goes on, as a pulse program does. The first of a key counts.
    text = read_text(description, MAX_BYTES).replace("\\\n", " ")
    keys = dict(re.findall(r"(?m)^([A-Z]\w+)[ \t]+(.*\S)", text)[::-1])

    points, slices = _count(keys, "XPTS"), _count(keys, "YPTS", "1") * _count(keys, "ZPTS", "1")
    kinds = keys.get("IKKF", "REAL").split(",")
    if slices * len(kinds) * 2 > MAX_COLUMNS or points > MAX_ROWS:
        raise InputError(
            f"holds {slices * len(kinds):,} spectra of {points:,} points, and the limits are "
            f"{MAX_COLUMNS // 2} and {MAX_ROWS:,}; save the slice to fit as a file of its own"
        )
    # The channels of one point stand side by side, each with its imaginary part if it has one.
    formats = (keys.get("IRFMT", "").split(",") * len(kinds))[: len(kinds)]
    layout = [
        (f"channel {k}", _type(keys, form), (2 if kind.strip() == "CPLX" else 1,))
        for k, (kind, form) in enumerate(zip(kinds, formats, strict=True), 1)
    ]
    values = _binary(data, np.dtype(layout), slices * points).reshape(slices, points)

    name, unit = (keys.get(key, "").strip("'") for key in ("XNAM", "XUNI"))
    columns: list[tuple[str, np.ndarray]] = [(f"{name} [{unit}]", _axis(description, keys, points))]
    for number, each in enumerate(values, 1):
        for channel, *_ in layout:
            parts = each[channel].astype(float)
            words = ["intensity", channel * (len(kinds) > 1), f"slice {number}" * (slices > 1)]
            signal = parts[:, 0] + 1j * parts[:, 1] if parts.shape[1] == 2 else parts[:, 0]
            columns.append((", ".join(filter(None, words)), signal))
    return replace(from_columns(columns), stated=_stated(keys, slices))


def _stated(keys: dict[str, str], slices: int) -> Stated:
    """The standard layer has SI units, and the devices' layers name their own."""
    devices = stated_in([f"{key} {keys.get(key)}" for key in ("FrequencyMon", "ModAmp")])
    frequency = _number(keys, "MWFQ") or devices.frequency
    main_column = 2 if slices == 1 else None
    # A pulsed measurement lists the lock-in's settings too, though it did not use them.
    if keys.get("EXPT", "CW") != "CW":
        return Stated(frequency, main_column=main_column)
    harmonic = _number(keys, "RCHM") or _number(keys, "Harmonic")
    modulation = _number(keys, "B0MA") or devices.modulation
    return Stated(frequency, modulation, int(harmonic) if harmonic else None, main_column)


def _number(keys: dict[str, str], key: str) -> float | None:
    """A setting above zero, if there is one."""
    try:
        value = float(keys.get(key, ""))
    except ValueError:
        return None
    return value if 0 < value < 1e30 else None


def _count(keys: dict[str, str], key: str, default: str = "") -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,8}", given := keys.get(key, default)):
        raise InputError(f"is damaged, or no Bruker BES3T file: its {key} is {given[:40]!r}")
    return int(given)


def _type(keys: dict[str, str], form: str) -> str:
    order, size = _BYTE_ORDERS.get(keys.get("BSEQ", "")), _TYPES.get(form.strip())
    if not (order and size):
        raise InputError(
            f"does not say how its numbers are stored: BSEQ is {keys.get('BSEQ', '')[:40]!r} and "
            f"the format {form[:40]!r}; export the spectrum from Xepr as ASCII"
        )
    return order + size


def _binary(path: Path, kind: np.dtype, count: int) -> np.ndarray:
    if (size := path.stat().st_size) != count * kind.itemsize or size > MAX_BYTES:
        raise InputError(
            f"is cut short or too large: {path.name} has {size:,} bytes, the description asks for "
            f"{count * kind.itemsize:,}, and the limit is {MAX_BYTES:,}"
        )
    return np.fromfile(path, kind)


def _axis(description: Path, keys: dict[str, str], points: int) -> Reals:
    if keys.get("XTYP") == "IGD":
        if not (file := beside(description, ".xgf")):
            raise InputError("has an uneven axis; put its .XGF file beside it")
        return _binary(file, np.dtype(_type(keys, keys.get("XFMT", "D"))), points).astype(float)
    try:
        start, width = float(keys["XMIN"]), float(keys["XWID"])
    except (KeyError, ValueError):
        start = width = math.nan
    if keys.get("XTYP", "IDX") != "IDX" or not math.isfinite(start + width):
        raise InputError("is damaged, or no Bruker BES3T file: XTYP, XMIN and XWID give no axis")
    return start + np.linspace(0, width, points)
