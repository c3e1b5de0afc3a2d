"""The compiled loops: fourth-order exponential Runge–Kutta steps of the cavity and the classes.

This file imports nothing of the package, because numba's cache notices edits to this file only.

Classes are stored in blocks of LANES, with one small real array per component. Every address in
a block is then a constant offset, which lets the compiler vectorise the loop over a block.

A class is a vector (s, z), with s complex. Its precession and dephasing are exact: `turn` is
their factor over half a step (Lawson's method). The cavity's detuning and decay are exact too,
through the weights in `Tableau` (Krogstad's method). The cavity needs a sum over all classes at
each of the four stages. One sweep gives stages 2 and 3 and stores nothing. A second sweep
repeats them, which costs less than loading them, and finishes the step.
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
Blocks = NDArray[Any]
"""Records of one of the two types below."""
Stages = tuple[complex, complex, complex, complex]
"""A value at each of the four stages: start, middle, middle, end."""


def _record(*names: str) -> np.dtype:
    return np.dtype([(name, np.float64, (LANES,)) for name in names], align=True)


CLASS = _record("turn_x", "turn_y", "relative", "reaction", "strength", "noise", "share")
"""`relative` is r, `reaction` is g_ens² p r, and `strength` is c² = g_ens² p r².
`noise` weights the dephasing noise, and `share` the averages over the ensemble."""

VECTOR = _record("x", "y", "z", "mid_x", "mid_y", "mid_z")
"""(x + iy, z), and for the means their value in the middle of the last step."""


class Tableau(NamedTuple):
    """Weights for a step of dy/dt = λy + F(t). `tableau.py` derives them."""

    half: complex
    to_half: complex
    slope_half: complex
    to_end: complex
    slope_end: complex
    bend_end: complex
    rate: complex
    per_half_step: float
    ring_3: complex
    ring_4: complex
    ring_middle: complex
    ring_end: complex


_OPTIONS: dict[str, Any] = {"fastmath": True, "nogil": True, "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True}
"""Wrappers that nothing calls would take a third of the time to compile."""


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # No folder can take the cache.
        return numba.njit(function, **_OPTIONS)


def _inlined(function: Callable[..., Any]) -> Any:
    return numba.njit(function, forceinline=True, **_OPTIONS, **_INTERNAL)


def _called(function: Callable[..., Any]) -> Any:
    return numba.njit(function, **_OPTIONS, **_INTERNAL)


@_inlined
def _cavity_middle(t: Tableau, y: complex, f1: complex) -> complex:
    """The cavity at stage 2."""
    return t.half * y + t.to_half * f1


@_inlined
def _cavity_stages(
    t: Tableau, y: complex, f1: complex, f2: complex, f3: complex
) -> tuple[Stages, complex]:
    """The cavity at the four stages, as the spins are given it, and its second derivative."""
    curvature = t.rate * (t.rate * y + f1) + t.per_half_step * (0.5 * (f2 + f3) - f1)
    y2 = _cavity_middle(t, y, f1)
    y3 = y2 + t.slope_half * (f2 - f1) + t.ring_3 * curvature
    y4 = t.half * t.half * y + t.to_end * f1 + t.slope_end * (f3 - f1) + t.ring_4 * curvature
    return (y, y2, y3, y4), curvature


@_inlined
def _cavity_end(t: Tableau, y: Stages, f: Stages, curvature: complex) -> tuple[complex, complex]:
    """The cavity at the end, and the middle with which Simpson's rule equals the four stages."""
    slope, bend = 0.5 * (f[1] + f[2]) - f[0], f[0] - f[1] - f[2] + f[3]
    end = t.half * t.half * y[0] + t.to_end * f[0] + t.slope_end * slope + t.bend_end * bend
    end += t.ring_end * curvature
    return 0.5 * (y[1] + y[2]) + 0.25 * (y[3] - end), end


@_inlined
def _torque(field: complex, s: complex, z: float) -> tuple[complex, float]:
    """ds/dt = iΩz and dz/dt = Im(Ωs*)."""
    return complex(-field.imag * z, field.real * z), field.imag * s.real - field.real * s.imag


