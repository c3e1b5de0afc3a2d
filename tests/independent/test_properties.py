"""What must hold for every system. Hypothesis picks the systems, the same ones each time."""

from dataclasses import replace

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from independent import systems
from numpy.testing import assert_allclose

from spinmem.engine import SOURCES, solve
from spinmem.engine.plan import make_plan
from spinmem.engine.run import run
from spinmem.model.ensemble import CouplingClass, Ensemble
from spinmem.model.lines import Gaussian, Line, Lorentzian, Peak, QGaussian
from spinmem.model.protocols import Instant, Memory, Pulse, Timing, spin_memory
from spinmem.model.steps import Drive, Rotation, Timed, is_wait
from spinmem.model.waves import Sech, Wurst

many = settings(
    max_examples=12, phases=[Phase.generate], derandomize=True, database=None, deadline=None
)
few = settings(many, max_examples=6)

seeds = st.integers(0, 2**32)
modes = st.sampled_from(["cavity", "spins"])
small_systems = st.builds(systems.random_system, seeds, modes, modes)
sequences = st.builds(systems.random_port_system, seeds)

REFLECT = np.diag([1.0, -1.0])
SYMPLECTIC = np.array([[0, 1], [-1, 0]])


@st.composite
def memories(draw):
    """A whole memory on a continuous, lopsided line, for which the engine picks the grid."""
    shape = draw(st.sampled_from([Lorentzian(), Gaussian(), QGaussian(1.4)]))
    second = Peak(draw(st.floats(1, 1.5)), draw(st.floats(-1, 1)), draw(st.floats(0.1, 1)))
    ensemble = Ensemble(
        coupling=draw(st.floats(1, 1.5)),
        line=Line(shape, (Peak(1.0), second)),
        dephasing_rate=draw(st.floats(0, 0.01)),
        polarization=draw(st.floats(0.7, 1)),
        coupling_spread=(CouplingClass(), CouplingClass(draw(st.floats(0.7, 1)))),
    )
    pulse = draw(
        st.builds(Drive, st.builds(Sech, st.just(6.0), st.floats(1.5, 3)), st.floats(3, 7))
        | st.builds(
            Drive, st.builds(Wurst, st.just(4.0), st.floats(-14, 14), st.just(8)), st.floats(2, 5)
        )
        | st.builds(Instant, st.floats(2.6, 3.4), st.just(2.0))
    )
    memory = Memory(
        memory_time=draw(st.floats(60, 200)),
        swap_kappa=draw(st.floats(0, 0.2)),
        hold_kappa=draw(st.floats(0.5, 2)),
        hold_detuning=draw(st.floats(12, 25)),
        thermal_photons=draw(st.floats(0, 0.3)),
        first_pulse=Pulse(pulse, kappa=8.0),
        second_pulse=Pulse(pulse, kappa=8.0),
    )
    return ensemble, spin_memory(memory, Timing(1.4, 0.9))


def distance_from_unphysical(response):
    """The least eigenvalue of V + iΣ/2 − Σ_inputs G(1 + iΣ)Gᵀ/2. No channel has a negative one."""
    vacuum = (np.eye(2) + 1j * SYMPLECTIC) / 2
    carried = sum(gain @ vacuum @ gain.T for gain in response.gains)
    return np.linalg.eigvalsh(response.covariance + 0.5j * SYMPLECTIC - carried)[0]


def with_cavities(steps, change):
    return tuple(replace(s, cavity=change(s.cavity)) if isinstance(s, Timed) else s for s in steps)


def transformed(ensemble, protocol, unit=1.0, sign=1):
    """The same physics with every rate times `unit`, and every detuning and chirp times `sign`."""

    def waveform(wave):
        if isinstance(wave, Sech):
            return Sech(wave.bandwidth * unit, wave.mu * sign)
        return Wurst(wave.duration / unit, wave.sweep * unit * sign, wave.order)

    def stage(old):
        if isinstance(old, Rotation):
            return replace(old, phase=old.phase * sign)
        if not isinstance(old, Timed):
            return old
        kappa, detuning = old.cavity.internal * unit, old.cavity.detuning * unit * sign
        cavity = replace(old.cavity, internal=kappa, detuning=detuning)
        drive = old.drive and Drive(waveform(old.drive.wave), old.drive.rabi * unit)
        duration = drive.duration if drive else old.duration / unit
        return replace(old, cavity=cavity, duration=duration, drive=drive)

    peaks = [Peak(p.fwhm * unit, p.offset * unit * sign, p.weight) for p in ensemble.line.peaks]
    ensemble = replace(
        ensemble,
        coupling=ensemble.coupling * unit,
        dephasing_rate=ensemble.dephasing_rate * unit,
        line=replace(ensemble.line, peaks=tuple(peaks)),
    )
    return ensemble, tuple(map(stage, protocol))


