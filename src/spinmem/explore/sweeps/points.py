"""One point of a sweep: its numbers, or the reason why it has none."""

from typing import NamedTuple

from spinmem.advice.warnings import find_warnings
from spinmem.errors import SpinmemError
from spinmem.explore.sweeps.grid import SweepGrid
from spinmem.predictions.prediction import predict
from spinmem.result import Result


class Point(NamedTuple):
    number: int
    values: dict[str, float]
    """Under the names of the dataset's variables. Empty if there is a `reason`."""
    reason: str = ""
    warnings: str = ""


def simulate_point(grid: SweepGrid, number: int) -> Point:
    def plain(message: object) -> str:
        return str(message).replace(f"{grid.device.source}: ", "")

    try:
        result = Result.of(predict(grid.device_at(number), grid.tolerance))
        # Cures, and the spread of the inputs with ±, would take many more runs at every point.
        warnings = "\n".join(find_warnings(result.prediction, try_cures=False))
    except SpinmemError as error:
        return Point(number, {}, plain(error))
    except (ArithmeticError, ValueError, LookupError) as error:
        # Left to end the sweep, this point would also end every attempt to resume it.
        return Point(number, {}, f"a fault in spinmem, to be reported: {error!r}")
    values = result.values | {f"{name}_error": error for name, error in result.error.items()}
    values |= {
        "cooperativity": result.cooperativity,
        "converged": result.prediction.solution.converged,
    }
    return Point(number, {name: float(value) for name, value in values.items()}, "", warnings)
