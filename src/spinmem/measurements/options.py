"""Checks of the fits' keywords, which Python, unlike the command line, leaves to us."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

from spinmem.errors import InputError
from spinmem.measurements.limits import MAX_G_FACTOR, MIN_G_FACTOR


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put a file's name before any refusal."""
    try:
        yield
    except InputError as error:
        if isinstance(source, str | os.PathLike):
            error.args = (f"{source}: {error}",)
        raise


def require_one_of(name: str, value: object, allowed: Any) -> None:
    if value is not None and value not in allowed:
        listed = ", ".join(str(each) for each in allowed if each is not None)
        raise InputError(f"{name} is {value!r}; it must be one of {listed:.200}")


def yes_or_no(name: str, value: object) -> bool:
    """Python would take any text for true, the command's own "no" among them."""
    require_one_of(name, value, (True, False, "yes", "no"))
    return value in (True, "yes")


def checked_number(name: str, value: Any, low: float, high: float) -> float | None:
    if value is None:
        return None
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"{name} is {value!s:.40}; it must be a number from {low:g} to {high:g}")
    return float(value)


def checked_g_factor(value: Any) -> float | None:
    return checked_number("g_factor", value, MIN_G_FACTOR, MAX_G_FACTOR)


def checked_window(flag: str, given: Any) -> tuple[float, float] | None:
    """The lower end first."""
    if given is None:
        return None
    ends = list(given) if hasattr(given, "__len__") else []
    if len(ends) != 2 or not all(isinstance(end, Real) and not math.isnan(end) for end in ends):
        raise InputError(f"{flag} takes two plain numbers, in the unit of the file's own column")
    return float(min(ends)), float(max(ends))
