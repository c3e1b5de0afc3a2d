"""T2 or T1 from an echo's size against a time, by a · exp(−(t/T)^β) + c.

For each T and β, the height a and the offset c follow by linear least squares.
"""

import math
import re
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from spinmem.arrays import Reals
from spinmem.echoes.quality import Quality, direction, quality
from spinmem.echoes.reading import MeasuredEcho, time_unit
from spinmem.echoes.result import EchoFit, Overlay, with_deviation
from spinmem.measurements.least_squares import Fitted, differences, uncertainties
from spinmem.measurements.results import percent, rounded
from spinmem.units import handy_unit

_STRETCHES = (0.2, 5.0)
_NEEDED = 9.0
"""The fall of χ² from which the data need the stretch: three standard deviations."""
_LARGEST_MISFIT = 0.4
"""Past this share of the signal, the data are something else, such as an echo's own trace."""
_LARGEST_ERROR = 0.5
"""Of T, as a share of it."""
_RECOVERS_FROM, _IN_DOUBT = 1 / 3, 0.12
"""With a > 0, the curve ends at c = −a · x. A decay has x = 0, an inversion recovery ½ and a
saturation recovery 1. The line is drawn at the first number, and is doubted within the second."""
_TWO_TAU = re.compile(r"(?i)(?<!\d)(2|two|twice)[\s*×·x_-]*(tau|τ)")
_TAU = re.compile(r"(?i)(?<![a-z])tau(?![a-z])|τ")


@dataclass(frozen=True)
class _Exponential:
    time: Fitted
    stretch: Fitted
    ending: float
    """x, as `_RECOVERS_FROM` defines it."""
    curve: Reals
    quality: Quality


def fit_decay(echo: MeasuredEcho, unit: str | None, axis: str | None, kind: str | None) -> EchoFit:
    scale, warnings = time_unit(echo, unit), echo.account.warnings
    times, turned = echo.axis * scale.size, echo.signal / direction(echo.signal)
    # The larger end points up: the start of a decay, and the end of a recovery.
    ends = turned.real[[0, -1]]
    signal = turned.real * math.copysign(1, ends[np.argmax(np.abs(ends))])
    overlay = partial(Overlay, echo, "time", scale.symbol, signal)

    is_folded = not np.iscomplexobj(echo.signal) and _is_folded(times, signal)
    stretched = _fit(times, signal, is_folded, stretched=True)
    # What the stretch explains has its own warning, and is not counted as correlated noise.
    plain = _fit(times, signal, is_folded, False, stretched.quality.correlation)
    is_stretched = _needs_stretch(plain, stretched)
    better = stretched if is_stretched else plain
    if problem := _problem(plain, better):
        raise overlay(plain.curve, {}).refusal(problem)
    if kind is None:
        kind = "recovery" if better.ending > _RECOVERS_FROM else "decay"
        warnings += _kind_doubts(better.ending, kind)
    if is_folded:
        echo.account.notes.append("as the magnitude of an echo that passes through zero")
    if np.iscomplexobj(echo.signal):
        warnings += _phase_doubts(turned)

    name, factor = ("T1", 1) if kind == "recovery" else ("T2", _axis_factor(echo, axis, plain))
    if kind == "recovery" and axis:
        warnings.append("--axis was not used, since this is a recovery, whose axis is the wait")
    time, stretched_time = (
        Fitted(factor * f.time.value, factor * f.time.error) for f in (plain, stretched)
    )
    beside = (
        f"A stretched exponential gives {with_deviation(stretched_time, _unit(stretched_time))}, "
        f"with the exponent {with_deviation(stretched.stretch)}."
    )
    first = stretched.quality.warnings
    if is_stretched:
        first.append(
            f"the {kind} is stretched, with the exponent {rounded(stretched.stretch)[0]}. The "
            f"engine's is a plain exponential, so this {name} holds only roughly, over these times"
        )
    found = {f"{name}_s": time, "stretch": stretched.stretch, f"stretched_{name}_s": stretched_time}
    numbers = {key: each.value for key, each in found.items()}
    errors = {key: each.error for key, each in found.items()}
    lines = [f"The axis is {'tau' if factor == 2 else '2 tau'}."] if kind == "decay" else []
    if kind == "recovery":
        lines.append("This T1 includes any relaxation through the cavity, which `purcell` adds.")
    return EchoFit(
        device=None,
        warnings=[*first, *warnings],
        _numbers={**numbers, "error": errors, "misfit": plain.quality.misfit},
        _values={name: with_deviation(time, _unit(time))},
        _remarks=[*lines, beside],
        _overlay=overlay(plain.curve, {"stretched": stretched.curve}),
    )


