"""`spinmem fit-line`: a measured spectrum in, a `line:` block out."""

import argparse
import json

from spinmem.cli import fitting, warn
from spinmem.files.outputs import check_outputs
from spinmem.measurements.limits import MAX_BASELINE_DEGREE, MAX_PEAKS, REAL_FORMS, SHAPES


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spectrum", metavar="SPECTRUM", help="a text table, BES3T or netCDF file")
    fitting.add_output_flags(parser)
    parser.add_argument("--table", metavar="FILE", help="write the line itself, for `shape: table`")

    add = parser.add_argument_group("the fit (by default, found from the data)").add_argument
    add("--peaks", type=_peaks, metavar="N", help=f"the number of peaks, 1 to {MAX_PEAKS}")
    add("--shape", type=fitting.shape_name, choices=SHAPES, help="the shape of every peak")
    add("--derivative", action="store_true", help="the signal is the line's first derivative")
    add("--lock-in-magnitude", action="store_true", help="the signal is that derivative's size")
    add("--absorption", action="store_true", help="the signal is the line itself")
    text = "the lock-in's modulation from peak to peak, in the axis's unit (the file's)"
    add("--modulation", type=float, metavar="A", help=text)
    add("--dispersion", choices=("yes", "no"), help="whether the signal has a dispersive part")
    add("--widths", choices=("equal", "free"), help="whether the peaks share one width")
    add(
        "--baseline",
        type=int,
        choices=range(MAX_BASELINE_DEGREE + 1),
        help="the degree of the baseline's polynomial",
    )
    add = fitting.add_file_flags(parser, REAL_FORMS)
    add("--error-column", metavar="COLUMN", help="weight the points by these errors")


def run(arguments: argparse.Namespace) -> None:
    plot, table = arguments.plot, arguments.table
    check_outputs(arguments.spectrum, {"--plot": plot, "--table": table})

    from spinmem.measurements.lines.fit import fit_line

    keys = (
        "peaks",
        "shape",
        "derivative",
        "lock_in_magnitude",
        "absorption",
        "modulation",
        "widths",
        "baseline",
        "error_column",
    )
    with fitting.plotting_refusals(plot):
        fit = fit_line(
            arguments.spectrum,
            dispersion=arguments.dispersion,
            table=table is not None,
            **{key: getattr(arguments, key) for key in keys},
            **fitting.file_options(arguments),
        )
    block = fit.save_table(table) if table else str(fit)
    if plot:
        from spinmem.plots import canvas

        canvas.render(lambda: fit.plot(table=table is not None), plot)
    warn(fit.warnings)
    print(json.dumps(fit.to_dict() | {"table": table}, indent=2) if arguments.json else block)


def _peaks(text: str) -> int:
    if text.strip() not in map(str, range(1, MAX_PEAKS + 1)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {MAX_PEAKS}")
    return int(text)
