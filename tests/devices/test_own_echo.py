"""Sequences with no input: the pulses' own echo, its noise, and the covariance between outputs."""

import json
import math

import numpy as np
from devices.examples import example, sequence_file
from pytest import approx

from spinmem import simulate
from spinmem.cli import main

BURST = {
    "ensemble": {"coupling": 2, "line": {"shape": "gaussian", "fwhm": 2}, "start": "inverted"},
    "cavity": {"port": {"kappa": 1}, "internal": {"kappa": 0}},
    "sequence": [{"pulse": {"shape": "instant", "angle": 1}}, {"output": {"duration": 40}}],
}


def recovery(**changes):
    return simulate(example("saturation_recovery", **changes), 1e-3)


def test_the_amplifiers_noise_enters_only_the_snr():
    quiet, noisy = (recovery(amplifier_noise=photons) for photons in (0, 7))
    assert (noisy.photons, noisy.excess_noise) == (quiet.photons, quiet.excess_noise)
    variances = [2 * result.photons / result.snr**2 for result in (quiet, noisy)]
    assert variances == approx([quiet.covariance[0, 0], quiet.covariance[0, 0] + 7])


def test_a_given_wave_reads_its_own_part_of_the_echo():
    whole = recovery()
    wave = {"shape": "square", "duration": "160 us", "phase": 90}
    part = recovery(sequence__5__output=wave)
    assert complex(part.echo_i, part.echo_q) == approx(-1j * complex(whole.echo_i, whole.echo_q))
    assert part.photons == approx(part.echo_i**2 + part.echo_q**2)
    assert part.photons < 0.5 * whole.photons
    assert part.background_per_spin == approx(whole.background_per_spin)


def test_the_echos_amplitude_follows_the_phases_of_the_pulses():
    """A Hahn echo has the phase 2φ₂ − φ₁."""
    plain, turned = recovery(), recovery(sequence__1__pulse__phase=30, sequence__3__pulse__phase=45)
    ratio = complex(turned.echo_i, turned.echo_q) / complex(plain.echo_i, plain.echo_q)
    assert ratio == approx(np.exp(1j * math.radians(2 * (45 - 90) - 30)), abs=1e-3)


def test_rephased_emission_is_entangled():
    covariance = simulate(example("rephased_emission")).covariance
    transposed = np.diag([1, 1, 1, -1]) @ covariance @ np.diag([1, 1, 1, -1])
    symplectic = np.kron(np.eye(2), [[0, 1], [-1, 0]])
    assert np.abs(np.linalg.eigvals(symplectic @ transposed)).min() == approx(0.192, abs=5e-4)


def test_the_covariance_holds_each_outputs_own_noise_and_comes_only_on_request(capsys):
    command = ["simulate", str(sequence_file("square_pulses")), "--json", "--tolerance", "1e-3"]
    assert main(command) == 0
    assert "covariance" not in json.loads(capsys.readouterr().out)
    assert main([*command, "--covariance"]) == 0
    found = json.loads(capsys.readouterr().out)
    noises = np.diag(found["covariance"]).reshape(2, 2).sum(axis=1) - 1
    assert noises == approx([output["excess_noise"] for output in found["outputs"]], abs=1e-3)


def test_superradiance_has_a_mean_wave_and_no_noise():
    """With no other loss, each spin that ends below has sent one photon out of the port."""
    result = simulate(BURST, 1e-3)
    assert result.excess_noise is result.snr is result.covariance is result.noise_budget is None
    assert any("has no linear theory" in text for text in result.warnings)
    saved = result.to_dataset(covariance=True)
    assert result.background_per_spin == approx((1 + saved.polarization[-1].item()) / 2, abs=1e-3)
    json.dumps(result.to_dict(loss_budget=True, covariance=True), allow_nan=False)
    assert result.plot().axes