@many
@given(st.builds(systems.random_system, seeds) | sequences, st.booleans())
def test_a_raw_run_is_a_physical_channel(system, cold):
    ensemble, steps, grid = system
    if cold:  # Without thermal noise to hide behind, the channel lies near the bound.
        ensemble = replace(ensemble, polarization=1.0, dephasing_rate=0.0)
        steps = with_cavities(
            steps, lambda c: replace(c, internal=c.internal / 20, thermal_photons=0.0)
        )
    result = systems.engine(ensemble, steps, grid)
    assert min(map(distance_from_unphysical, result.responses)) > -1e-8
    assert 0 <= result.p_exc_end <= 1


@few
@given(memories())
def test_a_raw_run_on_the_engines_own_plan_is_a_physical_channel(memory):
    result = run(make_plan(*memory, 1e-5))
    assert distance_from_unphysical(result.responses[0]) > -1e-5
    assert 0 <= result.p_exc_end <= 1


@many
@given(small_systems | sequences, st.floats(0, 1))
def test_splitting_every_hold_changes_nothing(system, share):
    ensemble, protocol, grid = system
    split = []
    for stage in protocol:
        if is_wait(stage) and not stage.cavity.varies:
            split += [replace(stage, duration=stage.duration * s) for s in (share, 1 - share)]
        elif isinstance(stage, Rotation):
            split += [replace(stage, angle=stage.angle * s) for s in (share, 1 - share)]
        else:
            split.append(stage)
    whole = systems.engine_numbers(ensemble, protocol, grid)
    assert_allclose(systems.engine_numbers(ensemble, tuple(split), grid), whole, rtol=0, atol=1e-8)


@few
@given(memories(), st.floats(-9, 9))
def test_the_unit_changes_nothing(memory, exponent):
    plain, scaled = (solve(*transformed(*memory, unit), 1e-3).output for unit in (1, 10**exponent))
    # Rounding may move a count of steps by one, which shows far below the error.
    for name, value in plain.values.items():
        assert abs(scaled.values[name] - value) <= 0.05 * plain.errors[name], name


@many
@given(small_systems)
def test_mirrored_classes_and_chirps_mirror_the_result(system):
    """Complex conjugation reverses every detuning. It takes a to a*, and b to −b*."""
    ensemble, protocol, grid = system
    plain = systems.engine(ensemble, protocol, grid, 0.01)
    mirrored = systems.engine(
        *transformed(ensemble, protocol, sign=-1), replace(grid, detuning=-grid.detuning), 0.01
    )
    sign = 1 if protocol[0].mode == protocol[-1].mode else -1
    (old,), (new,) = plain.responses, mirrored.responses
    assert_allclose(new.gains, sign * REFLECT @ old.gains @ REFLECT, rtol=0, atol=1e-10)
    assert_allclose(new.covariance, REFLECT @ old.covariance @ REFLECT, rtol=0, atol=1e-10)
    assert_allclose(mirrored.p_exc_end, plain.p_exc_end)


@few
@given(memories())
def test_a_mirrored_line_mirrors_the_result(memory):
    old, new = (solve(*transformed(*memory, sign=sign), 1e-3).output for sign in (1, -1))
    assert_allclose(new.gains, REFLECT @ old.gains @ REFLECT, rtol=0, atol=1e-8)
    covariance = REFLECT @ old.channel.covariance @ REFLECT
    assert_allclose(new.channel.covariance, covariance, rtol=0, atol=1e-8)


@few
@given(memories())
def test_the_noise_budget_adds_up(memory):
    output = solve(*memory, 1e-3).output
    assert_allclose(output.noise.sum(), np.trace(output.channel.covariance) / 2, rtol=0, atol=1e-12)


@few
@given(memories())
def test_no_part_of_the_noise_is_negative(memory):
    assert solve(*memory, 1e-3).output.noise.min() > -1e-12


@many
@given(seeds, st.sampled_from(["detuned", "decoupled", "sech", "wurst"]))
def test_a_stages_thermal_noise_is_what_goes_when_its_bath_is_cooled(seed, name):
    ensemble, protocol, grid = systems.random_system(seed)
    cooled = tuple(
        replace(stage, cavity=replace(stage.cavity, thermal_photons=0.0))
        if getattr(stage, "name", None) == name
        else stage
        for stage in protocol
    )
    warm, cold = (systems.engine(ensemble, p, grid, 0.01).responses[0] for p in (protocol, cooled))
    gone = warm.covariance - cold.covariance
    assert np.trace(gone) > 0
    row = 1 + [step.name for step in protocol].index(name)
    booked = warm.noise[row, SOURCES.index("thermal_photons")]
    assert_allclose(booked, np.trace(gone) / 2, rtol=0, atol=1e-12)
