"""`spectrum` and its result: a thin front over the steady reflection, its advice and reports."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from spinmem.advice.matching import matching_warnings
from spinmem.devices.device import DeviceLike, load_device
from spinmem.files.printing import html_table, text_table
from spinmem.predictions.spectrum import Reflection, steady_reflection
from spinmem.reports.spectrum import spectrum_dataset, spectrum_record, spectrum_rows

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Spectrum:
    """The result of `spectrum`. Its numbers are for a steady wave with no offset, ω = 0."""

    _found: Reflection

    @property
    def cooperativity(self) -> float:
        """C = Re K(0)/κ."""
        return self._found.cooperativity

    @property
    def matched_port(self) -> float:
        """The κ_p that puts most into the spins, in rad/s or the bare unit: all other loss, plus
        Re K(0). Unless the cavity is a notch, nothing is then reflected."""
        return self._found.match.port

    @cached_property
    def warnings(self) -> list[str]:
        return [*self._found.caveats, *matching_warnings(self._found)]

    def to_dict(self) -> dict[str, Any]:
        """The object of `--json`."""
        return spectrum_record(self._found, self.warnings)

    def to_dataset(self) -> "xr.Dataset":
        """The reflection against frequency, and against the spins' detuning as well."""
        return spectrum_dataset(self._found, self.warnings)

    def plot(self) -> "Figure":
        """The reflection's size and phase, and the avoided crossing."""
        from spinmem.plots import canvas, spectrum

        return canvas.styled(lambda: spectrum.draw(self.to_dataset()))

    def summary(self) -> str:
        return text_table(spectrum_rows(self._found))

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        return html_table(spectrum_rows(self._found), self.warnings)


def spectrum(device: DeviceLike, offsets: Any = None, spin_detunings: Any = None) -> Spectrum:
    """The steady reflection r(ω) = 2κ_p/(κ + i(Δcs − ω) + K(ω)) − 1 of a weak wave.

    For a notch or a transmission, it is [what the detector gets](spectrum.md).

    The result has `cooperativity`, `matched_port`, `warnings`, `to_dict()`, `to_dataset()` and
    `plot()`. The axes count from the cavity, in Hz or the file's bare unit, and by default cover
    the avoided crossing.

    Args:
        device: A `Device`, a device file's path, or its keys as a mapping.
        offsets: The frequencies to probe, rising. A pair such as `(array, "MHz")` gives a unit.
        spin_detunings: The places of the line's centre in the map, likewise.

    Raises:
        InputError: The device or an axis is wrong.

    Examples:
        >>> spins = {"coupling": 1, "line": {"shape": "lorentzian", "fwhm": 4}}
        >>> cavity = {"port": {"kappa": 2}}
        >>> steps = [{"output": {"duration": 1}}]
        >>> found = spectrum({"ensemble": spins, "cavity": cavity, "sequence": steps})
        >>> round(found.cooperativity, 6), round(found.matched_port, 6)
        (0.25, 0.5)
    """
    return Spectrum(steady_reflection(load_device(device), offsets, spin_detunings))