@_inlined
def _step(
    s: complex, z: float, r: float, turn: complex, field: Stages, push: Stages
) -> tuple[Stages, tuple[float, float, float, float]]:
    """s and z at stages 2, 3 and 4 and at the end. The compiler drops what a caller leaves unused.

    The field and the source `push` of s come multiplied by half a step.
    """
    ds1, dz1 = _torque(r * field[0], s, z)
    ds1, free = turn * (ds1 + push[0]), turn * s
    s2, z2 = free + ds1, z + dz1
    ds2, dz2 = _torque(r * field[1], s2, z2)
    s3, z3 = free + ds2 + push[1], z + dz2
    ds3, dz3 = _torque(r * field[2], s3, z3)
    ds3 += push[2]
    s4, z4 = turn * (free + 2 * ds3), z + 2 * dz3
    ds4, dz4 = _torque(r * field[3], s4, z4)
    s_end = (turn * (s2 + 2 * s3 - free) + s4 + ds4 + push[3]) * (1 / 3)
    z_end = z + (dz1 + 2 * (dz2 + dz3) + dz4) * (1 / 3)
    return (s2, s3, s4, s_end), (z2, z3, z4, z_end)


_NONE = (0j, 0j, 0j, 0j)


@_called
def _observe(classes: Blocks, means: Blocks) -> tuple[complex, complex, complex]:
    """g_ens² Σ p r s, which drives the cavity, and the ensemble's averages of r s and z."""
    reaction, transverse, axial = 0j, 0j, 0.0
    for b in range(len(classes)):
        c, v = classes[b], means[b]
        for i in range(LANES):
            s = complex(v.x[i], v.y[i])
            reaction += c.reaction[i] * s
            transverse += c.share[i] * c.relative[i] * s
            axial += c.share[i] * v.z[i]
    return reaction, transverse, complex(axial)


@_called
def _steer(classes: Blocks, means: Blocks, growth: float, field: Stages) -> None:
    """One step of the means in a known field, with `growth` times each class's turn."""
    for b in range(len(classes)):
        c, v = classes[b], means[b]
        for i in range(LANES):
            turn = growth * complex(c.turn_x[i], c.turn_y[i])
            s, z = _step(complex(v.x[i], v.y[i]), v.z[i], c.relative[i], turn, field, _NONE)
            mid = 0.5 * (s[0] + s[1]) + 0.25 * (s[2] - s[3]) * turn.conjugate()
            v.mid_x[i], v.mid_y[i] = mid.real, mid.imag
            v.mid_z[i] = 0.5 * (z[0] + z[1]) + 0.25 * (z[2] - z[3])
            v.x[i], v.y[i], v.z[i] = s[3].real, s[3].imag, z[3]


@_called
def _free_step(
    classes: Blocks, means: Blocks, h: float, t: Tableau, y1: complex, f1: complex
) -> tuple[complex, complex, complex]:
    """One step of the means and a free cavity, whose source is F = −i g_ens² Σ p r s.

    Returns Ω in the middle and at the end, and F at the end.
    """
    field = (h * y1, h * _cavity_middle(t, y1, f1), 0j, 0j)
    sum2, sum3, sum4, sum_end = 0j, 0j, 0j, 0j
    for b in range(len(classes)):
        c, v = classes[b], means[b]
        for i in range(LANES):
            turn = complex(c.turn_x[i], c.turn_y[i])
            s, z = _step(complex(v.x[i], v.y[i]), v.z[i], c.relative[i], turn, field, _NONE)
            sum2 += c.reaction[i] * s[0]
            sum3 += c.reaction[i] * s[1]
    f2, f3 = -1j * sum2, -1j * sum3
    y, curvature = _cavity_stages(t, y1, f1, f2, f3)
    field = (h * y[0], h * y[1], h * y[2], h * y[3])
    for b in range(len(classes)):
        c, v = classes[b], means[b]
        for i in range(LANES):
            turn = complex(c.turn_x[i], c.turn_y[i])
            s, z = _step(complex(v.x[i], v.y[i]), v.z[i], c.relative[i], turn, field, _NONE)
            sum4 += c.reaction[i] * s[2]
            sum_end += c.reaction[i] * s[3]
            v.x[i], v.y[i], v.z[i] = s[3].real, s[3].imag, z[3]
    middle, end = _cavity_end(t, y, (f1, f2, f3, -1j * sum4), curvature)
    return middle, end, -1j * sum_end


