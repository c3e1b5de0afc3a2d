"""A fitted line: as a `line:` block for a device file, as JSON, as a dataset and as a table."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spinmem.arrays import Reals
from spinmem.files.atomic import write_text
from spinmem.files.column_units import unit_for
from spinmem.files.printing import html_table
from spinmem.measurements.least_squares import Fitted, Scale
from spinmem.measurements.lines.curve import Curve
from spinmem.measurements.lines.estimates import FittedLine
from spinmem.measurements.lines.search import FEW, Choices
from spinmem.measurements.lines.spectrum import MeasuredLine
from spinmem.measurements.results import entries, fit_dataset, rounded

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_KINDS = {"plain": "", "derivative": "derivative of ", "magnitude": "size of the derivative of "}


@dataclass
class Overlay:
    """A spectrum, and the curve that was laid over it, if it came to that."""

    spectrum: MeasuredLine
    x_scale: Scale
    y_scale: Scale
    curve: Curve | None = None

    def to_dataset(self, numbers: dict[str, Any]) -> "xr.Dataset":
        from spinmem.files.datasets import variable

        spectrum, curve, unit = self.spectrum, self.curve, self.spectrum.unit
        variables = {
            "axis": variable("axis", spectrum.axis, unit.dimension, unit.symbol),
            "signal": variable("axis", spectrum.signal, spectrum.name or "signal"),
        }
        if curve:
            x, size = self.x_scale.reduce(spectrum.axis), self.y_scale.size
            baseline = self.y_scale.restore(curve.background(x))
            name = curve.form.shape.title().replace("Q_", "q-").replace("Blend", "trial")
            label = f"{_KINDS[curve.form.kind]}{len(curve)} {name} peak{'s' * (len(curve) > 1)}"
            variables["baseline"] = variable("axis", baseline, "baseline")
            variables["fit"] = variable("axis", baseline + size * curve.signal(x), label)
            if 1 < len(curve) <= FEW and curve.form.kind != "magnitude":
                singles = (size * curve.profiles(x) * curve.heights)[:, np.argsort(curve.centers)]
                variables["single"] = variable(("axis", "peak"), singles, "single peaks")
        return fit_dataset("line_fit", variables, numbers)

    def plot(self) -> "Figure":
        from spinmem.plots import canvas, line_fit

        return canvas.styled(lambda: line_fit.draw(self.to_dataset({})))


@dataclass(frozen=True, repr=False)
class LineFit:
    """The result of `fit_line`. It prints as the `line:` block of a device file."""

    line: FittedLine
    misfit: float
    """The rms of what the peaks miss beyond the noise, over the rms of the signal."""
    warnings: list[str]
    _overlay: Overlay
    _choices: Choices
    _g_factor: float
    _density: Callable[[], tuple[Reals, Reals]]

    def to_dict(self) -> dict[str, Any]:
        """The object of `--json`."""
        line, curve = self.line, self._overlay.curve
        peaks = [
            entries("center", peak.center, "_hz")
            | entries("fwhm", peak.fwhm, "_hz")
            | entries("weight", peak.weight)
            | entries("offset", peak.offset, "_hz")
            for peak in line.peaks
        ]
        result: dict[str, Any] = {"peaks": peaks, "shape": line.shape}
        for key, estimate in line.shape_parameters.items():
            result |= entries(key, estimate)
        result |= entries("center", line.center, "_hz") | entries("dispersion", line.dispersion)
        kind = curve and curve.form.kind
        result |= {"derivative": kind != "plain", "lock_in_magnitude": kind == "magnitude"}
        return result | {"misfit": self.misfit, "warnings": self.warnings}

    def to_dataset(self) -> "xr.Dataset":
        """The data, the fitted curve, the numbers of `to_dict`, and the line as a table."""
        from spinmem.files.datasets import variable

        numbers, (detuning, density) = self.to_dict(), self.table
        peaks = numbers.pop("peaks")
        numbers |= {f"peak_{key}": ("peak", [peak[key] for peak in peaks]) for key in peaks[0]}
        return self._overlay.to_dataset(numbers).assign(
            detuning=variable("detuning", detuning, "detuning of the spins", "Hz"),
            density=variable("detuning", density, "density of spins", "1/Hz"),
        )

    def plot(self, table: bool = False) -> "Figure":
        """Data, fit and residuals, and with `table` the line that `save_table` writes."""
        from spinmem.plots import canvas, line_fit

        if not table:
            return self._overlay.plot()
        return canvas.styled(lambda: line_fit.draw(self.to_dataset()))

    @cached_property
    def _measured(self) -> tuple[Reals, Reals, float]:
        """Places on the measured axis in Hz, a density of unit area, and their weighted centre."""
        x, density = self._density()
        x = self._overlay.x_scale.restore(x) * self._overlay.spectrum.unit.hertz(self._g_factor)
        density = np.maximum(density, 0) / np.trapezoid(np.maximum(density, 0), x)
        return x, density, float(x[0] + np.trapezoid((x - x[0]) * density, x))

    @property
    def table(self) -> tuple[Reals, Reals]:
        """The measured line: detunings from its centre in Hz, and a density of unit area."""
        x, density, center = self._measured
        is_field = self._overlay.spectrum.unit.is_field
        return (center - x[::-1], density[::-1]) if is_field else (x - center, density)

    def save_table(self, path: str | Path) -> str:
        """Write `table` as a CSV file, and give the `line:` block that names it."""
        rows = [f"{x:.10g},{density:.7g}\n" for x, density in zip(*self.table, strict=True)]
        write_text(path, "".join(["detuning (Hz),density (1/Hz)\n", *rows]))
        name = json.dumps(Path(path).as_posix(), ensure_ascii=False)
        peaks, center = self.line.center, self._measured[2]
        lines = self._remarks(Fitted(center, max(peaks.error, abs(center - peaks.value))))
        lines += ["shape: table", f"file: {name}  # from the device file's folder"]
        return "\n    ".join(["  line:", *lines])

    def _remarks(self, middle: Fitted) -> list[str]:
        center, error = rounded(middle, unit_for(middle.value))
        lines = [f"# Centre {center} +/- {error}. Uncertainties are one standard deviation."]
        if self._overlay.spectrum.unit.is_field:
            lines.append(
                f"# Field sweep with g = {self._g_factor:.10g}: "
                "a peak at higher field has a lower offset."
            )
        return lines

    def _peaks(self) -> list[dict[str, tuple[str, str]]]:
        """By rising offset, each with its rounded values and errors."""
        strongest = max(self.line.peaks, key=lambda peak: peak.weight.value)
        unit = unit_for(strongest.fwhm.value * 10)
        return [
            {
                "offset": rounded(p.offset, unit),
                "weight": rounded(p.weight),
                "fwhm": rounded(p.fwhm, unit),
            }
            for p in sorted(self.line.peaks, key=lambda peak: peak.offset.value)
        ]

    def __repr__(self) -> str:
        """Indented to stand under `ensemble:`."""
        line, choices, peaks = self.line, self._choices, self._peaks()
        lines = self._remarks(line.center)
        if self.misfit:
            lines.append(f"# The peaks miss {100 * self.misfit:.1f} % of the signal, as an rms.")
        lines.append(
            f"shape: {line.shape}" + ("" if choices.shape else "  # chosen as the best fit")
        )
        for key, estimate in line.shape_parameters.items():
            # Rounding must not carry it onto the end of its range.
            lines.append(f"{key}: {estimate.value:.3f}  # +/- {max(estimate.error, 0.001):.3f}")
        own_widths = len({peak.fwhm.value for peak in line.peaks}) > 1
        width, width_error = max(peaks, key=lambda peak: float(peak["weight"][0]))["fwhm"]
        whose = ", of the strongest peak" if own_widths else ", shared" if len(peaks) > 1 else ""
        lines.append(f"fwhm: {width}  # +/- {width_error}{whose}")
        lines.append("peaks:" + ("" if choices.peaks else f"  # {len(peaks)} found"))
        for peak in peaks:
            fields = {key: each for key, each in peak.items() if own_widths or key != "fwhm"}
            values = ", ".join(f"{key}: {value}" for key, (value, _) in fields.items())
            errors = ", ".join(error for _, error in fields.values())
            if len(peaks) == 1:
                lines.append(f"  - {{offset: 0 {width.split()[1]}, weight: 1}}")
            else:
                lines.append(f"  - {{{values}}}  # +/- {errors}")
        return "\n    ".join(["  line:", *lines])

    def _repr_html_(self) -> str:
        line = self.line
        rows = [
            ["shape", line.shape],
            *([key, " ± ".join(rounded(each))] for key, each in line.shape_parameters.items()),
            ["centre", " ± ".join(rounded(line.center, unit_for(line.center.value)))],
            ["misfit", f"{100 * self.misfit:.1f} %"],
            ["peak", "offset", "weight", "fwhm"],
            *([str(k), *map(" ± ".join, peak.values())] for k, peak in enumerate(self._peaks(), 1)),
        ]
        return html_table(rows, self.warnings)
