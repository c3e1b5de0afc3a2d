"""The reference solver gives the stored answers, and its command can fail."""

import json

import pytest
from independent.stored_answers import CASES, main, misses

pytestmark = pytest.mark.slow


def test_the_command_confirms_a_sequence_and_a_protocol(capsys):
    assert main(["tunable_port", "long_hold"]) == 0
    assert "`long_hold`" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["driven_relaxation", "rephased_emission"])
def test_the_answers_with_a_covariance_between_outputs(name):
    found = misses(CASES[name])
    assert "covariance.0.2" in found
    assert [key for key, (*_, miss) in found.items() if not miss <= 1] == []


def test_a_wrong_answer_is_found():
    stored = json.loads(CASES["tunable_port"].answer.read_text())
    stored["outputs"][0]["excess_noise"] += 3e-4
    found = misses(CASES["tunable_port"], stored)
    assert [key for key, (*_, miss) in found.items() if miss > 1] == ["outputs.0.excess_noise"]
