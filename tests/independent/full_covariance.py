"""The paper's own method: the means and the whole covariance matrix, forward in time.

It takes the model's values and a grid, and nothing else from the engine. Class m holds N_m spins,
with S = Σσ. With a = (X + iP)/√2, the Hamiltonian of Sec. II is

    H = Δcs (X² + P²)/2 + Σ [ Δ Sz/2 + g (Sx X − Sy P)/√2 ],

so each class precesses as dS/dt = B × S about B = (√2 g X, −√2 g P, Δ), and

    dX/dt = −κX + Δcs P − Σ g Sy/√2,    dP/dt = −κP − Δcs X − Σ g Sx/√2.

Fluctuations follow the Jacobian J of these equations: dV/dt = JV + VJᵀ + D. The cavity's baths
give D = κ(2n̄ + 1) on X and P, which leaves them at n̄ + ½.

Each spin has the Lindblad terms √down σ₋, √up σ₊ and one in σz. With Γ = down + up and
β = down − up, their generator L gives Lσx = −γσx, Lσy = −γσy and Lσz = −Γσz − β. Einstein's
relation, D_ij = ⟨L(σi∘σj) − Lσi∘σj − σi∘Lσj⟩ with the symmetric product σi∘σj = δij, then gives

    D_xx = D_yy = 2γN_m,    D_zz = 2(ΓN_m + βSz),    D_xz = βSx,    D_yz = βSy.

The cavity meets two lines. Line l brings the white noise a_l, adds o_l a_l to da/dt, and takes
o_l a − a_l away, where o_l²/2 is its part of κ. Signals and pulses come by line 0.

| geometry     | o₀²  | o₁²    | the wave that is read                       |
|--------------|------|--------|---------------------------------------------|
| reflection   | 2κ_p | 0      | o₀ a − a₀                                   |
| notch        | κ_p  | κ_p    | a₀ − o₀ a. The lines are the two directions |
| transmission | 2κ_p | 2κ_out | o₁ a − a₁                                   |

Each output is two more variables, which stay to the end. For a mode v they follow
db/dt = v* · (the wave that is read). The same white noise drives the cavity, so D joins the two.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar
from scipy.spatial import transform

from spinmem.model.steps import Read, Rotation, Timed, Write
from spinmem.model.waves import Square

SPINS = 7.0
"""N drops out of the linearised moments. A small one keeps all variables of one size."""

X, P = 0, 1
CAVITY = slice(0, 2)

DETECTOR = {"reflection": (0, 1), "notch": (0, -1), "transmission": (1, 1)}
"""The line that is read, and the sign of its wave."""


@dataclass(frozen=True)
class Reading:
    gains: np.ndarray
    """∂(output)/∂(input) for each input, with the paper's minus sign for a `Read` of the cavity."""
    covariance: np.ndarray
    mean: np.ndarray
    total_efficiency: float = 0.0
    background: float = 0.0
    summed: complex = 0j
    """The mean wave's amplitude for each √spin, in the window's own wave or else in a flat one."""

    @property
    def in_mode(self):
        """The same in the mode that is read."""
        return complex(*self.mean) / np.sqrt(2 * SPINS)


def times(factor):
    """Multiplication by a complex number, acting on (X, P)."""
    return np.array([[factor.real, -factor.imag], [factor.imag, factor.real]])


def ramp(values, share):
    if not isinstance(values, tuple):
        return values
    return np.interp(share, np.linspace(0, 1, len(values)), values)


def quadrature(duration):
    """Times and weights for integrals over a step whose kinks lie at whole twelfths of it."""
    places, weights = np.polynomial.legendre.leggauss(16)
    time = (np.arange(12)[:, None] + (places + 1) / 2).ravel() * duration / 12
    return time, np.tile(weights, 12) * duration / 24


def normalised(wave):
    """As a function of the time from the step's beginning."""
    time, weights = quadrature(wave.duration)
    norm = np.sqrt(weights @ np.abs(wave(time - wave.duration / 2)) ** 2)
    return lambda time: wave(np.asarray(time - wave.duration / 2)) / norm


def matched(waves, duration):
    """The mode that overlaps most with the two `waves`, real and positive at its peak."""
    time, weights = quadrature(duration)
    samples = np.array([waves(t) for t in time])
    _, sizes, mixes = np.linalg.svd(np.sqrt(weights)[:, None] * samples, full_matrices=False)
    mix = mixes[0].conj() / sizes[0]
    at, around = np.argmax(np.abs(samples @ mix)), np.pad(time, 1, constant_values=(0, duration))
    peak = minimize_scalar(
        lambda t: -abs(waves(t) @ mix), bounds=around[[at, at + 2]], options={"xatol": 1e-9}
    )
    mix *= np.exp(-1j * np.angle(waves(peak.x) @ mix))
    return lambda t: waves(t) @ mix


