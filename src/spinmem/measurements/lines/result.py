"""A fitted line: as a `line:` block for a device file, as JSON, as a dataset and as a table."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spinmem.arrays import Reals
from spinmem.files.atomic import write_text
from spinmem.files.column_units import unit_for
from spinmem.files.printing import html_table
from spinmem.files.tables.account import records
from spinmem.measurements.least_squares import Fitted, Scale
from spinmem.measurements.lines.curve import Curve, Kind
from spinmem.measurements.lines.estimates import FittedLine
from spinmem.measurements.lines.search import FEW, Choices
from spinmem.measurements.lines.spectrum import MeasuredLine
from spinmem.measurements.lines.tabulation import Tabulation
from spinmem.measurements.profiles import PRECISION
from spinmem.measurements.results import entries, fit_dataset, percent, rounded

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

    def hertz(self, g_factor: float) -> Scale:
        """What restores a frequency from the scaled axis."""
        size = self.spectrum.unit.hertz(g_factor)
        return Scale(self.x_scale.origin * size, self.x_scale.size * size)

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

    line: FittedLine | None
    """None if no peaks describe the signal, and only its table is known."""
    misfit: float
    """The rms of what the peaks miss beyond the noise, over the rms of the signal."""
    warnings: list[str]
    _overlay: Overlay
    _choices: Choices
    _g_factor: float
    _kind: Kind
    _tabulation: Tabulation

    def to_dict(self) -> dict[str, Any]:
        """The object of `--json`."""
        line = self.line
        peaks = [
            entries("center", peak.center, "_hz")
            | entries("fwhm", peak.fwhm, "_hz")
            | entries("weight", peak.weight)
            | entries("offset", peak.offset, "_hz")
            for peak in (line.peaks if line else ())
        ]
        result: dict[str, Any] = {"peaks": peaks, "shape": line.shape if line else "table"}
        for key, estimate in (line.shape_parameters if line else {}).items():
            result |= entries(key, estimate)
        result |= entries("center", self._center, "_hz")
        result |= entries("dispersion", line.dispersion if line else None)
        result |= {
            "derivative": self._kind != "plain",
            "lock_in_magnitude": self._kind == "magnitude",
        }
        result |= {"implied_g_factor": self.implied_g_factor, "misfit": self.misfit}
        return result | {
            "read": records([self._overlay.spectrum.account]),
            "warnings": self.warnings,
        }

    def to_dataset(self) -> "xr.Dataset":
        """The data, the fitted curve, the numbers of `to_dict`, and the line as a table."""
        from spinmem.files.datasets import variable

        numbers, (detuning, density) = self.to_dict(), self.table
        peaks = numbers.pop("peaks")
        for key in peaks[0] if peaks else ():
            numbers[f"peak_{key}"] = ("peak", [peak[key] for peak in peaks])
        dataset = self._overlay.to_dataset(numbers)
        if not self.line:
            baseline = self._overlay.y_scale.restore(self._tabulation.density.baseline)
            dataset["baseline"] = variable("axis", baseline, "baseline")
        return dataset.assign(
            detuning=variable("detuning", detuning, "detuning of the spins", "Hz"),
            density=variable("detuning", density, "density of spins", "1/Hz"),
        )

    def plot(self, table: bool = False) -> "Figure":
        """Data, fit and residuals, and with `table` the line that `save_table` writes."""
        from spinmem.plots import canvas, line_fit

        if self.line and not table:
            return self._overlay.plot()
        return canvas.styled(lambda: line_fit.draw(self.to_dataset()))

    @property
    def implied_g_factor(self) -> float | None:
        """The g that puts the line's centre at the frequency that the file states."""
        frequency, center = self._overlay.spectrum.stated.frequency, self._center.value
        return self._g_factor * frequency / center if frequency and center > 0 else None

    @cached_property
    def _table_center(self) -> Fitted:
        hertz = self._overlay.hertz(self._g_factor)
        center = hertz.origin + hertz.size * self._tabulation.density.center
        errors = [hertz.size * max(self._tabulation.center_error, PRECISION)]
        if self.line and not self.misfit:
            errors += [self.line.center.error, abs(center - self.line.center.value)]
        return Fitted(center, max(errors))

    @property
    def _center(self) -> Fitted:
        return self.line.center if self.line else self._table_center

    @property
    def table(self) -> tuple[Reals, Reals]:
        """The measured line: detunings from its centre in Hz, and a density of unit area."""
        found, hertz = self._tabulation.density, self._overlay.hertz(self._g_factor)
        x, density = hertz.size * (found.x - found.center), np.maximum(found.heights, 0)
        density /= np.trapezoid(density, x)
        return (-x[::-1], density[::-1]) if self._overlay.spectrum.unit.is_field else (x, density)

    def save_table(self, path: str | Path) -> str:
        """Write `table` as a CSV file, and give the `line:` block that names it."""
        rows = [f"{x:.10g},{density:.7g}\n" for x, density in zip(*self.table, strict=True)]
        write_text(path, "".join(["detuning (Hz),density (1/Hz)\n", *rows]))
        name = json.dumps(Path(path).as_posix(), ensure_ascii=False)
        lines = self._remarks(self._table_center)
        lines += ["shape: table", f"file: {name}  # from the device file's folder"]
        return "\n    ".join(["  line:", *lines])

    def _remarks(self, middle: Fitted) -> list[str]:
        spectrum, (center, error) = self._overlay.spectrum, rounded(middle, unit_for(middle.value))
        lines = spectrum.account.sentences()
        lines.append(f"Centre {center} +/- {error}. Uncertainties are one standard deviation.")
        if spectrum.unit.is_field:
            lines.append(
                f"Field sweep with g = {self._g_factor:.10g}: "
                "a peak at higher field has a lower offset."
            )
        if spectrum.stated.frequency and (implied := self.implied_g_factor):
            lines.append(
                f"The file's {spectrum.stated.frequency / 1e9:.7g} GHz implies g = {implied:.5g}."
            )
        return [f"# {line}" for line in lines]

    def __repr__(self) -> str:
        """Indented to stand under `ensemble:`."""
        line, choices, lines = self.line, self._choices, self._remarks(self._center)
        if not line:
            return "\n".join(
                ["# No peaks describe this line. `save_table` gives its block.", *lines]
            )
        peaks = _rounded_peaks(line)
        if self.misfit:
            lines.insert(0, f"# The peaks miss {percent(self.misfit)} of the signal, as an rms.")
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
        line, center = self.line, self._center
        rows = [
            ["misfit", percent(self.misfit)],
            ["shape", line.shape if line else "table"],
            ["centre", " ± ".join(rounded(center, unit_for(center.value)))],
        ]
        if line:
            rows += [
                [key, " ± ".join(rounded(each))] for key, each in line.shape_parameters.items()
            ]
            rows.append(["peak", "offset", "weight", "fwhm"])
            for number, peak in enumerate(_rounded_peaks(line), 1):
                rows.append([str(number), *map(" ± ".join, peak.values())])
        return html_table(rows, self.warnings, " ".join(self._overlay.spectrum.account.sentences()))


def _rounded_peaks(line: FittedLine) -> list[dict[str, tuple[str, str]]]:
    """By rising offset, each with its values and errors."""
    unit = unit_for(10 * max(line.peaks, key=lambda peak: peak.weight.value).fwhm.value)
    return [
        {
            "offset": rounded(p.offset, unit),
            "weight": rounded(p.weight),
            "fwhm": rounded(p.fwhm, unit),
        }
        for p in sorted(line.peaks, key=lambda peak: peak.offset.value)
    ]
