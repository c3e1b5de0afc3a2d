"""Choose the kind of signal, the number of peaks and their shape.

Fits are ranked by χ² plus a price for each freedom. The prices are about the gain that noise
alone gives once in a hundred spectra, or less often for a peak. A real line is never ideal, so
with a good signal every further peak would pay its price. It must also matter: see `_improves`.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from spinmem.measurements.limits import MAX_BASELINE_DEGREE, POINTS_PER_PEAK, SHAPES
from spinmem.measurements.lines.curve import RESOLUTION, Curve, Form, Kind, Scan, fitted
from spinmem.measurements.lines.guesses import (
    at_every_maximum,
    bare_baseline,
    unfolded,
    with_one_more,
)
from spinmem.measurements.noise import quiet_variance
from spinmem.measurements.profiles import SHAPE_PRICES

HOPELESS = 0.3
"""Past this misfit, peaks say nothing about the line."""
ADEQUATE = 0.1
"""The misfit below which peaks are added only if they are plainly there."""
CLEARLY_BETTER = 10.0
"""A difference of scores."""
NEGLIGIBLE = 0.005
FEW = 12
"""Up to so many peaks are added one at a time, and may have widths of their own."""
_WEAK = 0.1
_EXTRA_PRICE = 10.0
_OTHER_KIND_PRICE = 15.0
KINDS: tuple[Kind, ...] = ("plain", "derivative", "magnitude")


@dataclass(frozen=True)
class Choices:
    """What the user has fixed. Whatever is None is found from the data."""

    peaks: int | None = None
    kind: Kind | None = None
    shape: str | None = None
    equal_widths: bool | None = None
    degree: int | None = None
    dispersive: bool | None = None
    modulation: float = 0.0
    """As in a `Form`. It is never found, only stated."""

    def impose(self, form: Form) -> Form:
        keys = ("shape", "equal_widths", "degree", "dispersive")
        return replace(form, **{k: v for k in keys if (v := getattr(self, k)) is not None})


@dataclass
class Search:
    trace: Scan
    kinds: tuple[Kind, ...]
    """Those to try, the expected one first."""
    dispersive: bool | None = None
    modulation: float = 0.0
    variances: dict[Curve, float] = field(default_factory=dict)
    found: list[Curve] = field(default_factory=list)
    noise: float = 0.0
    """The variance of the noise, as far as the fits so far show it."""
    level: float = 0.0
    """The variance against which χ² is counted. It allows for correlated residuals."""

    def variance(self, curve: Curve) -> float:
        if curve not in self.variances:
            self.variances[curve] = float(np.mean(curve.residuals(self.trace) ** 2))
        return self.variances[curve]

    @cached_property
    def _energy(self) -> float:
        return self.variance(bare_baseline(Form("plain", 1), self.trace))

    def misfit(self, curve: Curve) -> float:
        """The rms of what it leaves beyond the noise, over the rms of the signal."""
        left, signal = self.variance(curve) - self.noise, self._energy - self.noise
        return math.sqrt(max(left, 0) / max(signal, RESOLUTION**2))

    def level_of(self, curve: Curve) -> float:
        points = len(self.trace.x)
        spare = max(points - len(curve.vector()) if len(curve) else points, 1)
        variance = self.variance(curve) * points / spare + RESOLUTION**2
        return variance * curve.correlation(self.trace)

    def score(self, curve: Curve, level: float | None = None) -> float:
        form, points = curve.form, len(self.trace.x)
        price = len(curve) * (2 * math.log(points) + 8) + SHAPE_PRICES[form.shape]
        price += _EXTRA_PRICE * (max(form.degree - 1, 0) + form.dispersive)
        price += _OTHER_KIND_PRICE * (form.kind != self.kinds[0])
        if len(curve) > 1 and not form.equal_widths:
            price += chdtri(len(curve) - 1, 0.01)
        # With few points to spare, a freedom gains more by chance.
        price *= points / max(points - 3 * len(curve) - form.degree - 1, 1)
        return points * self.variance(curve) / (level or self.level) + price

    def explore(self, most: int = FEW) -> Curve:
        """The fit with the fewest peaks that describe the line. Others are left in `found`."""
        forms = [
            Form(kind, sign, modulation=self.modulation)
            for kind in self.kinds
            for sign in ((1,) if kind == "magnitude" else (1, -1))
        ]
        growing = [bare_baseline(form, self.trace) for form in forms]
        starts = [start for form in forms for start in at_every_maximum(form, self.trace)]
        self._add(growing := [self._grow(curve) for curve in growing])
        leaps = self._leaps(starts)
        most = min(most, len(self.trace.x) // POINTS_PER_PEAK)
        while True:
            best, count = self.fewest(), len(growing[0])
            finished = self.misfit(best) < NEGLIGIBLE or best.correlation(self.trace) == 1
            if len(best) > count + 1 and count >= 2 and best in leaps:
                growing, count = [best], len(best)
            lost = not finished and self.misfit(best) > HOPELESS
            if count >= min(most, len(best) + (1 if finished else 5 if lost else 3)):
                is_one_signed = best.form.kind != "derivative"
                if "magnitude" in self.kinds and is_one_signed and 2 < len(best) <= FEW:
                    self._add_unfolded(min(len(best), FEW // 2))
                return self.fewest()
            # A kind of signal that leaves twice the misfit of a fair fit will not catch up.
            least = min(map(self.variance, growing)) * (10 if lost else 2 if count > 1 else 6)
            growing = sorted((c for c in growing if self.variance(c) <= least), key=self.score)
            growing = growing[: 4 if lost else 3 if count < 3 else 1]
            self._add(growing := [self._grow(curve) for curve in growing])

    def _add_unfolded(self, most: int) -> None:
        """A magnitude's fit sticks to the signs that it starts with. A derivative's does not."""
        if (trace := unfolded(self.trace)) is None:
            return
        signed = Search(trace, ("derivative",), False, self.modulation)
        signed.explore(most)
        starts = [
            c.with_form(replace(c.form, kind="magnitude")) for c in signed.found if c.form.sign > 0
        ]
        self._add([fitted(start, self.trace) for start in starts])

    def _leaps(self, starts: list[Curve]) -> list[Curve]:
        """Fits of many peaks at once, of the kinds that start best."""
        starts = sorted(starts, key=self.variance)
        kinds = [(start.form.kind, start.form.sign) for start in starts]
        firsts = [starts[kinds.index(kind)] for kind in dict.fromkeys(kinds)]
        if not firsts:
            return []
        rivals = [c for c in firsts[1:3] if len(c) <= FEW and self.variance(c) < 0.5 * self._energy]
        alike = [start for start in starts if start.form == firsts[0].form][:4]
        leaps = [self._loosen(fitted(start, self.trace)) for start in alike + rivals]
        self._add(leaps)
        return leaps

    @property
    def closest(self) -> Curve:
        return min(self.found, key=self.variance)

    def _add(self, curves: list[Curve]) -> None:
        self.found += curves
        closest = self.closest
        self.noise, self.level = self.variance(closest), self.level_of(closest)
        if closest.correlation(self.trace) > 1:
            self.noise = min(quiet_variance(closest.residuals(self.trace)), self.noise)
            # A misfit is no noise, and must not hide the peaks that would mend it.
            self.level = min(self.level, 30 * self.noise + RESOLUTION**2)

    def fewest(self) -> Curve:
        best, *others = sorted(self.found, key=lambda curve: (len(curve), self.score(curve)))
        for other in others:
            best = other if self._improves(other, best) else best
        return best

    def _improves(self, more: Curve, fewer: Curve) -> bool:
        if self.score(more) >= self.score(fewer):
            return False
        before, after = self.misfit(fewer), self.misfit(more)
        if before > (ADEQUATE if len(fewer) <= FEW else NEGLIGIBLE):
            return after < 0.85 * before
        plain = not more.is_tangled and more.areas.min() > _WEAK * more.areas.max()
        return plain and before > NEGLIGIBLE and after < before / 2

    def _grow(self, curve: Curve) -> Curve:
        fits = [fitted(start, self.trace) for start in with_one_more(curve, self.trace)]
        return self._loosen(min(fits, key=self.variance))

    def _loosen(self, curve: Curve) -> Curve:
        """With the freedoms that might otherwise be taken for further peaks, where they pay."""
        options: dict[str, tuple] = {"degree": (1, MAX_BASELINE_DEGREE)}
        if len(curve) <= FEW:
            options = {"equal_widths": (True, False), "dispersive": (False, True)} | options
        return self._vary(curve, options, Choices(dispersive=self.dispersive))

    def settle(self, curve: Curve, choices: Choices) -> Curve:
        """The best form for these peaks that obeys the user's choices."""
        if curve.form.shape == "blend":
            nearer = "lorentzian" if curve.shared["shape"] > 0.5 else "gaussian"
            curve = curve.with_form(replace(curve.form, shape=nearer))
        curve = fitted(curve.with_form(choices.impose(curve.form)), self.trace)
        options: dict[str, tuple] = {"shape": SHAPES, "dispersive": (False, True)}
        if len(curve) <= FEW:
            options |= {"equal_widths": (True, False), "degree": (1, 2, MAX_BASELINE_DEGREE)}
        settled = self._vary(curve, options, choices)
        again = len(curve) <= FEW and replace(settled.form, shape=curve.form.shape) != curve.form
        return self._vary(settled, {"shape": SHAPES}, choices) if again else settled

    def _vary(self, curve: Curve, options: dict[str, tuple], choices: Choices) -> Curve:
        """Change one choice at a time. Each must gain a fair part of any misfit that is left."""
        for key, values in options.items():
            if key == "equal_widths" and len(curve) == 1:
                continue
            forms = [choices.impose(replace(curve.form, **{key: value})) for value in values]
            others = [form for form in dict.fromkeys(forms) if form != curve.form]
            fits = [curve, *(fitted(curve.with_form(form), self.trace) for form in others)]
            fits = [fit for fit in fits if key != "shape" or not fit.is_plain_in_disguise] or fits
            level = self.level_of(min(fits, key=self.variance))
            if key == "dispersive" and others:
                # Any lopsided line gains a little from dispersion, but true dispersion gains most.
                pure, mixed = sorted(fits, key=lambda each: each.form.dispersive)
                gains_little = self.variance(mixed) > 0.4 * self.variance(pure)
                if mixed.correlation(self.trace) > 1 and (gains_little or mixed.is_all_dispersion):
                    fits = [pure]
            curve = min(fits, key=lambda each: self.score(each, level))
        return curve

    def with_count(self, best: Curve, count: int) -> Curve:
        """The best fit of `count` peaks to the same kind of signal as `best`."""
        if best.is_tangled:
            # A tangle of peaks can mimic any signal, so it says nothing about the kind.
            best = min((curve for curve in self.found if len(curve) <= count), key=self.score)
        alike = [
            c for c in self.found if (c.form.kind, c.form.sign) == (best.form.kind, best.form.sign)
        ]
        fewer = min((c for c in alike if len(c) <= count), key=lambda c: (-len(c), self.score(c)))
        fits = []
        if more := min((c for c in alike if len(c) > count), key=self.score, default=None):
            strongest = np.argsort(more.strengths)[-count:]
            fits.append(self._loosen(fitted(more.only(strongest), self.trace)))
        if not more or count <= len(fewer) + 3:
            while len(fewer) < count:
                fewer = self._grow(fewer) if count <= FEW else self._extend(fewer)
            fits.append(fewer)
        return min(fits, key=self.score)

    def _extend(self, curve: Curve) -> Curve:
        start = next(with_one_more(curve, self.trace))
        return fitted(start.with_form(curve.form), self.trace)
