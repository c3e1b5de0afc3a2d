"""The paper's own method: the means and the whole (3M + 2)² covariance matrix, forward in time.

It takes the model's values and a grid, and nothing else from the engine. Class m holds N_m spins,
with S = Σσ. With a = (X + iP)/√2, the Hamiltonian of Sec. II is

    H = Δcs (X² + P²)/2 + Σ [ Δ Sz/2 + g (Sx X − Sy P)/√2 ],

so each class precesses as dS/dt = B × S about B = (√2 g X, −√2 g P, Δ), and

    dX/dt = −κX + Δcs P − Σ g Sy/√2,    dP/dt = −κP − Δcs X − Σ g Sx/√2.

Fluctuations follow the Jacobian J of these equations: dV/dt = JV + VJᵀ + D. The cavity's bath
gives D = κ(2n̄ + 1) on X and P, which leaves them at n̄ + ½. The Lindblad term √(γ/2) σz damps Sx
and Sy at the rate γ, and gives D = 2γN_m on both, because σx² = σy² = 1 whatever happens.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.spatial import transform

from spinmem.model.stages import Drive, Hold, Read, Rotation, Write

SPINS = 7.0
"""N drops out of the linearised moments. A small one keeps all variables of one size."""

X, P = 0, 1
CAVITY = [X, P]


@dataclass(frozen=True)
class Reading:
    gains: np.ndarray
    """∂(output)/∂(input) for each `Write`, with the paper's minus sign for a cavity output."""
    covariance: np.ndarray
    mean: np.ndarray


