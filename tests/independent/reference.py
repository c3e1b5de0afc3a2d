"""A plain, slow solver for whole devices. It shares only the model's values with the engine.

Every class of an even, sharply cut grid is stepped by SciPy's DOP853, with no windows and no
stand-in for the line's tails. The equations are those of docs/method.md: means and weak signals go
forward, and each output's X and P go backward.

A state is a complex array [row, 1 + 2M]. A row holds the field, then s of each class, then z.
Row 0 is the means (Ω, s, z). The others are signals (a, σ, ζ) or adjoints (A, k, k_z).

The cavity meets up to two lines, each of which takes o a − (what it brings) away, with o²/2 its
part of κ. Waves enter by the first. A notch gives half of its port to each direction of its line.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numba
import numpy as np
from scipy.integrate import DOP853, simpson
from scipy.interpolate import CubicSpline
from scipy.special import exprel

from spinmem.model.channel import Channel
from spinmem.model.steps import Read, Rotation, Timed, Write, is_wait
from spinmem.model.waves import Square

SAMPLES_PER_RADIAN = 6
"""Of the fields, at the fastest rate of their step."""

NO_ECHO = 1e-12
"""Photons for each spin. A window with fewer holds only the solver's errors, and is read flat."""

DETECTOR = {"reflection": (0, 1), "notch": (0, -1), "transmission": (1, 1)}
"""The line that is read, and the sign of its wave."""


@dataclass(frozen=True)
class Cut:
    """Time that was taken out of a wait. Only dephasing and relaxation are left of it."""

    time: float
    wait: Timed
    duration: float = 0.0


def shortened(steps, keep):
    """The same experiment with a shorter τ, where the waits beyond `keep` last n τ + r.

    The shortest of them is τ, and becomes `keep`. That must outlast every echo and all ringing.

    A first wait has no pulse before it, so its length need not fit τ. But it holds the echoes of
    the adjoints, which run backward. None lags by more than all later steps last, so that much
    is kept at its end, and `keep` more.
    """
    if is_wait(first := steps[0]):
        later = shortened(steps[1:], keep)
        kept = min(first.duration, keep + sum(step.duration for step in later))
        return Cut(first.duration - kept, first), replace(first, duration=kept), *later
    long = [s for s in steps if is_wait(s) and s.duration > keep]
    base, new = min((s.duration for s in long), default=0), []
    for step in steps:
        if step not in long:
            new.append(step)
            continue
        count = round(step.duration / base)
        half = replace(step, duration=(step.duration / count - base + keep) / 2)
        new += [half, Cut(base - keep, step), half] * count
    return tuple(new)


@numba.njit(fastmath=True)
def _rates(state, rabi, decay, g_squared, p, r, spin_decay, flips, beta, backward):
    """Without the sources at the port. Backward, the derivatives are in τ = T − t.

    For each class, `spin_decay` is γ + iΔ, `flips` is Γ and `beta` is β.
    """
    count, rates = len(p), np.empty_like(state)
    s, z = state[0, 1 : 1 + count], state[0, 1 + count :]
    for row in range(len(state)):
        a, sigma, zeta = state[row, 0], state[row, 1 : 1 + count], state[row, 1 + count :]
        d_sigma, d_zeta, total = rates[row, 1 : 1 + count], rates[row, 1 + count :], 0j
        if row == 0:
            sense = -1.0 if backward else 1.0
            for m in range(count):
                d_sigma[m] = sense * (1j * r[m] * rabi * z[m].real - spin_decay[m] * s[m])
                relaxing = flips[m] * z[m].real + beta[m]
                d_zeta[m] = sense * (r[m] * (rabi * np.conj(s[m])).imag - relaxing)
                total += p[m] * r[m] * s[m]
        elif backward:
            for m in range(count):
                push = 1j * (a * 0.5**0.5 - r[m] * rabi * zeta[m].real)
                d_sigma[m] = push - np.conj(spin_decay[m]) * sigma[m]
                d_zeta[m] = -r[m] * (rabi * np.conj(sigma[m])).imag - flips[m] * zeta[m].real
                total += p[m] * r[m] ** 2 * (s[m] * zeta[m].real - z[m].real * sigma[m])
        else:
            for m in range(count):
                push = 1j * r[m] * (a * z[m].real + rabi * zeta[m].real)
                d_sigma[m] = push - spin_decay[m] * sigma[m]
                turning = r[m] * (a * np.conj(s[m]) + rabi * np.conj(sigma[m])).imag
                d_zeta[m] = turning - flips[m] * zeta[m].real
                total += p[m] * r[m] * sigma[m]
        if not backward:
            rates[row, 0] = -decay * a - 1j * g_squared * total
        else:
            rates[row, 0] = -np.conj(decay) * a + 1j * 2**0.5 * g_squared * total if row else 0
    return rates


