"""`spinmem spectrum`: a device file in, its steady response out."""

import argparse
import json

from spinmem.cli import warn
from spinmem.cli.options import add_device
from spinmem.files.outputs import check_dataset_name, check_outputs


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_device(parser)
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add("--output", metavar="SPECTRUM.nc", help="save the curves and the map as a netCDF dataset")
    add("--plot", metavar="SPECTRUM.png", help="draw them to a .png, .pdf or .svg file")


def run(arguments: argparse.Namespace) -> None:
    from spinmem.steady import spectrum

    output, plot = arguments.output, arguments.plot
    check_outputs(arguments.file, {"--output": output, "--plot": plot})
    if output:
        check_dataset_name(output)
    if plot:
        from spinmem.plots import canvas

        canvas.image_format(plot)
    result = spectrum(arguments.file)
    if plot:
        canvas.render(result.plot, plot)
    if output:
        from spinmem.files.datasets import save_dataset

        save_dataset(result.to_dataset(), output)
    print(json.dumps(result.to_dict(), indent=2) if arguments.json else result.summary())
    warn(result.warnings)
