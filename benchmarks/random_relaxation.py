"""Seeded random devices whose spins relax. Rates are in units of w."""

import math
from dataclasses import replace

from benchmarks.random_devices import Draw, random_device
from benchmarks.random_sequences import any_pulse, hardware, random_sequence
from spinmem.model.cavity import Cavity, knots
from spinmem.model.ensemble import Ensemble, Start
from spinmem.model.steps import Step, Steps, Timed, Window

_STARTS: tuple[Start, ...] = ("thermal", "thermal", "saturated", "inverted")
_NARROWEST = 0.03
"""A cavity with a smaller κ burns so narrow a hole into the line that no reference is affordable.
Its spins relax by T1 alone."""


def random_relaxation(seed: int) -> tuple[Ensemble, Steps]:
    """A quarter are protocols, a quarter sequences with inputs, and half have no input.

    T1, the cavity or both relax the spins, by 0.003 to 3 e-folds in all. The sequences have any
    geometry, and half of them begin with a wait in which saturated or inverted spins recover.
    """
    draw = Draw(1_000_000 + seed)
    if seed % 4 == 0:
        ensemble, steps = random_device(seed)
        return _relaxing(draw, ensemble, steps), steps
    ensemble, steps = random_sequence(seed) if seed % 4 == 1 else _own_echoes(draw)
    geometry, through = (
        draw.random.choice(["reflection", "notch", "transmission"]),
        draw.even(0.2, 0.8),
    )
    steps = tuple(_in_geometry(step, str(geometry), through) for step in steps)
    start = _STARTS[draw.random.integers(4)]
    if start != "thermal":
        cavity = next(s.cavity for s in steps if isinstance(s, Timed) and not s.drive).steady()
        rest = sum(step.duration for step in steps) * draw.log(0.3, 1e3)
        steps = (Timed(rest, cavity), *steps)
    return _relaxing(draw, replace(ensemble, start=start), steps), steps


def _own_echoes(draw: Draw) -> tuple[Ensemble, Steps]:
    """Two or three pulses of any kind, and a window on each of the first one or two echoes."""
    kappa, wait = draw.log(0.1, 3), draw.log(10, 1e4)
    ensemble, cavity = hardware(draw, kappa, draw.log(0.02, 0.7), wait)
    first, second, third = (any_pulse(draw, ensemble, cavity) for _ in range(3))
    window = Timed(6 * (1 / kappa + 1), cavity, output=Window(amplifier_noise=draw.even(0, 2)))
    apart = wait + window.duration + max(pulse.duration for pulse in (first, second, third))

    def between(one: Step, other: Step, time: float = apart) -> Timed:
        """From the middle of one step to that of the next."""
        return Timed(time - (one.duration + other.duration) / 2, cavity)

    steps = [first, between(first, second), second]
    if draw.chance(0.3):  # A stimulated echo. Waits in a whole ratio keep its reference cheap.
        steps += [between(second, third, apart * draw.random.integers(3, 7)), third]
    steps += [between(steps[-1], window), window]
    if draw.chance(0.3):
        steps += [between(window, window), window]
    return ensemble, tuple(steps)


def _in_geometry(step: Step, geometry: str, through: float) -> Step:
    """With the same κ. A transmission gives the share `through` of its port to a second one."""
    if not isinstance(step, Timed):
        return step
    cavity: Cavity = replace(step.cavity, geometry=geometry)
    if geometry == "transmission":
        second = through * min(knots(cavity.port))
        first = tuple(port - second for port in knots(cavity.port))
        cavity = replace(cavity, port=first if len(first) > 1 else first[0], output_port=second)
    return replace(step, cavity=cavity)


def _relaxing(draw: Draw, ensemble: Ensemble, steps: Steps) -> Ensemble:
    timed = [step for step in steps if isinstance(step, Timed)]
    through = ("cavity", "T1", "both")[draw.random.integers(3)]
    lossy = [step for step in timed if step.cavity.least_kappa > 0]
    if min((step.cavity.least_kappa for step in lossy), default=0) < _NARROWEST:
        through = "T1"
    rate = (through != "cavity") * draw.log(0.003, 3) / sum(step.duration for step in timed)
    ensemble = replace(
        ensemble,
        relaxation_rate=rate,
        dephasing_rate=ensemble.dephasing_rate + rate / 2,
        spins=1e12,
    )
    if through == "T1":
        return ensemble
    # ∫ Γ_P dt is 2 g_rms² ∫ dt/κ for a spin in resonance with the cavity.
    each = 2 * sum(step.duration / step.cavity.least_kappa for step in lossy)
    # The noise has a linear theory only among many spins.
    spins = max(ensemble.coupling**2 * each / draw.log(0.003, 3), 2e3 / ensemble.polarization)
    return replace(ensemble, purcell=True, spins=math.ceil(spins))
