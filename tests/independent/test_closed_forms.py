"""Whole solutions against the closed forms for a cavity with a port."""

from dataclasses import replace

import numpy as np
import pytest
from independent import systems
from numpy.testing import assert_allclose
from scipy.special import wofz

from spinmem.engine import solve
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Gaussian, Line, Lorentzian, Peak
from spinmem.model.steps import PI, Timed, Window
from spinmem.model.waves import GaussianPulse, Shifted

SIGMA = 1 / np.sqrt(8 * np.log(2))
LINE = Line(Gaussian(), (Peak(1.0),))
CASES = [(0.1, 1.0), (0.3, 0.7), (0.5, 0.4)]
"""C and ε."""


def narrow_band(cooperativity, escape, middle, name):
    """An echo's number, and the reflected share, extrapolated to signals of no bandwidth."""
    ensemble = Ensemble(np.sqrt(cooperativity * SIGMA / np.sqrt(np.pi / 2)), LINE)
    cavity, found, lengths = Cavity(1 - escape, port=escape), [], np.array([100, 140, 200])
    for fwhm in lengths:
        wave = GaussianPulse(5.0 * fwhm, fwhm)
        first = Timed(wave.duration, cavity, input=wave)
        last = Timed(wave.duration, cavity, output=Window())
        solution = solve(ensemble, (first, *middle(wave.duration, cavity), last))
        assert solution.converged
        found.append([*map(solution.output.values.get, name), solution.reflected[0].value])
    return np.polyfit(lengths**-2.0, found, 2)[-1]


@pytest.mark.parametrize(("c", "escape"), CASES)
def test_the_conjugate_echo_after_one_pulse(c, escape):
    names = ("gain", "conjugate_gain", "excess_noise")
    found = narrow_band(c, escape, lambda *_: (PI,), names)
    echo, noise = 4 * escape * c / (1 - c**2), 8 * escape * c / (1 - c) ** 2
    assert_allclose(found, [0, echo, noise, (2 * escape / (1 + c) - 1) ** 2], rtol=0, atol=2e-4)


@pytest.mark.parametrize(("c", "escape"), [(0.3, 0.7), (1.0, 1.0), (2.5, 0.4)])
def test_the_echo_after_two_pulses_with_the_first_one_silenced(c, escape):
    def middle(duration, cavity):
        return PI, Timed(duration, cavity, coupled=False), PI

    found = narrow_band(c, escape, middle, ("gain", "conjugate_gain", "excess_noise"))
    expected = [4 * escape * c / (1 + c) ** 2, 0, 0, (2 * escape / (1 + c) - 1) ** 2]
    assert_allclose(found, expected, rtol=0, atol=2e-4)


@pytest.mark.parametrize(
    ("c", "escape", "cavity"),
    [
        (0.4, 0.7, Cavity(0.3, port=0.7)),
        (1.0, 0.4, Cavity(0.2, port=0.8, geometry="notch")),
        (2.5, 0.3, Cavity(0.2, port=0.3, output_port=0.5, geometry="transmission")),
    ],
    ids=systems.GEOMETRIES,
)
def test_the_spins_absorb_their_share_of_a_narrow_band(c, escape, cavity):
    """4εC/(1 + C)². κ is 1, and ε is the part of it through which the wave enters."""
    ensemble = Ensemble(np.sqrt(c * SIGMA / np.sqrt(np.pi / 2)), LINE)
    found, lengths = [], np.array([100, 140, 200])
    for fwhm in lengths:
        wave = GaussianPulse(5.0 * fwhm, fwhm)
        solution = solve(ensemble, (Timed(wave.duration, cavity, input=wave, output=Window()),))
        assert solution.converged
        found.append(solution.absorbed[0].value)
    narrow = np.polyfit(lengths**-2.0, found, 2)[-1]
    assert_allclose(narrow, 4 * escape * c / (1 + c) ** 2, rtol=0, atol=2e-4)


@pytest.mark.parametrize(
    ("geometry", "gain"), [("reflection", -1), ("notch", 1), ("transmission", 0)]
)
def test_a_wave_far_from_resonance_does_not_enter_the_cavity(geometry, gain):
    """What does enter changes the gain by less than 2κ over the distance, which is 1/100."""
    second = 0.3 if geometry == "transmission" else 0.0
    cavity = Cavity(0.4 - second, 200.0, port=0.6, output_port=second, geometry=geometry)
    wave = GaussianPulse(20.0, 4.0)
    step = Timed(wave.duration, cavity, input=wave, output=Window(mode=wave))
    solution = solve(Ensemble(0.5, LINE), (step,))
    assert abs(solution.output.channel.direct - gain) < 0.01
    assert solution.reflected[0].value == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_wave_is_reflected_as_its_spectrum_is(seed):
    """r(ω) = 2κ_p/(κ + i(Δcs − ω) + K) − 1, for any bandwidth, offset and warm bath."""
    uniform = np.random.default_rng(seed).uniform
    centre, gamma, photons = uniform(-0.5, 0.5), uniform(0, 0.1), uniform(0, 1)
    line = Line(Lorentzian() if seed % 2 else Gaussian(), (Peak(1.0, centre),))
    ensemble = Ensemble(uniform(0.2, 0.8), line, gamma, uniform(0.5, 1))
    cavity = Cavity(uniform(0, 0.5), uniform(-1, 1), photons, uniform(0.5, 1.5))
    fwhm, offset = uniform(2, 8), uniform(-1, 1)
    wave = Shifted(GaussianPulse(100.0, fwhm), uniform(0, 6), offset)
    solution = solve(ensemble, (Timed(100.0, cavity, input=wave, output=Window(mode=wave)),))

    omega = offset + np.linspace(-15, 15, 601) / fwhm
    power = np.exp(-(((omega - offset) * fwhm * SIGMA) ** 2))
    z = omega - centre + 1j * gamma
    chi = 1 / (0.5 - 1j * z) if seed % 2 else np.sqrt(np.pi / 2) / SIGMA * wofz(z / SIGMA / 2**0.5)
    spins = ensemble.polarization * ensemble.coupling**2 * chi
    denominator = cavity.internal + cavity.port + 1j * (cavity.detuning - omega) + spins
    r = 2 * cavity.port / denominator - 1
    # The rest comes from the cavity's own bath, and from spins with 1/P times the vacuum's noise.
    lost, taken = (
        4 * cavity.port * x / abs(denominator) ** 2 for x in (cavity.internal, spins.real)
    )
    noise = 2 * photons * (abs(r) ** 2 + lost) + (1 / ensemble.polarization - 1) * taken
    gain, reflected, noise = (np.average(x, weights=power) for x in (r, abs(r) ** 2, noise))

    output, (found,) = solution.output, solution.reflected
    assert solution.converged
    assert abs(output.channel.direct - gain) <= output.errors["gain"]
    assert abs(found.value - reflected.real) <= found.error
    noise -= 2 * photons * abs(gain) ** 2
    assert abs(output.values["excess_noise"] - noise) <= output.errors["excess_noise"]


@pytest.mark.parametrize("seed", range(4))
def test_cold_spins_with_no_pulse_leave_the_vacuum_in_any_mode(seed):
    ensemble, steps, grid = systems.random_port_system(seed)
    steps = tuple(
        replace(step, drive=None, cavity=replace(step.cavity, thermal_photons=0.0))
        for step in steps
        if isinstance(step, Timed)
    )
    for response in systems.engine(replace(ensemble, polarization=1.0), steps, grid).responses:
        assert_allclose(response.covariance, np.eye(2) / 2, rtol=0, atol=1e-8)
