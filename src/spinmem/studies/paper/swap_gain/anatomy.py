"""One swap in detail: the amplitudes and the spins' phases of Figs. 2 and 3(d)."""

import math

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline, make_interp_spline

from spinmem.arrays import Complexes, Reals
from spinmem.engine import Estimate, Mesh, Spins, profile, profiles
from spinmem.files.datasets import variable, with_error
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.protocols import Timing
from spinmem.model.steps import Rotation, Steps, Timed, Write
from spinmem.studies.curves import converge_curves

_SAMPLES = 60
"""In each T_swap."""
_WIDEST = 16
"""The largest detuning whose phase is given, in units of g_ens."""


def history(
    ensemble: Ensemble, timing: Estimate[Timing], detunings: Reals, tolerance: float
) -> dict[str, xr.Variable]:
    """A lossless swap and 2 T_swap more with g = 0, with and without a π pulse about y between."""
    swap_time = timing.value.swap_time
    time = np.linspace(0, 3 * swap_time, 3 * _SAMPLES + 1)
    swap: Steps = (Write(), *[Timed(time[1], Cavity())] * _SAMPLES)
    probes = len(detunings)
    free = (Timed(time[1], Cavity(), coupled=False),) * (2 * _SAMPLES)

    def follow(protocol: Steps, accuracy: float) -> tuple[Reals, Reals, Complexes]:
        after_each = profiles(ensemble, protocol, _mesh(ensemble, protocol, detunings, accuracy))
        fields, signals = [], []
        for step, spins in zip(protocol, after_each, strict=True):
            # The sample at T_swap is the one before the pulse.
            if not isinstance(step, Rotation):
                fields.append(spins.signal_field.real)
                signals.append(spins.signal[0])
        s = np.transpose(signals)
        mode = -ensemble.coupling * (spins.weight[0] @ s.imag)
        return np.array(fields), mode, _between(spins, s, detunings)

    def curves(accuracy: float) -> Reals:
        field, mode, s = follow(swap + free, accuracy)
        _, echo, turned = follow((*swap, Rotation(phase=math.pi / 2), *free), accuracy)
        phase = _phase(s[:, 1:], axis=-1)
        # The pulse mirrors each phase about π/2, which tells how many turns it has made.
        after = _phase(turned[:, _SAMPLES + 1 :], axis=-1)
        turns = np.round((after[:, :1] + phase[:, [_SAMPLES - 1]]) / (2 * np.pi))
        mirrored = np.hstack([phase[:, :_SAMPLES], after - 2 * np.pi * turns])
        peak = np.full_like(time, _peak(time[_SAMPLES:] - swap_time, echo[_SAMPLES:]) / swap_time)
        start = ((0, 0), (1, 0))
        return np.vstack([field, mode, echo, peak, np.pad(phase, start), np.pad(mirrored, start)])

    value, error = converge_curves(curves, tolerance)
    rows = {
        "cavity_field": (0, "cavity field ⟨a⟩/α"),
        "spin_mode": (1, "spin mode i⟨b⟩/α"),
        "spin_mode_inverted": (2, "spin mode i⟨b⟩/α with a pulse at T_swap"),
    }
    phases = {
        "class_phase": (slice(4, 4 + probes), "phase φ − π/2"),
        "class_phase_inverted": (slice(4 + probes, None), "phase φ − π/2 with a pulse at T_swap"),
    }
    variables = {
        "time": variable("time", time, "time", "1/w"),
        "class_detuning": variable("class_detuning", detunings, "spin detuning Δ", "w"),
    }
    for name, (row, text) in rows.items():
        variables |= with_error(name, "time", value[row], error[row], text)
    for name, (part, text) in phases.items():
        dims = ("class_detuning", "time")
        variables |= with_error(name, dims, value[part], error[part], text, "radian")
    echo_time, echo_error = swap_time * value[3, 0], swap_time * error[3, 0] + timing.error
    text = "time T′_focus from the pulse to the echo's peak"
    return variables | with_error("echo_time", (), echo_time, echo_error, text, "1/w")


def phase_profile(
    name: str, text: str, ensemble: Ensemble, kappa: float, swap_time: float, tolerance: float
) -> dict[str, xr.Variable]:
    """φ − π/2 against the detuning, at the end of a swap."""
    half = np.linspace(0, _WIDEST * ensemble.coupling, 401)
    detuning = np.concatenate([-half[:0:-1], half])
    protocol = (Write(), Timed(swap_time, Cavity(kappa)))

    def curve(accuracy: float) -> Reals:
        spins = profile(ensemble, protocol, _mesh(ensemble, protocol, detuning, accuracy))
        s = _between(spins, spins.signal[0], detuning)
        phase = _phase(s, axis=0)
        return phase - 2 * np.pi * np.round(phase[len(half) - 1] / (2 * np.pi))

    value, error = converge_curves(curve, tolerance)
    return {
        "detuning": variable("detuning", detuning, "spin detuning Δ", "w"),
        **with_error(name, "detuning", value, error, f"phase φ − π/2 after {text}", "radian"),
    }


def _mesh(ensemble: Ensemble, protocol: Steps, probes: Reals, accuracy: float) -> Mesh:
    """One that follows the spins at the detunings `probes` too.

    The far spins take up g_ens/Δ of the field, so the error of ⟨b⟩ falls only as 1/cutoff².
    """
    widest = float(np.abs(probes).max())
    cutoff = max(0.5 * max(ensemble.coupling, 1) / math.sqrt(accuracy), 1.5 * widest)
    revival = 2 * sum(stage.duration for stage in protocol) - 2.5 * math.log(accuracy)
    dt = min(1 / cutoff, 0.3 * (accuracy / 1e-4) ** 0.25 / widest)
    return Mesh(cutoff, 2 * math.pi / revival, dt, accuracy)


def _between(spins: Spins, s: Complexes, detunings: Reals) -> Complexes:
    """`s` between the classes. Each of its waves in Δ spans several, so a high degree is safe."""
    near = np.abs(spins.detuning) < np.abs(detunings).max() + 20 * spins.spacing
    return make_interp_spline(spins.detuning[near], s[near], k=11)(detunings)


def _phase(s: Complexes, axis: int) -> Reals:
    """φ − π/2, for s = |s| e^(−iφ), without jumps along `axis`."""
    return np.unwrap(-np.angle(1j * s), axis=axis)


def _peak(time: Reals, values: Reals) -> float:
    curve = CubicSpline(time, values)
    return float(max(curve.derivative().roots(extrapolate=False), key=curve))
