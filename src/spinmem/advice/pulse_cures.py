"""The search for a pulse that inverts what a poor one misses."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from spinmem.advice.cures import Cure, rounded_up, setting_in
from spinmem.advice.misses import WEAK, Missed, Pulse, can_sweep
from spinmem.advice.trials import Ladder
from spinmem.errors import SpinmemError
from spinmem.model.steps import Timed
from spinmem.model.waves import Exponential, GaussianPulse, Sech, Square, Wurst, unshifted
from spinmem.predictions.timeline import Timeline

_MARGIN = 0.5
"""The share of `WEAK` and of `NARROW` that a cure aims at."""
_MOST_STEPS = 10
"""Of the search for a better pulse."""
_WIDER = 1.5
"""What one step of it multiplies the band by."""


class _Widening(NamedTuple):
    """How a shape's band is widened by a factor w."""

    keys: dict[str, int]
    """The power of w for each of its keys. The first is the one that a warning names."""
    strength: float
    """The power of w for its strength, which keeps its area, or keeps a chirp as adiabatic."""


WIDENINGS = {
    Sech: _Widening({"bandwidth": 1, "mu": 1}, 1),
    Wurst: _Widening({"sweep": 1}, 0.5),
    Square: _Widening({"duration": -1}, 1),
    GaussianPulse: _Widening({"fwhm": -1, "duration": -1}, 1),
    Exponential: _Widening({"decay_time": -1, "duration": -1}, 1),
}


def better_pulses(pulse: Pulse) -> Iterator[Ladder]:
    """A search over strength and band, by the inversion profile alone.

    It gives the first pulse that is good throughout, and then the first that is good in the middle.
    """
    step, device = pulse.step, pulse.prediction.device
    if not (isinstance(step, Timed) and step.drive):
        yield [setting_in(pulse.sections, {"angle": 180})]
        return
    widening = WIDENINGS.get(type(unshifted(step.drive.wave)))

    def missed_with(strength: float, width: float) -> Missed:
        try:
            steps = _scaled(pulse, strength, width).applied_to(device).outline.steps
            return pulse.missed_in(Timeline(device.ensemble, steps))
        except SpinmemError:
            return Missed(1.0, 0.0)

    strength, width = 1.0, 1.0
    start = missed = pulse.missed_in(pulse.prediction.timeline)
    middle_mended = None
    for _ in range(_MOST_STEPS):
        if missed.within(_MARGIN):
            break
        if missed.middle > _MARGIN * WEAK:
            tried = {f: missed_with(f * strength, width) for f in _factors(step, missed)}
            factor = max(tried, key=lambda f: tried[f].angle)
            # It is worth it if it goes a tenth of the way to π, or doubles a small angle.
            if tried[factor].angle > min(0.9 * missed.angle + 0.1 * math.pi, 2 * missed.angle):
                strength, missed = factor * strength, tried[factor]
                continue
        if start.middle > WEAK >= missed.middle and not middle_mended:
            middle_mended = _scaled(pulse, strength, width)
        # A wider band makes a chirp more adiabatic, but does nothing for another pulse's middle.
        if not widening or (not can_sweep(step) and missed.middle > WEAK):
            break
        strength, width = strength * _WIDER**widening.strength, width * _WIDER
        missed = missed_with(strength, width)
    if missed.within(1):
        yield [_scaled(pulse, strength, width)]
    if middle_mended:
        yield [middle_mended]


def _factors(step: Timed, missed: Missed) -> list[float]:
    """On the strength, that may mend the middle of the band."""
    if not can_sweep(step):
        # The angle may fall short of π, or pass it by as much.
        return [min(math.pi / max(missed.angle, 1e-3), 10), math.pi / (2 * math.pi - missed.angle)]
    # By Landau and Zener, a chirp misses exp(−c · strength²). This aims at a tenth of `WEAK`.
    needed = math.sqrt(math.log(WEAK / 10) / math.log(min(missed.middle, 0.999)))
    return [min(max(needed, 1.15), 3)]


def _scaled(pulse: Pulse, strength: float, width: float) -> Cure:
    """With so many times the amplitude and the band."""
    step, device = pulse.step, pulse.prediction.device
    assert isinstance(step, Timed) and step.drive
    wave = unshifted(step.drive.wave)
    # An angle is the amplitude times the length, which a wider band shortens.
    factor = {"power": strength**2, "angle": strength / width}.get(pulse.strength_key, strength)
    factors = {pulse.strength_key: factor}
    if width != 1:
        factors |= {key: width**power for key, power in WIDENINGS[type(wave)].keys.items()}
    values: dict[str, str] = {}
    for name, factor in factors.items():
        key = f"{pulse.sections[0]}.{name}"
        now, kind = device.value_at(key) or 0.0, device.kind_of(key)
        assert kind != "other"
        if name == "sweep":
            # A sweep that the envelope's own spectrum hides is as good as none.
            now = math.copysign(max(abs(now), 4 * wave.edge), now)
        # A chirp only needs enough, and any other pulse needs its area to a per cent.
        new = now * factor
        text = (
            rounded_up(device, new, kind) if can_sweep(step) else device.format(new, kind, digits=3)
        )
        values[name] = text
    return setting_in(pulse.sections, values)
