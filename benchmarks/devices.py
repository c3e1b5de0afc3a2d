"""The devices that the benchmarks time, by name."""

import math

from benchmarks.machine import ROOT
from spinmem import Device, load_device
from spinmem.cli.example import FOLDER as EXAMPLES

FOLDERS = (ROOT / "devices" / "laboratory", ROOT / "devices" / "slow", EXAMPLES)
PULSES = 100
"""In a train."""


def device(name: str) -> Device:
    """From the file of this name, or one that is made from such a file."""
    match name:
        case "decade":
            spread = {"shape": "power_law", "exponent": 3, "ratio": 10}
            return device("bismuth").with_values({"ensemble.coupling_spread": spread})
        case "long_bismuth":
            return _with_longer_pulses(device("bismuth"), 10)
        case "twenty_modes":
            return _with_modes(20)
        case "instant_train":
            return _train("hahn_echo", "0.5 ms")
        case "close_train":
            return _train("square_pulses", "3 us")
        case "wide_train":
            return _train("square_pulses", "50 us")
        case "prescribed_train":
            pulse = {"shape": "square", "duration": "1 us", "rabi": "500 kHz"}
            return _train("hahn_echo", "0.5 ms", {"pulse": pulse})
    files = (folder / f"{name}.yaml" for folder in FOLDERS)
    return load_device(next(file for file in files if file.exists()))


def _with_longer_pulses(protocol: Device, factor: float) -> Device:
    """The adiabaticity goes as rabi² · duration / sweep, and is kept."""
    length, rabi = "protocol.pulse.duration", "protocol.pulse.rabi"
    return protocol.with_values(
        {
            length: protocol.format(protocol.value_at(length) * factor, "time"),
            rabi: protocol.format(protocol.value_at(rabi) / math.sqrt(factor), "rate"),
        }
    )


def _with_modes(count: int) -> Device:
    """`many_modes` with fewer. Each lasts 2 µs, and the wait is as long as all together."""
    many = device("many_modes")
    inputs, pulse, wait, _, outputs = many.mapping["sequence"]
    inputs, outputs = (_repeat(count, *block["repeat"]["steps"]) for block in (inputs, outputs))
    steps = [inputs, pulse, wait | {"wait": f"{2 * count} us"}, pulse, outputs]
    return many.with_values({"sequence": steps})


def _train(name: str, tau: str, other_pulse: dict | None = None) -> Device:
    """The example's echo, again and again. A further wait stands where the signal would."""
    example = device(name)
    signal, _, pulse, _, output, *_ = example.mapping["sequence"]
    echo = [{"wait": tau}, other_pulse or pulse, {"wait": tau}]
    block = _repeat(PULSES - 1, *echo, {"wait": signal["input"]["duration"]})
    return example.with_values(
        {"sequence": [signal, block, *echo, output], "ensemble.T2": "300 ms"}
    )


def _repeat(times: int, *steps: dict) -> dict:
    return {"repeat": {"times": times, "steps": list(steps)}}
