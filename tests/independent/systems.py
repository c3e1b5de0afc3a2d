"""Small random systems with every term on, and the engine's answer for them."""

from dataclasses import replace

import numpy as np

from spinmem.engine.grid import Grid
from spinmem.engine.plan import fixed_plan
from spinmem.engine.run import run
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Drive, Read, Rotation, Timed, Window, Write
from spinmem.model.waves import Exponential, GaussianPulse, Samples, Sech, Shifted, Square, Wurst

GEOMETRIES = ["reflection", "notch", "transmission"]
STARTS = ["thermal", "saturated", "inverted"]


def grid_of(detuning, relative, weight):
    """These classes and no others, scaled so that Σp = Σpr² = 1. `weight` is [r, Δ]."""
    weight = np.asarray(weight, float) / np.sum(weight)
    relative = np.asarray(relative, float) / np.sqrt(weight.sum(axis=1) @ np.square(relative))
    return Grid(np.asarray(detuning, float), relative, weight, weight)


def random_grid(rng, detunings=3):
    weight = rng.uniform(0.5, 1.5, (2, detunings))
    return grid_of(rng.uniform(-2, 2, detunings), rng.uniform(0.5, 1.5, 2), weight)


def random_ensemble(rng):
    return Ensemble(
        coupling=rng.uniform(0.7, 1.3),
        dephasing_rate=rng.uniform(0.01, 0.08),
        polarization=rng.uniform(0.6, 0.95),
    )


def random_cavity(rng, kappa=(0.2, 1.0), detuning=4.0):
    return Cavity(rng.uniform(*kappa), rng.uniform(-detuning, detuning), rng.uniform(0.05, 0.4))


def pulse(wave, rabi, cavity, name="", through_port=False):
    return Timed(wave.duration, cavity, name, drive=Drive(wave, rabi, through_port))


def random_protocol(rng, source="cavity", target="cavity"):
    """Every kind of step that needs no port, each with its own cavity, between two swaps."""
    uniform, sign = rng.uniform, rng.choice([-1, 1])
    sech = Sech(bandwidth=uniform(10, 14), mu=sign * uniform(1, 1.5))
    wurst = Wurst(uniform(1, 1.5), sweep=uniform(-9, 9), order=4)
    middle = [
        Timed(uniform(0.3, 1), random_cavity(rng), "detuned"),
        Timed(uniform(0.3, 1), random_cavity(rng), "decoupled", coupled=False),
        pulse(sech, uniform(3, 9), random_cavity(rng), "sech"),
        pulse(wurst, uniform(2, 5), random_cavity(rng), "wurst"),
        Rotation(uniform(0, 4), phase=uniform(0, 6), uniform=True),
        Rotation(uniform(0, 4), phase=uniform(0, 6), uniform=False),
    ]
    rng.shuffle(middle)
    first, last = (Timed(uniform(0.8, 1.4), random_cavity(rng, (0, 0.3), 0.5)) for _ in range(2))
    return (Write(source), first, *middle, last, Read(target))


def random_system(seed, source="cavity", target="cavity"):
    rng = np.random.default_rng(seed)
    return random_ensemble(rng), random_protocol(rng, source, target), random_grid(rng)


def random_wave(rng, duration):
    uniform = rng.uniform
    values = uniform(0.3, 1, 4) * np.exp(1j * uniform(-1, 1, 4))
    shapes = [
        Square(duration),
        GaussianPulse(duration, duration * uniform(0.3, 0.8)),
        Exponential(duration, rng.choice([-1, 1]) * uniform(0.4, 1)),
        Wurst(duration, uniform(-6, 6), 4),
        Sech(8 / duration, rng.choice([-0.5, 0.5])),
        Samples(tuple(np.linspace(0, duration, 4)), tuple(values)),
    ]
    return Shifted(shapes[rng.integers(len(shapes))], uniform(0, 6), uniform(-1.5, 1.5))


