"""Values with ±, and the spread that follows."""

import json
import math

import numpy as np
import pytest
from devices.examples import example, saved

from spinmem import InputError, simulate
from spinmem.cli import main


@pytest.mark.parametrize(
    "text",
    [
        *("300 ms ± 15 ms", "300 ms +- 15 ms", "0.3 s +/- 15ms"),
        *("300 ms ± 5 %", "300 ± 15 ms", "(300 ± 15) ms"),
    ],
)
def test_the_ways_to_write_one(text):
    device = example("hahn_echo", ensemble__T2=text)
    assert device == example("hahn_echo")
    sides = [device.moved({"ensemble.T2": way}) for way in (-1, 1)]
    assert [side.value_at("ensemble.T2") for side in sides] == pytest.approx([0.285, 0.315])


def test_decibels_count_on_their_own_scale():
    key = "sequence.2.pulse.power"
    pulse = {"shape": "square", "duration": "1 us", "power": "-30 dBm ± 10 dB"}
    device = example(
        "hahn_echo", ensemble__spins=1e9, cavity__frequency="7 GHz", sequence__2__pulse=pulse
    )
    sides = [device.moved({key: way}).value_at(key) for way in (-1, 1)]
    assert sides == pytest.approx([1e-7, 1e-5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("300 ms ±", "one standard deviation"),
        ("300 ms ± 1 ms ± 2 ms", "one standard deviation"),
        ("300 ms ± -1 ms", "cannot be negative"),
        ("300 ms ± 1 MHz", "has a ± that"),
        ("300 ms ± 15", "only one side has a unit"),
    ],
)
def test_a_wrong_one_is_refused_by_its_key(text, message):
    with pytest.raises(InputError, match=f"ensemble.T2: .*{message}"):
        example("hahn_echo", ensemble__T2=text)


@pytest.mark.slow
def test_the_spread_is_that_of_the_decay_and_leaves_the_error_alone():
    """The efficiency falls as exp(−4τ/T2). Both waits move together, or the echo would be lost."""
    exact = simulate(example("hahn_echo"), 1e-5)
    uncertain = {"variables__tau": "50 ms ± 2 %", "ensemble__T2": "300 ms ± 1 %"}
    result = simulate(example("hahn_echo", **uncertain), 1e-5)
    assert (result.values, result.error, exact.spread) == (exact.values, exact.error, {})
    expected = exact.efficiency * 4 * 50 / 300 * math.hypot(0.02, 0.01)
    assert result.spread["efficiency"] == pytest.approx(expected, rel=0.01)
    shares = result.shares["efficiency"]
    assert list(shares) == ["variables.tau", "ensemble.T2"]
    assert list(shares.values()) == pytest.approx([0.8, 0.2], abs=0.005)


@pytest.mark.slow
def test_at_an_optimum_the_spread_is_that_of_a_quadrature():
    """At impedance matching the slopes nearly vanish, and the two inputs can offset each other."""
    device = example("matched_cavity")

    def solved(coupling, kappa):
        values = {"ensemble.coupling": f"{coupling} MHz", "cavity.port.kappa": f"{kappa} MHz"}
        return simulate(device.with_values(values))

    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    weights = np.outer(weights, weights).ravel() / (2 * math.pi)
    found = np.array(
        [solved(1 + 0.04 * x, 0.96 + 0.08 * y).efficiency for x in nodes for y in nodes]
    )
    expected = math.sqrt(weights @ (found - weights @ found) ** 2)
    result = solved("1 ± 0.04", "0.96 ± 0.08")
    assert result.spread["efficiency"] == pytest.approx(expected, rel=0.1)
    assert any("near an extremum" in warning for warning in result.warnings)


def test_a_value_at_its_limit_is_varied_to_one_side():
    result = simulate(example("hahn_echo", ensemble__polarization="1 ± 0.02"), 1e-5)
    # The echo's amplitude is nearly in proportion to the polarization, at this weak coupling.
    assert result.spread["efficiency"] == pytest.approx(0.04 * result.efficiency, rel=0.05)
    assert any("polarization: its spread is taken from one side" in w for w in result.warnings)


@pytest.mark.slow
def test_the_command_shows_the_spread_and_the_ranking(tmp_path, capsys):
    device = example("hahn_echo", ensemble__T2="300 ms ± 1 %", ensemble__coupling="63 kHz ± 5 %")
    path = saved(tmp_path, repr(device))
    assert main(["simulate", path, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["uncertainty"]
    assert found["spread"] == simulate(device).spread
    assert list(found["shares"]["efficiency"]) == ["ensemble.coupling", "ensemble.T2"]
    text = repr(simulate(device))
    assert text.index("Spread") < text.index("ensemble.coupling") < text.index("ensemble.T2")
