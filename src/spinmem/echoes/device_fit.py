"""A device's free keys, fitted to its measured wave."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from spinmem.devices.device import Device
from spinmem.echoes.estimates import Estimates, estimate, rivals
from spinmem.echoes.experiment import Experiment, Sweep
from spinmem.echoes.free import FreeKey
from spinmem.echoes.model import Model
from spinmem.echoes.reading import MeasuredEcho
from spinmem.echoes.result import EchoFit, Overlay, with_deviation
from spinmem.echoes.search import Minimum, find_minima, refined
from spinmem.errors import InputError, SimulationError
from spinmem.explore.ranges import Range, untied
from spinmem.explore.telling import Reporter
from spinmem.explore.workers import Workers
from spinmem.units import handy_unit

_CLOSELY_TIED = 0.9
"""A correlation from this size on is printed, since a device file's ± are independent."""


def fit_device(
    echo: MeasuredEcho,
    device: Device,
    keys: Sequence[FreeKey],
    experiment: Experiment,
    cores: int,
    tell: Reporter,
) -> EchoFit:
    names = [key.key for key in keys]
    if isinstance(experiment, Sweep) and experiment.key in names:
        raise InputError(f"{experiment.key} is this file's axis, and so cannot be free")
    if (count := echo.signal.size * (1 + np.iscomplexobj(echo.signal))) < 2 * (len(keys) + 2):
        raise InputError(f"has {count} numbers, which are too few to fit {len(keys)} keys")
    device, parted = untied(device, [Range(name, ()) for name in names])
    with Workers(cores) as workers:
        model = Model(device, keys, experiment, echo.signal, workers)
        if failure := model.failure(np.zeros(model.limits.shape[1])):
            raise SimulationError(f"the first guess has no result: {failure}")
        minima = find_minima(model, tell)
        best = minima[0]
        if not best.quality.has_echo:
            raise _overlay(echo, model, best).refusal(
                f"holds no echo: the wave of {device.source} explains no more of it than chance "
                "would; check the times, or average longer"
            )
        best, numerical_error = refined(model, best)
        found = estimate(model, best, numerical_error)
        overlay = _overlay(echo, model, best)

    noise = math.sqrt(best.quality.variance)
    warnings = [*best.quality.warnings, *found.warnings, *rivals(model, minima, found), *parted]
    values = {
        key.key: with_deviation(v, key.unit(max(abs(v.value), v.error))) if v else None
        for key, v in zip(keys, found.values, strict=True)
    }
    # A key that is not fixed keeps the value that the fit ended with, since the others need that.
    fitted = {name: values[name] or ended for name, ended in model.setting(best.point)}
    numbers = _numbers(model, best, found)
    numbers["numerical_error"] = float(np.linalg.norm(numerical_error)) / (noise or math.inf)
    return EchoFit(
        device=device.with_values(fitted),
        warnings=[*warnings, *echo.account.warnings],
        _numbers=numbers,
        _values=values,
        _remarks=_remarks(model, minima, found),
        _overlay=overlay,
    )


def _overlay(echo: MeasuredEcho, model: Model, best: Minimum) -> Overlay:
    curve = model.curve(best.point, best.detector)
    return Overlay(echo, model.experiment.name, model.experiment.unit, echo.signal, curve, {})


def _numbers(model: Model, best: Minimum, found: Estimates) -> dict[str, Any]:
    """Those of the JSON. Rates are in Hz, with no 2π."""
    values: dict[str, float | None] = dict.fromkeys(key.key for key in model.keys)
    errors, fixed = dict(values), {}
    for n, (key, value) in enumerate(zip(model.keys, found.values, strict=True)):
        if value:
            size = 2 * math.pi if key.kind == "rate" and key.laboratory else 1
            values[key.key], errors[key.key] = value.value / size, float(value.error / size)
            fixed[key.key] = n
    return {
        "values": values,
        "error": errors,
        "correlation": {
            one: {other: float(found.correlation[i, j]) for other, j in fixed.items()}
            for one, i in fixed.items()
        },
        "misfit": best.quality.misfit,
        "detector": best.detector.name,
        "delay_s": found.delay and found.delay.value,
        "delay_error_s": found.delay and found.delay.error,
    }


def _remarks(model: Model, minima: Sequence[Minimum], found: Estimates) -> list[str]:
    best, *others = minima
    remark = f"The best fit is where {best.detector.meaning}"
    limit = best.squares + 9 * best.quality.variance * best.quality.correlation
    is_open = any(m.detector is not best.detector and m.squares < limit for m in others)
    if is_open and np.iscomplexobj(model.signal):
        remark += ", but the other sign of Q fits as well"
    remarks = [f"{remark}."]
    if delay := found.delay:
        unit = handy_unit(max(abs(delay.value), delay.error), "time", model.device.laboratory)
        remarks.append(f"The data are delayed by {with_deviation(delay, unit)}.")
    fixed = [n for n, value in enumerate(found.values) if value]
    return remarks + [
        f"{model.keys[i].key} and {model.keys[j].key} have a correlation of {correlation:.3f}."
        for i, j in combinations(fixed, 2)
        if abs(correlation := found.correlation[i, j]) > _CLOSELY_TIED
    ]
