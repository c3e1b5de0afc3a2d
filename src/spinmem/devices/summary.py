"""A result as text for people."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from spinmem.devices.budgets import Loss
from spinmem.devices.prediction import worst
from spinmem.devices.simulate import Result
from spinmem.model.channel import CLASSICAL_FIDELITY
from spinmem.units import Kind, handy_unit

_CAUSES = {
    "cavity_loss": "cavity loss in the swaps",
    "all": "all of these",
}


def summary(result: Result, drive: bool = False) -> Iterator[str]:
    """The paragraphs, each as soon as it is known."""
    yield _headline(result)
    if len(result.modes) > 1:
        yield _modes(result)
    yield _noise(result)
    if drive:
        yield _drive(result)
    yield _losses(result)


def with_error(value: float, error: float) -> str:
    """The error rounded up to one digit, and the value to the same place."""
    if error == 0:
        return f"{value:.7g}"
    place = math.floor(math.log10(error))
    digit = math.ceil(error / 10.0**place - 1e-9)
    if digit == 10:
        digit, place = 1, place + 1
    if place > 0 or (place < -9 and abs(value) < 1e-3):
        power = max(place, math.floor(math.log10(abs(value) or error)))
        return f"({with_error(value / 10.0**power, error / 10.0**power)})e{power}"
    return f"{value:z.{-place}f} ± {digit * 10.0**place:.{-place}f}"


def _table(title: str, rows: Iterable[Sequence[str]]) -> str:
    rows = list(rows)
    widths = [
        max(len(row[i]) for row in rows if i < len(row) - 1) for i in range(max(map(len, rows)) - 1)
    ]
    lines = ("  " + "  ".join(map(str.ljust, row, [*widths, 0])).rstrip() for row in rows)
    return "\n".join([title, *lines])


def _in_units(result: Result, value: float, error: float, kind: Kind) -> str:
    unit, size = handy_unit(value, kind, result.prediction.device.laboratory)
    return f"{with_error(value / size, error / size)} {unit}".strip()


def _headline(result: Result) -> str:
    def shown(name: str) -> str:
        return with_error(result.values[name], result.error[name])

    margin = result.qubit_fidelity - CLASSICAL_FIDELITY
    side = "above" if margin > 0 else "BELOW"
    if abs(margin) <= result.error["qubit_fidelity"]:
        side = "at"
    rows = [
        ("qubit fidelity", f"{shown('qubit_fidelity')}  {side} the classical limit of 2/3"),
        ("gain", shown("gain")),
        ("efficiency", shown("efficiency")),
        ("excess noise", shown("excess_noise")),
        ("phase", f"{shown('phase_deg')} deg"),
    ]
    if result.gain_major - result.gain_minor > 0.01:
        rows.insert(2, ("gain by axis", f"{shown('gain_major')} and {shown('gain_minor')}"))
    rows.append(("spins left excited", shown("p_exc_end")))
    for name in ("swap_time", "focus_time"):
        time = _in_units(result, result.values[name], result.error[name], "time")
        rows.append((name.replace("_", " "), time))
    state = "stable" if result.cooperativity < 1 else "UNSTABLE"
    rows.append(("while inverted", f"{state}: cooperativity {result.cooperativity:.2g}, limit 1"))
    count = len(result.modes)
    return _table(
        result.prediction.device.source + f", the worst of {count} modes" * (count > 1), rows
    )


def _modes(result: Result) -> str:
    names = ("gain", "excess_noise", "qubit_fidelity")
    leaks = np.where(np.eye(len(result.modes)), 0, result.cross_talk).max(axis=1)
    rows = [("mode", *(name.replace("_", " ") for name in names), "largest cross-talk into it")]
    for number, (mode, leak) in enumerate(zip(result.modes, leaks, strict=True), 1):
        cells = (with_error(mode[name], mode["error"][name]) for name in names)
        rows.append((str(number), *cells, with_error(leak, result.cross_talk_error)))
    return _table("\nModes", rows)


def _noise(result: Result) -> str:
    error = worst(result.prediction.solution).covariance_error
    total = with_error((1 + result.excess_noise) / 2, error)
    places = max(0, -math.floor(math.log10(error)))
    by_source, by_stage = (
        [
            (name.replace("_", " "), f"{part:.{places}f}")
            for name, part in parts.items()
            if round(part, places)
        ]
        for parts in result.noise_budget.values()
    )
    rows = [("by source", "", "  by stage", "")]
    for i in range(max(len(by_source), len(by_stage))):
        source, stage = (side[i] if i < len(side) else ("", "") for side in (by_source, by_stage))
        rows.append((*source, "  " + stage[0], stage[1]))
    return _table(f"\nNoise budget: the output's variance is {total}, and the vacuum's 0.5", rows)


def _losses(result: Result) -> str:
    def row(cause: str, loss: Loss) -> tuple[str, str]:
        name = _CAUSES.get(cause, cause.replace("_", " "))
        if loss.recovered is None or loss.error is None:
            return name, f"not known: {loss.note}"
        size = with_error(loss.recovered, loss.error) if loss.error else "0 (the device has none)"
        return name, f"{size}  {loss.note}"

    budget = dict(result.loss_budget)
    together = budget.pop("all")
    ranked = sorted(budget.items(), key=lambda item: -(item[1].recovered or 0))
    rows = [row(cause, loss) for cause, loss in [*ranked, ("all", together)]]
    if together.recovered is not None and together.error is not None:
        rest = 1 - result.qubit_fidelity - together.recovered
        rows.append(
            (
                "still missing",
                f"{with_error(rest, together.error)}  the line's width against the coupling",
            )
        )
    return _table("\nLoss budget: the fidelity that comes back without", rows)


def _drive(result: Result) -> str:
    drive, device = result.drive, result.prediction.device
    each = "" if device.ensemble.spins else " for each spin"
    time = "s" if device.laboratory else "unit of time"
    rows = [
        ("peak flux", drive.peak_flux, f"photons per {time}{each}"),
        ("photons", drive.photons, f"in both pulses{each}"),
    ]
    if drive.peak_power and drive.energy:
        for name, value, base in (
            ("peak power", drive.peak_power, "W"),
            ("energy", drive.energy, "J"),
        ):
            unit, size = handy_unit(value, "power", laboratory=True)
            rows.append((name, value / size, unit.replace("W", base)))
    title = "\nDrive"
    if drive.photon_energy is None:
        title += " (watts need units, ensemble.spins and cavity.frequency)"
    return _table(
        title,
        [(name, f"{with_error(v, v * drive.relative_error)} {unit}") for name, v, unit in rows],
    )
