"""Simulate one device file."""

from spinmem.cli import warn
from spinmem.devices.device import load_device
from spinmem.files.datasets import save_dataset
from spinmem.result import simulate


def main(device: str, tolerance: str, output: str) -> None:
    result = simulate(load_device(device), float(tolerance))
    warn([f"{device}: {warning}" for warning in result.warnings])
    save_dataset(result.to_dataset(), output)
