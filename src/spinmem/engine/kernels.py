"""The compiled loops: fourth-order exponential Runge–Kutta steps of the cavity and the classes.

This file imports nothing of the package, because numba's cache notices edits to this file only.

Classes are stored in blocks of LANES, with one small real array per component. Every address in
a block is then a constant offset, which lets the compiler vectorise without checks for overlap.

A class is a vector (s, z), with s complex. Its precession and dephasing are exact: `turn` is
their factor over half a step (Lawson's method). The cavity's detuning and decay are exact too,
through the weights in `Tableau` (Cox and Matthews, J. Comput. Phys. 176, 430). The cavity needs
a sum over all classes after each stage; two stages fit in one sweep, so a step is two sweeps.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

LANES = 64

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Block = Any
"""A record of one of the two types below."""
Blocks = NDArray[Any]


def _record(*names: str) -> np.dtype:
    return np.dtype([(name, np.float64, (LANES,)) for name in names], align=True)


CLASS = _record("turn_x", "turn_y", "relative", "reaction", "strength", "noise", "share")
"""`relative` is r, `reaction` is g_ens² p r, and `strength` is c² = g_ens² p r².
`noise` weights the dephasing noise, and `share` the averages over the ensemble."""

VECTOR = _record("x", "y", "z", "mid_x", "mid_y", "mid_z", "sum_x", "sum_y", "sum_z")
"""(x + iy, z), its value at the middle of a step, and the Runge–Kutta sum so far."""


class Tableau(NamedTuple):
    """Weights for a step of dy/dt = λy + F(t)."""

    half: complex
    to_half: complex
    first: complex
    middle: complex
    last: complex


_OPTIONS: dict[str, Any] = {"fastmath": True, "nogil": True, "error_model": "numpy"}


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # No folder can take the cache.
        return numba.njit(function, **_OPTIONS)


def _inlined(function: Callable[..., Any]) -> Any:
    return numba.njit(function, forceinline=True, **_OPTIONS)


@_inlined
def _torque(field: complex, s: complex, z: float) -> tuple[complex, float]:
    """ds/dt = iΩz and dz/dt = Im(Ωs*)."""
    return complex(-field.imag * z, field.real * z), field.imag * s.real - field.real * s.imag


@_inlined
def _open_step(
    s: complex, z: float, turn: complex, f1: complex, f2: complex, push1: complex, push2: complex
) -> tuple[complex, complex, float, complex, float, complex, float]:
    """Stages 1 and 2. The fields `f` and the sources `push` come multiplied by half a step.

    Returns the freely turned s, the two estimates of the midpoint, and the sum so far.
    """
    ds1, dz1 = _torque(f1, s, z)
    ds1, free = turn * (ds1 + push1), turn * s
    s2, z2 = free + ds1, z + dz1
    ds2, dz2 = _torque(f2, s2, z2)
    ds2 += push2
    total_s, total_z = free + (ds1 + 2 * ds2) * (1 / 3), z + (dz1 + 2 * dz2) * (1 / 3)
    return free, s2, z2, free + ds2, z + dz2, total_s, total_z


@_inlined
def _close_step(
    free: complex,
    z: float,
    s3: complex,
    z3: float,
    total_s: complex,
    total_z: float,
    turn: complex,
    f3: complex,
    f4: complex,
    push3: complex,
    push4: complex,
) -> tuple[complex, float, complex, float]:
    """Stages 3 and 4. Returns the first estimate of the step's end, and the final one."""
    ds3, dz3 = _torque(f3, s3, z3)
    ds3 += push3
    s4, z4 = turn * (free + 2 * ds3), z + 2 * dz3
    ds4, dz4 = _torque(f4, s4, z4)
    end_s = turn * (total_s + ds3 * (2 / 3)) + (ds4 + push4) * (1 / 3)
    return s4, z4, end_s, total_z + dz3 * (2 / 3) + dz4 * (1 / 3)


@_inlined
def _open(
    c: Block, v: Block, i: int, f1: complex, f2: complex, push1: complex, push2: complex
) -> tuple[complex, float, complex, float]:
    """The first half of a step of vector i of a block. Returns its values at stages 2 and 3."""
    r, turn = c.relative[i], complex(c.turn_x[i], c.turn_y[i])
    free, s2, z2, s3, z3, total_s, total_z = _open_step(
        complex(v.x[i], v.y[i]), v.z[i], turn, r * f1, r * f2, push1, push2
    )
    v.x[i], v.y[i] = free.real, free.imag
    v.mid_x[i], v.mid_y[i], v.mid_z[i] = s3.real, s3.imag, z3
    v.sum_x[i], v.sum_y[i], v.sum_z[i] = total_s.real, total_s.imag, total_z
    return s2, z2, s3, z3


