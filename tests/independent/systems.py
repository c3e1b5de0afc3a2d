"""Small random systems with every term on, and the engine's answer for them."""

import numpy as np

from spinmem.engine.grid import Grid
from spinmem.engine.plan import fixed_plan
from spinmem.engine.run import run
from spinmem.model.ensemble import Ensemble
from spinmem.model.pulses import Sech, Wurst
from spinmem.model.stages import Cavity, Drive, Hold, Read, Rotation, Write


def grid_of(detuning, relative, weight):
    """These classes and no others, scaled so that Σp = Σpr² = 1."""
    weight = np.asarray(weight, float) / np.sum(weight)
    relative = np.asarray(relative, float) / np.sqrt(weight @ np.square(relative))
    return Grid(np.asarray(detuning, float), relative, weight, weight)


def random_grid(rng, classes=5):
    return grid_of(rng.uniform(-2, 2, classes), *rng.uniform(0.5, 1.5, (2, classes)))


def random_ensemble(rng):
    return Ensemble(
        coupling=rng.uniform(0.7, 1.3),
        dephasing_rate=rng.uniform(0.01, 0.08),
        polarization=rng.uniform(0.6, 0.95),
    )


def random_cavity(rng, kappa=(0.2, 1.0), detuning=4.0):
    return Cavity(rng.uniform(*kappa), rng.uniform(-detuning, detuning), rng.uniform(0.05, 0.4))


def random_protocol(rng, source="cavity", target="cavity"):
    """Every kind of stage, each with its own cavity, between two swaps."""
    uniform, sign = rng.uniform, rng.choice([-1, 1])
    sech = Sech(bandwidth=uniform(10, 14), mu=sign * uniform(1, 1.5), rabi=uniform(3, 9))
    wurst = Wurst(uniform(1, 1.5), sweep=uniform(-9, 9), order=4, rabi=uniform(2, 5))
    middle = [
        Hold(uniform(0.3, 1), random_cavity(rng), "detuned"),
        Hold(uniform(0.3, 1), random_cavity(rng), "decoupled", coupled=False),
        Drive(sech, random_cavity(rng), "sech"),
        Drive(wurst, random_cavity(rng), "wurst"),
        Rotation(uniform(0, 4), phase=uniform(0, 6), uniform=True),
        Rotation(uniform(0, 4), phase=uniform(0, 6), uniform=False),
    ]
    rng.shuffle(middle)
    first, last = (Hold(uniform(0.8, 1.4), random_cavity(rng, (0, 0.3), 0.5)) for _ in range(2))
    return (Write(source), first, *middle, last, Read(target))


def random_system(seed, source="cavity", target="cavity"):
    rng = np.random.default_rng(seed)
    return random_ensemble(rng), random_protocol(rng, source, target), random_grid(rng)


def engine(ensemble, protocol, grid, step=1e-3):
    return run(fixed_plan(ensemble, protocol, grid, step))


def numbers(outputs, p_exc):
    """Every gain, every covariance and p_exc, in one array."""
    parts = [part for output in outputs for part in (output.gains, output.covariance)]
    return np.concatenate([*parts, p_exc], axis=None)


def engine_numbers(ensemble, protocol, grid, step=1e-3):
    result = engine(ensemble, protocol, grid, step)
    return numbers(result.responses, result.p_exc_end)
