"""The random memories as the keys of a device file, in bare numbers."""

import math
from typing import Any

from spinmem.engine import with_few_couplings
from spinmem.model.cavity import Cavity, Ramp
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Gaussian, Lorentzian, QGaussian, Voigt
from spinmem.model.steps import Drive, Rotation, Step, Steps, Timed, Write
from spinmem.model.waves import Exponential, GaussianPulse, Sech, Shifted, Square, Wave, Wurst

Keys = dict[str, Any]

_SHAPES = {
    Lorentzian: "lorentzian",
    Gaussian: "gaussian",
    Voigt: "voigt",
    QGaussian: "q_gaussian",
    Square: "square",
    GaussianPulse: "gaussian",
    Exponential: "exponential",
    Sech: "sech",
    Wurst: "wurst",
}
_MOST_COUPLINGS = 200
"""What a file may list."""


def as_file(ensemble: Ensemble, steps: Steps) -> Keys:
    cavity = next(step.cavity for step in steps if isinstance(step, Timed))
    keys = {"ensemble": _ensemble(ensemble), "cavity": {"thermal_photons": cavity.thermal_photons}}
    if isinstance(steps[0], Write):
        return keys | {"protocol": _protocol(steps)}
    at_rest = next(step.cavity for step in steps if isinstance(step, Timed) and not step.waves)
    keys["cavity"] |= {"port": {"kappa": at_rest.port}, "internal": {"kappa": at_rest.internal}}
    return keys | {"sequence": [_step(step, at_rest) for step in steps]}


def _ensemble(spins: Ensemble) -> Keys:
    shape, peaks = spins.line.shape, [vars(peak) for peak in spins.line.peaks]
    parameters = {name: getattr(shape, name) for name in shape.__dataclass_fields__}
    keys = {
        "coupling": spins.coupling,
        "line": {"shape": _SHAPES[type(shape)], **parameters, "peaks": peaks},
        "dephasing_rate": spins.dephasing_rate,
        "polarization": spins.polarization,
    }
    if len(spins.coupling_spread) > 1:
        classes = with_few_couplings(spins, _MOST_COUPLINGS).coupling_spread
        keys["coupling_spread"] = [vars(each) for each in classes if each.weight > 1e-20]
    return keys


def _protocol(steps: Steps) -> Keys:
    named: dict[str, list[Step]] = {}
    for step in steps:
        named.setdefault(step.name, []).append(step)
    lengths = {name: sum(step.duration for step in own) for name, own in named.items()}
    swap, hold, total = named["storage"][0], named["first hold"][0], sum(lengths.values())
    apart = lengths["inverted hold"] + (lengths["first pulse"] + lengths["second pulse"]) / 2
    keys = {
        "memory_time": total,
        "swap": {
            "kappa": swap.cavity.least_kappa,
            "time": swap.duration,
            "focus_time": apart - total / 2 + swap.duration,
        },
        "hold": {"kappa": hold.cavity.least_kappa, "detuning": hold.cavity.detuning},
    }
    for name in ("first pulse", "second pulse"):
        first, *rest = named[name]
        pulse = _rotation(rest[0]) | {"window": lengths[name]} if rest else _drive(first.drive)
        keys[name.replace(" ", "_")] = pulse | {"kappa": first.cavity.least_kappa}
    return keys


def _step(step: Step, at_rest: Cavity) -> Keys:
    if isinstance(step, Rotation):
        return {"pulse": _rotation(step)}
    keys: Keys = {"wait": step.duration}
    if step.drive:
        keys = {"pulse": _drive(step.drive)}
    elif step.input:
        keys = {"input": _wave(step.input)}
    elif step.output:
        keys = {"output": {"duration": step.duration, "input": step.output.input + 1}}
    if step.cavity != at_rest:
        port, detuning = _ramp(step.cavity.port), _ramp(step.cavity.detuning)
        keys["cavity"] = {"port": {"kappa": port}, "detuning": detuning}
    return keys


def _ramp(ramp: Ramp) -> float | list[float]:
    return list(ramp) if isinstance(ramp, tuple) else ramp


def _rotation(pulse: Rotation) -> Keys:
    angle, phase = math.degrees(pulse.angle), math.degrees(pulse.phase)
    return {"shape": "instant", "angle": angle, "phase": phase, "uniform": pulse.uniform}


def _drive(drive: Drive) -> Keys:
    return _wave(drive.wave) | {"drive" if drive.through_port else "rabi": drive.rabi}


def _wave(wave: Wave) -> Keys:
    if isinstance(wave, Shifted):
        return _wave(wave.wave) | {"phase": math.degrees(wave.phase), "offset": wave.offset}
    return {"shape": _SHAPES[type(wave)], **vars(wave)}
