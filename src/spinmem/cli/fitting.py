"""What the fits share: the flags about the file, and the plot of a refusal."""

import argparse
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from spinmem.files.column_units import SPECTRAL, parse_unit, symbols
from spinmem.measurements.limits import MAX_G_FACTOR, MIN_G_FACTOR


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, in Hz with no 2π")
    parser.add_argument("--plot", metavar="FILE", help="draw the fit to a .png, .pdf or .svg file")


def add_file_flags(parser: argparse.ArgumentParser, forms: Sequence[str]) -> Any:
    """Those of a spectrum. Gives what adds a further flag to their group."""
    add = add_column_flags(parser, forms)
    add("--unit", type=_unit, help=f"the axis's unit: {symbols(*SPECTRAL)}")
    text = "the spins' g, to turn a field into a frequency"
    add("--g-factor", type=_g_factor, metavar="G", help=text)
    return add


def add_column_flags(parser: argparse.ArgumentParser, forms: Sequence[str]) -> Any:
    """Those of any table. Gives what adds a further flag to their group."""
    add = parser.add_argument_group(
        "the file (a COLUMN is a name, or a number from 1)"
    ).add_argument
    add("--form", type=str.lower, choices=forms, help="how the columns hold the signal")
    add("--x-column", metavar="COLUMN", help="the axis")
    add("--y-column", metavar="COLUMN", help="the signal")
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add(
        "--range",
        dest="window",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="fit only this part of the axis, in its own unit",
    )
    return add


def file_options(arguments: argparse.Namespace) -> dict[str, Any]:
    keys = ("unit", "g_factor", "form", "x_column", "y_column", "decimal", "window")
    return {key: getattr(arguments, key) for key in keys}


def shape_name(text: str) -> str:
    return text.strip().lower().replace("-", "_")


@contextmanager
def plotting_refusals(plot: str | None) -> Iterator[None]:
    """Check the plot's name, and write it even if the fit is refused."""
    from spinmem.measurements.results import FitError

    if plot:
        from spinmem.plots import canvas

        canvas.image_format(plot)
    try:
        yield
    except FitError as error:
        if plot:
            canvas.render(error.plot, plot)
        raise


def _unit(text: str) -> str:
    if unit := parse_unit(text.strip(), *SPECTRAL):
        return unit.symbol
    raise argparse.ArgumentTypeError(f"{text!r} is not one of {symbols(*SPECTRAL)}")


def _g_factor(text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not MIN_G_FACTOR <= value <= MAX_G_FACTOR:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number from {MIN_G_FACTOR} to {MAX_G_FACTOR}"
        )
    return value
