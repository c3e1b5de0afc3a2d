"""The compiled loops that take the nodes and the cavity through the time steps of one window.

Time steps. A vector is (s, z), with s complex. It takes fourth-order exponential Runge–Kutta steps,
in which precession and dephasing are exact (Lawson, SIAM J. Numer. Anal. 4, 372), as are the
cavity's detuning and decay (Krogstad, J. Comput. Phys. 203, 75).

Layout. Nodes are stored in blocks of LANES. Every address in a block is a constant offset, which
lets the compiler vectorise the loop over a block. Outer loops count to a length rather than to 3:
unrolled, they would double the compilation.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinmem.arrays import Complexes, Reals
from spinmem.engine.compiling import compiled, inlined

LANES = 32
START, MIDDLE, END = np.arange(3)  # Numba would compile a function again for each plain int.

Blocks = NDArray[Any]
Stages = tuple[complex, complex, complex, complex]
"""A value at each of the four stages: start, middle, middle, end."""

NODE = np.dtype([(name, np.float64, (LANES,)) for name in ("turn_x", "turn_y", "r")], align=True)
"""`turn` is the factor of precession and dephasing over half a time step."""
VECTOR = np.dtype([("v", np.float64, (3, 3, LANES))], align=True)
"""v[time, component, lane], at the start, middle and end of the last time step."""


class Tableau(NamedTuple):
    """Weights for a time step of dy/dt = λy + F(t). `tableau.py` derives them."""

    half: complex
    to_half: complex
    slope_half: complex
    to_end: complex
    slope_end: complex
    bend_end: complex
    rate: complex
    half_dt: float
    ring_3: complex
    ring_4: complex
    ring_middle: complex
    ring_end: complex


class Workspace(NamedTuple):
    """What one pass works with. A column is a weak signal, or an adjoint."""

    detuning: Reals
    relative: Reals
    """There is a node for each pair of these, and the detuning varies faster."""
    nodes: Blocks
    units: Blocks
    """Three vectors that start a window as x, y and z: the columns of its propagator."""
    columns: Blocks
    means: Blocks
    axis: Blocks
    """The constant vector z/√2."""
    lost: Blocks
    """[a, b] in place of [time, component]. See `_lose`."""
    duals: Blocks
    pairs: Blocks
    """The real and the imaginary part of how each dual meets each unit vector. See `_pair`."""


def workspace(detuning: Reals, relative: Reals, columns: int) -> Workspace:
    """For a node at each of these couplings and detunings."""
    count = len(relative) * len(detuning) // LANES
    blocks = aligned(columns + 9, count, dtype=VECTOR)
    return Workspace(
        detuning=detuning,
        relative=relative,
        nodes=aligned(count, dtype=NODE),
        units=blocks[:3],
        means=blocks[3],
        axis=blocks[4],
        duals=blocks[5],
        pairs=blocks[6:8].ravel(),
        lost=blocks[8],
        columns=blocks[9:],
    )


def aligned(*shape: int, dtype: np.dtype | type = float) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    raw = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + 64, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.ctypes.data % 64)


# One time step of the nodes.


@inlined
def _torque(field: complex, s: complex, z: float) -> tuple[complex, float]:
    """ds/dt = iΩz and dz/dt = Im(Ωs*)."""
    return complex(-field.imag * z, field.real * z), field.imag * s.real - field.real * s.imag


@inlined
def _at(block: Any, time: int, lane: int) -> tuple[complex, float]:
    v = block.v
    return complex(v[time, 0, lane], v[time, 1, lane]), v[time, 2, lane]


@inlined
def _put(block: Any, time: int, lane: int, s: complex, z: float) -> None:
    v = block.v
    v[time, 0, lane], v[time, 1, lane], v[time, 2, lane] = s.real, s.imag, z


@inlined
def _stages(
    node: Any, lane: int, s: complex, z: float, field: Stages, push: Any
) -> tuple[Stages, tuple[float, float, float, float]]:
    """s and z at stages 2, 3 and 4 and at the end. The compiler drops what a caller leaves unused.

    The field, and the sources `push` of s and z, come multiplied by half a time step.
    """
    r, turn = node.r[lane], complex(node.turn_x[lane], node.turn_y[lane])
    ds1, dz1 = _torque(r * field[0], s, z)
    ds1, dz1, free = turn * (ds1 + push[0][0]), dz1 + push[0][1], turn * s
    s2, z2 = free + ds1, z + dz1
    ds2, dz2 = _torque(r * field[1], s2, z2)
    s3, z3 = free + ds2 + push[1][0], z + dz2 + push[1][1]
    ds3, dz3 = _torque(r * field[2], s3, z3)
    s4, z4 = turn * (free + 2 * (ds3 + push[2][0])), z + 2 * (dz3 + push[2][1])
    ds4, dz4 = _torque(r * field[3], s4, z4)
    s_end = (turn * (s2 + 2 * s3 - free) + s4 + ds4 + push[3][0]) * (1 / 3)
    z_end = (z2 + 2 * z3 - z + z4 + dz4 + push[3][1]) * (1 / 3)
    return (s2, s3, s4, s_end), (z2, z3, z4, z_end)


_UNPUSHED = ((0j, 0.0),) * 4


@inlined
def _steer(nodes: Blocks, units: Blocks, field: Stages) -> None:
    """One time step of the unit vectors in a known field."""
    for b in range(len(nodes)):
        node = nodes[b]
        for a in range(len(units)):
            unit = units[a, b]
            for i in range(LANES):
                s1, z1 = _at(unit, END, i)
                s, z = _stages(node, i, s1, z1, field, _UNPUSHED)
                back = complex(node.turn_x[i], -node.turn_y[i])
                middle = 0.5 * (s[0] + s[1]) + 0.25 * (s[2] - s[3]) * back
                _put(unit, START, i, s1, z1)
                _put(unit, MIDDLE, i, middle, 0.5 * (z[0] + z[1]) + 0.25 * (z[2] - z[3]))
                _put(unit, END, i, s[3], z[3])


@inlined
def _pushed(
    node: Any, column: Any, by: Any, lane: int, field: Stages, y: Stages
) -> tuple[Stages, tuple[float, float, float, float]]:
    """The stages of a column that gains the torque of `y` on the vector `by`."""
    (s1, z1), (s2, z2), (s4, z4) = _at(by, START, lane), _at(by, MIDDLE, lane), _at(by, END, lane)
    push = (
        _torque(y[0], s1, z1),
        _torque(y[1], s2, z2),
        _torque(y[2], s2, z2),
        _torque(y[3], s4, z4),
    )
    s, z = _at(column, END, lane)
    return _stages(node, lane, s, z, field, push)


@inlined
def _source(against: Blocks, column: Blocks) -> complex:
    """What a column adds to the cavity's rate of change: i√2 Σ (s k_z − z k)."""
    total = 0j
    for b in range(len(column)):
        for i in range(LANES):
            (s, z), (k, kz) = _at(against[b], END, i), _at(column[b], END, i)
            total += s * kz - z * k
    return 1j * math.sqrt(2) * total