class Moments:
    """Means, covariance and the means' response to each input, of (X, P, Sx…, Sy…, Sz…)."""

    def __init__(self, ensemble, grid, protocol):
        self.gamma, self.detuning, self.relative = (
            ensemble.dephasing_rate,
            grid.detuning,
            grid.relative,
        )
        self.count = SPINS * grid.weight
        self.g_rms = ensemble.coupling / np.sqrt(SPINS)
        self.g = self.g_rms * grid.relative
        self.size = 2 + 3 * len(self.count)
        self.sx, self.sy, self.sz = np.arange(2, self.size).reshape(3, -1)

        bath = next(s.cavity for s in protocol if isinstance(s, Hold | Drive) and s.duration)
        self.mean = np.zeros(self.size)
        self.mean[self.sz] = -ensemble.polarization * self.count
        mixed = (1 - ensemble.polarization**2) * self.count
        thermal = [bath.thermal_photons + 0.5] * 2
        self.covariance = np.diag(np.concatenate([thermal, self.count, self.count, mixed]))
        self.response = np.zeros((self.size, 2 * sum(isinstance(s, Write) for s in protocol)))
        self.written = 0
        self.readings = []

    @property
    def p_exc(self):
        return np.sum(self.count + self.mean[self.sz]) / (2 * SPINS)

    def rates(self, time, stage, mean, covariance, response):
        """The time derivatives of the last three arguments."""
        kappa, cavity_detuning = stage.cavity.kappa, stage.cavity.detuning
        g = self.g * (isinstance(stage, Drive) or stage.coupled)
        x, p = self._driven_field(stage, time) if isinstance(stage, Drive) else mean[CAVITY]
        bx, by, bz = np.sqrt(2) * g * x, -np.sqrt(2) * g * p, self.detuning
        sx, sy, sz = self.sx, self.sy, self.sz

        # With the fields frozen, the equations are linear, and these entries move the means.
        frozen = [
            *[(X, X, -kappa), (X, P, cavity_detuning), (X, sy, -g / np.sqrt(2))],
            *[(P, P, -kappa), (P, X, -cavity_detuning), (P, sx, -g / np.sqrt(2))],
            *[(sx, sx, -self.gamma), (sx, sy, -bz), (sx, sz, by)],
            *[(sy, sy, -self.gamma), (sy, sx, bz), (sy, sz, -bx)],
            *[(sz, sx, -by), (sz, sy, bx)],
        ]
        # δB × ⟨S⟩ completes the Jacobian.
        lever = np.sqrt(2) * g
        tilting = [
            (sx, P, -lever * mean[sz]),
            (sy, X, -lever * mean[sz]),
            (sz, X, lever * mean[sy]),
            (sz, P, lever * mean[sx]),
        ]
        jacobian = self._matrix(frozen + tilting)

        diffusion = np.zeros(self.size)
        diffusion[CAVITY] = kappa * (2 * stage.cavity.thermal_photons + 1)
        diffusion[sx] = diffusion[sy] = 2 * self.gamma * self.count
        half = jacobian @ covariance
        spreading = half + half.T
        spreading[np.diag_indices(self.size)] += diffusion
        return self._matrix(frozen) @ mean, spreading, jacobian @ response

    def evolve(self, stage):
        def unpack(y):
            mean, covariance, response = np.split(y, [self.size, self.size + self.size**2])
            return mean, covariance.reshape(self.size, -1), response.reshape(self.size, -1)

        def pack(*parts):
            return np.concatenate([part.ravel() for part in parts])

        solution = solve_ivp(
            lambda time, y: pack(*self.rates(time, stage, *unpack(y))),
            (0, stage.duration),
            pack(self.mean, self.covariance, self.response),
            method="DOP853",
            rtol=1e-10,
            atol=1e-10,
        )
        assert solution.success, solution.message
        self.mean, self.covariance, self.response = unpack(solution.y[:, -1])
        if isinstance(stage, Drive):
            self.mean[CAVITY] = self._driven_field(stage, stage.duration)

    def rotate(self, rotation):
        """The limit of a short pulse with Ω ∝ exp(i·phase), whose B points along (cos, −sin, 0)."""
        axis = np.array([np.cos(rotation.phase), -np.sin(rotation.phase), 0])
        matrix = np.eye(self.size)
        for relative, *rows in zip(self.relative, self.sx, self.sy, self.sz, strict=True):
            angle = rotation.angle * (1 if rotation.uniform else relative)
            matrix[np.ix_(rows, rows)] = transform.Rotation.from_rotvec(angle * axis).as_matrix()
        self._transform(matrix)

    def write(self, mode):
        columns = slice(2 * self.written, 2 * self.written + 2)
        self.written += 1
        if mode == "cavity":
            self._empty_cavity()
            self.response[CAVITY, columns] = np.eye(2)
        else:
            # Each spin takes its part of the displacement: δ⟨σ₋⟩ = (g / g_ens) δ⟨b⟩.
            counts = np.concatenate([[0, 0], np.tile(self.count, 3)])
            self.response[:, columns] = 2 * (self._quadratures("spins") * counts).T

    def read(self, mode):
        rows, sign = self._quadratures(mode), -1 if mode == "cavity" else 1
        gains = sign * (rows @ self.response).reshape(2, -1, 2).transpose(1, 0, 2)
        self.readings.append(Reading(gains, rows @ self.covariance @ rows.T, rows @ self.mean))
        if mode == "cavity":
            self._empty_cavity()

    def _quadratures(self, mode):
        """X and P of the cavity, or of b = Σ (g / g_ens) σ₋, as rows."""
        if mode == "cavity":
            return np.eye(2, self.size)
        rows = np.zeros((2, self.size))
        rows[X, self.sx], rows[P, self.sy] = self.relative, -self.relative
        return rows / np.sqrt(2 * SPINS)

    def _driven_field(self, stage, time):
        """X and P from Ω = 2 g_rms ⟨a⟩."""
        rabi = complex(stage.waveform.field(np.asarray(time - stage.duration / 2)))
        return np.array([rabi.real, rabi.imag]) / (np.sqrt(2) * self.g_rms)

    def _empty_cavity(self):
        self._transform(np.diag(np.arange(self.size) > P).astype(float))
        self.covariance[CAVITY, CAVITY] = 0.5

    def _transform(self, matrix):
        self.mean, self.response = matrix @ self.mean, matrix @ self.response
        self.covariance = matrix @ self.covariance @ matrix.T

    def _matrix(self, entries):
        """Sparse, so that a step costs M² and not M³."""
        rows, columns, values = (
            np.concatenate(part, axis=None)
            for part in zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
        )
        return sparse.coo_array((values, (rows, columns)), shape=(self.size, self.size)).tocsr()


def propagate(ensemble, protocol, grid):
    """The moments at the end of `protocol`, with one reading for each `Read`."""
    moments = Moments(ensemble, grid, protocol)
    for stage in protocol:
        if isinstance(stage, Write):
            moments.write(stage.mode)
        elif isinstance(stage, Read):
            moments.read(stage.mode)
        elif isinstance(stage, Rotation):
            moments.rotate(stage)
        elif stage.duration > 0:
            moments.evolve(stage)
    return moments
