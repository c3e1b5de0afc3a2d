"""One point of a sweep: its numbers, or the reason why it has none."""

from collections.abc import Sequence
from typing import NamedTuple

from spinmem.advice.warnings import find_warnings
from spinmem.errors import SpinmemError
from spinmem.explore.sweeps.grid import SweepGrid
from spinmem.predictions.numbers import Numbers, headline, numbers_of
from spinmem.predictions.prediction import predict


class Point(NamedTuple):
    number: int
    values: dict[str, float]
    """Under the names of the dataset's variables. Empty if there is a `reason`."""
    reason: str = ""
    warnings: str = ""
    outputs: Sequence[dict[str, float]] = ()
    """The numbers of each output, likewise."""


def simulate_point(grid: SweepGrid, number: int) -> Point:
    def plain(message: object) -> str:
        return str(message).replace(f"{grid.device.source}: ", "")

    try:
        prediction = predict(grid.device_at(number), grid.tolerance)
        # Cures, and the spread of the inputs with ±, would take many more runs at every point.
        warnings = "\n".join(find_warnings(prediction, try_cures=False))
    except SpinmemError as error:
        return Point(number, {}, plain(error))
    except (ArithmeticError, ValueError, LookupError) as error:
        # Left to end the sweep, this point would also end every attempt to resume it.
        return Point(number, {}, f"a fault in spinmem, to be reported: {error!r}")
    values = _with_errors(headline(prediction, prediction.worst)) | {
        "cooperativity": float(prediction.solution.cooperativity),
        "converged": float(prediction.solution.converged),
    }
    outputs = [_with_errors(numbers_of(output)) for output in prediction.outputs]
    return Point(number, values, "", warnings, outputs)


def _with_errors(numbers: Numbers) -> dict[str, float]:
    values = {name: float(number.value) for name, number in numbers.items()}
    return values | {f"{name}_error": float(number.error) for name, number in numbers.items()}
