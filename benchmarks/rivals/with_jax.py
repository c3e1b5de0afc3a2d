"""The O(M) equations in JAX, under diffrax. A stretch is one compiled call, in real arithmetic."""

import functools
import math
from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.rivals.stretch import INTEGRALS, INTERVALS, Spins, State, Stretch, Work, tolerances
from spinmem.arrays import Reals

jax.config.update("jax_enable_x64", True)

NAME = "diffrax"
METHODS = ("Tsit5", "Dopri8")


class _Terms(NamedTuple):
    """Each choice is compiled apart, so that no device pays for terms that it does not have."""

    rows: int
    port: bool
    dephasing: bool


def prepare(method: str, tolerance: float, spins: Spins, stretch: Stretch, state: State) -> Work:
    a, k, rows = state.cavity, state.transverse, len(state.cavity)
    parts = [a.real, a.imag, k.real, k.imag, state.axial, np.zeros(INTEGRALS)]
    start = np.concatenate(parts, axis=None)
    terms = _Terms(rows, bool(stretch.port), bool(spins.dephasing))
    given = start, tolerances(tolerance, len(start), rows), spins, stretch
    arrays = jax.block_until_ready(jax.device_put(jax.tree.map(np.float64, given)))
    idle = arrays[-1]._replace(duration=jax.device_put(np.float64(0)))
    _integrate(method, terms, *arrays[:-1], idle).block_until_ready()  # To compile.

    def work() -> tuple[State, Reals]:
        (ax, ay), (x, y, z), integrals = _split(np.array(_integrate(method, terms, *arrays)), rows)
        return State(ax + 1j * ay, x + 1j * y, z), integrals

    return work


def _split(state: Any, rows: int) -> tuple[Any, Any, Any]:
    """The cavity's quadratures, the classes' components and the integrals."""
    classes = state[2 * rows : -INTEGRALS].reshape(3, rows, -1)
    return state[: 2 * rows].reshape(2, -1), classes, state[-INTEGRALS:]


def _wave(stretch: Stretch, time: Any) -> Any:
    place = time / stretch.interval
    index = jnp.clip(place.astype(int), 0, INTERVALS - 1)
    (a, b, c, d), x = stretch.spline[index], place - index
    return ((a * x + b) * x + c) * x + d


def _overlaps(x: Any, y: Any) -> list[Any]:
    return [x[i] * x[j] + y[i] * y[j] for i, j in ((0, 0), (0, 1), (1, 1))]


def _rates(terms: _Terms, time: Any, state: jax.Array, args: tuple[Spins, Stretch]) -> jax.Array:
    """Forward in time for the means alone, and backward for the means with the adjoints."""
    (detuning, relative, reaction, strength, gamma), stretch = args
    (ax, ay), (x, y, z), _ = _split(state, terms.rows)
    sense = 1 if terms.rows == 1 else -1
    wx, wy = _wave(stretch, stretch.start + (time if sense == 1 else stretch.duration - time))
    kappa, offset, free = stretch.internal + stretch.port, stretch.detuning, stretch.rabi == 0
    fx, fy = stretch.rabi * wx + free * ax[0], stretch.rabi * wy + free * ay[0]
    dax = stretch.forcing * wx - kappa * fx + offset * fy + jnp.sum(reaction * y[0])
    day = stretch.forcing * wy - kappa * fy - offset * fx - jnp.sum(reaction * x[0])
    dax, day = sense * free * dax, sense * free * day
    fx, fy = relative * fx, relative * fy
    dx, dy = sense * (detuning * y - fy * z), sense * (fx * z - detuning * x)
    dz = sense * (fy * x - fx * y)
    if terms.dephasing:
        decay = gamma * np.array([[sense], [1], [1]])[: terms.rows]
        dx, dy = dx - decay * x, dy - decay * y
    if terms.rows == 1:
        return jnp.concatenate([dax, day, dx, dy, dz, jnp.zeros(INTEGRALS)], axis=None)

    source = math.sqrt(0.5) * np.array([[0], [1], [1]])
    dx, dy = dx - source * ay[:, None], dy + source * ax[:, None]
    ax, ay = ax[1:], ay[1:]
    sum_x, sum_y = (jnp.sum(strength * (c[0] * z[1:] - z[0] * c[1:]), axis=1) for c in (x, y))
    adjoint_x = -kappa * ax - offset * ay - math.sqrt(2) * sum_y
    adjoint_y = -kappa * ay + offset * ax + math.sqrt(2) * sum_x
    noise, gains = stretch.internal * jnp.array(_overlaps(ax, ay)), jnp.zeros(4)
    if terms.port:
        opening = jnp.sqrt(2 * stretch.port)
        vx, vy = stretch.mode * jnp.array([[wx, -wy], [wy, wx]])
        adjoint_x, adjoint_y = adjoint_x + opening * vx, adjoint_y + opening * vy
        hx, hy = opening * ax - vx, opening * ay - vy
        noise += jnp.array(_overlaps(hx, hy)) / 2
        gains = stretch.input * jnp.stack([hx * wx + hy * wy, hy * wx - hx * wy], axis=1)
    if terms.dephasing:
        noise += 2 * gamma * jnp.array([jnp.sum(strength * o) for o in _overlaps(x[1:], y[1:])])
    return jnp.concatenate([dax, adjoint_x, day, adjoint_y, dx, dy, dz, noise, gains], axis=None)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _integrate(
    method: str, terms: _Terms, start: Reals, tolerance: Reals, spins: Spins, stretch: Stretch
) -> jax.Array:
    return diffrax.diffeqsolve(
        diffrax.ODETerm(functools.partial(_rates, terms)),
        getattr(diffrax, method)(),
        t0=0.0,
        t1=stretch.duration,
        dt0=stretch.dt,
        y0=start,
        args=(spins, stretch),
        stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
        # No gradients are wanted, so a plain while loop will do.
        adjoint=diffrax.ForwardMode(),
        max_steps=None,
        throw=False,
    ).ys[0]
