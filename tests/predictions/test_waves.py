"""`Result.waves`."""

import numpy as np
import pytest
from devices.examples import example, paper
from scipy.constants import h
from scipy.interpolate import make_interp_spline

from spinmem import InputError, simulate

pytestmark = pytest.mark.slow


def test_the_waves_carry_the_photons_of_the_result():
    result = simulate(example("hahn_echo"))
    waves = result.waves

    def photons(wave, step):
        inside = waves.step == step
        return np.trapezoid(np.abs(wave[0, inside]) ** 2, waves.time[inside])

    assert photons(waves.incoming, 0) == pytest.approx(1, rel=1e-4)
    assert photons(waves.outgoing, 0) == pytest.approx(result.inputs[0]["reflected"], rel=1e-3)
    assert photons(waves.outgoing, 4) == pytest.approx(result.total_efficiency, rel=1e-3)
    assert waves.outgoing + waves.incoming == pytest.approx(np.sqrt(4e5) * waves.cavity)


def test_a_protocol_has_none():
    with pytest.raises(InputError, match="only a `sequence`"):
        _ = simulate(paper()).waves


@pytest.mark.parametrize("name", ["saturation_recovery", "notch_echo", "echo_train"])
def test_the_pulses_own_wave_carries_the_background(name):
    result = simulate(example(name))
    waves, spins = result.waves, result.prediction.device.ensemble.spins or 1
    inside = waves.step == result.prediction.outputs[0].step
    photons = np.trapezoid(np.abs(waves.pulse_outgoing[inside]) ** 2, waves.time[inside])
    assert photons == pytest.approx(spins * result.outputs[0]["background_per_spin"], rel=2e-3)


def test_a_pulse_far_from_a_notch_passes_with_its_own_power():
    waves = simulate(example("notch_echo", cavity__detuning="100 MHz"), 1e-2).waves
    flux = 1.2e-9 / (h * 5e9)
    assert np.abs(waves.pulse_outgoing).max() ** 2 == pytest.approx(flux, rel=2e-3)


@pytest.mark.parametrize("name", ["saturation_recovery", "driven_relaxation", "square_pulses"])
def test_the_pulses_own_wave_is_within_its_error_of_a_far_finer_one(name):
    result = simulate(example(name))
    waves, fine = result.waves, simulate(example(name), 1e-6).waves
    window = result.prediction.outputs[0].step
    inside, (times, first) = (
        waves.step == window,
        np.unique(fine.time[fine.step == window], return_index=True),
    )
    exact = make_interp_spline(times, fine.pulse_outgoing[fine.step == window][first], 5)
    found, error = waves.pulse_outgoing[inside], waves.pulse_outgoing_error[inside]
    assert np.all(np.abs(found - exact(waves.time[inside])) <= error)
    assert error.max() < 1e-3 * np.abs(found).max()
