"""`Result.waves`."""

import numpy as np
import pytest
from devices.examples import example, paper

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
