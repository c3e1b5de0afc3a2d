"""Parts of a `sequence:` as a file would give them, in units of a Lorentzian's full width w."""

from typing import Any

from spinmem.devices.device import parse_device
from spinmem.devices.mappings import plain_copy
from spinmem.studies.runner import Setup

FileStep = dict[str, Any]

INSTANT_PI: FileStep = {"pulse": {"shape": "instant", "angle": 180}}


def wait(duration: float, detuning: float = 0.0, port: float | None = None) -> FileStep:
    """`port` is a field decay rate, and by default the cavity's own."""
    opening = {} if port is None else {"port": {"kappa": port}}
    return {"wait": duration, "cavity": {"detuning": detuning, **opening}}


def set_up(
    label: str, coupling: float, internal: float, port: float, steps: list[FileStep]
) -> Setup:
    mapping = {
        "ensemble": {"coupling": coupling, "line": {"shape": "lorentzian", "fwhm": 1}},
        "cavity": {"port": {"kappa": port}, "internal": {"kappa": internal}},
        "sequence": steps,
    }
    device = parse_device(plain_copy(mapping), label)
    return device.ensemble, device.outline.steps
