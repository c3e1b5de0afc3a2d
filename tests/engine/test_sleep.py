"""Signals and adjoints that sleep give what they would if they were stepped throughout."""

import pytest
from independent import systems
from numpy.testing import assert_allclose

from spinmem import load_device
from spinmem.engine import backward, forward, sleep
from spinmem.engine.plan import make_plan
from spinmem.engine.run import run

MODES = 8


def memory(line, pulse, wait):
    signal = {"input": {"shape": "gaussian", "fwhm": "0.5 us", "duration": "2 us"}}
    inputs, outputs = (
        {"repeat": {"times": MODES, "steps": [step]}}
        for step in (signal, {"output": {"duration": "2 us"}})
    )
    return load_device(
        {
            "ensemble": {
                "coupling": "1 MHz",
                "line": {"shape": line, "fwhm": "3 MHz"},
                "T2": "90 us",
            },
            "cavity": {"port": {"kappa": "1 MHz"}, "internal": {"kappa": "20 kHz"}},
            "sequence": [inputs, {"pulse": pulse}, wait, {"pulse": pulse}, outputs],
        }
    )


@pytest.mark.parametrize(
    ("line", "angle"), [("gaussian", 180), ("lorentzian", 180), ("gaussian", 150)]
)
def test_sleep_changes_no_number(line, angle, monkeypatch):
    wait = {"wait": f"{2 * MODES} us", "decoupled": True}
    device = memory(line, {"shape": "instant", "angle": angle}, wait)
    plan, slept = make_plan(device.ensemble, device.outline.steps, 1e-4), []
    precess = sleep.Sleep._precess

    def noting(self, vectors, time):
        slept.append(time)
        precess(self, vectors, time)

    monkeypatch.setattr(sleep.Sleep, "_precess", noting)
    found = run(plan)
    assert sum(slept) > MODES * 2e-6

    for module in (forward, backward):
        monkeypatch.setattr(module, "FEWEST_ROWS", 1000)
    slept.clear()
    awake = run(plan)
    assert not slept
    for one, two in zip(found.responses, awake.responses, strict=True):
        assert_allclose(one.noise, two.noise, rtol=0, atol=1e-5)
    one, two = (systems.numbers(r.responses, r.p_exc_end) for r in (found, awake))
    assert_allclose(one, two, rtol=0, atol=1e-5)
