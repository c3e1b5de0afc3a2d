"""The compiled loops between the points of a level and its nodes. `windows.py` explains the method.

Vectors are [vector, component, panel, point] on the points, and [vector, component, panel, node] on
the nodes. Here the panels of all couplings lie in one row. A matrix is three vectors, its columns.

A function f of the detuning is interpolated as f(point) = Σ f(node) · spreading[node, point]. So a
sum Σ v(point) f(point) equals Σ V(node) f(node), where V = Σ spreading · v is v *gathered* on the
nodes. `gathering` is the same matrix, transposed. Both are held in strips of `WIDTH` columns, as
[strip, row, column], so that a product reads them in order.
"""

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.compiling import compiled, inlined
from spinmem.engine.lanes import WIDTH, Lanes, load, same, store, stream

Vector = tuple[Lanes, Lanes, Lanes]
Matrix = tuple[Vector, Vector, Vector]
Place = tuple[int, int]
"""A panel, and the first of `WIDTH` points or nodes in it."""


# Vectors and matrices, at `WIDTH` points at once.


@inlined
def _get(vectors: Reals, n: int, at: Place) -> Vector:
    panel, i = at
    return (
        stream(vectors, (n, 0, panel, i)),
        stream(vectors, (n, 1, panel, i)),
        stream(vectors, (n, 2, panel, i)),
    )


@inlined
def _set(vectors: Reals, n: int, at: Place, vector: Vector) -> None:
    panel, i = at
    store(vectors, (n, 0, panel, i), vector[0])
    store(vectors, (n, 1, panel, i), vector[1])
    store(vectors, (n, 2, panel, i), vector[2])


@inlined
def _times(factor: Lanes, v: Vector) -> Vector:
    return factor * v[0], factor * v[1], factor * v[2]


@inlined
def _plus(u: Vector, v: Vector) -> Vector:
    return u[0] + v[0], u[1] + v[1], u[2] + v[2]


@inlined
def _dot(u: Vector, v: Vector) -> Lanes:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inlined
def _cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@inlined
def _apply(matrix: Matrix, v: Vector) -> Vector:
    return _plus(_plus(_times(v[0], matrix[0]), _times(v[1], matrix[1])), _times(v[2], matrix[2]))


@inlined
def _inverse_transposed(matrix: Matrix) -> Matrix:
    x, y, z = matrix
    across = _cross(y, z)
    scale = same(1.0) / _dot(x, across)
    return _times(scale, across), _times(scale, _cross(z, x)), _times(scale, _cross(x, y))


