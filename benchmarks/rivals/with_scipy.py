"""The O(M) equations in NumPy, under `solve_ivp`. Complex views of one real array save copies."""

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.rivals.stretch import INTEGRALS, INTERVALS, Spins, State, Stretch, Work, tolerances
from spinmem.arrays import Complexes, Reals

NAME = "SciPy"
METHODS = ("RK45", "DOP853")

Rates = Callable[[float, Reals], Reals]


def prepare(method: str, tolerance: float, spins: Spins, stretch: Stretch, state: State) -> Work:
    rows = len(state.cavity)
    pairs = np.concatenate([state.cavity, state.transverse], axis=None)
    start = np.concatenate([pairs.view(float), state.axial, np.zeros(INTEGRALS)], axis=None)
    allowed = tolerances(tolerance, len(start), rows)
    rates, length = (_forward if rows == 1 else _backward)(spins, stretch), stretch.duration

    def work() -> tuple[State, Reals]:
        found = solve_ivp(rates, (0, length), start, method, [length], rtol=allowed, atol=allowed)
        end = found.y.ravel()
        return State(*_views(end, rows)), end[-INTEGRALS:]

    return work


def _forward(spins: Spins, stretch: Stretch) -> Rates:
    turn, reaction = spins.dephasing + 1j * spins.detuning, spins.reaction.astype(complex)
    pole, wave = complex(stretch.internal + stretch.port, stretch.detuning), _wave(stretch)

    def rates(time: float, y: Reals) -> Reals:
        change = np.zeros_like(y)
        (a, (s,), (z,)), (da, ds, dz) = _views(y, 1), _views(change, 1)
        now = wave(stretch.start + time)
        field = stretch.rabi * now if stretch.rabi else complex(a[0])
        felt = field * spins.relative
        ds[0] = 1j * felt * z - turn * s
        dz[0] = (-felt.conjugate() * s).imag
        if not stretch.rabi:
            da[0] = stretch.forcing * now - pole * field - 1j * (reaction @ s)
        return change

    return rates


def _backward(spins: Spins, stretch: Stretch) -> Rates:
    # Going back, the means turn as the adjoints do, but their dephasing is undone.
    turn = 1j * spins.detuning + spins.dephasing * np.array([[1], [-1], [-1]])
    pole, wave = complex(stretch.internal + stretch.port, stretch.detuning), _wave(stretch)
    strength, opening = spins.strength.astype(complex), math.sqrt(2 * stretch.port)
    reaction = spins.reaction.astype(complex)

    def rates(tau: float, y: Reals) -> Reals:
        change = np.empty_like(y)
        (a, k, kz), (da, dk, dkz) = _views(y, 3), _views(change, 3)
        (field, x, p), now = a.tolist(), wave(stretch.start + stretch.duration - tau)
        if stretch.rabi:
            field, da[0] = stretch.rabi * now, 0
        else:
            da[0] = pole * field + 1j * (reaction @ k[0]) - stretch.forcing * now
        felt = field * spins.relative
        np.subtract(turn * k, 1j * felt * kz, out=dk)
        dk[1] += 1j * math.sqrt(0.5) * x
        dk[2] += 1j * math.sqrt(0.5) * p
        dkz[:] = (felt.conjugate() * k).imag
        sums = kz[1:] @ (strength * k[0]) - k[1:] @ (strength * kz[0])
        da[1:] = 1j * math.sqrt(2) * sums - pole.conjugate() * a[1:]
        change[-7:] = [*_overlaps(stretch.internal, x, p), 0, 0, 0, 0]
        if opening:
            v, u = stretch.mode * now, stretch.input * now.conjugate()
            da[1:] += opening * v, 1j * opening * v
            hx, hp = opening * x - v, opening * p - 1j * v
            gx, gp = hx * u, hp * u
            change[-7:] += [*_overlaps(0.5, hx, hp), gx.real, gx.imag, gp.real, gp.imag]
        if spins.dephasing:
            lost = ((strength * k[1:]).view(float) @ k[1:].view(float).T).ravel()
            change[-7:-4] += 2 * spins.dephasing * lost[[0, 1, 3]]
        return change

    return rates


def _overlaps(factor: float, x: complex, p: complex) -> list[float]:
    return [factor * (u * v.conjugate()).real for u, v in ((x, x), (x, p), (p, p))]


def _views(y: Reals, rows: int) -> tuple[Complexes, Complexes, Reals]:
    split = 2 * rows * (1 + (len(y) - INTEGRALS - 2 * rows) // (3 * rows))
    pairs = y[:split].view(complex)
    return pairs[:rows], pairs[rows:].reshape(rows, -1), y[split:-INTEGRALS].reshape(rows, -1)


def _wave(stretch: Stretch) -> Callable[[float], complex]:
    """In scalar arithmetic, which is faster than NumPy's for one time."""
    powers = stretch.spline.view(complex)[..., 0]

    def wave(time: float) -> complex:
        place = float(time) / stretch.interval
        index = min(max(int(place), 0), INTERVALS - 1)
        (a, b, c, d), x = powers[index].tolist(), place - index
        return ((a * x + b) * x + c) * x + d

    return wave
