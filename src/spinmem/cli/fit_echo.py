"""`spinmem fit-echo`: measured echoes in, T2, T1 or a fitted device out."""

import argparse
import json

from spinmem.cli import fitting, warn
from spinmem.cli.options import add_cores
from spinmem.errors import InputError
from spinmem.explore.workers import use_one_thread
from spinmem.files.outputs import check_outputs
from spinmem.measurements.limits import COMPLEX_FORMS, REAL_FORMS

_PASSED_ON = ("free", "axis", "kind", "unit", "form", "x_column", "y_column", "decimal", "window")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help="a text table, BES3T or netCDF file")
    fitting.add_output_flags(parser)
    text = "what the first column is: tau or 2tau for a decay; with a device, time or a variable"
    parser.add_argument("--axis", help=text)
    text = "what the curve is, with no device (found from the data)"
    parser.add_argument("--kind", choices=("decay", "recovery"), help=text)

    add = parser.add_argument_group("a device").add_argument
    add("--device", metavar="FILE", help="the first guess, with the sequence that was run")
    add(
        "--free",
        action="extend",
        nargs="+",
        default=[],
        metavar="KEY[=LOW:HIGH]",
        help="a key to fit, such as ensemble.coupling, perhaps with its bounds",
    )
    add("--output", metavar="FITTED.yaml", help="write the device with each fitted value and its ±")
    add_cores(parser)
    add = fitting.add_column_flags(parser, (*COMPLEX_FORMS, *REAL_FORMS))
    add("--unit", help="the axis's unit, such as us or nW")


def run(arguments: argparse.Namespace) -> None:
    use_one_thread()
    plot, output, device = arguments.plot, arguments.output, None
    if output and not arguments.device:
        raise InputError("--output writes a device; give the first guess with --device")
    sources = [arguments.data]
    if arguments.device:
        from spinmem.devices.device import load_device

        device = load_device(arguments.device)
        sources += [arguments.device, *device.files]
    for source in sources:
        check_outputs(source, {"--plot": plot, "--output": output})

    from spinmem.echoes.fit import fit_echo

    options = {key: getattr(arguments, key) for key in _PASSED_ON}
    with fitting.plotting_refusals(plot):
        fit = fit_echo(
            arguments.data, device=device, cores=arguments.cores, verbose=True, **options
        )
    if output:
        from spinmem.devices.saving import save_mapping

        comment = "Written by `spinmem fit-echo`, which fitted" + "".join(
            f"\n  {key}" + ("" if is_fixed else ", whose value here the data do not fix")
            for key, is_fixed in fit.fixed.items()
        )
        save_mapping(fit.device.mapping, fit.device.folder, fit.device.files, output, comment)
    if plot:
        from spinmem.plots import canvas

        canvas.render(fit.plot, plot)
    warn(fit.warnings)
    print(json.dumps(fit.to_dict(), indent=2) if arguments.json else fit)
