"""What `--vary` takes: a key with a grid of values, or with bounds. Imports nothing heavy."""

from collections.abc import Sequence
from dataclasses import replace

from spinmem.devices.schema import kind_of
from spinmem.errors import InputError, about
from spinmem.explore.ranges import MAX_POINTS, Range, check_count, check_distinct, check_grid
from spinmem.explore.values import (
    bounded,
    listed,
    numbers,
    numeric_kind,
    typed,
    without_repeats,
)
from spinmem.units import parse_quantity

_GRID = "KEY=START:STOP:COUNT, with :log at the end for even ratios, or KEY=A,B,C"


def parse_grid(texts: Sequence[str], source: str) -> tuple[Range, ...]:
    """The axes of a sweep, each from `KEY=START:STOP:COUNT[:log]` or `KEY=A,B,C`."""
    with about(f"{source}:"):
        check_count(len(texts))
        axes = tuple(map(_axis, texts))
        check_grid(axes)
    return axes


def parse_bounds(texts: Sequence[str], source: str) -> tuple[Range, ...]:
    """The box of an optimisation, each side from `KEY=LOW:HIGH`."""
    with about(f"{source}:"):
        sides = tuple(map(_bounds, texts))
        check_distinct(sides)
    return sides


def _axis(text: str) -> Range:
    key, words = _split(text, _GRID)
    if len(words) == 1:
        axis = listed(key, [word.strip() for word in words[0].split(",")])
        return axis if kind_of(key) == "other" else replace(axis, values=tuple(sorted(axis.values)))
    kind = numeric_kind(key, words[:2])
    logarithmic = words[3:] == ["log"]
    if len(words) != 3 + logarithmic:
        raise InputError(f"{text:.100}: write {_GRID}")
    (start, stop), unit = numbers(key, words[:2])
    with about(f"{key}: COUNT"):
        count = int(parse_quantity(words[2], "integer").value)
    if not 1 <= count <= MAX_POINTS:
        raise InputError(f"{key}: COUNT is {words[2]}; it must be from 1 to {MAX_POINTS:,}")
    if logarithmic and start * stop <= 0:
        raise InputError(
            f"{key}: even ratios cannot reach or cross 0; move the range, or drop :log"
        )
    shares = [step / max(count - 1, 1) for step in range(count)]
    if logarithmic:
        exact = [start * (stop / start) ** share for share in shares]
    else:
        exact = [start + (stop - start) * share for share in shares]
        exact = [x if abs(x) > 1e-15 * abs(stop - start) else 0.0 for x in exact]
    # Twelve digits make 0.3 of 0.30000000000000004, so that a point can be looked up by its value.
    values = [float(f"{value:.12g}") for value in exact]
    if kind == "integer" and not all(value.is_integer() for value in values):
        raise InputError(
            f"{key}: takes whole numbers, which {count} points from {start:g} to {stop:g} are not; "
            "change COUNT, or list them as in 1,2,5"
        )
    return without_repeats(Range(key, typed(key, values), unit, logarithmic))


def _bounds(text: str) -> Range:
    key, words = _split(text, "KEY=LOW:HIGH")
    if len(words) != 2:
        raise InputError(f"{text:.100}: write KEY=LOW:HIGH")
    return bounded(key, words)


def _split(text: str, form: str) -> tuple[str, list[str]]:
    key, _, rest = (part.strip() for part in text.partition("="))
    if not (key and rest):
        raise InputError(f"{text:.100}: write {form}")
    kind_of(key)
    return key, [word.strip() for word in rest.split(":")]
