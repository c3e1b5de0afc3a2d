"""The numbers and the unit of an array from another library, which `np.asarray` would lose."""

from typing import Any

import numpy as np

_NO_UNIT = ("", "1", "#", "dimensionless", "none", "a.u.", "arb.u.", "arb. u.", "arb. units")


def numbers_and_unit(given: Any) -> tuple[np.ndarray, str]:
    """Of NumPy, pandas, xarray, pint or astropy, or of a pair such as `(array, "MHz")`.

    A masked or missing value becomes NaN.
    """
    unit: object = ""
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], str):
        given, unit = given
    if hasattr(given, "dims"):  # xarray, which may hold an array of pint.
        given, unit = given.data, given.attrs.get("units", given.attrs.get("unit", unit))
    if hasattr(type(given), "magnitude"):  # pint
        given, unit = given.magnitude, f"{given.units:~C}"
    elif hasattr(type(given), "unit") and hasattr(type(given), "value"):  # astropy
        given, unit = given.value, given.unit
    mask = getattr(given, "mask", None)  # In pandas that is a method.
    array = np.asarray(given)
    if array.dtype.kind == "O" and hasattr(given, "isna"):
        array = np.array(np.where(given.isna(), np.nan, array).tolist())
    if isinstance(mask, np.ndarray | np.bool_) and mask.any():
        array = np.where(mask, np.nan, array)
    text = str(unit or "").strip()
    return array, "" if text.lower() in _NO_UNIT else text