@inlined
def _time_step(
    spins: tuple[Blocks, Blocks, Blocks, Blocks],
    t: Tableau,
    known: Stages,
    own: float,
    cavity: tuple[Complexes, Complexes, Complexes],
    source: complex,
) -> tuple[complex, complex]:
    """One time step of a column and its cavity: dy/dt = (λ + ramp) y + forcing + `_source`.

    If `own` is 1, y is the field that turns the column. If it is 0, the `known` field does, and y
    pushes it through `by`. The arrays of `cavity` hold the time step's start, middle and end, and y
    is filled in. Returns the source at the end, and y″.

    The cavity needs a sum over all nodes at each stage. One sweep gives stages 2 and 3 and stores
    nothing. A second repeats them, which costs less than loading them, and finishes the time step.
    """
    (nodes, column, by, against), (y, forcing, ramp) = spins, cavity
    turns, pushes, to_cavity = own * t.half_dt, (1 - own) * t.half_dt, 1j * math.sqrt(2)
    y1 = y[0]
    f1 = source + forcing[0] + ramp[0] * y1
    y2 = t.half * y1 + t.to_half * f1
    field = (known[0] + turns * y1, known[1] + turns * y2, 0j, 0j)
    push = (pushes * y1, pushes * y2, 0j, 0j)
    sum2, sum3, sum4, sum_end = 0j, 0j, 0j, 0j
    for b in range(len(nodes)):
        for i in range(LANES):
            k, kz = _pushed(nodes[b], column[b], by[b], i, field, push)
            s, z = _at(against[b], MIDDLE, i)
            sum2 += s * kz[0] - z * k[0]
            sum3 += s * kz[1] - z * k[1]

    f2 = to_cavity * sum2 + forcing[1] + ramp[1] * y2
    y3 = y2 + t.slope_half * (f2 - f1)
    f3 = to_cavity * sum3 + forcing[1] + ramp[1] * y3
    slope = 0.5 * (f2 + f3) - f1
    curvature = t.rate * (t.rate * y1 + f1) + slope * (1 / t.half_dt)
    drifted = t.half * t.half * y1 + t.to_end * f1
    y3, y4 = y3 + t.ring_3 * curvature, drifted + t.slope_end * (f3 - f1) + t.ring_4 * curvature
    field = (field[0], field[1], known[2] + turns * y3, known[3] + turns * y4)
    push = (push[0], push[1], pushes * y3, pushes * y4)
    for b in range(len(nodes)):
        for i in range(LANES):
            k, kz = _pushed(nodes[b], column[b], by[b], i, field, push)
            s, z = _at(against[b], END, i)
            sum4 += s * kz[2] - z * k[2]
            sum_end += s * kz[3] - z * k[3]
            _put(column[b], END, i, k[3], kz[3])

    bend = f1 - f2 - f3 + to_cavity * sum4 + forcing[2] + ramp[2] * y4
    y[2] = drifted + t.slope_end * slope + t.bend_end * bend + t.ring_end * curvature
    # With this middle, Simpson's rule equals the four stages.
    y[1] = 0.5 * (y2 + y3) + 0.25 * (y4 - y[2])
    return to_cavity * sum_end, curvature


