"""Seeded random trains of pulses on continuous spreads of coupling. Rates are in units of w."""

import math

import numpy as np

from benchmarks.random_devices import Draw, random_line, response
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import CouplingClass, Ensemble
from spinmem.model.steps import Drive, Rotation, Step, Steps, Timed, Window
from spinmem.model.waves import GaussianPulse, Sech, Shifted, Square, Wave, Wurst


def random_train(seed: int) -> tuple[Ensemble, Steps]:
    """An input, then 3 to 30 pulses of one to four kinds at equal distances.

    Half of the trains are chirped, a quarter are plain, and a quarter mix both. The echo is read
    after the last pulse, and in half of the trains after an earlier one too.
    """
    draw = Draw(seed)
    line, kappa = random_line(draw), draw.log(0.5, 3)
    count = round(draw.log(3, 30))
    ensemble = Ensemble(
        math.sqrt(draw.log(0.05, 0.6) * kappa / response(line)),
        line,
        dephasing_rate=draw.chance(0.5) * draw.even(0, 0.01) / count,
        coupling_spread=_spread(draw),
        continuous=True,
    )
    port = kappa * draw.even(0.5, 1)
    cavity = Cavity(kappa - port, port=port)
    chirped = (1, 1, 0, 0.5)[seed % 4]
    kinds = [
        _chirp(draw, ensemble, cavity) if draw.chance(chirped) else _plain_pulse(draw, cavity)
        for _ in range(draw.random.integers(1, 5))
    ]
    pulses = [kinds[kind] for kind in _in_pairs(draw, len(kinds), count)]

    width = draw.even(1, 2) * (1 / kappa + 1)
    slot, longest = 4 * width, max(pulse.duration for pulse in pulses)
    read = {count - 1, draw.random.integers(count)} if draw.chance(0.5) else {count - 1}
    steps: list[Step] = [Timed(slot, cavity, input=GaussianPulse(slot, width))]
    for n, pulse in enumerate(pulses):
        padding = Timed((longest - pulse.duration) / 2 + 1 / kappa, cavity)
        after = Timed(slot, cavity, output=Window(0) if n in read else None)
        steps += [padding, pulse, padding, after]
    return ensemble, tuple(steps)


def _spread(draw: Draw) -> tuple[CouplingClass, ...]:
    """A Gaussian or a power law, in as many samples as a device file's."""
    x, weight = np.polynomial.legendre.leggauss(900)
    if draw.chance(0.5):
        std = draw.log(0.05, 0.25)
        lowest = max(1 - 8 * std, 0)
        coupling = lowest + (1 + 8 * std - lowest) * (x + 1) / 2
        weight = weight * np.exp(-(((coupling - 1) / std) ** 2) / 2)
    else:
        coupling = draw.log(1.3, 4) ** ((x + 1) / 2)
        weight = weight * coupling ** (1 - draw.even(0, 3))
    return tuple(map(CouplingClass, coupling.tolist(), weight.tolist()))


def _in_pairs(draw: Draw, kinds: int, count: int) -> list[int]:
    """An order such as ABBCCA, in which each pulse has a twin that undoes its phase."""
    order: list[int] = []
    while len(order) < count:
        place, kind = draw.random.integers(len(order) + 1), int(draw.random.integers(kinds))
        order[place:place] = [kind, kind]
    return order[:count]


def _chirp(draw: Draw, ensemble: Ensemble, cavity: Cavity) -> Step:
    """From barely adiabatic to well so."""
    band = draw.even(0.5, 2) + ensemble.line.half_span
    wave: Wave
    if draw.chance(0.25):
        wave, rabi = Sech(band, draw.even(2, 4)), band * draw.even(0.6, 1.3)
    else:
        sweep = 2 * band * (1 if draw.chance(0.5) else -1)
        wave = Wurst(draw.log(8, 30), sweep, draw.even(2, 30))
        rabi = draw.even(1.3, 3.5) * math.sqrt(2 * band / wave.duration)
    return Timed(wave.duration, cavity, drive=Drive(wave, rabi, draw.chance(0.7)))


def _plain_pulse(draw: Draw, cavity: Cavity) -> Step:
    """Near π for the rms coupling, about the x or the y axis."""
    angle, phase = math.pi * draw.even(0.8, 1.1), math.pi / 2 * draw.random.integers(2)
    if draw.chance(0.3):
        return Rotation(angle, phase, uniform=False)
    length = draw.log(0.7, 3)
    wave = Square(length) if draw.chance(0.5) else GaussianPulse(3 * length, length)
    drive = Drive(Shifted(wave, phase, 0.0), angle / length, through_port=True)
    return Timed(wave.duration, cavity, drive=drive)
