"""The O(M) equations in JAX, under diffrax. A stage is one compiled call, in real arithmetic."""

import functools
import math
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.rivals.passes import State, tolerances
from spinmem.arrays import Reals
from spinmem.engine.grid import Grid
from spinmem.model.pulses import Sech
from spinmem.model.stages import Drive, Hold

jax.config.update("jax_enable_x64", True)

METHODS = ("Tsit5", "Dopri8")


class Solver:
    def __init__(self, grid: Grid, coupling: float, method: str, tolerance: float) -> None:
        self.classes = jnp.asarray(grid.detuning), jnp.asarray(coupling**2 * grid.weight)
        self.method, self.tolerance = method, tolerance

    def forward(self, stage: Hold | Drive, means: State) -> State:
        return self._solve(stage, means)[0]

    def backward(self, stage: Hold | Drive, state: State) -> tuple[State, Reals]:
        return self._solve(stage, state)

    def _solve(self, stage: Hold | Drive, state: State) -> tuple[State, Reals]:
        a, k, rows, pulse = state.cavity, state.transverse, len(state.cavity), None
        if isinstance(stage, Drive):
            assert isinstance(stage.waveform, Sech)
            pulse = stage.waveform.rabi, stage.waveform.mu, stage.waveform.beta
        start = np.concatenate([a.real, a.imag, k.real, k.imag, state.axial, np.zeros(3)], None)
        args = self.classes, stage.cavity.kappa, stage.cavity.detuning, stage.duration, pulse
        allowed = tolerances(self.tolerance, len(start), rows)
        end = np.array(_integrate(self.method, rows, start, stage.duration, allowed, args))
        (ax, ay), (x, y, z), (xx, xp, pp) = _split(end, rows)
        return State(ax + 1j * ay, x + 1j * y, z), np.array([[xx, xp], [xp, pp]])


def _split(state: Any, rows: int) -> tuple[Any, Any, Any]:
    """The cavity's quadratures, the classes' components and the noise integral."""
    return state[: 2 * rows].reshape(2, -1), state[2 * rows : -3].reshape(3, rows, -1), state[-3:]


def _rates(rows: int, time: Any, state: jax.Array, args: Any) -> jax.Array:
    """Forward in time for the means alone, and backward for the means with the adjoints."""
    (detuning, strength), kappa, offset, duration, pulse = args
    (ax, ay), (x, y, z), _ = _split(state, rows)
    sense = 1 if rows == 1 else -1
    if pulse is None:
        fx, fy = ax[0], ay[0]
        dax = sense * (-kappa * fx + offset * fy + jnp.sum(strength * y[0]))
        day = sense * (-kappa * fy - offset * fx - jnp.sum(strength * x[0]))
    else:
        rabi, mu, beta = pulse
        sech = 1 / jnp.cosh(beta * (time - duration / 2))  # Even, so either sense will do.
        fx, fy = (
            rabi * sech * jnp.cos(mu * jnp.log(sech)),
            rabi * sech * jnp.sin(mu * jnp.log(sech)),
        )
        dax = day = jnp.zeros(())
    dx, dy = sense * (detuning * y - fy * z), sense * (fx * z - detuning * x)
    dz = sense * (fy * x - fx * y)
    if rows == 1:
        return jnp.concatenate([dax, day, dx, dy, dz, jnp.zeros(3)], axis=None)

    source = math.sqrt(0.5) * np.array([[0], [1], [1]])
    dx, dy = dx - source * ay[:, None], dy + source * ax[:, None]
    ax, ay = ax[1:], ay[1:]
    sum_x, sum_y = (jnp.sum(strength * (c[0] * z[1:] - z[0] * c[1:]), axis=1) for c in (x, y))
    adjoint_x = -kappa * ax - offset * ay - math.sqrt(2) * sum_y
    adjoint_y = -kappa * ay + offset * ax + math.sqrt(2) * sum_x
    leak = [kappa * (ax[i] * ax[j] + ay[i] * ay[j]) for i, j in ((0, 0), (0, 1), (1, 1))]
    return jnp.concatenate([dax, adjoint_x, day, adjoint_y, dx, dy, dz, *leak], axis=None)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _integrate(
    method: str, rows: int, start: Reals, duration: float, tolerance: Reals, args: Any
) -> jax.Array:
    return diffrax.diffeqsolve(
        diffrax.ODETerm(functools.partial(_rates, rows)),
        getattr(diffrax, method)(),
        t0=0.0,
        t1=duration,
        dt0=0.01,
        y0=start,
        args=args,
        stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
        # No gradients are wanted, so a plain while loop will do.
        adjoint=diffrax.ForwardMode(),
        max_steps=None,
        throw=False,
    ).ys[0]