@inlined
def _pair(units: Blocks, b: int, time: int, duals: Blocks, pairs: Blocks) -> None:
    """For one block: the duals d of the units e, with dₐ·e_b = δₐ_b, and how the two meet.

    pairs[0] + i·pairs[1] at [a, b] is (e_b)_s (dₐ)_z − (dₐ)_s (e_b)_z. If the units turn like
    the means, the duals turn like the adjoints, and the other way round.
    """
    dual, real, imaginary = duals[0], pairs[0].v, pairs[1].v
    for a in range(len(units)):
        one, two, three = units[a, b].v, units[(a + 1) % 3, b].v, units[(a + 2) % 3, b].v
        for i in range(LANES):
            x = two[time, 1, i] * three[time, 2, i] - two[time, 2, i] * three[time, 1, i]
            y = two[time, 2, i] * three[time, 0, i] - two[time, 0, i] * three[time, 2, i]
            z = two[time, 0, i] * three[time, 1, i] - two[time, 1, i] * three[time, 0, i]
            scale = 1 / (one[time, 0, i] * x + one[time, 1, i] * y + one[time, 2, i] * z)
            _put(dual, a, i, complex(scale * x, scale * y), scale * z)
    for c in range(len(units)):
        for i in range(LANES):
            s, z = _at(units[c, b], time, i)
            for a in range(3):
                k, kz = _at(dual, a, i)
                pair = s * kz - k * z
                real[a, c, i], imaginary[a, c, i] = pair.real, pair.imag