@_inlined
def _close(
    c: Block, v: Block, i: int, f3: complex, f4: complex, push3: complex, push4: complex
) -> tuple[complex, float, complex, float]:
    """The second half of the step. Returns the values at stage 4 and at the end."""
    r, turn = c.relative[i], complex(c.turn_x[i], c.turn_y[i])
    free, s3 = complex(v.x[i], v.y[i]), complex(v.mid_x[i], v.mid_y[i])
    total = complex(v.sum_x[i], v.sum_y[i])
    s4, z4, s, z = _close_step(
        free, v.z[i], s3, v.mid_z[i], total, v.sum_z[i], turn, r * f3, r * f4, push3, push4
    )
    v.x[i], v.y[i], v.z[i] = s.real, s.imag, z
    return s4, z4, s, z


@_compiled
def _observe(classes: Blocks, means: Blocks) -> tuple[complex, complex, float]:
    """g_ens² Σ p r s, which drives the cavity, and the ensemble's averages of r s and z."""
    reaction, transverse, axial = 0j, 0j, 0.0
    for b in range(len(classes)):
        c, v = classes[b], means[b]
        for i in range(LANES):
            s = complex(v.x[i], v.y[i])
            reaction += c.reaction[i] * s
            transverse += c.share[i] * c.relative[i] * s
            axial += c.share[i] * v.z[i]
    return reaction, transverse, axial


@_compiled
def _steer(
    classes: Blocks, means: Blocks, growth: float, start: complex, middle: complex, end: complex
) -> None:
    """One step of the means in a known field, with `growth` times each class's turn."""
    for b in range(len(classes)):
        c, v = classes[b], means[b]
        for i in range(LANES):
            r, turn = c.relative[i], growth * complex(c.turn_x[i], c.turn_y[i])
            free, s2, z2, s3, z3, total_s, total_z = _open_step(
                complex(v.x[i], v.y[i]), v.z[i], turn, r * start, r * middle, 0j, 0j
            )
            s4, z4, s, z = _close_step(
                free, v.z[i], s3, z3, total_s, total_z, turn, r * middle, r * end, 0j, 0j
            )
            # With this midpoint, Simpson's rule gives what the four stages would.
            mid = 0.5 * (s2 + s3) + 0.25 * (s4 - s) * turn.conjugate()
            v.mid_x[i], v.mid_y[i] = mid.real, mid.imag
            v.mid_z[i] = 0.5 * (z2 + z3) + 0.25 * (z4 - z)
            v.x[i], v.y[i], v.z[i] = s.real, s.imag, z


@_compiled
def drive(classes: Blocks, means: Blocks, step: float, field: Complexes, trace: Complexes) -> None:
    """Step the means through a prescribed `field`, given at every half step.

    If `trace` has rows, row n takes `_observe` after n steps.
    """
    steps, h = len(field) // 2, step / 2
    for n in range(steps + 1):
        if len(trace):
            trace[n, 0], trace[n, 1], trace[n, 2] = _observe(classes, means)
        if n < steps:
            f1, f2, f4 = h * field[2 * n], h * field[2 * n + 1], h * field[2 * n + 2]
            _steer(classes, means, 1.0, f1, f2, f4)


@_compiled
def advance(
    classes: Blocks, means: Blocks, step: float, t: Tableau, field: Complexes, trace: Complexes
) -> None:
    """Step the means and a free cavity, dΩ/dt = λΩ − i g_ens² Σ p r s.

    `field` comes with Ω at the start, and leaves with Ω at every half step. `trace` is as above.
    """
    steps, h = len(field) // 2, step / 2
    sum1 = _observe(classes, means)[0]
    for n in range(steps + 1):
        if len(trace):
            trace[n, 0], trace[n, 1], trace[n, 2] = _observe(classes, means)
        if n == steps:
            break
        y1 = field[2 * n]
        y2 = t.half * y1 - 1j * t.to_half * sum1
        sum2, sum3, sum4, sum_end = 0j, 0j, 0j, 0j
        for b in range(len(classes)):
            c, v = classes[b], means[b]
            for i in range(LANES):
                s2, _, s3, _ = _open(c, v, i, h * y1, h * y2, 0j, 0j)
                sum2 += c.reaction[i] * s2
                sum3 += c.reaction[i] * s3
        y3 = t.half * y1 - 1j * t.to_half * sum2
        y4 = t.half * y2 - 1j * t.to_half * (2 * sum3 - sum1)
        for b in range(len(classes)):
            c, v = classes[b], means[b]
            for i in range(LANES):
                s4, _, s, _ = _close(c, v, i, h * y3, h * y4, 0j, 0j)
                sum4 += c.reaction[i] * s4
                sum_end += c.reaction[i] * s
        y = t.half * t.half * y1 - 1j * (t.first * sum1 + t.middle * (sum2 + sum3) + t.last * sum4)
        field[2 * n + 1], field[2 * n + 2] = 0.5 * (y2 + y3) + 0.25 * (y4 - y), y
        sum1 = sum_end


