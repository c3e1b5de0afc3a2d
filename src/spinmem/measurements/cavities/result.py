"""A fitted cavity: as blocks for a device file, as JSON, as a dataset and as a table."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spinmem.files.column_units import Unit, unit_for
from spinmem.files.printing import html_table
from spinmem.files.tables.account import records
from spinmem.measurements.cavities.geometry import Connection
from spinmem.measurements.cavities.trials import SignalFit
from spinmem.measurements.least_squares import Fitted, Scale
from spinmem.measurements.measurement import Measurement
from spinmem.measurements.noise import point_noise
from spinmem.measurements.profiles import SHAPE_PARAMETERS
from spinmem.measurements.results import entries, fit_dataset, percent, rounded

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_OF_THE_CAVITY = ("frequency", "linewidth", "port_linewidth", "internal_linewidth")
_OF_THE_SPINS = ("coupling", "spin_fwhm")


@dataclass
class Overlay:
    """A measurement, and the latest fit that was laid over it."""

    measurement: Measurement
    trial: SignalFit
    tuning_unit: Unit | None
    slope_is_open: bool = False

    @property
    def hertz(self) -> Scale:
        return Scale.spanning(self.measurement.axis * self.measurement.unit.size, 2)

    @property
    def tuning_scale(self) -> Scale:
        tuning = self.measurement.tuning
        return Scale.spanning(tuning.values, 2) if tuning else Scale(0, 1)

    def place(self, x: float) -> float:
        """In the file's unit."""
        return (self.hertz.origin + self.hertz.size * x) / self.measurement.unit.size

    @property
    def noise(self) -> float:
        return point_noise(np.abs(self.trial.sweeps.signal))

    def to_dataset(self, numbers: dict[str, Any]) -> "xr.Dataset":
        from spinmem.files.datasets import variable

        trial, sweeps = self.trial, self.trial.sweeps
        variables = {
            "frequency": variable("point", self.hertz.restore(sweeps.x), "frequency", "Hz")
        }
        if self.measurement.tuning:
            unit, tuning = self.tuning_unit, self.tuning_scale.restore(sweeps.tuning)
            names = (
                (unit.dimension.replace("frequency", "spins' detuning"), unit.symbol)
                if unit
                else ("tuning", "1")
            )
            variables["tuning"] = variable("point", tuning, *names)
        curves = {"signal": sweeps.signal}
        if trial.response:
            curves["fit"] = sweeps.signal * np.nan
            curves["fit"][trial.near] = trial.response(trial.covered)
        for name, values in curves.items():
            parts = {"": values}
            if sweeps.is_complex:
                parts = {"_real": values.real, "_imag": values.imag}
            for suffix, part in parts.items():
                kind = suffix[1:] or ("power" if sweeps.is_power else "magnitude")
                variables[name + suffix] = variable("point", trial.size * part, kind)
        return fit_dataset("cavity_fit", variables, numbers)

    def plot(self) -> "Figure":
        from spinmem.plots import canvas, cavity_fit

        return canvas.styled(lambda: cavity_fit.draw(self.to_dataset({})))