def random_sequence(rng):
    """Every kind of step at a port, in any order. Half of the ports and detunings are ramps."""
    uniform = rng.uniform

    def ramp(low, high):
        count = rng.choice([1, 1, 2, 3])
        return uniform(low, high) if count == 1 else tuple(uniform(low, high, count))

    def step(*parts, coupled=True, source=None):
        duration, keys = uniform(0.6, 1.1), {}
        cavity = Cavity(uniform(0.05, 0.3), ramp(-2, 2), uniform(0.05, 0.4), ramp(0.3, 1.2))
        if "input" in parts:
            keys["input"] = random_wave(rng, duration)
        if "given" in parts or "matched" in parts:
            mode = random_wave(rng, duration) if "given" in parts else None
            keys["output"] = Window(source, mode)
        if "drive" in parts or "rabi" in parts:
            keys["drive"] = Drive(random_wave(rng, duration), uniform(3, 6), "drive" in parts)
        return Timed(duration, cavity, coupled=coupled, **keys)

    middle = [
        step(),
        step(coupled=False),
        step("drive"),
        step("rabi"),
        step("input", coupled=uniform() < 0.7),
        step("input", rng.choice(["given", "matched"]), source=0),
        step("given", coupled=uniform() < 0.7),
        Rotation(uniform(0, 4), phase=uniform(0, 6), uniform=uniform() < 0.5),
    ]
    rng.shuffle(middle)
    return (step("input", rng.choice(["given", "matched"])), *middle, step("matched", source=1))


def random_port_system(seed):
    rng = np.random.default_rng(seed)
    return random_ensemble(rng), random_sequence(rng), random_grid(rng)


def with_cavities(steps, change):
    return tuple(replace(s, cavity=change(s.cavity)) if isinstance(s, Timed) else s for s in steps)


def relaxing(ensemble, rng, start="thermal"):
    """With T1 and Γ_P as well, each of which relaxes a good share of the spins in a sequence."""
    rate = rng.uniform(0.04, 0.12)
    return replace(
        ensemble,
        relaxation_rate=rate,
        dephasing_rate=ensemble.dephasing_rate + rate / 2,
        purcell=True,
        spins=rng.uniform(15, 30),
        start=start,
    )


def in_geometry(steps, geometry, rng):
    """Half of the internal losses, and of a transmission's output ports, become ramps."""

    def ramp(value):
        count = rng.choice([1, 1, 2, 3])
        return value if count == 1 else tuple(value * rng.uniform(0.4, 1.6, count))

    def changed(cavity):
        second = ramp(rng.uniform(0.3, 0.9)) if geometry == "transmission" else 0.0
        internal = ramp(cavity.internal)
        return replace(cavity, internal=internal, output_port=second, geometry=geometry)

    return with_cavities(steps, changed)


def without_inputs(steps):
    """The windows then read the pulses' own echo."""

    def changed(step):
        return replace(step, input=None, output=step.output and Window(mode=step.output.mode))

    return tuple(changed(step) if isinstance(step, Timed) else step for step in steps)


def relaxing_sequence(seed, geometry="reflection", start="thermal", inputs=True):
    ensemble, steps, grid = random_port_system(seed)
    rng = np.random.default_rng([seed, 1])
    ensemble, steps = relaxing(ensemble, rng, start), in_geometry(steps, geometry, rng)
    return ensemble, steps if inputs else without_inputs(steps), grid


def relaxing_protocol(seed, source="cavity", target="cavity", start="thermal"):
    ensemble, steps, grid = random_system(seed, source, target)
    rng = np.random.default_rng([seed, 1])
    return relaxing(ensemble, rng, start), in_geometry(steps, "reflection", rng), grid


def engine(ensemble, steps, grid, dt=1e-3, joint=False):
    return run(fixed_plan(ensemble, steps, grid, dt, joint=joint))


def numbers(outputs, p_exc):
    """Every gain, every covariance and p_exc, in one array."""
    parts = [part for output in outputs for part in (output.gains, output.covariance)]
    return np.concatenate([*parts, p_exc], axis=None)


def engine_numbers(ensemble, steps, grid, dt=1e-3):
    result = engine(ensemble, steps, grid, dt)
    return numbers(result.responses, result.p_exc_end)