class Moments:
    """Means, covariance and the response to each input, of (X, P, X₁, P₁ …, Sx…, Sy…, Sz…)."""

    def __init__(self, ensemble, grid, steps):
        self.ensemble = ensemble
        self.detuning, self.relative = map(np.ravel, np.meshgrid(grid.detuning, grid.relative))
        self.count = SPINS * grid.weight.ravel()
        self.g_rms = ensemble.coupling / np.sqrt(SPINS)
        outputs = sum(isinstance(s, Read) or bool(getattr(s, "output", None)) for s in steps)
        self.outputs = slice(2, 2 + 2 * outputs)
        self.size = self.outputs.stop + 3 * len(self.count)
        self.sx, self.sy, self.sz = np.arange(self.outputs.stop, self.size).reshape(3, -1)

        bath = next(s.cavity for s in steps if s.duration)
        z = {"thermal": -1, "saturated": 0, "inverted": 1}[ensemble.start] * ensemble.polarization
        self.mean = np.zeros(self.size)
        self.mean[self.sz] = z * self.count
        fields = [bath.thermal_photons + 0.5] * 2 + [0, 0] * outputs
        spins = [self.count, self.count, (1 - z**2) * self.count]
        self.covariance = np.diag(np.concatenate([fields, *spins]))
        self.inputs = sum(isinstance(s, Write) or bool(getattr(s, "input", None)) for s in steps)
        self.response = np.zeros((self.size, 2 * self.inputs))
        self.written = 0
        self.readings, self.fates = [], []

    @property
    def p_exc(self):
        return np.sum(self.count + self.mean[self.sz]) / (2 * SPINS)

    @property
    def joint(self):
        """The covariance of all outputs: [X₁, P₁, X₂ …, the same]."""
        return self.covariance[self.outputs, self.outputs]

    def relaxation(self, step, time):
        """γ, Γ and β, each for all classes or for each one.

        The spins' own bath flips them at 1/T1 in all, and leaves ⟨σz⟩ = −P. The cavity takes a
        quantum at (n̄ + 1) Γ_P, and gives one at n̄ Γ_P. Any flip damps σx and σy at half its rate.
        """
        ensemble, photons = self.ensemble, step.cavity.thermal_photons
        kappa, purcell = self._kappa(step, time), 0.0
        if ensemble.purcell and step.coupled and kappa:
            apart = self.detuning - ramp(step.cavity.detuning, time / step.duration)
            g_squared = (ensemble.coupling * self.relative) ** 2 / ensemble.spins
            purcell = 2 * kappa * g_squared / (kappa**2 + apart**2)
        down = ensemble.relaxation_rate * (1 + ensemble.polarization) / 2 + (photons + 1) * purcell
        up = ensemble.relaxation_rate * (1 - ensemble.polarization) / 2 + photons * purcell
        pure = ensemble.dephasing_rate - ensemble.relaxation_rate / 2
        return pure + (down + up) / 2, down + up, down - up

    def spin_diffusion(self, mean, gamma, flips, beta):
        """The spins' part of D."""
        sx, sy, sz, diffusion = self.sx, self.sy, self.sz, np.zeros((self.size, self.size))
        diffusion[sx, sx] = diffusion[sy, sy] = 2 * gamma * self.count
        diffusion[sz, sz] = 2 * (flips * self.count + beta * mean[sz])
        diffusion[sx, sz] = diffusion[sz, sx] = beta * mean[sx]
        diffusion[sy, sz] = diffusion[sz, sy] = beta * mean[sy]
        return diffusion

    def rates(self, time, step, signal, mode, mean, covariance, response):
        """The time derivatives of the last three arguments."""
        openings, cavity, share = self._openings(step, time), step.cavity, time / step.duration
        gamma, flips, beta = self.relaxation(step, time)
        g = self.g_rms * self.relative * step.coupled
        x, p = self._field(step, time, mean)
        bx, by, bz = np.sqrt(2) * g * x, -np.sqrt(2) * g * p, self.detuning
        sx, sy, sz = self.sx, self.sy, self.sz

        # With the fields frozen, the equations are linear, and these entries move the means.
        j = np.zeros((self.size, self.size))
        j[CAVITY, CAVITY] = times(-self._kappa(step, time) - 1j * ramp(cavity.detuning, share))
        j[X, sy] = j[P, sx] = -g / np.sqrt(2)
        j[sx, sx] = j[sy, sy] = -gamma
        j[sz, sz] = -flips
        j[sx, sy], j[sy, sz], j[sz, sx] = -bz, -bx, -by
        j[sy, sx], j[sz, sy], j[sx, sz] = bz, bx, by

        # [variable, line, its X or P]: what each line's incoming wave drives.
        lines = np.zeros((self.size, 2, 2))
        lines[X, :, X] = lines[P, :, P] = openings
        if step.output:
            read, sign = DETECTOR[cavity.geometry]
            reading = sign * times(np.conj(mode(time)))
            j[self._next_output, CAVITY] = openings[read] * reading
            lines[self._next_output, read] = -reading
        moving = j @ mean + lines[:, 0] @ self._incident(step, time)
        moving[sz] -= beta * self.count

        # δB × ⟨S⟩ completes the Jacobian.
        lever = np.sqrt(2) * g
        j[sx, P] = j[sy, X] = -lever * mean[sz]
        j[sz, X], j[sz, P] = lever * mean[sy], lever * mean[sx]
        answering = j @ response
        if step.input:
            answering[:, self._newest] += lines[:, 0] @ times(signal(time))

        lines = lines.reshape(self.size, 4)
        baths = lines @ lines.T
        baths[CAVITY, CAVITY] += 2 * ramp(cavity.internal, share) * np.eye(2)
        diffusion = (cavity.thermal_photons + 0.5) * baths
        diffusion += self.spin_diffusion(mean, gamma, flips, beta)
        half = j @ covariance
        return moving, half + half.T + diffusion, answering

    def evolve(self, step):
        self.written += bool(step.input)
        signal = step.input and normalised(step.input)
        solution = self._integrate(step, signal, lambda _: 0j)
        time, weights = quadrature(step.duration)
        read, sign = DETECTOR[step.cavity.geometry]

        def response(number, t):
            return self._unpack(solution.sol(t))[2][:, 2 * number : 2 * number + 2]

        def waves(number, line, t):
            """c(t) and d(t), where the input α leaves by a line as cα + dα*."""
            x, p = response(number, t)[CAVITY]
            real, imaginary = self._openings(step, t)[line] * (x + 1j * p)
            sent = signal(t) if step.input and (number, line) == (self.written - 1, 0) else 0
            return np.array([(real - 1j * imaginary) / 2 - sent, (real + 1j * imaginary) / 2])

        def photons(number, line):
            return np.sum(weights @ np.abs([waves(number, line, t) for t in time]) ** 2)

        def into_spins(t):
            """The rate at which the spins' terms lower δX² + δP², averaged over the two inputs."""
            own, g = response(self.written - 1, t), self.g_rms * self.relative * step.coupled
            return g @ (own[self.sy] @ own[X] + own[self.sx] @ own[P]) / np.sqrt(2)

        def echo(t):
            """The mean wave that is read, for each √spin."""
            wave = self._openings(step, t)[read] * self._field(step, t, solution.sol(t))
            wave -= self._incident(step, t) * (read == 0)
            return sign * complex(*wave) / np.sqrt(2 * SPINS)

        if step.input:
            absorbed = weights @ [into_spins(t) for t in time]
            self.fates.append((photons(self.written - 1, 0), absorbed))
        end = solution
        if step.output:
            mean_wave = np.array([echo(t) for t in time])
            background, efficiency = weights @ np.abs(mean_wave) ** 2, 0.0
            mode = normalised(step.output.mode or Square(step.duration))
            summed = weights @ (mode(time).conj() * mean_wave)
            if self.inputs:
                source = step.output.input
                source = min(len(self.readings), self.inputs - 1) if source is None else source
                efficiency = photons(source, read)
                if not step.output.mode:
                    mode = matched(lambda t: waves(source, read, t), step.duration)
            elif background and not step.output.mode:

                def mode(t):
                    return echo(t) / np.sqrt(background)

            end = self._integrate(step, signal, mode)
        self.mean, self.covariance, self.response = self._unpack(end.y[:, -1])
        self.mean[CAVITY] = self._field(step, step.duration, self.mean)
        if step.input:
            # The bath's photons came in all modes of the line, but this one holds none.
            own = self.response[:, self._newest]
            self.covariance -= step.cavity.thermal_photons * own @ own.T
        if step.output:
            self._record(efficiency, background, summed)

    def rotate(self, rotation):
        """The limit of a short pulse with Ω ∝ exp(i·phase), whose B points along (cos, −sin, 0)."""
        axis = np.array([np.cos(rotation.phase), -np.sin(rotation.phase), 0])
        matrix = np.eye(self.size)
        for relative, *rows in zip(self.relative, self.sx, self.sy, self.sz, strict=True):
            angle = rotation.angle * (1 if rotation.uniform else relative)
            matrix[np.ix_(rows, rows)] = transform.Rotation.from_rotvec(angle * axis).as_matrix()
        self._transform(matrix)

    def write(self, mode):
        self.written += 1
        self.fates.append((0.0, 0.0))
        if mode == "cavity":
            self._empty(CAVITY, 0.5)
            self.response[CAVITY, self._newest] = np.eye(2)
        else:
            # Each spin takes its part of the displacement: δ⟨σ₋⟩ = (g / g_ens) δ⟨b⟩.
            counts = np.concatenate([np.zeros(self.outputs.stop), np.tile(self.count, 3)])
            self.response[:, self._newest] = 2 * (self._quadratures("spins") * counts).T

    def read(self, mode):
        """The output's variables become a copy: of −a, as in the paper, or of b."""
        copying = np.eye(self.size)
        copying[self._next_output] = self._quadratures(mode) * (-1 if mode == "cavity" else 1)
        self._transform(copying)
        self._record()
        if mode == "cavity":
            self._empty(CAVITY, 0.5)

    @property
    def _newest(self):
        return slice(2 * self.written - 2, 2 * self.written)

    @property
    def _next_output(self):
        return slice(2 + 2 * len(self.readings), 4 + 2 * len(self.readings))

    def _integrate(self, step, signal, mode):
        def pack(*parts):
            return np.concatenate([part.ravel() for part in parts])

        solution = solve_ivp(
            lambda time, y: pack(*self.rates(time, step, signal, mode, *self._unpack(y))),
            (0, step.duration),
            pack(self.mean, self.covariance, self.response),
            method="DOP853",
            rtol=1e-11,
            atol=1e-11,
            dense_output=bool(step.input or step.output),
        )
        assert solution.success, solution.message
        return solution

    def _unpack(self, y):
        mean, covariance, response = np.split(y, [self.size, self.size + self.size**2])
        return mean, covariance.reshape(self.size, -1), response.reshape(self.size, -1)

    def _record(self, *more):
        own = self._next_output
        gains = self.response[own].reshape(2, self.inputs, 2).transpose(1, 0, 2)
        parts = gains, self.covariance[own, own], self.mean[own]
        self.readings.append(Reading(*map(np.copy, parts), *more))

    def _quadratures(self, mode):
        """X and P of the cavity, or of b = Σ (g / g_ens) σ₋, as rows."""
        if mode == "cavity":
            return np.eye(2, self.size)
        rows = np.zeros((2, self.size))
        rows[X, self.sx], rows[P, self.sy] = self.relative, -self.relative
        return rows / np.sqrt(2 * SPINS)

    def _openings(self, step, time):
        """o₀ and o₁."""
        cavity, share = step.cavity, time / step.duration
        port = ramp(cavity.port, share)
        if cavity.geometry == "notch":
            return np.sqrt([port, port])
        return np.sqrt([2 * port, 2 * ramp(cavity.output_port, share)])

    def _kappa(self, step, time):
        parts = step.cavity.internal, step.cavity.port, step.cavity.output_port
        return sum(ramp(part, time / step.duration) for part in parts)

    def _pulse(self, step, time):
        """The X and P for which 2 g_rms ⟨a⟩ is the drive's Rabi frequency."""
        rabi = step.drive.rabi * complex(step.drive.wave(np.asarray(time - step.duration / 2)))
        return np.array([rabi.real, rabi.imag]) / (np.sqrt(2) * self.g_rms)

    def _field(self, step, time, mean):
        prescribed = step.drive and not step.drive.through_port
        return self._pulse(step, time) if prescribed else mean[CAVITY]

    def _incident(self, step, time):
        """The wave that would sustain the pulse in the empty, resonant cavity of the start."""
        if not (step.drive and step.drive.through_port):
            return np.zeros(2)
        return self._kappa(step, 0) / self._openings(step, 0)[0] * self._pulse(step, time)

    def _empty(self, variables, variance):
        kept = np.ones(self.size)
        kept[variables] = 0
        self._transform(np.diag(kept))
        self.covariance[variables, variables] = variance * np.eye(2)

    def _transform(self, matrix):
        self.mean, self.response = matrix @ self.mean, matrix @ self.response
        self.covariance = matrix @ self.covariance @ matrix.T


def propagate(ensemble, steps, grid, method=Moments):
    """The moments at the end of `steps`, with one reading for each output."""
    moments = method(ensemble, grid, steps)
    for step in steps:
        if isinstance(step, Write):
            moments.write(step.mode)
        elif isinstance(step, Read):
            moments.read(step.mode)
        elif isinstance(step, Rotation):
            moments.rotate(step)
        elif isinstance(step, Timed) and step.duration > 0:
            moments.evolve(step)
    return moments
