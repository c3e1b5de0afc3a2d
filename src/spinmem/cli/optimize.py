"""`spinmem optimize`: a device file and bounds in, the best device file out."""

import argparse

from spinmem.cli import warn
from spinmem.cli.options import add_cores, add_device, add_tolerance, add_vary
from spinmem.explore.workers import use_one_thread
from spinmem.files.outputs import check_outputs


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_device(parser)
    add_vary(
        parser,
        "KEY=LOW:HIGH",
        "a key and its bounds, such as protocol.pulse.rabi=5MHz:30MHz; each value of a "
        "list is varied within them",
    )
    add(
        "--goal",
        choices=("qubit_fidelity", "efficiency"),
        default="qubit_fidelity",
        help="what to maximise (qubit_fidelity)",
    )
    add("--max-noise", metavar="X", help="the largest excess noise 2σ² − 1 of any output")
    add(
        "--max-power",
        metavar="P",
        help="the drive's largest peak power, such as 2mW; for a file of bare numbers, the "
        "largest peak flux",
    )
    text = "the most photons that the pulses alone may send into any output"
    add("--max-background", metavar="N", help=text)
    add(
        "--robust",
        action="store_true",
        help="take the goal's mean over the inputs with ±, and keep the limits and stability out "
        "to two standard deviations",
    )
    add("--output", required=True, metavar="BEST.yaml", help="the device file to write")
    add("--effort", type=float, default=1.0, help="scales the number of trials, 0.1 to 30 (1)")
    add_tolerance(parser)
    add_cores(parser)


def run(arguments: argparse.Namespace) -> None:
    use_one_thread()
    from spinmem.cli.vary import parse_bounds
    from spinmem.devices.device import load_device
    from spinmem.devices.saving import save_mapping

    device = load_device(arguments.file)
    bounds = parse_bounds(arguments.vary, device.source)
    for source in (arguments.file, *device.files):
        check_outputs(source, {"--output": arguments.output})

    from spinmem.explore.optimization.optimize import optimize

    optimum = optimize(
        device,
        {side.key: side for side in bounds},
        arguments.goal,
        arguments.tolerance,
        max_noise=arguments.max_noise,
        max_power=arguments.max_power,
        max_background=arguments.max_background,
        robust=arguments.robust,
        effort=arguments.effort,
        cores=arguments.cores,
        verbose=True,
    )
    varied = "".join(f"\n  {key}" for key in optimum.values)
    best, comment = optimum.device, f"Written by `spinmem optimize`, which varied{varied}"
    save_mapping(best.mapping, best.folder, best.files, arguments.output, comment)
    print(optimum.summary())
    warn(optimum.warnings)
