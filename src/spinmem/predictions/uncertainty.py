"""The spread of each output's numbers that follows from the inputs written with ±."""

from dataclasses import dataclass, field

import numpy as np

from spinmem.arrays import Reals
from spinmem.devices.places import named
from spinmem.errors import InputError, SpinmemError
from spinmem.predictions.numbers import numbers_of
from spinmem.predictions.prediction import Prediction, predict
from spinmem.predictions.propagation import Expansion, Moves, NoNeighbour, expand
from spinmem.progress import doing

_NAMES = (
    *("qubit_fidelity", "efficiency", "gain", "conjugate_gain", "total_efficiency"),
    *("excess_noise", "added_noise", "phase_deg", "background_per_spin", "photons", "snr"),
)
_PHASE, _EFFICIENCY = _NAMES.index("phase_deg"), _NAMES.index("efficiency")


@dataclass(frozen=True)
class Spread:
    """Of one output, by the names of its numbers."""

    spread: dict[str, float] = field(default_factory=dict)
    """One standard deviation."""
    error: dict[str, float] = field(default_factory=dict)
    """The numerical error of that."""
    shares: dict[str, dict[str, float]] = field(default_factory=dict)
    """Each input's share of the variance, the largest first."""


@dataclass(frozen=True)
class Uncertainty:
    outputs: tuple[Spread, ...] = ()
    """Empty if no input has a ±."""
    caveats: tuple[str, ...] = ()
    """What makes the spreads less than they seem."""

    def of(self, output: int | None) -> Spread:
        return self.outputs[output] if self.outputs and output is not None else Spread()


def uncertainty(prediction: Prediction) -> Uncertainty:
    device = prediction.device
    if not device.uncertain or prediction.featured is None:
        return Uncertainty()
    doing("varying the uncertain inputs")
    centre, errors = _table(prediction)
    unstable: dict[str, int] = {}

    def change(moves: Moves) -> Reals:
        moved = predict(device.moved(moves), prediction.tolerance)
        if (
            len(moves) == 1
            and moved.solution.cooperativity >= 1 > prediction.solution.cooperativity
        ):
            unstable.update(moves)
        numbers, own_errors = _table(moved)
        np.fmax(errors, own_errors, out=errors)
        difference = numbers - centre
        difference[:, _PHASE] = (difference[:, _PHASE] + 180) % 360 - 180
        return difference

    def reason(error: SpinmemError) -> str:
        return str(error).replace(f"{device.source}: ", "")

    try:
        found = expand(change, device.uncertain)
    except NoNeighbour as error:
        raise InputError(
            f"{device.source}: {named(error.name)}: has no result one standard deviation to either "
            f"side, so give a smaller one: {reason(error.cause)}"
        ) from None
    spreads = tuple(_spread(found, errors, output) for output in range(len(centre)))
    caveats = [
        f"{named(key)}: its spread is taken from one side, since the other has no result: "
        f"{reason(error)}"
        for key, error in found.one_sided.items()
    ]
    caveats += [
        f"{named(key)}: the memory is unstable within one standard deviation of it"
        for key in unstable
    ]
    caveats += [
        f"{named(one)}: the spread leaves out how it acts together with {other}, since moving both "
        f"has no result: {reason(error)}"
        for (one, other), error in found.unpaired.items()
    ]
    at = prediction.featured, _EFFICIENCY
    caveats += _not_normal(spreads[prediction.featured], centre[at], found.linear_variance[at])
    return Uncertainty(spreads, tuple(caveats))


def _table(prediction: Prediction) -> tuple[Reals, Reals]:
    """The numbers and their errors, as [output, one of `_NAMES`]. NaN where one does not apply."""
    values, errors = np.full((2, len(prediction.outputs), len(_NAMES)), np.nan)
    for row, numbers in enumerate(map(numbers_of, prediction.outputs)):
        for column, name in enumerate(_NAMES):
            if name in numbers:
                values[row, column], errors[row, column] = numbers[name].value, numbers[name].error
    return values, errors


def _spread(found: Expansion, errors: Reals, output: int) -> Spread:
    """`errors` are the largest of any run. Those of the inputs' parts add in quadrature."""
    spread, variances = Spread(), found.variance[output]
    for n, name in enumerate(_NAMES):
        if np.isfinite(variances[n]):
            parts = sorted(found.parts.items(), key=lambda item: -item[1][output, n])
            spread.shares[name] = {k: float(p[output, n] / (variances[n] or 1)) for k, p in parts}
            spread.spread[name] = float(np.sqrt(variances[n]))
            spread.error[name] = float(errors[output, n] * np.sqrt(len(parts)))
    return spread


def _not_normal(found: Spread, efficiency: float, linear_variance: float) -> list[str]:
    """Where a standard deviation says little about the efficiency."""
    spread = found.spread.get("efficiency", 0.0)
    if spread <= 3 * found.error.get("efficiency", 0.0):
        return []
    caveats = []
    if linear_variance < spread**2 / 2:
        caveats.append(
            "the efficiency is near an extremum in its uncertain inputs, so its spread lies "
            "mostly to one side"
        )
    if spread > efficiency / 2:
        caveats.append(
            "the spread is over half of the efficiency, so it is only rough; sweep "
            f"{next(iter(found.shares['efficiency']))} to see the whole range"
        )
    return caveats
