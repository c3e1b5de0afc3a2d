"""`spinmem sweep`: a device file and a grid in, a dataset and a plot out."""

import argparse

from spinmem.cli import warn
from spinmem.cli.options import add_cores, add_device, add_tolerance, add_vary
from spinmem.errors import InputError
from spinmem.explore.workers import use_one_thread
from spinmem.files.outputs import check_outputs


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_device(parser)
    add_vary(
        parser,
        "KEY=START:STOP:COUNT",
        "a key and its values, such as protocol.hold.detuning=50MHz:200MHz:4; "
        "add :log for even ratios, or list the values as KEY=A,B,C",
    )
    add("--output", required=True, metavar="SWEEP.nc", help="the .nc dataset or .csv table")
    add("--plot", metavar="SWEEP.png", help="draw curves or maps to a .png, .pdf or .svg file")
    add_tolerance(parser)
    add_cores(parser)


def run(arguments: argparse.Namespace) -> None:
    use_one_thread()
    from spinmem.cli.vary import parse_grid
    from spinmem.devices.device import load_device
    from spinmem.explore.sweeps.grid import MAX_SLICES, make_grid
    from spinmem.files.tables.account import sentences

    # What is wrong is refused before the numerics are imported, and a bad plot before the work.
    device = load_device(arguments.file)
    grid = make_grid(device, parse_grid(arguments.vary, device.source), arguments.tolerance)
    check_outputs(arguments.file, {"--output": arguments.output, "--plot": arguments.plot})
    if arguments.plot:
        if not grid.drawable:
            raise InputError(
                f"--plot {arguments.plot}: would need more than {MAX_SLICES} maps, one for each "
                "combination of the keys after the second; put the keys with the most values "
                "first, give the others fewer, or leave out --plot"
            )
        from spinmem.plots.canvas import image_format, render
        from spinmem.plots.sweep import draw

        image_format(arguments.plot)

    from spinmem.explore.sweeps.summary import summary, warnings
    from spinmem.explore.sweeps.sweep import sweep

    dataset = sweep(
        device,
        {axis.key: axis for axis in grid.axes},
        arguments.tolerance,
        output=arguments.output,
        cores=arguments.cores,
        verbose=True,
    )
    if arguments.plot:
        render(lambda: draw(dataset), arguments.plot)
    print("\n".join([summary(dataset), *sentences(device.accounts)]))
    warn(warnings(dataset))