@inlined
def _node(b: int, lane: int) -> Any:
    """Unsigned, since the check for a negative index would keep a loop from being vectorised."""
    return np.uint64(b * LANES) + np.uint64(lane)


@inlined
def _mix(units: Blocks, b: int, time: int, lane: int, start: Reals) -> tuple[complex, float]:
    """Where the vector that began the window as `start` is now."""
    s, z, node = 0j, 0.0, _node(b, lane)
    for a in range(3):
        unit_s, unit_z = _at(units[a, b], time, lane)
        s, z = s + start[a, node] * unit_s, z + start[a, node] * unit_z
    return s, z


# The start and the end of a window.


@inlined
def _load(vector: Reals, blocks: Blocks) -> None:
    for b in range(len(blocks)):
        for c in range(len(vector)):
            row, v = vector[c, b * LANES :], blocks[b].v
            for i in range(LANES):
                v[END, c, i] = row[i]


@inlined
def _store(blocks: Blocks, vector: Reals) -> None:
    for b in range(len(blocks)):
        for c in range(len(vector)):
            row, v = vector[c, b * LANES :], blocks[b].v
            for i in range(LANES):
                row[i] = v[END, c, i]


@inlined
def _prepare(space: Workspace, rate: float, sense: float, coupled: float, half_dt: float) -> None:
    """Nodes that evolve freely as exp((rate + i·sense·Δ) t)."""
    size = math.exp(rate * half_dt)
    count = len(space.detuning)
    for n in range(len(space.relative) * count):
        angle = sense * space.detuning[n % count] * half_dt
        node, i = space.nodes[n // LANES], n % LANES
        node.turn_x[i], node.turn_y[i] = size * math.cos(angle), size * math.sin(angle)
        node.r[i] = coupled * space.relative[n // count]
        for time in range(3):
            space.axis[n // LANES].v[time, 2, i] = coupled * math.sqrt(0.5)


@inlined
def _reset(units: Blocks, lost: Blocks, weight: float) -> None:
    """Begin a window. See `_lose` for the last two."""
    for a in range(len(units)):
        for b in range(units.shape[1]):
            for c in range(len(units)):
                for i in range(LANES):
                    units[a, b].v[END, c, i] = a == c
                    lost[b].v[a, c, i] = weight * ((a == c) & (c < 2))


@inlined
def _lose(units: Blocks, weight: float, lost: Blocks) -> None:
    """Add weight · Re(sₐ s_b*) of the units: the rate at which dephasing takes from eₐ·e_b."""
    for b in range(len(lost)):
        for a in range(len(units)):
            for i in range(LANES):
                s = weight * _at(units[a, b], END, i)[0].conjugate()
                for c in range(3):
                    lost[b].v[a, c, i] += (s * _at(units[c, b], END, i)[0]).real


@inlined
def _finish(units: Blocks, lost: Blocks, propagator: Reals) -> None:
    """Store the units, with the overlaps that they must have: δₐ_b less what has dephased.

    Runge–Kutta steps shrink a vector a little at every turn. Along a chirp of thousands of turns
    that would be the largest error, and one Newton step takes it out.
    """
    for b in range(len(lost)):
        mix = lost[b].v
        for a in range(len(units)):
            for i in range(LANES):
                s, z = _at(units[a, b], END, i)
                for c in range(3):
                    other, other_z = _at(units[c, b], END, i)
                    overlap = (s * other.conjugate()).real + z * other_z
                    mix[a, c, i] = 1.5 * (a == c) - 0.5 * (overlap + mix[a, c, i])
        for a in range(len(units)):
            for c in range(len(units)):
                for i in range(LANES):
                    total = 0.0
                    for e in range(3):
                        total += mix[a, e, i] * units[e, b].v[END, c, i]
                    propagator[a, c, _node(b, i)] = total


@inlined
def _simpson(n: int, last: int) -> float:
    """The weight of the end of time step n, in thirds of dt. A window has an even number."""
    if n == last:
        return 1.0
    return 2.0 if n % 2 else 4.0


# Forward: the means, and the weak signals about them.


@inlined
def _follow(
    space: Workspace, tilts: Reals, y: Complexes, weights: tuple[float, float, float]
) -> None:
    """Add the last time step to each signal's tilt of the propagator.

    A field a moves the means by U Σ_b m_b tilt[b], with d tilt[b, a]/dt = r Im(a pair[a, b]*).
    """
    real, imaginary = space.pairs[0].v, space.pairs[1].v
    for b in range(len(space.nodes)):
        r = space.nodes[b].r
        for time in range(y.shape[1]):
            if not weights[time]:
                continue
            _pair(space.units, b, time, space.duals, space.pairs)
            for j in range(len(tilts)):
                field = y[j, time] * weights[time]
                for c in range(tilts.shape[1]):
                    for a in range(tilts.shape[2]):
                        for i in range(LANES):
                            turned = field.imag * real[a, c, i] - field.real * imaginary[a, c, i]
                            tilts[j, c, a, _node(b, i)] += r[i] * turned


@inlined
def _carry(space: Workspace, start: Reals) -> None:
    """The gathered means over the last time step, times r."""
    for b in range(len(space.nodes)):
        for time in range(len(start)):
            for i in range(LANES):
                (s, z), r = _mix(space.units, b, time, i, start), space.nodes[b].r[i]
                _put(space.means[b], time, i, r * s, r * z)


@inlined
def _observe(space: Workspace, starts: Reals, tilts: Reals, out: Complexes) -> None:
    """The sums of s and of z over the means and over each signal, from their gathered `starts`."""
    for p in range(len(out)):
        for j in range(len(starts)):
            sum_s, sum_z, start = 0j, 0.0, starts[j, p]
            for b in range(len(space.nodes)):
                for i in range(LANES):
                    s, z = _mix(space.units, b, END, i, start)
                    sum_s, sum_z = sum_s + s, sum_z + z
                for a in range(tilts.shape[1] if j else 0):
                    tilt, mean = tilts[j - 1, a], starts[0, p, a]
                    for i in range(LANES):
                        s, z = _mix(space.units, b, END, i, tilt)
                        sum_s, sum_z = sum_s + mean[_node(b, i)] * s, sum_z + mean[_node(b, i)] * z
            out[p, j, 0], out[p, j, 1] = sum_s, sum_z


@inlined
def _turn(propagator: Reals, tilts: Reals) -> None:
    """Take the tilts from the window's start to its end."""
    for j in range(len(tilts)):
        for a in range(len(propagator)):
            for n in range(propagator.shape[2]):
                x, y, z = tilts[j, a, 0, n], tilts[j, a, 1, n], tilts[j, a, 2, n]
                for c in range(3):
                    turned = x * propagator[0, c, n] + y * propagator[1, c, n]
                    tilts[j, a, c, n] = turned + z * propagator[2, c, n]


@compiled
def advance(
    space: Workspace,
    t: Tableau,
    gamma: float,
    coupled: float,
    prescribed: bool,
    gathered: Reals,
    moved: Reals,
    fields: Complexes,
    forcing: Complexes,
    ramp: Complexes,
    sources: Complexes,
    observed: Complexes,
    first: int,
    end: int,
) -> None:
    """Take the nodes and the cavity from time step `first` to `end` of a piece.

    Row 0 is the means, and the other rows are signals. A half is a half time step of the piece.

    - `gathered` [row, weight, component, node]: the classes as the window begins. Weight 0 is
      g_ens² p r.
    - `moved` [row, column, component, node]: takes the propagator in row 0, and in the others how
      each signal changes it.
    - `fields` [row, half]: comes with its first value, or with all of row 0 if that is
      `prescribed`, and takes the rest.
    - `forcing` [row, half] and `ramp` [half]: the source at the port, and λ less its mean.
    - `sources` [row]: room for the spins' source of each field.
    - `observed` [time step, weight, row, 2]: takes the sums of s and z, unless it is empty.
    """
    rows, h, last, tilts = len(gathered), t.half_dt, end - 1, moved[1:]
    third = 2 * gamma * 2 * h / 3  # The rate 2γ, times Simpson's dt/3.
    if not first:
        _prepare(space, -gamma, -1.0, coupled, h)
    _reset(space.units, space.lost, third)
    flat = tilts.flat
    for i in range(tilts.size):
        flat[i] = 0.0
    for j in range(rows):
        _load(gathered[j, 0], space.columns[j])
        sources[j] = _source(space.axis, space.columns[j])
    if len(observed) and not first:
        _observe(space, gathered, tilts, observed[0])

    for n in range(first, end):
        now, known = slice(2 * n, 2 * n + 3), (0j, 0j, 0j, 0j)
        for j in range(rows):
            if j or not prescribed:
                own, cavity = 0.0 if j else 1.0, (fields[j][now], forcing[j][now], ramp[now])
                spins = (space.nodes, space.columns[j], space.means, space.axis)
                sources[j], _ = _time_step(spins, t, known, own, cavity, sources[j])
            if not j:
                middle = h * fields[0, 2 * n + 1]
                known = (h * fields[0, 2 * n], middle, middle, h * fields[0, 2 * n + 2])
                _steer(space.nodes, space.units, known)
                if rows > 1:
                    _carry(space, gathered[0, 0])
        if gamma:
            _lose(space.units, third * _simpson(n, last), space.lost)
        if rows > 1:
            # Simpson's rule. Unless it is observed, an end serves as the next start too.
            opens, closes = n == first or len(observed) > 0, n == last or len(observed) > 0
            simpson = (opens * h / 3, 4 * h / 3, (2 - closes) * h / 3)
            _follow(space, tilts, fields[1:, now], simpson)
        if len(observed):
            _observe(space, gathered, tilts, observed[n + 1])
    _finish(space.units, space.lost, moved[0])
    _turn(moved[0], tilts)


# Backward: the adjoints, and the means once more.


@inlined
def _listen(space: Workspace, means: Reals, products: Reals, first: int, out: Complexes) -> None:
    """Over the last time step, from the time `first`: the gathered means, and the source of each A
    from the k that the classes began the window with. That needs the gathered products mₐ k_b."""
    dual, real, imaginary = space.duals[0].v, space.pairs[0].v, space.pairs[1].v
    for b in range(len(space.nodes)):
        for time in range(first, 3):
            _pair(space.units, b, time, space.duals, space.pairs)
            for c in range(len(means)):
                for i in range(LANES):
                    total = 0.0
                    for a in range(3):
                        total += means[a, _node(b, i)] * dual[a, c, i]
                    space.means[b].v[time, c, i] = total
            for j in range(len(products)):
                x, y, own = 0.0, 0.0, products[j]
                for i in range(LANES):
                    for a in range(3):
                        for c in range(3):
                            x += own[a, c, _node(b, i)] * real[a, c, i]
                            y += own[a, c, _node(b, i)] * imaginary[a, c, i]
                out[j, time] += -2j * space.axis[0].v[0, 2, 0] * complex(x, y)


@inlined
def _dephase(
    space: Workspace, j: int, count: Reals, noisy: Reals, weight: float, out: Reals
) -> None:
    """Add what the pushed parts of columns j and j + 1 bring to Re Σ noise · k k* now."""
    xx, xp, pp, starts = 0.0, 0.0, 0.0, (noisy[j], noisy[j + 1])
    for b in range(len(space.nodes)):
        for i in range(LANES):
            x, p = _at(space.columns[j, b], END, i)[0], _at(space.columns[j + 1, b], END, i)[0]
            u = _mix(space.units, b, END, i, starts[0])[0] + 0.5 * count[_node(b, i)] * x
            v = _mix(space.units, b, END, i, starts[1])[0] + 0.5 * count[_node(b, i)] * p
            xx += 2 * (u * x.conjugate()).real
            xp += (u * p.conjugate() + v * x.conjugate()).real
            pp += 2 * (v * p.conjugate()).real
    out[0], out[1], out[2] = out[0] + weight * xx, out[1] + weight * xp, out[2] + weight * pp


@compiled
def retrace(
    space: Workspace,
    t: Tableau,
    gamma: float,
    coupled: float,
    count: Reals,
    means: Reals,
    products: Reals,
    noisy: Reals,
    moved: Reals,
    field: Complexes,
    cavity: Complexes,
    forcing: Complexes,
    ramp: Complexes,
    free: Complexes,
    dephased: Reals,
    first: int,
    end: int,
) -> None:
    """Take the means and the adjoints back from time step `first` to `end`, counted from the last.

    Rows 2n and 2n + 1 are X and P of an output. Each k is what the classes began the window with,
    turned by the propagator, plus what A has pushed. A half is a half time step of the piece.

    - `count` [node]: the gathered weight of the dephasing noise.
    - `means` [component, node], `products` [row, component of m, component of k, node] and `noisy`
      [row, component, node]: the classes as the window begins. See `transfers.move_back`.
    - `moved` [3 + row, component, node]: takes the propagator's columns, and each pushed part.
    - `field` [half]: the mean field, from the forward pass.
    - `cavity` [row, half]: comes with the first A, and takes the rest.
    - `forcing` [row, half] and `ramp` [half]: the source at the port, and λ less its mean.
    - `free` [row, 4]: room for A's source from the port and the unpushed k, at the start, middle
      and end of a time step; and last for that from the pushed part.
    - `dephased` [output, 3]: gains what the pushed part brings to XX, XP and PP of
      2γ ∫ Re Σ noise · k k* dτ.
    """
    rows, h = len(products), t.half_dt
    third = 2 * gamma * 2 * h / 3
    if not first:
        _prepare(space, -gamma, 1.0, coupled, h)
    _reset(space.units, space.lost, third)
    for j in range(rows):
        for b in range(len(space.nodes)):
            for c in range(len(means)):
                for i in range(LANES):
                    space.columns[j, b].v[END, c, i] = 0.0
        free[j, END], free[j, 3] = forcing[j, 2 * first], 0

    for n in range(first, end):
        now, middle = slice(2 * n, 2 * n + 3), -h * field[2 * n + 1]
        known = (-h * field[2 * n], middle, middle, -h * field[2 * n + 2])
        _steer(space.nodes, space.units, known)
        for j in range(rows):
            free[j, START] = free[j, END]
            free[j, MIDDLE], free[j, END] = forcing[j, 2 * n + 1], forcing[j, 2 * n + 2]
        if rows:
            _listen(space, means, products, START if n == first else MIDDLE, free)
        for j in range(rows):
            spins = (space.nodes, space.columns[j], space.axis, space.means)
            rates = (cavity[j][now], free[j], ramp[now])
            free[j, 3], curvature = _time_step(spins, t, known, 0.0, rates, free[j, 3])
            cavity[j, 2 * n + 1] += t.ring_middle * curvature
        if gamma:
            weight = third * _simpson(n, end - 1)
            _lose(space.units, weight, space.lost)
            for j in range(0, rows, 2):
                _dephase(space, j, count, noisy, weight, dephased[j // 2])
    _finish(space.units, space.lost, moved[:3])
    for j in range(rows):
        _store(space.columns[j], moved[3 + j])
