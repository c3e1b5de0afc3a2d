"""`spinmem simulate`: a device file in, a prediction out."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from spinmem.cli import warn
from spinmem.cli.options import add_device, add_tolerance
from spinmem.errors import InputError
from spinmem.files.atomic import write_text
from spinmem.files.outputs import check_dataset_name, check_outputs
from spinmem.progress import doing, ticking

if TYPE_CHECKING:
    from spinmem.reports.drive_files import Waveforms
    from spinmem.result import Result


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_device(parser)
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add("--loss-budget", action="store_true", help="add the loss budget to the JSON")
    add("--covariance", action="store_true", help="add the covariance of all outputs together")
    add_tolerance(parser)
    add("--output", metavar="RUN.nc", help="save the results and the device as a netCDF dataset")
    add("--plot", metavar="RUN.png", help="draw the run to a .png, .pdf or .svg file")
    add("--drive", metavar="DRIVE.csv", help="write the external drive as time, I and Q")
    text = "with --drive, also write each pulse evenly sampled at this rate, such as 1GS/s"
    add("--sample-rate", metavar="RATE", help=text)
    text = "the mean photon number of the pulses for the classical fidelity (1)"
    add("--mean-photons", type=float, default=1.0, metavar="MU", help=text)


def run(arguments: argparse.Namespace) -> None:
    from spinmem.devices.device import load_device

    device = load_device(arguments.file)
    _check_paths(arguments, device.files)

    from spinmem.model.classical import checked_mean_photons
    from spinmem.predictions.drive import check_drivable
    from spinmem.predictions.waveforms import parse_sample_rate
    from spinmem.reports.drive_files import drive_csv, left_over
    from spinmem.result import simulate

    checked_mean_photons(arguments.mean_photons)
    if arguments.drive:
        check_drivable(device)
    if arguments.sample_rate is not None:
        parse_sample_rate(arguments.sample_rate, device)
    with ticking("solving"):
        result = simulate(device, arguments.tolerance)
        warnings, pulses = list(result.warnings), None
        if arguments.sample_rate is not None:
            pulses = result.waveforms(arguments.sample_rate)
        if arguments.drive:
            written = pulses.write(arguments.drive) if pulses else []
            write_text(arguments.drive, drive_csv(result.drive))
            warnings += pulses.warnings if pulses else result.drive_warnings
            warnings += left_over(arguments.drive, written)
        _write_run(result, arguments)
    if arguments.json:
        _print_json(result, pulses, warnings, arguments)
    else:
        _print_tables(result, pulses, arguments)
    warn(warnings)


def _print_json(
    result: "Result", pulses: "Waveforms | None", warnings: list[str], arguments: argparse.Namespace
) -> None:
    with ticking("loss budget"):
        record = result.to_dict(
            arguments.loss_budget,
            bool(arguments.drive),
            arguments.mean_photons,
            arguments.covariance,
        )
    if pulses:
        record["waveforms"] = pulses.to_list()
    print(json.dumps(record | {"warnings": warnings}, indent=2, allow_nan=False))


def _print_tables(
    result: "Result", pulses: "Waveforms | None", arguments: argparse.Namespace
) -> None:
    from spinmem.reports.summary import (
        Table,
        as_text,
        covariance_table,
        drive_table,
        loss_table,
        summary,
    )

    tables = summary(result.prediction, result.uncertainty, arguments.mean_photons)
    if arguments.covariance:
        with ticking("solving"):
            tables.append(covariance_table(result.joint_covariance))
    if arguments.drive:
        tables.append(drive_table(result.drive))
    if pulses:
        tables.append(Table("Waveforms", list(pulses.rows())))
    print(as_text(tables), flush=True)
    # The loss budget takes several times as long as all that comes before it.
    with ticking("loss budget"):
        budget = result.loss_budget
    if budget:
        print("\n" + as_text([loss_table(result.prediction, budget)]), flush=True)


def _check_paths(arguments: argparse.Namespace, files: Sequence[Path]) -> None:
    paths = {f"--{name}": getattr(arguments, name) for name in ("output", "plot", "drive")}
    for source in (arguments.file, *files):
        check_outputs(source, paths)
    if arguments.sample_rate is not None and not arguments.drive:
        raise InputError("--sample-rate needs --drive DRIVE.csv, after which its files are named")
    if arguments.output:
        check_dataset_name(arguments.output)
    if arguments.plot:
        from spinmem.plots.canvas import image_format

        image_format(arguments.plot)


def _write_run(result: "Result", arguments: argparse.Namespace) -> None:
    if not (arguments.output or arguments.plot):
        return
    from spinmem.files.datasets import save_dataset

    dataset = result.to_dataset(arguments.covariance)
    doing("writing files")
    if arguments.output:
        save_dataset(dataset, arguments.output)
    if arguments.plot:
        from spinmem.plots.canvas import render
        from spinmem.plots.run.figure import draw

        render(lambda: draw(dataset), arguments.plot)
