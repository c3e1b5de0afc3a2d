"""What limits a device: where its noise comes from, and what each imperfection costs."""

from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine import SOURCES, solve
from spinmem.errors import SpinmemError
from spinmem.predictions.imperfections import Setup, without_each
from spinmem.predictions.numbers import numbers_of
from spinmem.predictions.prediction import Prediction, worst_of
from spinmem.progress import doing

MISSED = "missed the tolerance"


def noise_budget(prediction: Prediction, output: int) -> tuple[list[str], Reals]:
    """The labels of the steps, and the parts of an output's σ² as [label, one of `SOURCES`].

    Steps with one label, such as the rounds of a `repeat`, are added up.
    """
    labels = ["start", *(place.label for place in prediction.places)]
    rows = {label: row for row, label in enumerate(dict.fromkeys(labels))}
    table = np.zeros((len(rows), len(SOURCES)))
    np.add.at(table, [rows[label] for label in labels], prediction.outputs[output].noise)
    return list(rows), table


@dataclass(frozen=True)
class Loss:
    """What comes back when a cause is removed. The numbers are None if that gives no result."""

    recovered: float | None
    """Of the qubit fidelity."""
    error: float | None
    note: str = ""
    efficiency: float | None = None
    efficiency_error: float | None = None
    converged: bool = True
    """Whether the errors are what two solutions within the tolerance allow."""


def loss_budget(prediction: Prediction) -> dict[str, Loss]:
    """Of the featured output: each cause removed by itself, and "all" at once.

    The parts need not add up. With no input or no output there are none.
    """
    if prediction.featured is None or not prediction.signals:
        return {}
    setups, budget = without_each(prediction, prediction.featured), {}
    solved: dict[Setup, Loss] = {}
    for done, (cause, make_setup) in enumerate(setups.items()):
        doing(f"loss budget, row {done + 1} of {len(setups)}")
        try:
            setup = make_setup()
            if setup and setup not in solved:
                solved[setup] = _loss(prediction, prediction.featured, setup)
            budget[cause] = solved[setup] if setup else Loss(0.0, 0.0, "", 0.0, 0.0)
        except SpinmemError as error:
            budget[cause] = Loss(None, None, str(error), converged=False)
    return budget


def _loss(prediction: Prediction, output: int, setup: Setup) -> Loss:
    solution = solve(setup.ensemble, setup.steps, prediction.tolerance)
    # A sequence's setup keeps only this output. A protocol's keeps all its modes.
    worst = worst_of(solution.outputs)
    assert worst is not None
    before, after = prediction.outputs[output], solution.outputs[worst]
    old, new = numbers_of(before), numbers_of(after)
    names = ("qubit_fidelity", "efficiency")
    gains = {name: new[name].value - old[name].value for name in names}
    errors = {name: new[name].error + old[name].error for name in names}
    # The tolerance holds only for the engine's own numbers.
    converged = all(errors[n] <= 2 * prediction.tolerance for n in names if n in before.values)
    notes = [] if converged else [MISSED]
    if solution.cooperativity >= 1 > prediction.solution.cooperativity:
        notes.append("unstable without it")
    return Loss(
        recovered=gains["qubit_fidelity"],
        error=errors["qubit_fidelity"],
        note="; ".join(notes),
        efficiency=gains["efficiency"],
        efficiency_error=errors["efficiency"],
        converged=converged,
    )
