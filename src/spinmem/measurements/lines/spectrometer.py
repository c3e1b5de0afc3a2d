"""What follows from the settings that a spectrometer's file states."""

from collections.abc import Iterator

import numpy as np

from spinmem.errors import InputError
from spinmem.files.column_units import DEFAULT_G_FACTOR
from spinmem.measurements.lines.curve import Kind
from spinmem.measurements.lines.spectrum import MeasuredLine
from spinmem.measurements.options import checked_number

_FAR = 0.01
"""Of a g from the one that was assumed. The hyperfine lines of a radical lie nearer than this."""


def expected_kind(spectrum: MeasuredLine) -> Kind:
    if spectrum.is_named_a_magnitude:
        return "magnitude"
    return "derivative" if spectrum.stated.modulation else "plain"


def modulation_of(spectrum: MeasuredLine, given: float | None) -> float:
    """The lock-in's modulation, in the axis's unit."""
    span = float(np.ptp(spectrum.axis))
    if given is not None:
        return checked_number("--modulation", given, 0, span) or 0.0
    swing = (spectrum.stated.modulation or 0.0) / spectrum.unit.size
    if swing > span:
        raise InputError(
            f"it states a modulation of {swing:g} {spectrum.unit.symbol}, more than the part that "
            "is fitted; if that is wrong, give --modulation 0"
        )
    if swing:
        spectrum.account.notes.append(
            f"its modulation, {swing:g} {spectrum.unit.symbol} from peak to peak"
        )
    return swing


def g_warnings(spectrum: MeasuredLine, given: float | None, implied: float | None) -> Iterator[str]:
    """The implied g is not taken, since with a zero-field splitting it is not the line's slope."""
    if given and not spectrum.unit.is_field:
        yield f"--g-factor has no effect, since the axis is in {spectrum.unit.symbol}"
    frequency = spectrum.stated.frequency
    if not given and frequency and implied and abs(implied / DEFAULT_G_FACTOR - 1) > _FAR:
        yield (
            f"the frequencies and widths are for g = {DEFAULT_G_FACTOR}, but the file's "
            f"{frequency / 1e9:.6g} GHz implies g = {implied:.4g}, which would make them "
            f"{implied / DEFAULT_G_FACTOR:.3g} times as large; give --g-factor {implied:.5g}, "
            "unless a zero-field splitting moves the line"
        )