@dataclass(frozen=True, repr=False)
class CavityFit:
    """The result of `fit_cavity`. It prints as the `cavity:` and `ensemble:` of a device file."""

    _connection: Connection
    _numbers: dict[str, Fitted]
    misfit: float
    """The rms of what the fit misses beyond the noise, over the rms of the resonance."""
    warnings: list[str]
    _overlay: Overlay

    @property
    def geometry(self) -> str | None:
        return self._connection.geometry

    def to_dict(self) -> dict[str, Any]:
        """The object of `--json`. What the data leave open is None."""
        numbers, trial, unit = self._numbers, self._overlay.trial, self._overlay.tuning_unit
        result: dict[str, Any] = {}
        for key in _OF_THE_CAVITY + _OF_THE_SPINS * bool(self._overlay.measurement.tuning):
            result |= entries(key, numbers.get(key), "_hz")
        if "detuning" in numbers:
            result |= entries("detuning", numbers["detuning"], "_hz")
        if "crossing" in numbers:
            result |= {"spin_shape": self._shape}
            for key, estimate in self._shape_parameters.items():
                result |= entries(key, estimate)
            result |= entries("cooperativity", numbers["cooperativity"])
            result |= entries("resonant_field", numbers["crossing"])
            result |= entries("tuning_rate", numbers.get("slope"), "_hz")
            result |= {"field_unit": unit and unit.symbol}
        result |= {"geometry": self.geometry, "signal": trial.signal.name, "form": trial.form}
        result["readings"] = [
            {"geometry": split.geometry}
            | entries("port_linewidth", split.port, "_hz")
            | entries("internal_linewidth", split.internal, "_hz")
            for split in self._connection.splits
        ]
        result |= {"misfit": self.misfit, "read": records([self._overlay.measurement.account])}
        return result | {"warnings": self.warnings}

    def to_dataset(self) -> "xr.Dataset":
        """The measured points, the fit at those that it covers, and the numbers of `to_dict`."""
        numbers = self.to_dict()
        words: dict[str, str] = {
            key: numbers[key] or "" for key in ("geometry", "field_unit") if key in numbers
        }
        words["signal_name"] = numbers.pop("signal")
        return self._overlay.to_dataset(numbers | words)

    def plot(self) -> "Figure":
        """Data, fit and residuals."""
        return self._overlay.plot()

    @property
    def _shape(self) -> str:
        assert self._overlay.trial.response
        return self._overlay.trial.response.shape

    @property
    def _shape_parameters(self) -> dict[str, Fitted]:
        free = SHAPE_PARAMETERS.get(self._shape)
        return {free.key: self._numbers["shape"]} if free and "shape" in self._numbers else {}

    def _texts(self) -> dict[str, tuple[str, str]]:
        """The rounded values and errors."""
        numbers, unit = self._numbers, self._overlay.tuning_unit
        texts: dict[str, tuple[str, str]] = {
            key: _in_hertz(numbers[key]) for key in ("frequency", "detuning") if key in numbers
        }
        sizes = _OF_THE_CAVITY[1:] + _OF_THE_SPINS
        texts |= {key: _as_a_loss(numbers[key]) for key in sizes if key in numbers}
        if "crossing" in numbers:
            texts["resonant_field"] = rounded(numbers["crossing"], (unit.symbol if unit else "", 1))
            texts["cooperativity"] = rounded(numbers["cooperativity"])
        if slope := numbers.get("slope"):
            symbol, size = unit_for(slope.value)
            texts["tuning_rate"] = rounded(
                slope, (f"{symbol}/{unit.symbol if unit else 'unit'}", size)
            )
        return texts

    def __repr__(self) -> str:
        texts, trial = self._texts(), self._overlay.trial
        told = {key: " +/- ".join(text) for key, text in texts.items()}

        def entry(form: str, key: str) -> str:
            if key not in texts:
                return f"# {form.format('?')}  is left open"
            return f"{form.format(texts[key][0])}  # +/- {texts[key][1]}"

        connection = self._connection
        geometry = (
            f"{self.geometry}, {connection.reason}" if self.geometry else "a notch or a reflection"
        )
        remarks = [
            *self._overlay.measurement.account.sentences(),
            f"Geometry: {geometry}.",
            f"Full linewidth {told['linewidth']}. Uncertainties are one standard deviation.",
        ]
        if self.misfit:
            remarks.insert(0, f"The fit misses {percent(self.misfit)} of the resonance, as an rms.")
        if "detuning" in told:
            remarks.append(f"The resonance lies at a detuning of {told['detuning']}.")
        lines = [*(f"# {remark}" for remark in remarks), "cavity:"]
        lines.append("  " + entry("frequency: {}", "frequency"))
        if self.geometry not in (None, "reflection"):
            lines.append(f"  geometry: {self.geometry}")
        if connection.split:
            lines.append("  " + entry("port: {{linewidth: {}}}", "port_linewidth"))
            lines.append("  " + entry("internal: {{linewidth: {}}}", "internal_linewidth"))
        else:
            lines.append("  " + entry("total: {{linewidth: {}}}", "linewidth"))
            ports = "`port`, `output_port`" if self.geometry == "transmission" else "`port`"
            lines.append(f"  # Its split into {ports} and `internal` is left open.")
        for other in connection.splits[1 if connection.split else 0 :]:
            port, internal = (" +/- ".join(_as_a_loss(e)) for e in (other.port, other.internal))
            lines.append(f"  # As a {other.geometry}: port {port}, internal {internal}.")
        if "resonant_field" in told:
            lines.append(
                f"# Resonant at {told['resonant_field']}, "
                f"with a cooperativity of {told['cooperativity']}."
            )
        if "coupling" in told:
            is_assumed = trial.response and "slope" in trial.response.fixed
            lines += [
                f"# The spins are taken to tune by {texts['tuning_rate'][0]}."
                if is_assumed
                else f"# The spins tune by {told['tuning_rate']}.",
                "ensemble:",
                "  " + entry("coupling: {}", "coupling"),
                "  polarization: 1  # the measured coupling includes its root",
                "  line:",
                f"    shape: {self._shape}",
                *(
                    f"    {k}: {e.value:.3f}  # +/- {max(e.error, 0.001):.3f}"
                    for k, e in self._shape_parameters.items()
                ),
                "    " + entry("fwhm: {}", "spin_fwhm"),
            ]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        texts = dict.fromkeys(_OF_THE_CAVITY, "left open") | {
            k: " ± ".join(t) for k, t in self._texts().items()
        }
        words = {
            "signal": self._overlay.trial.signal.name,
            "geometry": self.geometry or "left open",
        }
        words |= {"spin_shape": self._shape} if "coupling" in texts else {}
        rows = (words | texts | {"misfit": percent(self.misfit)}).items()
        read = " ".join(self._overlay.measurement.account.sentences())
        return html_table(
            [(key.replace("_", " "), text) for key, text in rows], self.warnings, read
        )


def _in_hertz(estimate: Fitted) -> tuple[str, str]:
    return rounded(estimate, unit_for(max(abs(estimate.value), estimate.error)))


def _as_a_loss(estimate: Fitted) -> tuple[str, str]:
    """Noise can put a small one below zero, which a device file would refuse."""
    return _in_hertz(Fitted(max(estimate.value, 0), estimate.error))
