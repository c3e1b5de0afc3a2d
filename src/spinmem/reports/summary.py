"""A prediction as tables for people. Its headline is the featured output, which is never empty
while another is not."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine import SOURCES, Estimate
from spinmem.files.printing import html_table, plus_minus, text_table
from spinmem.files.tables.account import sentences
from spinmem.model.channel import CLASSICAL_FIDELITY
from spinmem.model.steps import sources_of
from spinmem.predictions.budgets import MISSED, Loss, noise_budget
from spinmem.predictions.drive import DriveSignal, carrier_hz
from spinmem.predictions.imperfections import CAUSES
from spinmem.predictions.numbers import Numbers, classical_limit, cross_talk, headline, numbers_of
from spinmem.predictions.prediction import Prediction
from spinmem.predictions.uncertainty import Spread, Uncertainty
from spinmem.reports.names import TIMES, names_of, quadratures
from spinmem.units import handy_unit

_HEADLINE = {
    "qubit_fidelity": "qubit fidelity",
    "gain": "gain",
    "conjugate_gain": "conjugate gain",
    "gain_major": "gain by axis",
    "efficiency": "efficiency",
    "total_efficiency": "total efficiency",
    "photons": "echo",
    "snr": "signal to noise",
    "echo_i": "echo's amplitude",
    "excess_noise": "excess noise",
    "added_noise": "added noise",
    "phase_deg": "phase",
    "background_per_spin": "background",
    "p_exc_end": "spins left excited",
    **TIMES,
}
_COLUMNS = ("efficiency", "photons", "snr", "excess_noise", "qubit_fidelity", "background_per_spin")
"""Of the table of outputs."""
_MOST_ROWS = 24
"""Of steps in the noise budget."""


class Table(NamedTuple):
    title: str
    rows: Sequence[Sequence[str]]


def as_text(tables: Sequence[Table]) -> str:
    return "\n\n".join(f"{title}\n{text_table(rows, '  ')}".rstrip() for title, rows in tables)


def as_html(tables: Sequence[Table], warnings: Sequence[str]) -> str:
    parts = [html_table(rows, title=title) for title, rows in tables[:-1]]
    return "\n".join([*parts, html_table(tables[-1].rows, warnings, tables[-1].title)])


def summary(prediction: Prediction, uncertainty: Uncertainty, mean_photons: float) -> list[Table]:
    """All but the drive and the loss budget, which take longer."""
    output = prediction.featured
    numbers = headline(prediction, output)
    cells = {name: _cell(prediction, numbers, name) for name in _HEADLINE if name in numbers}
    shown = {name: cell for name, cell in cells.items() if cell}
    rows = [(_HEADLINE[name], cell) for name, cell in shown.items()]
    tables = [Table(_title(prediction), rows + _further_rows(prediction, numbers, mean_photons))]
    if read := sentences(prediction.device.accounts):
        tables.append(Table("Files", [(sentence,) for sentence in read]))
    if (spread := uncertainty.of(output)).spread:
        tables += [_spread(spread, list(shown)), _shares(spread)]
    if len(prediction.fates) > 1:
        tables.append(_inputs(prediction))
    if len(prediction.outputs) > 1:
        tables.append(_outputs(prediction))
    if output is not None and prediction.has_noise(output):
        tables.append(_noise(prediction, output))
    return tables


def _title(prediction: Prediction) -> str:
    source, count = prediction.device.source, len(prediction.outputs)
    if count < 2 or prediction.featured is None:
        return source
    held = count - len(prediction.empty)
    if not prediction.signals:
        which = f"the brightest of {count}"
    elif held in (0, count):
        which = f"the worst of {count}"
    elif held == 1:
        which = f"the only one of {count} that is not empty"
    else:
        which = f"the worst of the {held} that are not empty"
    return f"{source}, {names_of(prediction.device).output} {prediction.featured + 1}: {which}"


def _shown(number: Estimate[float], unit: float = 1.0) -> str:
    return plus_minus(number.value / unit, number.error / unit)


def _cell(prediction: Prediction, numbers: Numbers, name: str) -> str | None:
    """A headline number, or None if it would say nothing new."""
    number, device = numbers[name], prediction.device
    match name:
        case "qubit_fidelity":
            side = "above" if number.value > CLASSICAL_FIDELITY else "BELOW"
            if abs(number.value - CLASSICAL_FIDELITY) <= number.error:
                side = "at"
            return f"{_shown(number)}  {side} the classical limit of 2/3"
        case "gain_major":
            minor = numbers["gain_minor"]
            if "conjugate_gain" in numbers or number.value - minor.value <= 0.01:
                return None
            return f"{_shown(number)} and {_shown(minor)}"
        case "added_noise":
            return f"{_shown(number)} photons, referred to the input"
        case "photons":
            return f"{_shown(number)} photons"
        case "snr":
            return f"{_shown(number)} in one shot"
        case "echo_i":
            # With an input, the gains and the phase tell it.
            if prediction.signals or not (number.value or numbers["echo_q"].value):
                return None
            unit = "√photons" if device.ensemble.spins else "√(photons per spin)"
            return f"I = {_shown(number)}, Q = {_shown(numbers['echo_q'])} {unit}"
        case "phase_deg":
            return f"{_shown(number)} deg" if number.error < 90 else None
        case "background_per_spin":
            spins = device.ensemble.spins
            total = f": {_shown(number, 1 / spins)} photons" if spins else ""
            return f"{_shown(number)} photons per spin{total}"
        case "swap_time" | "focus_time":
            unit, size = handy_unit(number.value, "time", device.laboratory)
            return f"{_shown(number, size)} {unit}".strip()
    return _shown(number)


def _further_rows(
    prediction: Prediction, numbers: Numbers, mean_photons: float
) -> list[tuple[str, str]]:
    rows = []
    if len(prediction.fates) == 1:
        (shares,) = prediction.fates.values()
        rows += [(f"input {name}", _shown(share)) for name, share in shares.items()]
    if cooperativity := prediction.solution.cooperativity:
        state = "stable" if cooperativity < 1 else "UNSTABLE"
        rows.append(("while inverted", f"{state}: cooperativity {cooperativity:.2g}, limit 1"))
    if limit := classical_limit(numbers, mean_photons):
        photons = "1 photon" if mean_photons == 1 else f"{mean_photons:g} photons"
        best = plus_minus(limit.value, max(limit.error, 1e-5))
        rows.append(("classical fidelity", f"{best} at best, for two-mode qubits of {photons}"))
    return rows


def _spread(found: Spread, names: list[str]) -> Table:
    """Each to two digits, or to fewer if its numerical error reaches them."""
    rows = []
    for name in (name for name in names if name in found.spread):
        spread, error = found.spread[name], found.error[name]
        digits = 1 if spread < 30 * error else 2
        shown = f"{spread:.{digits}g}" if spread > error else f"below {2 * error:.1g}"
        rows.append((_HEADLINE[name], f"{shown} deg" if name == "phase_deg" else shown))
    return Table("Spread from the inputs with ±, as one standard deviation", rows)


def _shares(found: Spread) -> Table:
    main = ["efficiency", "qubit_fidelity", "photons", "snr", "excess_noise"]
    if not {"efficiency", "photons"} & found.spread.keys():
        main.insert(0, "background_per_spin")
    names = [name for name in main if name in found.spread] or list(found.spread)
    clear = [name for name in names if found.spread[name] > found.error[name]]
    rows = [["input", *(_HEADLINE[name] for name in names)]]
    for key in found.shares[(clear or names)[0]]:
        shares = (f"{100 * found.shares[n][key]:.0f} %" if n in clear else "-" for n in names)
        rows.append([key, *shares])
    return Table("Each input's share of the variance", rows)


def _inputs(prediction: Prediction) -> Table:
    rows = [("input", "step", "reflected", "absorbed")]
    for number, (index, shares) in enumerate(prediction.fates.items(), 1):
        reflected, absorbed = map(_shown, shares.values())
        rows.append((str(number), prediction.places[index].number, reflected, absorbed))
    return Table("Inputs", rows)


def _outputs(prediction: Prediction) -> Table:
    word, outputs = names_of(prediction.device).output, prediction.outputs
    numbers, leaks = list(map(numbers_of, outputs)), cross_talk(prediction)
    columns = {word: [str(n + 1) for n in range(len(outputs))]}
    if any(steps := [prediction.places[output.step].number for output in outputs]):
        columns["step"] = steps
    for name in _COLUMNS:
        if any(name in each for each in numbers):
            cells = [_shown(each[name]) if name in each else "-" for each in numbers]
            columns[name.replace("_", " ")] = cells
    if leaks.value.shape[1] > 1:
        sources = sources_of(prediction.steps)
        others = (np.delete(row, own).max() for row, own in zip(leaks.value, sources, strict=True))
        columns["of input"] = [str(source + 1) for source in sources]
        columns["largest cross-talk"] = [plus_minus(leak, leaks.error) for leak in others]
    if prediction.empty:
        columns[""] = ["empty" if n in prediction.empty else "" for n in range(len(outputs))]
    return Table(f"{word.capitalize()}s", [list(columns), *zip(*columns.values(), strict=True)])


def _noise(prediction: Prediction, output: int) -> Table:
    (stages, table), error = (
        noise_budget(prediction, output),
        prediction.outputs[output].covariance_error,
    )
    by_source = dict(zip((s.replace("_", " ") for s in SOURCES), table.sum(axis=0), strict=True))
    by_step = dict(zip(stages, table.sum(axis=1), strict=True))
    if len(by_step) > _MOST_ROWS:
        small = sorted(by_step, key=by_step.__getitem__)[: 1 - _MOST_ROWS]
        by_step["all other steps"] = sum(map(by_step.pop, small))
    decimals = max(0, -math.floor(math.log10(error)))
    left, right = (
        [(name, f"{part:.{decimals}f}") for name, part in parts.items() if round(part, decimals)]
        for parts in (by_source, by_step)
    )
    rows: list[Sequence[str]] = [("by source", "", f"  by {names_of(prediction.device).step}", "")]
    for source, step in zip_longest(left, right, fillvalue=("", "")):
        rows.append((*source, f"  {step[0]}", step[1]))
    total = plus_minus((1 + prediction.outputs[output].values["excess_noise"]) / 2, error)
    title = f"Noise budget: the output's variance is {total}, and the vacuum's 0.5"
    if error > prediction.tolerance:
        title += f"; each row {MISSED} by as much"
    return Table(title, rows)


def loss_table(prediction: Prediction, budget: dict[str, Loss]) -> Table:
    """The causes, the largest first; all of them together; and then single steps."""
    words = {"all": "all of these", **names_of(prediction.device).losses}
    for place in prediction.places:
        words[place.label] = (
            f"{'coupling' if place.kind == 'wait' else 'internal loss'} in {place.label}"
        )
    causes = sorted(CAUSES, key=lambda cause: -(budget[cause].recovered or 0))
    rows = [["", "fidelity", "efficiency"]]
    for name in dict.fromkeys([*causes, "all", *budget]):
        rows.append([words.get(name, name.replace("_", " ")), *_loss_cells(budget[name])])
    together = budget["all"]
    if "rest" in words and together.recovered is not None and together.error is not None:
        fidelity = headline(prediction, prediction.featured)["qubit_fidelity"].value
        rest = plus_minus(1 - fidelity - together.recovered, together.error)
        rows.append(["still missing", rest, words["rest"]])
    return Table("Loss budget: what comes back without", rows)


def _loss_cells(loss: Loss) -> list[str]:
    if loss.recovered is None or loss.error is None:
        return [f"not known: {loss.note}"]
    if not loss.error:
        return ["0 (the device has none)"]
    efficiency = plus_minus(loss.efficiency or 0, loss.efficiency_error or 0)
    return [plus_minus(loss.recovered, loss.error), efficiency, loss.note]


def covariance_table(covariance: Estimate[Reals] | None) -> Table:
    if covariance is None:
        return Table("Covariance of the outputs: there is none", [])
    names = quadratures(len(covariance.value) // 2)
    decimals = max(0, -math.floor(math.log10(covariance.error)))
    rows = [
        [name, *(f"{value: z.{decimals}f}" for value in row)]
        for name, row in zip(names, covariance.value, strict=True)
    ]
    title = f"Covariance of the outputs, to ± {covariance.error:.1g}; the vacuum has 0.5"
    return Table(title, [["", *(f" {name}" for name in names)], *rows])


def drive_table(drive: DriveSignal) -> Table:
    device = drive.pulses.prediction.device
    each = "" if device.ensemble.spins else " for each spin"
    time = "s" if device.laboratory else "unit of time"
    sizes = [
        ("peak flux", drive.peak_flux, f"photons per {time}{each}"),
        ("photons", drive.photons, f"in all pulses{each}"),
    ]
    for name, value, base in (("peak power", drive.peak_power, "W"), ("energy", drive.energy, "J")):
        if value:
            unit, size = handy_unit(value, "power", laboratory=True)
            sizes.append((name, value / size, unit.replace("W", base)))
    rows = [(name, f"{plus_minus(v, v * drive.relative_error)} {unit}") for name, v, unit in sizes]
    if carrier := carrier_hz(device):
        rows.append(("carrier", device.format(2 * math.pi * carrier, "rate", digits=12)))
    if drive.peak_power is None:
        return Table("Drive (watts need units, ensemble.spins and cavity.frequency)", rows)
    return Table("Drive", rows)
