"""The public names under which results appear. They differ between a protocol and a sequence.

This table is all that a report knows of the form that a device's file had.
"""

from collections.abc import Mapping
from typing import NamedTuple

from spinmem.devices.device import Device
from spinmem.engine import ECHO_QUANTITIES, QUANTITIES, WINDOW_QUANTITIES

TIMES = {"swap_time": "swap time", "focus_time": "focus time"}

_ADDED = {"added_noise": ("added noise photons, referred to the input", "1")}


class Names(NamedTuple):
    step: str
    output: str
    input: str
    """What each is called. The last two are also dimensions of a dataset."""
    numbers: Mapping[str, tuple[str, str]]
    """Those of an output, with their long names and units."""
    times: Mapping[str, str]
    """Those that the device has besides."""
    lists_all: bool
    """Whether a lone output, and steps that take no time, are listed like any other."""
    pulses: Mapping[str, str]
    """A dataset's name for a pulse, where that is not its label."""
    losses: Mapping[str, str]
    """Words for rows of the loss budget. "rest" is what no row brings back, if that has a cause."""


_SEQUENCE = Names(
    step="step",
    output="output",
    input="input",
    numbers=QUANTITIES | WINDOW_QUANTITIES | _ADDED | ECHO_QUANTITIES,
    times={},
    lists_all=True,
    pulses={},
    losses={
        "cavity_loss": "internal loss at input and output",
        "imperfect_decoupling": "coupling in the waits",
    },
)
_PROTOCOL = Names(
    step="stage",
    output="mode",
    input="input_mode",
    numbers=QUANTITIES | {"efficiency": WINDOW_QUANTITIES["efficiency"]} | _ADDED,
    times=TIMES,
    lists_all=False,
    pulses={"first pulse": "first", "second pulse": "second"},
    losses={
        "cavity_loss": "cavity loss in the swaps",
        "rest": "the line's width against the coupling",
    },
)


def names_of(device: Device) -> Names:
    return _PROTOCOL if device.protocol else _SEQUENCE


def quadratures(outputs: int) -> list[str]:
    """X1, P1, X2 …: the rows of the covariance of all outputs."""
    return [f"{name}{n + 1}" for n in range(outputs) for name in "XP"]


def labels(device: Device) -> dict[str, tuple[str, str]]:
    """The long name and the unit of each headline number that this device can have."""
    names, unit = names_of(device), "s" if device.laboratory else "1"
    return {**names.numbers, **{name: (text, unit) for name, text in names.times.items()}}
