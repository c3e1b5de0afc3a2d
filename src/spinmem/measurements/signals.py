"""How columns hold a signal: as real and imaginary parts, or as a size and perhaps a phase."""

from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.files.tables.names import angle_unit, s_parameter, unit_ratio
from spinmem.files.tables.table import Column
from spinmem.measurements.limits import COMPLEX_FORMS

_MOST_DECIBELS = 200
_PARTNERS: dict[str | None, tuple[str, ...]] = {
    "real": ("imag",),
    "imag": ("real",),
    "phase": ("db", "magnitude"),
    **dict.fromkeys((None, "db", "magnitude"), ("phase",)),
}


@dataclass(frozen=True, eq=False)
class SignalColumns:
    columns: tuple[Column, ...]
    """One, or the two of a complex signal."""

    @property
    def name(self) -> str:
        numbers = " and ".join(map(str, self.columns))
        plain = f"column{'s' * (len(self.columns) > 1)} {numbers}"
        return s_parameter(self.columns[0].name) or plain

    @property
    def forms(self) -> list[str]:
        """Those that its names and its values allow."""
        first, values = self.columns[0].part, self.columns[0].values
        if first == "real" and len(self.columns) == 2:
            return ["real-imag"]
        if first == "db" or (np.nanmedian(values) < 0 and np.nanmax(values) < -np.nanmin(values)):
            sizes = ["db"]
        elif first in ("power", "magnitude"):
            sizes = [first] if np.nanmin(values) > -0.3 * np.nanmax(values) else ["db"]
        else:
            sizes = ["magnitude", "power", "db"]
        if first != "db" and np.nanmedian(np.abs(values)) > _MOST_DECIBELS:
            sizes = [size for size in sizes if size != "db"] or ["magnitude"]
        if len(self.columns) == 1:
            return sizes
        phase = self.columns[1]
        angles = list(filter(None, [angle_unit(phase.name)]))
        if first == "magnitude" and 3 < np.nanmax(np.abs(values)) < _MOST_DECIBELS:
            sizes.append("db")  # Analysers call both "mag".
        if not angles:  # Wrapped or not, radians never jump by more than a turn.
            angles = ["deg"] if np.abs(np.diff(phase.values)).max() > 7 else ["deg", "rad"]
        forms = [f"{size}-{angle}" for size in sizes for angle in angles]
        unnamed = [] if first or phase.part else ["real-imag"]
        return [form for form in COMPLEX_FORMS if form in forms + unnamed]

    def values(self, form: str) -> Reals | Complexes:
        """The complex amplitude, or else the magnitude, or the power if that is the form."""
        size, _, angle = form.partition("-")
        first, second = self.columns[0].values, self.columns[-1].values
        if size == "real":
            return first + 1j * second * unit_ratio(self.columns[-1].name, self.columns[0].name)
        first = 10 ** (np.clip(first, -900, 900) / 20) if size == "db" else first
        return (
            first * np.exp(1j * (np.radians(second) if angle == "deg" else second))
            if angle
            else first
        )

    def misfit(self, form: str, fitted: Reals | Complexes, rows: np.ndarray) -> float:
        """−2 ln of the likelihood of the columns as they are written, by which forms compare."""
        values = self.values(form)[rows]
        size, _, angle = form.partition("-")
        # A small change of a column moves the value by this many times as much.
        stretch = np.abs(values) + 1e-300
        scale = (stretch * np.log(10) / 20 if size == "db" else np.ones(len(values))) * (
            stretch * (np.pi / 180 if angle == "deg" else 1) if angle and size != "real" else 1
        )
        variance = np.mean(np.abs(values - fitted) ** 2) + 1e-300
        return float(len(values) * (1 + bool(angle)) * np.log(variance) - 2 * np.log(scale).sum())


def group(columns: list[Column]) -> list[SignalColumns]:
    """The two parts of each wave, as one. Two columns with silent names may be such a pair."""
    # Each S-parameter's columns come together. A bare `phase` belongs with the one before it.
    by_parameter: dict[str, list[Column]] = {"": []}
    parameter = ""
    for column in columns:
        parameter = s_parameter(column.name) or ("" if column.part == "real" else parameter)
        by_parameter.setdefault(parameter, []).append(column)
    signals = []
    for rest in by_parameter.values():
        while rest:
            first = rest.pop(0)
            # A column with no such name is a phase's size only if it stands right before it.
            near = rest if first.part else rest[:1]
            second = next((c for c in near if c.part in _PARTNERS.get(first.part, ())), None)
            if len(columns) == 2 and rest and not (first.part or rest[0].part):
                second = rest[0]
            if second:
                rest.remove(second)
            pair = (second, first) if first.part in ("imag", "phase") else (first, second)
            signals.append(SignalColumns(tuple(filter(None, pair))))
    return signals
