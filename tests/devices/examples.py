"""The shipped devices, and changes to them."""

from pathlib import Path

from spinmem import load_device
from spinmem.cli.example import FOLDER as EXAMPLES

FOLDER = Path(__file__).parents[2] / "devices"
FILES = Path(__file__).with_name("files")
PAPER_FILE = str(FOLDER / "paper.yaml")

LABORATORY = """\
ensemble:
  coupling: 2 MHz
  line: {shape: lorentzian, fwhm: 1.6 MHz}
  T2: 100 us
  spins: 1e12
cavity: {frequency: 2.87 GHz}
protocol:
  memory_time: 20 us
  swap: {kappa: 10 kHz}
  hold: {kappa: 1.2 MHz, detuning: 80 MHz}
  pulse: {shape: sech, bandwidth: 14 MHz, mu: 3.5, rabi: 14 MHz, kappa: 12 MHz}
"""


def paper(**changes):
    """The paper's device. Two underscores in a name stand for the dot of a key."""
    values = {key.replace("__", "."): value for key, value in changes.items()}
    return load_device(PAPER_FILE).with_values(values)


def saved(folder, text=LABORATORY, **options):
    path = folder / "device.yaml"
    path.write_text(text, **({"encoding": "utf-8"} | options))
    return str(path)


def sequence_file(name):
    """A shipped sequence, or else one of the tests' own."""
    shipped = EXAMPLES / f"{name}.yaml"
    return shipped if shipped.exists() else FILES / shipped.name


def example(name, **changes):
    """Such a sequence, changed likewise."""
    values = {key.replace("__", "."): value for key, value in changes.items()}
    return load_device(sequence_file(name)).with_values(values)