@inlined
def _product(vectors: Reals, n: int, panel: int, matrix: Reals, column: int) -> Vector:
    """Σₖ vectors[n, :, panel, k] · matrix[k, column]. Most of a large run's time is spent here."""
    x = y = z = same(0.0)
    for k in range(matrix.shape[1]):
        weight = load(matrix, (column // WIDTH, k, 0))
        x = x + weight * same(vectors[n, 0, panel, k])
        y = y + weight * same(vectors[n, 1, panel, k])
        z = z + weight * same(vectors[n, 2, panel, k])
    return x, y, z


@inlined
def _spread_matrix(moved: Reals, n: int, spreading: Reals, at: Place) -> Matrix:
    """The vectors n to n + 2 of the nodes, interpolated."""
    panel, i = at
    return (
        _product(moved, n, panel, spreading, i),
        _product(moved, n + 1, panel, spreading, i),
        _product(moved, n + 2, panel, spreading, i),
    )


# From the points to the nodes.


@compiled
def gather(
    gathering: Reals, vectors: Reals, weights: Reals, common: Reals, room: Reals, out: Reals
) -> None:
    """out[j · len(weights) + k] ← common · weights[k] · vectors[j], gathered.

    `weights` is [k, panel, point], and `common` is [1, panel, point]. If either is empty, it counts
    as 1. `room` is [1, 3, 1, point].
    """
    kinds = max(len(weights), 1)
    for panel in range(vectors.shape[2]):
        for n in range(len(out)):
            source, j, part = vectors, n // kinds, panel
            if len(weights):
                for i in range(0, vectors.shape[3], WIDTH):
                    weight = stream(weights, (n % kinds, panel, i))
                    if len(common):
                        weight = weight * stream(common, (0, panel, i))
                    _set(room, 0, (0, i), _times(weight, _get(vectors, j, (panel, i))))
                source, j, part = room, 0, 0
            for i in range(0, out.shape[3], WIDTH):
                _set(out, n, (panel, i), _product(source, j, part, gathering, i))


@compiled
def mix(matrix: Reals, values: Reals, room: Reals, out: Reals) -> None:
    """out[n] ← matrix @ values[n], from one set of couplings to another of at least three.

    `matrix` is [1, new coupling, 1, old coupling], and the others are [n, coupling, node]. `room`
    is [1, old coupling, lane]. NumPy's own product would start threads, and often runs on narrower
    registers.
    """
    for n in range(len(out)):
        for i in range(0, out.shape[2], WIDTH):
            for k in range(values.shape[1]):
                store(room, (0, k, 0), stream(values, (n, k, i)))
            for row in range(0, out.shape[1], 3):
                first = min(row, out.shape[1] - 3)
                x, y, z = _product(matrix[:, first : first + 3], 0, 0, room, 0)
                store(out, (n, first, i), x)
                store(out, (n, first + 1, i), y)
                store(out, (n, first + 2, i), z)


# From the nodes to the points.


@compiled
def move_forward(spreading: Reals, moved: Reals, sets: tuple[Reals, Reals]) -> None:
    """Take means m to U m, and signals vⱼ to U vⱼ + Dⱼ m.

    `moved` is the matrix U and then each Dⱼ. A set holds some means, and then as many vectors for
    each signal in turn.
    """
    rows = len(moved) // 3
    for panel in range(moved.shape[2]):
        for i in range(0, len(spreading) * WIDTH, WIDTH):
            at = panel, i
            turn = tilt = _spread_matrix(moved, 0, spreading, at)
            for j in range(rows - 1, -1, -1):  # The means last, since the signals need the old.
                if j:
                    tilt = _spread_matrix(moved, 3 * j, spreading, at)
                for vectors in sets:
                    count = len(vectors) // rows
                    for n in range(count):
                        v = _apply(turn, _get(vectors, j * count + n, at))
                        if j:
                            v = _plus(v, _apply(tilt, _get(vectors, n, at)))
                        _set(vectors, j * count + n, at, v)


@inlined
def _overlap(left: tuple[Vector, Vector], right: tuple[Vector, Vector]) -> Vector:
    """XX, XP and PP of two pairs (X, P), made symmetric."""
    (x, p), (u, v) = left, right
    return _dot(x, u), same(0.5) * (_dot(x, v) + _dot(p, u)), _dot(p, v)


@compiled
def move_back(
    spreading: Reals,
    moved: Reals,
    noise: Reals,
    means: Reals,
    adjoints: Reals,
    units: Reals,
    products: Reals,
    noisy: Reals,
    dephased: Reals,
) -> None:
    """Take each adjoint kⱼ to V kⱼ + δⱼ and the means to V⁻ᵀ m, and count what has dephased.

    - `moved`: the matrix V, and then each δⱼ, which the cavity has pushed.
    - `noise` [1, panel, point]: the weight of the dephasing. It is empty if there is none.
    - `means`: one vector.
    - `adjoints`: X and P of each output. On an inner level they are only what has been pushed since
      the outer window began.
    - `units`: the V of the outer window so far.
    - `products`: for each adjoint, Σ c² mₐ kⱼ over the point's classes, for a = x, y and z.
    - `noisy`: for each adjoint, Σ noise · kⱼ. Only inner levels have these last three.
    - `dephased` [output, XX or XP or PP, 1, lane]: gains Σ noise · (kᵢ·kⱼ before − after).

    Turning keeps the length of a vector, so what it has lost has dephased. An inner level leaves
    out the square of the part of kⱼ that the outer window began with, which is counted there.
    """
    for panel in range(moved.shape[2]):
        for i in range(0, len(spreading) * WIDTH, WIDTH):
            at = panel, i
            turn = _spread_matrix(moved, 0, spreading, at)
            dual = _inverse_transposed(turn)
            mean = _apply(dual, _get(means, 0, at))
            _set(means, 0, at, mean)
            for a in range(len(units)):
                _set(units, a, at, _apply(turn, _get(units, a, at)))
            for j in range(0, len(adjoints), 2):
                pushes = (
                    _product(moved, 3 + j, panel, spreading, i),
                    _product(moved, 4 + j, panel, spreading, i),
                )
                old = _get(adjoints, j, at), _get(adjoints, j + 1, at)
                new = _apply(turn, old[0]), _apply(turn, old[1])
                if len(noise):
                    weight, minus = stream(noise, (0, panel, i)), same(-1.0)
                    shrunk = _plus(_overlap(old, old), _times(minus, _overlap(new, new)))
                    lost = _times(weight, shrunk)
                    if len(noisy):
                        # With k = begun + pushed, the sum S holds both: k² − begun² is
                        # 2 S · pushed − noise · pushed².
                        before = _get(noisy, j, at), _get(noisy, j + 1, at)
                        after = _apply(turn, before[0]), _apply(turn, before[1])
                        _set(noisy, j, at, _plus(after[0], _times(weight, pushes[0])))
                        _set(noisy, j + 1, at, _plus(after[1], _times(weight, pushes[1])))
                        both = _plus(_overlap(before, old), _times(minus, _overlap(after, new)))
                        lost = _plus(_times(same(2.0), both), _times(minus, lost))
                    _set(dephased, j // 2, (0, 0), _plus(_get(dephased, j // 2, (0, 0)), lost))
                for q in range(len(pushes)):
                    _set(adjoints, j + q, at, _plus(new[q], pushes[q]))
                    if len(products):
                        _move_products(products, 3 * (j + q), at, (turn, dual), mean, pushes[q])


@inlined
def _move_products(
    sums: Reals, first: int, at: Place, by: tuple[Matrix, Matrix], mean: Vector, push: Vector
) -> None:
    """Take Σ c² mₐ k to Σ c² (V⁻ᵀ m)ₐ (V k + δ). `by` is V and V⁻ᵀ, and `mean` is Σ c² V⁻ᵀ m."""
    turn, (x, y, z) = by
    turned = (
        _apply(turn, _get(sums, first, at)),
        _apply(turn, _get(sums, first + 1, at)),
        _apply(turn, _get(sums, first + 2, at)),
    )
    for a in range(3):
        _set(sums, first + a, at, _plus(_apply(turned, (x[a], y[a], z[a])), _times(mean[a], push)))


def compile_all() -> None:
    """By calls that have nothing to do. A second process can thus share the compilation."""
    three, four = np.zeros((0, 0, 0)), np.zeros((0, 0, 0, 0))
    gather(three, four, three, three, four, four)
    move_forward(three, four, (four, four))
    move_back(three, four, three, four, four, four, four, four, four)
    mix(four, three, three, three)