def _along(values, step, time):
    if not isinstance(values, tuple):
        return values + 0 * time
    return np.interp(time, np.linspace(0, step.duration, len(values)), values)


def _opening(step, time, line=0):
    cavity = step.cavity
    if cavity.geometry == "notch":
        return np.sqrt(_along(cavity.port, step, time))
    return np.sqrt(2 * _along(cavity.output_port if line else cavity.port, step, time))


def _decay(step, time):
    cavity = step.cavity
    parts = cavity.internal, cavity.port, cavity.output_port
    kappa = sum(_along(part, step, time) for part in parts)
    return kappa + 1j * _along(cavity.detuning, step, time)


def _ramps(step):
    cavity = step.cavity
    return cavity.internal, cavity.port, cavity.output_port, cavity.detuning


def _is_constant(step):
    return not any(isinstance(ramp, tuple) for ramp in _ramps(step))


def _pulse(step, time):
    return step.drive.rabi * step.drive.wave(np.asarray(time - step.duration / 2))


def _normalised(wave, time):
    values = wave(time - wave.duration / 2)
    return values / np.sqrt(simpson(np.abs(values) ** 2, x=time))


def _pairs(rows, weights, others=None):
    """Re Σ weights · row_i other_j*, for the X and P of all outputs. By default other = row."""
    rows = rows.reshape(len(rows), -1)
    return ((rows * weights) @ (rows if others is None else others).conj().T).real


