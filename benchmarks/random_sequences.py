"""Seeded random sequences at a port, and laboratory devices. Rates are in units of w."""

import math
from dataclasses import replace

from benchmarks.random_devices import Draw, random_line, response
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import CouplingClass, Ensemble
from spinmem.model.protocols import Memory, Pulse, Timing, shortest_memory_time, spin_memory
from spinmem.model.steps import Drive, Rotation, Step, Steps, Timed, Window
from spinmem.model.waves import Exponential, GaussianPulse, Sech, Shifted, Square, Wave, Wurst


def random_sequence(seed: int) -> tuple[Ensemble, Steps]:
    """Up to three inputs and four pulses of any kind, with waits from 3/w to 1e5/w."""
    draw = Draw(seed)
    kappa, wait = draw.log(0.1, 3), draw.log(3, 1e5)
    ensemble, cavity = hardware(draw, kappa, draw.log(0.05, 0.7), wait)
    first = any_pulse(draw, ensemble, cavity)
    pulses = [first if draw.chance(0.6) else any_pulse(draw, ensemble, cavity) for _ in range(3)]
    return ensemble, _echoes(draw, cavity, [first, *pulses[: draw.random.integers(4)]], wait)


def laboratory(seed: int) -> tuple[Ensemble, Steps]:
    """κ from w/100 to 10 w, fixed or switched, C̃ up to 0.9, chirps of up to 1000/w, and waits of up
    to a second at w = 2π × 1 MHz. Every other one is a seven-part memory."""
    draw = Draw(seed)
    kappa, wait = draw.log(0.01, 10), draw.log(100, 6e6)
    ensemble, cavity = hardware(draw, kappa, draw.even(0.05, 0.9), wait)
    duration, band = draw.log(20, 1000), draw.even(1, 3) * (0.5 + ensemble.line.half_span)
    adiabatic = draw.even(1.8, 4) * math.sqrt(2 * band / duration)
    wave, switched = Wurst(duration, 2 * band, draw.even(4, 30)), draw.chance(0.5)
    fast = max(kappa, band * draw.even(1, 3)) if switched else kappa
    if seed % 2:
        # The drive makes up for the cavity's filter at half the line's width.
        drive = Drive(wave, adiabatic * min(math.hypot(1, 0.5 / fast), 5), through_port=True)
        pulse = Timed(duration, replace(cavity, port=fast - cavity.internal), drive=drive)
        return ensemble, _echoes(draw, cavity, [pulse, pulse], wait)
    shaped = Pulse(Drive(wave, adiabatic), fast)
    detuning = switched * draw.even(5, 20) * max(ensemble.coupling, ensemble.line.half_span)
    memory = Memory(
        0, kappa, kappa, detuning, shaped, shaped, thermal_photons=cavity.thermal_photons
    )
    swap = draw.even(1, 3) / max(kappa, ensemble.coupling)
    timing = Timing(swap, 0.7 * swap)
    memory = replace(memory, memory_time=shortest_memory_time(memory, timing) + wait)
    return ensemble, spin_memory(memory, timing)


def hardware(
    draw: Draw, kappa: float, cooperativity: float, wait: float
) -> tuple[Ensemble, Cavity]:
    line = random_line(draw)
    spread = (CouplingClass(), CouplingClass(draw.even(0.5, 1), draw.even(0.3, 3)))
    ensemble = Ensemble(
        math.sqrt(cooperativity * kappa / response(line)),
        line,
        dephasing_rate=draw.chance(0.6) * draw.even(0, 0.3) / (wait + 100),
        polarization=draw.even(0.7, 1) if draw.chance(0.3) else 1.0,
        coupling_spread=spread if draw.chance(0.2) else spread[:1],
    )
    port = kappa * draw.even(0.3, 1)
    return ensemble, Cavity(kappa - port, 0.0, draw.chance(0.3) * draw.even(0, 0.2), port)


def any_pulse(draw: Draw, ensemble: Ensemble, cavity: Cavity) -> Step:
    phase, kappa = draw.even(0, 2 * math.pi), cavity.kappa_at(0)
    if draw.chance(0.25):
        return Rotation(math.pi * draw.even(0.5, 1.1), phase, draw.chance(0.5))
    band, kind = draw.even(1.5, 4) + ensemble.line.half_span, draw.random.integers(3)
    wave: Wave
    if kind == 0:
        wave = Square(draw.log(0.5, 5))
        rabi = math.pi * draw.even(0.5, 1.2) / wave.duration
    elif kind == 1:
        wave, rabi = Sech(band, draw.even(2, 4)), band * draw.even(0.6, 1.3)
    else:
        wave = Wurst(draw.even(8, 40), 2 * band, draw.even(2, 30))
        rabi = draw.even(1.5, 3.5) * math.sqrt(2 * band / wave.duration)
    if kind and draw.chance(0.5):
        cavity = replace(cavity, port=max(kappa, band * draw.even(1, 2)))
    shifted = Shifted(wave, phase, draw.chance(0.3) * draw.even(-0.3, 0.3))
    return Timed(wave.duration, cavity, drive=Drive(shifted, rabi, draw.chance(0.7)))


def _echoes(draw: Draw, cavity: Cavity, pulses: list[Step], wait: float) -> Steps:
    """The inputs, the pulses at one or two unrelated distances, and a window on each last echo."""
    kappa = cavity.kappa_at(0)
    width = draw.log(1, 3) * (1 / kappa + 1)
    duration, count = 4 * width, 1 + int(draw.chance(0.3) * draw.random.integers(1, 3))
    shapes = [GaussianPulse(duration, width)] * 3 + [
        Square(duration),
        Exponential(duration, -width),
    ]
    catching = cavity
    if draw.chance(0.2):
        catching = replace(cavity, port=tuple(kappa * draw.even(0.7, 2) for _ in range(4)))
    steps: list[Step] = []
    for _ in range(count):
        shape, offset = shapes[draw.random.integers(5)], draw.chance(0.4) * draw.even(-1, 1) / width
        steps.append(Timed(duration, catching, input=Shifted(shape, 0.0, offset)))
    half, silent = count * duration / 2, replace(cavity, detuning=draw.even(5, 20) * max(kappa, 1))
    lag, unrelated = 0.0, draw.even(1, 2) if draw.chance(0.4) and len(pulses) < 4 else 1.0
    for n, pulse in enumerate(pulses):
        # From the middle of the train, or of the last pulse, to the middle of this pulse.
        longest = max(other.duration for other in pulses)
        ahead = half + longest + wait * (unrelated if n == 1 else 1)
        before = half if n == 0 else pulses[n - 1].duration / 2
        quiet = silent if n % 2 and draw.chance(0.5) else cavity
        steps += [Timed(lag + ahead - before - pulse.duration / 2, quiet), pulse]
        lag = ahead
    steps.append(Timed(lag - half - pulses[-1].duration / 2 + draw.even(0, 1) / kappa, cavity))
    order = range(count)[:: -1 if len(pulses) % 2 else 1]
    return (*steps, *(Timed(duration, catching, output=Window(n)) for n in order))