@_compiled
def _adjoint_step(
    classes: Blocks,
    means: Blocks,
    adjoint: Blocks,
    h: float,
    t: Tableau,
    a1: complex,
    sum1: complex,
    start: complex,
    middle: complex,
    end: complex,
) -> tuple[complex, complex]:
    """One step back of (A, k, k_z), once the means have taken it.

    The sums are Σ c² (s k_z − z k). Returns A and that sum at the step's end.
    """
    push, to_half = 1j * h * math.sqrt(0.5), 1j * math.sqrt(2) * t.to_half
    a2 = t.half * a1 + to_half * sum1
    sum2, sum3, sum4, sum_end = 0j, 0j, 0j, 0j
    for b in range(len(classes)):
        c, m, v = classes[b], means[b], adjoint[b]
        for i in range(LANES):
            s, z = c.strength[i] * complex(m.mid_x[i], m.mid_y[i]), c.strength[i] * m.mid_z[i]
            k2, kz2, k3, kz3 = _open(c, v, i, start, middle, push * a1, push * a2)
            sum2 += s * kz2 - z * k2
            sum3 += s * kz3 - z * k3
    a3 = t.half * a1 + to_half * sum2
    a4 = t.half * a2 + to_half * (2 * sum3 - sum1)
    for b in range(len(classes)):
        c, m, v = classes[b], means[b], adjoint[b]
        for i in range(LANES):
            s, z = c.strength[i] * complex(m.x[i], m.y[i]), c.strength[i] * m.z[i]
            k4, kz4, k, kz = _close(c, v, i, middle, end, push * a3, push * a4)
            sum4 += s * kz4 - z * k4
            sum_end += s * kz - z * k
    source = t.first * sum1 + t.middle * (sum2 + sum3) + t.last * sum4
    return t.half * t.half * a1 + 1j * math.sqrt(2) * source, sum_end


@_compiled
def _overlaps(classes: Blocks, one: Blocks, two: Blocks) -> tuple[float, float, float]:
    """Re Σ c² k_i k_j* for ij = XX, XP and PP."""
    xx, xp, pp = 0.0, 0.0, 0.0
    for b in range(len(classes)):
        c, u, v = classes[b], one[b], two[b]
        for i in range(LANES):
            xx += c.noise[i] * (u.x[i] * u.x[i] + u.y[i] * u.y[i])
            xp += c.noise[i] * (u.x[i] * v.x[i] + u.y[i] * v.y[i])
            pp += c.noise[i] * (v.x[i] * v.x[i] + v.y[i] * v.y[i])
    return xx, xp, pp


@_compiled
def retrace(
    classes: Blocks,
    means: Blocks,
    adjoints: Blocks,
    step: float,
    t: Tableau,
    field: Complexes,
    growth: float,
    sums: Complexes,
    cavity: Complexes,
    overlaps: Reals,
) -> None:
    """Step the means and the adjoints of X and P from the end of `field` back to its start.

    The means are recomputed, not stored: going back they turn like the adjoints, but grow by
    `growth` where those decay. `sums` holds the adjoints' Σ c² (s k_z − z k). `cavity` comes with
    A in its first row, and row n takes A after n steps. So does `overlaps`, if it has rows.
    """
    steps, h = len(field) // 2, step / 2
    for n in range(steps + 1):
        if len(overlaps):
            overlaps[n, 0], overlaps[n, 1], overlaps[n, 2] = _overlaps(
                classes, adjoints[0], adjoints[1]
            )
        if n == steps:
            break
        now = 2 * (steps - n)
        f1, f2, f4 = -h * field[now], -h * field[now - 1], -h * field[now - 2]
        _steer(classes, means, growth, f1, f2, f4)
        for j in range(2):
            cavity[n + 1, j], sums[j] = _adjoint_step(
                classes, means, adjoints[j], h, t, cavity[n, j], sums[j], f1, f2, f4
            )