class Reference:
    """The classes reach `cutoff` to either side of the line's centre."""

    def __init__(self, ensemble, steps, cutoff, fineness=1.0):
        self.ensemble, self.steps, self.cutoff, self.fineness = ensemble, steps, cutoff, fineness
        # A variance holds twice the lag of a phase, and the grid must not revive within that.
        revival = 2 * sum(step.duration for step in steps) + ensemble.line.decay_time(14)
        offsets = np.linspace(-cutoff, cutoff, 2 * int(cutoff * revival / (2 * np.pi)) + 3)
        density = ensemble.line.density(ensemble.line.center + offsets) * (offsets[1] - offsets[0])
        classes = ensemble.coupling_classes
        self.offsets = np.tile(offsets, len(classes))
        self.p = np.concatenate([c.weight * density for c in classes])
        self.r = np.repeat([c.relative for c in classes], len(offsets))
        self.c_squared = ensemble.coupling**2 * self.p * self.r**2
        self.detuning = ensemble.line.center + self.offsets
        self.s, self.z = slice(1, 1 + len(self.p)), slice(1 + len(self.p), None)
        self.inputs = [n for n, s in enumerate(steps) if s == Write() or getattr(s, "input", 0)]
        self.outputs = [n for n, s in enumerate(steps) if s == Read() or getattr(s, "output", 0)]
        self.start = np.zeros(1 + 2 * len(self.p), complex)
        sign = {"thermal": -1, "saturated": 0, "inverted": 1}[ensemble.start]
        self.start[self.z] = sign * ensemble.polarization
        self.ends, self.fields = {-1: self.start}, {}
        self._constant_relaxation = cache(lambda step: self._relaxation_at(step, 0.0))

    def solve(self):
        """Under the keys of the stored answers, such as `inputs`, `outputs` and `covariance`."""
        state = self._forward()
        outputs, modes = [{} for _ in self.outputs], {}
        for number, index in enumerate(self.outputs):
            if isinstance(self.steps[index], Timed):
                outputs[number], modes[index] = self._window(number)
        found = {"outputs": outputs, "cross_talk": [], "p_exc_end": self._excited(state[0])}
        found["inputs"] = [
            self._fate(index, number) if index in self.fields else {}
            for number, index in enumerate(self.inputs)
        ]
        gains, joint = self._backward(modes)
        found["covariance"] = joint.tolist()
        covariances = [joint[n : n + 2, n : n + 2] for n in range(0, len(joint), 2)]
        if not self.inputs:
            for values, index, covariance in zip(outputs, self.outputs, covariances, strict=True):
                values |= self._echo(index, modes[index], covariance)
            return found
        found["cross_talk"] = np.sqrt(np.sum(gains**2, axis=(2, 3)) / 2).tolist()
        for number, values in enumerate(outputs):
            window = self.outputs[number] in modes
            gain = gains[number, self._source(number)] * (1 if window else -1)
            channel = Channel(gain, covariances[number])
            names = ("gain", "gain_major", "gain_minor", "variance_major", "variance_minor")
            values |= {n: getattr(channel, n) for n in (*names, "excess_noise", "efficiency")}
            values |= {
                "conjugate_gain": abs(channel.conjugate),
                "phase_deg": np.degrees(channel.phase),
                "major_axis_deg": np.degrees(channel.major_axis),
                "qubit_fidelity": channel.whole_qubit_fidelity
                if window
                else channel.qubit_fidelity,
            }
        return found

    def _forward(self):
        """Keeps the means at the end of each step, and all fields during it."""
        windows = any(isinstance(self.steps[n], Timed) for n in self.inputs + self.outputs)
        state = np.zeros((1 + 2 * len(self.inputs) * windows, 1 + 2 * len(self.p)), complex)
        state[0] = self.start
        for index, step in enumerate(self.steps):
            sent = np.zeros(len(state), complex)
            if windows and index in self.inputs:
                sent[1 + 2 * self.inputs.index(index) :][:2] = 1, 1j
            if isinstance(step, Cut):
                state[0, self.z] += self._relax(state, step)
            elif isinstance(step, Rotation):
                self._rotate(state, step, 1)
            elif isinstance(step, Read | Write):
                assert step.mode == "cavity"
                state[:, 0] = sent
            elif step.duration:
                state, self.fields[index] = self._advance(state, step, sent)
            self.ends[index] = state[0].copy()
        return state

    def _advance(self, state, step, sent):
        time = self._times(step)
        signal = step.input and CubicSpline(time, _normalised(step.input, time))
        prescribed = step.drive and not step.drive.through_port

        def rates(t, y):
            change = self._rates(y, _pulse(step, t) if prescribed else y[0, 0], step, t, False)
            if step.input:
                change[:, 0] += _opening(step, t) * signal(t) * sent
            if step.drive and step.drive.through_port:
                change[0, 0] += (
                    _decay(step, 0).real * _pulse(step, t) * (_opening(step, t) / _opening(step, 0))
                )
            return change

        state, fields = self._integrate(rates, state, step)
        if prescribed:
            fields[0] = _pulse(step, time)
            state[0, 0] = fields[0, -1]
        return state, fields

    def _relax(self, state, cut):
        """Damps all rows over a cut. Returns what z gains besides: −β (1 − exp(−Γt))/Γ."""
        assert _is_constant(cut.wait) or not (cut.time and self.ensemble.purcell)
        spin_decay, flips, beta = self._relaxation(cut.wait, 0.0)
        state[:, self.s] *= np.exp(-spin_decay.real * cut.time)
        state[:, self.z] *= np.exp(-flips * cut.time)
        return -beta * cut.time * exprel(-flips * cut.time)

    def _spin_variance(self, state):
        """Σ c² [k_i·k_j − (k_i·m)(k_j·m)], since a spin's covariance is 1 − mmᵀ."""
        k, k_z = state[1:, self.s], state[1:, self.z].real
        along = (k * state[0, self.s].conj()).real + k_z * state[0, self.z].real
        squares = [_pairs(rows, self.c_squared) for rows in (k, k_z, along)]
        return squares[0] + squares[1] - squares[2]

    def _spin_diffusion(self, state, step, time):
        """Σ c² [2γ Re(k_i k_j*) + 2(Γ + βz) k_z,i k_z,j + β (k_z,i Re(k_j s*) + the transpose)]."""
        spin_decay, flips, beta = self._relaxation(step, time)
        k, k_z = state[1:, self.s], state[1:, self.z].real
        rate = _pairs(k, 2 * spin_decay.real * self.c_squared)
        if not flips.any():
            return rate
        rate += _pairs(k_z, 2 * (flips + beta * state[0, self.z].real) * self.c_squared)
        mixed = _pairs(k_z, beta * self.c_squared, (k * state[0, self.s].conj()).real)
        return rate + mixed + mixed.T

    def _backward(self, modes):
        """The gains [output, input, 2, 2] and the covariance [X₁, P₁, X₂ …, the same]."""
        count = len(self.outputs)
        state = np.zeros((1 + 2 * count, 1 + 2 * len(self.p)), complex)
        gains, noise = np.zeros((len(self.inputs), 2 * count), complex), np.zeros((2 * count,) * 2)
        for index, step in reversed(list(enumerate(self.steps))):
            state[0], read = self.ends[index], np.zeros(2 * count, complex)
            if index in self.outputs:
                read[2 * self.outputs.index(index) :][:2] = 1, 1j
            if isinstance(step, Cut):
                # The noise of a cut is the variance after it, less what was there before.
                noise += self._spin_variance(state)
                self._relax(state, step)
                state[0] = self.ends[index - 1]
                noise -= self._spin_variance(state)
            elif isinstance(step, Rotation):
                self._rotate(state, step, -1)
            elif isinstance(step, Read | Write):
                if isinstance(step, Write):
                    gains[self.inputs.index(index)] = state[1:, 0]
                noise += _pairs(state[1:, 0], 0.5)
                state[1:, 0] = read
            elif step.duration:
                state, gain, added = self._retrace(state, index, read, modes.get(index))
                noise += added
                if step.input:
                    gains[self.inputs.index(index)] = gain
        bath, state[0] = next(step.cavity for step in self.steps if step.duration), self.start
        noise += _pairs(state[1:, 0], bath.thermal_photons + 0.5) + self._spin_variance(state)
        return gains.view(float).reshape(len(self.inputs), count, 2, 2).swapaxes(0, 1), noise

    def _retrace(self, state, index, read, mode):
        """The state before a step, the gain from its input, and the noise that it adds."""
        step = self.steps[index]
        spin_decay, flips, _ = self._relaxation(step, step.duration / 2)
        fastest = max(spin_decay.real.max(), flips.max())
        assert fastest * step.duration < 5, "the means cannot be retraced for so long"
        time, cavity = self._times(step), step.cavity
        detector, sign = DETECTOR[cavity.geometry]
        mode = 0 * time if mode is None else sign * mode
        known = CubicSpline(time, np.transpose([self.fields[index][0], mode]))

        def rates(tau, y):
            t = step.duration - tau
            rabi, v = known(t)
            change = self._rates(y, rabi, step, t, True)
            change[1:, 0] += _opening(step, t, detector) * v * read
            return change

        spins = []

        def watch(tau, y):
            spins.append((tau, self._spin_diffusion(y, step, step.duration - tau)))

        state, fields = self._integrate(rates, state, step, watch if fastest else None)
        a = fields[1:, ::-1]
        lines = [_opening(step, time, line) * a for line in range(2)]
        lines[detector] -= np.outer(read, mode)
        weights = np.pad(np.resize([4, 2], len(time) - 2), 1, constant_values=1) * time[1] / 3
        vacuum = _pairs(a, 2 * _along(cavity.internal, step, time) * weights)
        vacuum += sum(_pairs(line, weights) for line in lines)
        noise, gain = (cavity.thermal_photons + 0.5) * vacuum, None
        if fastest:
            noise += CubicSpline(*zip(*spins, strict=True)).integrate(0, step.duration)
        if step.input:
            gain = lines[0] @ (weights * _normalised(step.input, time).conj())
            noise -= cavity.thermal_photons * _pairs(gain, 1.0)
        return state, gain, noise

    def _window(self, number):
        """What needs no adjoints, and the mode that is read."""
        index = self.outputs[number]
        step, time = self.steps[index], self._times(self.steps[index])
        echo, (detector, sign) = self._mean_wave(index), DETECTOR[step.cavity.geometry]
        background = simpson(np.abs(echo) ** 2, x=time)
        values = {"background_per_spin": background}
        if self.inputs:
            waves = sign * self._waves(index, self._source(number), detector)
            values["total_efficiency"] = self._photons(index, waves)
        if step.output.mode:
            return values, _normalised(step.output.mode, time)
        if not self.inputs:
            flat = _normalised(Square(step.duration), time)
            return values, echo / np.sqrt(background) if background > NO_ECHO else flat
        strengths, mixes = np.linalg.eigh(simpson(waves.conj()[:, None] * waves, x=time))
        mode = mixes[:, -1] @ waves / np.sqrt(strengths[-1])
        return values, mode * np.exp(-1j * np.angle(mode[np.argmax(np.abs(mode))]))

    def _mean_wave(self, index):
        """On its way to the detector, for each √spin: ⟨a⟩/√N = Ω/2g_ens."""
        step, time = self.steps[index], self._times(self.steps[index])
        detector, sign = DETECTOR[step.cavity.geometry]
        field = self.fields[index][0] / (2 * self.ensemble.coupling)
        return sign * _opening(step, time, detector) * field

    def _echo(self, index, mode, covariance):
        """The numbers of a window in a sequence with no input."""
        step, spins = self.steps[index], self.ensemble.spins
        values = {"excess_noise": np.trace(covariance) - 1}
        if spins:
            amplitude = simpson(mode.conj() * self._mean_wave(index), x=self._times(step))
            axis = np.array([np.cos(np.angle(amplitude)), np.sin(np.angle(amplitude))])
            variance = axis @ covariance @ axis + step.output.amplifier_noise
            values["photons"] = spins * abs(amplitude) ** 2
            values["snr"] = np.sqrt(2 * values["photons"] / variance)
        return values

    def _fate(self, index, source):
        """The shares of an input that leave by its own line, and that stay in the spins."""
        step, time = self.steps[index], self._times(self.steps[index])
        reflected, passed = (self._photons(index, self._waves(index, source, n)) for n in range(2))
        inside = np.mean(np.abs(self.fields[index][1 + 2 * source :][:2]) ** 2, axis=0)
        lost = simpson(2 * _along(step.cavity.internal, step, time) * inside, x=time)
        return {"reflected": reflected, "absorbed": 1 - reflected - passed - lost - inside[-1]}

    def _source(self, number):
        window = getattr(self.steps[self.outputs[number]], "output", None)
        asked = window.input if window else None
        return min(number, len(self.inputs) - 1) if asked is None else asked

    def _waves(self, index, source, line):
        """c(t) and d(t), where the input α leaves by a line as cα + dα*."""
        step, time = self.steps[index], self._times(self.steps[index])
        real, imaginary = _opening(step, time, line) * self.fields[index][1 + 2 * source :][:2]
        sent = _normalised(step.input, time) if (index, line) == (self.inputs[source], 0) else 0
        return np.array([(real - 1j * imaginary) / 2 - sent, (real + 1j * imaginary) / 2])

    def _photons(self, index, waves):
        return simpson(np.sum(np.abs(waves) ** 2, axis=0), x=self._times(self.steps[index]))

    def _excited(self, means):
        """The spins beyond the grid count as those near its edge do, on average."""
        excited = (1 + means[self.z].real) / 2
        near = (
            self.p * np.sin(np.pi * np.clip(np.abs(self.offsets) / self.cutoff * 5 - 4, 0, 1)) ** 2
        )
        return self.p @ excited + (1 - self.p.sum()) * np.average(excited, weights=near + 1e-300)

    def _rotate(self, state, rotation, sense):
        angle = sense * rotation.angle * (1 if rotation.uniform else self.r)
        axis = np.exp(1j * rotation.phase)
        s, z = state[:, self.s] / axis, state[:, self.z].real.copy()
        state[:, self.s] = axis * (s.real + 1j * (np.cos(angle) * s.imag + np.sin(angle) * z))
        state[:, self.z] = np.cos(angle) * z - np.sin(angle) * s.imag

    def _relaxation(self, step, time):
        """γ + iΔ, Γ and β of each class."""
        if _is_constant(step) or not self.ensemble.purcell:
            return self._constant_relaxation(step)
        return self._relaxation_at(step, time)

    def _relaxation_at(self, step, time):
        ensemble, decay, purcell = self.ensemble, _decay(step, time), np.zeros(len(self.p))
        if ensemble.purcell and step.coupled and decay.real:
            g_squared = (ensemble.coupling * self.r) ** 2 / ensemble.spins
            purcell = 2 * decay.real * g_squared / np.abs(decay - 1j * self.detuning) ** 2
        warm = (2 * step.cavity.thermal_photons + 1) * purcell
        return (
            ensemble.dephasing_rate + warm / 2 + 1j * self.detuning,
            ensemble.relaxation_rate + warm,
            ensemble.relaxation_rate * ensemble.polarization + purcell,
        )

    def _rates(self, state, rabi, step, time, backward):
        rabi, decay = complex(rabi), complex(_decay(step, time))
        spin_decay, flips, beta = self._relaxation(step, time)
        if step.coupled:
            constants = (self.ensemble.coupling**2, self.p, self.r, spin_decay, flips, beta)
            return _rates(state, rabi, decay, *constants, backward)
        alone, sense = np.zeros_like(state), -1 if backward else 1
        alone[:, 0] = -(decay.conjugate() if backward else decay) * state[:, 0]
        alone[:, self.s] = -(spin_decay.conj() if backward else spin_decay) * state[:, self.s]
        alone[:, self.z] = -flips * state[:, self.z]
        alone[0, self.s] = -sense * spin_decay * state[0, self.s]
        alone[0, self.z] = -sense * (flips * state[0, self.z] + beta)
        return alone

    def _fastest(self, step):
        cavity = np.abs(_decay(step, np.linspace(0, step.duration, 50))).max()
        spins = self.cutoff + abs(self.ensemble.line.center) + self.ensemble.coupling
        waves = [wave.band + 3 * wave.edge for wave in step.waves]
        drive = step.drive.rabi * self.r.max() if step.drive else 0
        return self.fineness * max(cavity, np.hypot(spins, drive), *waves, 4 / step.duration)

    def _times(self, step):
        # Multiples of 120 put the kinks of most ramps on every second sample.
        count = 120 * int(1 + SAMPLES_PER_RADIAN * self._fastest(step) * step.duration / 120)
        return np.linspace(0, step.duration, count + 1)

    def _integrate(self, rates, state, step, watch=None):
        """The state at the end, and the field of each row at `_times`."""
        shape, time = state.shape, self._times(step)
        fields = np.empty((len(state), len(time)), complex)
        fields[:, 0] = state[:, 0]
        kinks = np.lcm.reduce([max(np.size(ramp) - 1, 1) for ramp in _ramps(step)])
        if watch:
            watch(0.0, state)
        for start, end in pairwise(np.linspace(0, step.duration, kinks + 1)):
            # The few fields hardly count in the norm of the error, so the step is limited too.
            solver = DOP853(
                lambda t, y: rates(t, y.reshape(shape)).ravel(),
                start,
                state.ravel(),
                end,
                max_step=1.5 / self._fastest(step),
                rtol=1e-6 / self.fineness**8,
                atol=1e-6 / self.fineness**8,
            )
            while solver.status == "running":
                assert solver.step() is None
                passed = slice(*np.searchsorted(time, [solver.t_old, solver.t], side="right"))
                dense = solver.dense_output()
                dense.F, dense.y_old = dense.F[:, :: shape[1]], dense.y_old[:: shape[1]]
                fields[:, passed], state = dense(time[passed]), solver.y.reshape(shape)
                if watch:
                    watch(solver.t, state)
        return state.copy(), fields