def _fit(
    times: Reals, signal: Reals, is_folded: bool, stretched: bool, correlation: float | None = None
) -> _Exponential:
    """If `is_folded`, the curve is the magnitude of one that crosses zero. The `correlation` of the
    noise is by default that of the residuals."""
    span, size = np.ptp(times), np.ptp(signal)
    signs = np.where(times < times[np.argmin(signal)], -1, 1) if is_folded else 1

    def shape(log_time: float, stretch: float = 1.0) -> Reals:
        """Scaled to 1 at the first point, since a late start would otherwise underflow."""
        powers = (np.maximum(times, 0) if stretched else times) / span / math.exp(log_time)
        powers = powers**stretch if stretched else powers
        return np.exp(powers[0] - powers)

    def curve(vector: Reals) -> Reals:
        values = size * (vector[0] * shape(*vector[2:]) + vector[1])
        return np.abs(values) if is_folded else values

    def start(log_time: float) -> Reals:
        basis = np.column_stack([shape(log_time), np.ones(len(times))])
        linear = np.linalg.lstsq(basis, signs * signal / size)[0]
        return np.array([*linear, log_time, 1.0][: 3 + stretched])

    def residuals(vector: Reals) -> Reals:
        return (curve(vector) - signal) / size

    # From the shortest step between two points, to where the curve is as good as straight.
    shortest, longest = math.log(np.diff(np.unique(times)).min() / span / 2), math.log(100)
    starts = map(start, np.linspace(shortest, longest, 60)[1:-1])
    bounds = np.array([(-np.inf, np.inf)] * 2 + [(shortest, longest), _STRETCHES]).T
    best = min(starts, key=lambda vector: np.linalg.norm(residuals(vector)))
    vector = least_squares(residuals, best, bounds=bounds[:, : len(best)], xtol=1e-12).x

    found = quality(signal, curve(vector), len(vector))
    jacobian = differences(residuals, vector, np.full(len(vector), 1e-6))
    correlation = correlation or found.correlation
    errors = uncertainties(np.eye(len(vector)), jacobian, residuals(vector), correlation)
    time = float(span * math.exp(vector[2]))
    stretch = Fitted(float(vector[3]), float(errors[3])) if stretched else Fitted(1.0, 0.0)
    ending = -vector[1] / (vector[0] or math.inf)
    return _Exponential(
        Fitted(time, time * float(errors[2])), stretch, ending, curve(vector), found
    )


def _is_folded(times: Reals, signal: Reals) -> bool:
    """Whether it is the magnitude of an inversion recovery, which dips to zero and rises again."""
    if signal.min() < 0 or signal[-1] - signal.min() < np.ptp(signal) / 3:
        return False
    folded, plain = (_fit(times, signal, fold, stretched=False).quality for fold in (True, False))
    return folded.variance < plain.variance / 2


def _problem(plain: _Exponential, better: _Exponential) -> str | None:
    if not better.quality.has_echo:
        return "holds no echo: the signal neither decays nor recovers beyond its noise"
    if (misfit := better.quality.misfit) > _LARGEST_MISFIT:
        return (
            f"is no decay and no recovery: an exponential misses {percent(misfit)} "
            "of the signal. To fit an echo's own trace or a nutation, give --device and --free"
        )
    if plain.time.error > _LARGEST_ERROR * plain.time.value:
        return (
            "does not fix a time: the curve must bend towards its offset over several points; "
            "measure further, or more densely at the start"
        )
    return None


def _needs_stretch(plain: _Exponential, stretched: _Exponential) -> bool:
    points, found = len(plain.curve), stretched.quality
    gain = plain.quality.variance * (points - 3) - found.variance * (points - 4)
    is_far = abs(stretched.stretch.value - 1) > 0.02
    return is_far and gain > _NEEDED * found.variance * found.correlation


def _kind_doubts(ending: float, kind: str) -> list[str]:
    """A large offset can make either look like the other."""
    if abs(ending - _RECOVERS_FROM) > _IN_DOUBT and -1 < ending < 2:
        return []
    other = "decay" if kind == "recovery" else "recovery"
    return [
        f"this was taken as a {kind}, but its offset is large enough for a {other}; if it is one, "
        f"give --kind {other}"
    ]


def _phase_doubts(turned: np.ndarray) -> list[str]:
    """`turned` has its main direction along the real axis."""
    across = quality(turned.imag, np.full(len(turned), turned.imag.mean()), 1)
    if (share := across.misfit * np.std(turned.imag) / np.std(turned.real)) < 0.1:
        return []
    return [
        f"the echo's phase drifts: {percent(share)} of it lies in the other quadrature, and was "
        "not fitted; give --form magnitude to fit its size instead"
    ]


def _axis_factor(echo: MeasuredEcho, axis: str | None, plain: _Exponential) -> int:
    """T2 over the fitted time, since the echo falls as exp(−2τ/T2)."""
    name = echo.column.name
    written = "2tau" if _TWO_TAU.search(name) else "tau" if _TAU.search(name) else None
    if axis and written and axis != written:
        echo.account.warnings.append(f"--axis {axis} overrides the name of column {echo.column}")
    if not (axis or written):
        other = Fitted(2 * plain.time.value, 2 * plain.time.error)
        echo.account.warnings.append(
            "the axis was taken as 2τ, the time from the first pulse to the echo. If it is τ, T2 "
            f"is {rounded(other, _unit(other))[0]}; give --axis tau or --axis 2tau"
        )
    return 2 if (axis or written) == "tau" else 1


def _unit(time: Fitted) -> tuple[str, float]:
    return handy_unit(time.value, "time", laboratory=True)
