"""The O(M) equations in NumPy, under `solve_ivp`. Complex views of one real array save copies."""

import cmath
import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.rivals.passes import State, tolerances
from spinmem.arrays import Complexes, Reals
from spinmem.engine.grid import Grid
from spinmem.model.pulses import Sech
from spinmem.model.stages import Drive, Hold

METHODS = ("RK45", "DOP853")


class Solver:
    def __init__(self, grid: Grid, coupling: float, method: str, tolerance: float) -> None:
        self.turn = 1j * grid.detuning
        self.strength = (coupling**2 * grid.weight).astype(complex)
        self.method, self.tolerance = method, tolerance

    def forward(self, stage: Hold | Drive, means: State) -> State:
        pole, pulse = complex(stage.cavity.kappa, stage.cavity.detuning), _pulse(stage)

        def rates(time: float, y: Reals) -> Reals:
            change = np.zeros_like(y)
            (a, (s,), (z,)), (da, ds, dz) = self._views(y, 1), self._views(change, 1)
            field = pulse(time) if pulse else complex(a[0])
            ds[0] = 1j * field * z - self.turn * s
            dz[0] = (-field.conjugate() * s).imag
            if not pulse:
                da[0] = -pole * field - 1j * (self.strength @ s)
            return change

        return self._solve(rates, stage.duration, means)[0]

    def backward(self, stage: Hold | Drive, state: State) -> tuple[State, Reals]:
        kappa, pulse = stage.cavity.kappa, _pulse(stage)
        pole = complex(kappa, stage.cavity.detuning)

        def rates(tau: float, y: Reals) -> Reals:
            change = np.empty_like(y)
            (a, k, kz), (da, dk, dkz) = self._views(y, 3), self._views(change, 3)
            field, x, p = a.tolist()
            if pulse:
                field = pulse(stage.duration - tau)
            # Going back, the means turn as the adjoints do.
            np.subtract(self.turn * k, 1j * field * kz, out=dk)
            dk[1] += 1j * math.sqrt(0.5) * x
            dk[2] += 1j * math.sqrt(0.5) * p
            dkz[:] = (field.conjugate() * k).imag
            sums = kz[1:] @ (self.strength * k[0]) - k[1:] @ (self.strength * kz[0])
            da[0] = 0 if pulse else pole * field + 1j * (self.strength @ k[0])
            da[1:] = 1j * math.sqrt(2) * sums - pole.conjugate() * a[1:]
            change[-3:] = [kappa * (u * v.conjugate()).real for u, v in ((x, x), (x, p), (p, p))]
            return change

        state, (xx, xp, pp) = self._solve(rates, stage.duration, state)
        return state, np.array([[xx, xp], [xp, pp]])

    def _views(self, y: Reals, rows: int) -> tuple[Complexes, Complexes, Reals]:
        split = 2 * rows * (1 + len(self.turn))
        pairs = y[:split].view(complex)
        return pairs[:rows], pairs[rows:].reshape(rows, -1), y[split:-3].reshape(rows, -1)

    def _solve(
        self, rates: Callable[[float, Reals], Reals], duration: float, state: State
    ) -> tuple[State, Reals]:
        """The last three entries of the array hold the noise integral."""
        pairs = np.concatenate([state.cavity, state.transverse], axis=None)
        start = np.concatenate([pairs.view(float), state.axial, np.zeros(3)], axis=None)
        allowed = tolerances(self.tolerance, len(start), len(state.cavity))
        end = solve_ivp(
            rates, (0, duration), start, self.method, [duration], rtol=allowed, atol=allowed
        ).y.ravel()
        return State(*self._views(end, len(state.cavity))), end[-3:]


def _pulse(stage: Hold | Drive) -> Callable[[float], complex] | None:
    """The sech pulse in scalar arithmetic, which is faster than NumPy's for one time."""
    if isinstance(stage, Hold):
        return None
    wave = stage.waveform
    assert isinstance(wave, Sech)
    rabi, power, beta, centre = wave.rabi, -1 - 1j * wave.mu, wave.beta, wave.duration / 2
    return lambda time: rabi * cmath.exp(power * math.log(math.cosh(beta * (time - centre))))
