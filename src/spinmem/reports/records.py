"""A prediction as plain dictionaries and lists, as `--json` prints them."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from spinmem.arrays import Reals
from spinmem.engine import SOURCES, Estimate
from spinmem.files.tables import account
from spinmem.predictions.budgets import Loss, noise_budget
from spinmem.predictions.drive import DriveSignal, carrier_hz
from spinmem.predictions.numbers import Numbers, classical_limit, cross_talk, headline, numbers_of
from spinmem.predictions.prediction import Prediction
from spinmem.predictions.uncertainty import Uncertainty
from spinmem.reports.names import TIMES, names_of

Record = dict[str, Any]


def run_record(prediction: Prediction, uncertainty: Uncertainty, mean_photons: float) -> Record:
    """Its own numbers are those of the worst output."""
    names, numbers = names_of(prediction.device), headline(prediction, prediction.worst)
    record = _with_errors(numbers, [*names.numbers, *TIMES])
    record["noise_budget"] = noise_record(prediction, prediction.worst)
    record["cooperativity"] = prediction.solution.cooperativity
    if names.lists_all:
        record |= {"inputs": input_records(prediction), "outputs": output_records(prediction)}
    elif len(prediction.outputs) > 1:
        record["modes"] = output_records(prediction, budgets=False)
    if record.keys() & {"outputs", "modes"}:
        leaks = cross_talk(prediction)
        record["cross_talk"] = leaks.value.tolist()
        record["error"]["cross_talk"] = leaks.error if record["cross_talk"] else None
    limit = classical_limit(numbers, mean_photons)
    record["classical_fidelity"] = {
        "mean_photons": float(mean_photons),
        **(asdict(limit) if limit else {"value": None, "error": None}),
    }
    if (spread := uncertainty.of(prediction.worst)).spread:
        record["uncertainty"] = asdict(spread)
    if prediction.device.tables:
        record["read"] = account.records(prediction.device.accounts)
    return record


def input_records(prediction: Prediction) -> list[Record]:
    return [_with_errors(shares, shares) for shares in prediction.fates.values()]


def output_records(prediction: Prediction, budgets: bool = True) -> list[Record]:
    records = []
    for number, output in enumerate(prediction.outputs):
        records.append(_with_errors(numbers_of(output), names_of(prediction.device).numbers))
        if budgets:
            records[-1]["noise_budget"] = noise_record(prediction, number)
    return records


def noise_record(prediction: Prediction, output: int | None) -> Record | None:
    if output is None or not prediction.has_noise(output):
        return None
    stages, table = noise_budget(prediction, output)
    return {
        "by_source": dict(zip(SOURCES, table.sum(axis=0).tolist(), strict=True)),
        "by_stage": dict(zip(stages, table.sum(axis=1).tolist(), strict=True)),
    }


def loss_record(prediction: Prediction, budget: dict[str, Loss]) -> Record:
    """With the number of the output that it is about, from 1."""
    number = prediction.featured + 1 if budget and prediction.featured is not None else None
    rows = {name: asdict(loss) for name, loss in budget.items()}
    return {"loss_budget": rows, "loss_budget_output": number}


def with_covariance(record: Record, covariance: Estimate[Reals] | None) -> Record:
    """A run's `record`, with the covariance of all its outputs."""
    error = record["error"] | {"covariance": covariance and covariance.error}
    return record | {"covariance": covariance and covariance.value.tolist(), "error": error}


def drive_record(drive: DriveSignal) -> Record:
    device = drive.pulses.prediction.device
    names = ("peak_flux", "photons", "peak_power", "energy", "relative_error")
    record = {name: getattr(drive, name) for name in names}
    return record | {"per_spin": device.ensemble.spins is None, "carrier_hz": carrier_hz(device)}


def _with_errors(numbers: Numbers, names: Iterable[str]) -> Record:
    """Each of the `names`, which is None if it does not apply, and the same under "error"."""
    values = {name: numbers[name].value if name in numbers else None for name in names}
    return values | {
        "error": {name: numbers[name].error if name in numbers else None for name in values}
    }
