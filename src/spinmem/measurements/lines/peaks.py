"""The peaks that best describe a scan under the user's choices, and what they miss."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spinmem.arrays import Reals
from spinmem.measurements.least_squares import Scale
from spinmem.measurements.lines.curve import RESOLUTION, Curve, Form, Kind, Scan, fitted
from spinmem.measurements.lines.guesses import bare_baseline
from spinmem.measurements.lines.search import ADEQUATE, KINDS, Choices, Search
from spinmem.measurements.lines.table import balance
from spinmem.measurements.noise import is_even, is_filtered_noise, quiet_variance

FLAGS: dict[Kind, str] = {
    "plain": "--absorption",
    "derivative": "--derivative",
    "magnitude": "--lock-in-magnitude",
}
NAMES: dict[Kind, str] = {
    "plain": "plain peaks or dips",
    "derivative": "a first derivative",
    "magnitude": "the magnitude of a derivative",
}


@dataclass(frozen=True)
class Axis:
    """How to speak of a place on a scan."""

    scale: Scale
    symbol: str

    def __call__(self, x: float) -> str:
        return f"{self.scale.origin + self.scale.size * x:.7g} {self.symbol}"


@dataclass(frozen=True)
class Peaks:
    curve: Curve
    """Polished on the whole scan."""
    rough: Curve
    """The same on the search's condensed scan, where it compares with others."""
    preferred: Curve
    """What the data would choose, whatever the user said of the peaks."""
    trace: Scan
    search: Search
    choices: Choices

    @cached_property
    def residuals(self) -> Reals:
        return self.curve.residuals(self.trace)

    @cached_property
    def correlation(self) -> float:
        return self.curve.correlation(self.trace)

    @cached_property
    def far(self) -> np.ndarray:
        """[point]: whether it lies away from every peak."""
        distances = np.abs(self.trace.x[:, None] - self.curve.centers)
        return np.all(distances > 2 * self.curve.widths + self.curve.form.modulation / 2, axis=1)

    @cached_property
    def misfit(self) -> float:
        """The rms of what the peaks miss beyond the noise, over that of the signal.

        It is 0 only if they are white and even, or are shown to be filtered noise.
        """
        residuals, far = self.residuals, self.far
        narrowest = min(map(self.trace.points_within, self.curve.centers, self.curve.widths))
        # What peaks miss of coarsely sampled lines is white too, but lies on the lines alone.
        is_white = self.correlation == 1 and is_even(residuals, far, RESOLUTION)
        if is_white or is_filtered_noise(residuals, far, narrowest):
            return 0.0
        variance = float(np.mean(residuals**2))
        left = max(variance - quiet_variance(residuals), variance / len(residuals))
        bare = bare_baseline(Form("plain", 1), self.trace).residuals(self.trace)
        return math.sqrt(left / max(np.mean(bare**2) - variance + left, left))

    @property
    def is_doubtful(self) -> bool:
        """Whether peaks might only be mimicking another kind of signal."""
        return self.misfit > ADEQUATE or self.curve.is_tangled or len(self.curve) > 3

    def under(self, choices: Choices) -> "Peaks":
        """From the same search, as a second run with these choices would find them."""
        return _settled(self.search, self.preferred, self.trace, choices)


def find_peaks(trace: Scan, choices: Choices, expected: Kind) -> Peaks:
    """The kind of signal is the user's, or else any, with a lead for the `expected` one."""
    kinds = (choices.kind,) if choices.kind else tuple(dict.fromkeys((expected, *KINDS)))
    if choices.kind == "derivative":
        kinds += ("magnitude",)  # That is a derivative's too.
    found = _searched(trace, choices, kinds)
    if choices.kind or not found.misfit:
        return found
    # Enough peaks of one kind can mimic a lopsided line of another, but not its area.
    area = abs(balance(trace))
    by_area: Kind | None = "plain" if area > 0.8 else "derivative" if area < 0.2 else None
    if by_area and (by_area == "derivative") != (found.curve.form.kind == "derivative"):
        other = _searched(trace, choices, (by_area,))
        return other if other.misfit < max(2 * found.misfit, ADEQUATE) else found
    return found


def _searched(trace: Scan, choices: Choices, kinds: tuple[Kind, ...]) -> Peaks:
    search = Search(trace.condensed(), kinds, choices.dispersive, choices.modulation)
    preferred = search.settle(search.explore(), Choices(dispersive=choices.dispersive))
    return _settled(search, preferred, trace, choices)


def _settled(search: Search, preferred: Curve, trace: Scan, choices: Choices) -> Peaks:
    rough = preferred
    if replace(choices, kind=None, modulation=0.0) != Choices():
        # The baseline must not bend, nor the line lean, to make up for a wrong choice.
        kept = Choices(degree=preferred.form.degree, dispersive=preferred.form.dispersive)
        kept = Choices() if preferred.is_tangled else kept
        fixed = replace(kept, **{k: v for k, v in vars(choices).items() if v is not None})
        if choices.peaks and choices.peaks != len(preferred):
            rough = search.with_count(preferred, choices.peaks)
        rough = search.settle(rough, fixed)
    curve = fitted(rough, trace, polish=True)
    if choices.peaks is None and not curve.has_weight.all():
        curve = fitted(curve.only(curve.has_weight), trace, polish=True)
    return Peaks(curve, rough, preferred, trace, search, choices)