@_compiled
def advance(
    classes: Blocks,
    means: Blocks,
    step: float,
    t: Tableau,
    free: bool,
    field: Complexes,
    trace: Complexes,
) -> None:
    """Step the means forward through `field`, which is Ω at every half step.

    If the cavity is `free`, only the first Ω is given, and the rest is filled in.
    If `trace` has rows, row n takes `_observe` after n steps.
    """
    steps, h = len(field) // 2, step / 2
    source = -1j * _observe(classes, means)[0]
    for n in range(steps + 1):
        if len(trace):
            trace[n, 0], trace[n, 1], trace[n, 2] = _observe(classes, means)
        if n == steps:
            break
        if free:
            field[2 * n + 1], field[2 * n + 2], source = _free_step(
                classes, means, h, t, field[2 * n], source
            )
        else:
            middle = h * field[2 * n + 1]
            _steer(classes, means, 1.0, (h * field[2 * n], middle, middle, h * field[2 * n + 2]))


@_called
def _adjoint_step(
    classes: Blocks,
    means: Blocks,
    adjoint: Blocks,
    h: float,
    t: Tableau,
    field: Stages,
    a1: complex,
    f1: complex,
) -> tuple[complex, complex, complex]:
    """One step back of (A, k, k_z), once the means have taken it.

    The source of A is F = i√2 Σ c² (s k_z − z k). Returns A in the middle and at the end,
    and F at the end.
    """
    to_k, to_a = 1j * h * math.sqrt(0.5), 1j * math.sqrt(2)
    push = (to_k * a1, to_k * _cavity_middle(t, a1, f1), 0j, 0j)
    sum2, sum3, sum4, sum_end = 0j, 0j, 0j, 0j
    for b in range(len(classes)):
        c, m, v = classes[b], means[b], adjoint[b]
        for i in range(LANES):
            turn = complex(c.turn_x[i], c.turn_y[i])
            k, kz = _step(complex(v.x[i], v.y[i]), v.z[i], c.relative[i], turn, field, push)
            s, z = c.strength[i] * complex(m.mid_x[i], m.mid_y[i]), c.strength[i] * m.mid_z[i]
            sum2 += s * kz[0] - z * k[0]
            sum3 += s * kz[1] - z * k[1]
    f2, f3 = to_a * sum2, to_a * sum3
    a, curvature = _cavity_stages(t, a1, f1, f2, f3)
    push = (to_k * a[0], to_k * a[1], to_k * a[2], to_k * a[3])
    for b in range(len(classes)):
        c, m, v = classes[b], means[b], adjoint[b]
        for i in range(LANES):
            turn = complex(c.turn_x[i], c.turn_y[i])
            k, kz = _step(complex(v.x[i], v.y[i]), v.z[i], c.relative[i], turn, field, push)
            s, z = c.strength[i] * complex(m.x[i], m.y[i]), c.strength[i] * m.z[i]
            sum4 += s * kz[2] - z * k[2]
            sum_end += s * kz[3] - z * k[3]
            v.x[i], v.y[i], v.z[i] = k[3].real, k[3].imag, kz[3]
    middle, end = _cavity_end(t, a, (f1, f2, f3, to_a * sum4), curvature)
    return middle + t.ring_middle * curvature, end, to_a * sum_end


@_called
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
    sources: Complexes,
    cavity: Complexes,
    overlaps: Reals,
) -> None:
    """Step the means and the adjoints of X and P from the end of `field` back to its start.

    The means are recomputed, not stored: going back they turn like the adjoints, but grow by
    `growth` where those decay. `sources` holds each adjoint's F. `cavity` comes with A in its
    first row, and takes A at every half step. `overlaps`, if it has rows, is filled at every step.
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
        middle = -h * field[now - 1]
        stages = (-h * field[now], middle, middle, -h * field[now - 2])
        _steer(classes, means, growth, stages)
        for j in range(2):
            cavity[2 * n + 1, j], cavity[2 * n + 2, j], sources[j] = _adjoint_step(
                classes, means, adjoints[j], h, t, stages, cavity[2 * n, j], sources[j]
            )
