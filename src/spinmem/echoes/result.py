"""A fitted echo: as lines of a device file, as JSON, as a dataset and as a figure."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device
from spinmem.echoes.reading import MeasuredEcho
from spinmem.files.printing import html_table
from spinmem.files.tables.account import records
from spinmem.measurements.least_squares import Fitted
from spinmem.measurements.results import FitError, fit_dataset, percent, rounded

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Overlay:
    """Measured echoes, and the curve that was laid over them."""

    echo: MeasuredEcho
    name: str
    unit: str
    """Of the axis."""
    signal: Reals | Complexes
    """What was fitted."""
    curve: Reals | Complexes
    others: dict[str, Reals]
    """Further curves, by their names."""

    def to_dataset(self, numbers: dict[str, Any]) -> "xr.Dataset":
        from spinmem.files.datasets import variable

        variables = {"axis": variable("axis", self.echo.axis, self.name, self.unit or "1")}
        for name, values in ({"signal": self.signal, "fit": self.curve} | self.others).items():
            variables[name] = variable("axis", values.real, name)
            if np.iscomplexobj(values):
                variables[f"{name}_q"] = variable("axis", values.imag, f"Q of the {name}")
        return fit_dataset("echo_fit", variables, numbers)

    def plot(self) -> "Figure":
        from spinmem.plots import canvas, echo_fit

        return canvas.styled(lambda: echo_fit.draw(self.to_dataset({})))

    def refusal(self, message: str) -> FitError:
        error = FitError(message)
        error.plot = self.plot
        return error


@dataclass(frozen=True, repr=False)
class EchoFit:
    """The result of `fit_echo`. It prints as the lines of a device file that it has found."""

    device: Device | Any
    """The device with each fitted value and its ±. None if no device was fitted."""
    warnings: list[str]
    """A poor fit says so in the first."""
    _numbers: dict[str, Any]
    _values: dict[str, str | None]
    """As a device file gives them, by their keys. None where the data do not fix one."""
    _remarks: list[str]
    _overlay: Overlay

    @property
    def fixed(self) -> dict[str, bool]:
        """Whether the data fix each key."""
        return {key: value is not None for key, value in self._values.items()}

    def to_dict(self) -> dict[str, Any]:
        """The object of `--json`."""
        read = records([self._overlay.echo.account])
        return self._numbers | {"read": read, "warnings": self.warnings}

    def to_dataset(self) -> "xr.Dataset":
        """The data and the fitted curve. What `to_dict` gives by key is kept as JSON."""
        numbers = {
            name: json.dumps(value, ensure_ascii=False) if isinstance(value, dict) else value
            for name, value in self.to_dict().items()
        }
        return self._overlay.to_dataset(numbers)

    def plot(self) -> "Figure":
        """The data, the fit and the residuals."""
        return self._overlay.plot()

    def __repr__(self) -> str:
        """T2 and T1 are indented to stand under `ensemble:`."""
        lines = [f"# {line}" for line in self._notes()]
        lines += [
            f"{key}: {value}" if value else f"# {key}: not fixed by the data"
            for key, value in self._values.items()
        ]
        return "\n".join(("" if self.device else "  ") + line for line in lines)

    def _repr_html_(self) -> str:
        rows = [(key, value or "not fixed by the data") for key, value in self._values.items()]
        return html_table(rows, self.warnings, " ".join(self._notes()))

    def _notes(self) -> list[str]:
        misfit = self._numbers["misfit"]
        first = [f"The curve misses {percent(misfit)} of the signal, as an rms."] if misfit else []
        last = "Uncertainties are one standard deviation."
        return [*first, *self._overlay.echo.account.sentences(), *self._remarks, last]


def with_deviation(found: Fitted, unit: tuple[str, float] = ("", 1.0)) -> str:
    """As a device file gives it, in signs that any terminal has."""
    return " +/- ".join(rounded(found, unit))
