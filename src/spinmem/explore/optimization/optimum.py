"""The result of an optimisation, and its table of before and after."""

from dataclasses import dataclass
from functools import cached_property
from html import escape
from textwrap import fill
from typing import TYPE_CHECKING, Any

from spinmem.devices.device import Device
from spinmem.devices.mappings import get
from spinmem.devices.places import named
from spinmem.engine import FINEST
from spinmem.errors import SpinmemError
from spinmem.explore.optimization.aim import Aim
from spinmem.explore.optimization.robustness import judge_robustly, near_instability
from spinmem.explore.optimization.trials import most_background, peak_power, poorest
from spinmem.files.printing import html_table, plus_minus, text_table
from spinmem.files.tables.account import sentences
from spinmem.keywords import spelled
from spinmem.result import Result, simulate
from spinmem.units import handy_unit

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_NOTHING_BACK = 0.5
_BACKGROUND_MARGIN = 0.2
"""The share of its limit by which the error bar of the background may pass that."""


@dataclass(frozen=True, repr=False)
class Optimum:
    """The best that `optimize` found. It prints, or shows as a table, with before and after."""

    device: Device
    """The best device."""
    result: Result
    """What `simulate` gives for it."""
    values: dict[str, Any]
    """The best value of each key that was varied, as a device file gives it."""
    binding: list[str]
    """A sentence for each bound or limit that the best device lies on."""
    _start: Device
    _aim: Aim
    _with_deviations: Device
    """The best device, with the ± that the file gave its varied keys."""

    @cached_property
    def warnings(self) -> list[str]:
        """Those of the best device."""
        drive = self.result.drive_warnings if self._aim.max_power else []
        return [*self._instability(), *self._unresolved_background(), *self.result.warnings, *drive]

    def _instability(self) -> list[str]:
        device = self._with_deviations
        if self._aim.robust or not device.uncertain:
            return []
        if not (found := near_instability(device, self._aim)):
            return []
        return [
            f"{named(found[1])}: this optimum is unstable about {found[0]:.1f} standard deviations "
            f"from its inputs, mostly through this one; {spelled('--robust')} keeps two"
        ]

    def _unresolved_background(self) -> list[str]:
        if (limit := self._aim.max_background) is None:
            return []
        found = most_background(self.result)
        if found.value + found.error <= (1 + _BACKGROUND_MARGIN) * limit:
            return []
        # The error falls as the tolerance does.
        enough = self._aim.tolerance * _BACKGROUND_MARGIN * limit / found.error / 2
        cure = f"search with --tolerance {enough:.0e} to be sure"
        if enough < FINEST:
            cure = "no tolerance is fine enough to be sure, with so many spins"
        return [
            spelled(
                f"the background is {plus_minus(found.value, found.error)} photons, so its "
                f"numerical error reaches past --max-background; {cure}"
            )
        ]

    def plot(self) -> "Figure":
        """The figure of the best device's run."""
        return self.result.plot()

    def to_dataset(self) -> "xr.Dataset":
        """The dataset of the best device's run, which holds that device too."""
        return self.result.to_dataset()

    def summary(self) -> str:
        rows, notes = self._table
        lines = [text_table(rows)]
        lines += [fill(text, 100, subsequent_indent="  ") for text in self._lists()]
        lines += ["", "Limits that bind:" + " none" * (not self.binding)]
        return "\n".join([*lines, *(f"  {sentence}" for sentence in self.binding), *notes])

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        rows, notes = self._table
        texts = [*self._lists(), f"Limits that bind: {'; '.join(self.binding) or 'none'}.", *notes]
        paragraphs = (f"<p>{escape(text)}</p>" for text in texts)
        return "\n".join([html_table(rows, self.warnings), *paragraphs])

    def _lists(self) -> list[str]:
        lists = {key: value for key, value in self.values.items() if isinstance(value, list)}
        return [f"{key} is now {value}".replace("'", "") for key, value in lists.items()]

    @cached_property
    def _table(self) -> tuple[list[tuple[str, ...]], list[str]]:
        """Its rows, and the notes below it."""
        after, notes = self._numbers(self.result), self._notes()
        try:
            earlier = simulate(self._start, self._aim.tolerance)
            before = self._numbers(earlier)
        except SpinmemError as error:
            before = dict.fromkeys(after, "no result")
            notes.insert(0, f"Before, there was no result: {error}")
        else:
            (old, _), (new, margin) = (poorest(r, self._aim.goal) for r in (earlier, self.result))
            if old > new + margin + self._aim.tolerance / 10 and not self._aim.robust:
                notes.insert(
                    0,
                    f"The {self._aim.goal.removeprefix('qubit_')} was higher before, but that "
                    "device lies outside the bounds, breaks a limit, or leaves the state in the "
                    "cavity.",
                )
        notes += sentences(self.device.accounts)
        return [
            ("", "before", "after"),
            *((key, _given(self._start, key), _given(self.device, key)) for key in self.values),
            *((name.replace("_", " "), before[name], after[name]) for name in after),
        ], notes

    def _numbers(self, result: Result) -> dict[str, str]:
        """With several outputs, each is that of the output where it is poorest."""
        aim = self._aim
        at_port = bool(result.inputs)
        second = "efficiency" if at_port or aim.goal == "efficiency" else "gain"
        names = ("qubit_fidelity", second, "excess_noise")
        cells = {name: plus_minus(*poorest(result, name)) for name in names}
        if aim.max_noise is not None and poorest(result, "excess_noise")[0] > aim.max_noise:
            cells["excess_noise"] += " (over the limit)"
        if aim.robust:
            mean = judge_robustly(result.prediction.device, aim)
            cells[f"mean_{aim.goal}"] = "no result" if mean.failure else f"{mean.goal:.3f}"
        if aim.max_background is not None:
            found = most_background(result)
            over = " (over the limit)" * (found.value > aim.max_background)
            cells["background_photons"] = plus_minus(found.value, found.error) + over
        unstable = result.cooperativity >= 1
        cells["cooperativity"] = f"{result.cooperativity:.3g}" + " (unstable)" * unstable
        if aim.max_power is not None:
            power = peak_power(result)
            unit, size = handy_unit(aim.max_power, "power", result.drive.peak_power is not None)
            shown = plus_minus(power / size, power / size * result.drive.relative_error)
            over = " (over the limit)" * (power > aim.max_power)
            cells["peak_power"] = f"{shown} {unit}".strip() + over
        return cells

    def _notes(self) -> list[str]:
        aim, result = self._aim, self.result
        if aim.goal == "efficiency":
            if aim.max_noise is None and poorest(result, "excess_noise")[0] > 1:
                return [
                    "Inverted spins amplify, so this efficiency comes with much noise. "
                    f"Limit that with {spelled('--max-noise')}."
                ]
        elif result.inputs and result.qubit_fidelity < _NOTHING_BACK + 0.01:
            return [
                "This fidelity is about that of reading the vacuum, ½, so the search may have shut "
                f"the echo out to be rid of its noise. Try {spelled('--goal efficiency')}."
            ]
        return []


def _given(device: Device, key: str) -> str:
    given = get(device.mapping, key)
    if isinstance(given, list):
        return f"{len(given)} value{'s' * (len(given) != 1)}"
    return "not given" if given is None else str(given).removesuffix(".0")
