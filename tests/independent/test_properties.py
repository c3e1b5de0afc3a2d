"""What must hold for every system. Hypothesis picks the systems, the same ones each time."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from independent import systems
from independent.systems import GEOMETRIES, STARTS, with_cavities
from numpy.testing import assert_allclose

from spinmem.engine import SOURCES, solve
from spinmem.engine.plan import make_plan
from spinmem.engine.run import run
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import CouplingClass, Ensemble
from spinmem.model.lines import Gaussian, Line, Lorentzian, Peak, QGaussian
from spinmem.model.protocols import Instant, Memory, Pulse, Timing, spin_memory
from spinmem.model.steps import Drive, Rotation, Timed, Window, is_wait
from spinmem.model.waves import GaussianPulse, Sech, Wurst

many = settings(
    max_examples=12, phases=[Phase.generate], derandomize=True, database=None, deadline=None
)
few = settings(many, max_examples=6)

seeds = st.integers(0, 2**32)
modes = st.sampled_from(["cavity", "spins"])
small_systems = st.builds(systems.random_system, seeds, modes, modes)
sequences = st.builds(systems.random_port_system, seeds)
starts = st.sampled_from(STARTS)
each_geometry = pytest.mark.parametrize("geometry", GEOMETRIES)
for_each = settings(many, max_examples=3)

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
    # Every class is stepped, since the windows' nodes lie half a class off the grid's middle.
    plans = (make_plan(*transformed(*memory, sign=sign), 1e-3) for sign in (1, -1))
    old, new = (run(replace(plan, accuracy=0)).responses[-1] for plan in plans)
    assert_allclose(new.gains, REFLECT @ old.gains @ REFLECT, rtol=0, atol=1e-8)
    covariance = REFLECT @ old.covariance @ REFLECT
    assert_allclose(new.covariance, covariance, rtol=0, atol=1e-8)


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


def at_temperature(ensemble, steps, photons):
    """Both the cavity's baths and that of the spins."""
    steps = with_cavities(steps, lambda cavity: replace(cavity, thermal_photons=photons))
    return replace(ensemble, polarization=1 / (2 * photons + 1)), steps


def laboratory(seed, geometry, start="thermal"):
    """A continuous line and its cavity. T1 and 1/Γ_P are about 1e6, so long waits must be cut."""
    uniform = np.random.default_rng(seed).uniform
    coupling, flips = uniform(0.2, 0.35), uniform(0.5e-6, 1e-6)
    ensemble = Ensemble(
        coupling=coupling,
        line=Line(Gaussian(), (Peak(1.0, uniform(-0.2, 0.2)),)),
        dephasing_rate=flips * uniform(0.5, 2),
        polarization=uniform(0.7, 1),
        spins=coupling**2 / uniform(0.5e-6, 1e-6),
        relaxation_rate=flips,
        purcell=True,
        start=start,
    )
    second = uniform(0.3, 0.6) if geometry == "transmission" else 0.0
    rates = uniform(0.1, 0.3), uniform(-0.5, 0.5), uniform(0, 0.3), uniform(0.7, 1.2)
    return ensemble, Cavity(*rates, second, geometry)


@each_geometry
@for_each
@given(seeds, starts, st.booleans(), st.booleans())
def test_all_outputs_of_relaxing_spins_are_one_physical_channel(
    geometry, seed, start, inputs, cold
):
    ensemble, steps, grid = systems.relaxing_sequence(seed, geometry, start, inputs)
    if cold:  # T2 = 2 T1 too, so that the spins add the least noise that they can.
        ensemble, steps = at_temperature(ensemble, steps, 0.0)
        ensemble = replace(ensemble, dephasing_rate=ensemble.relaxation_rate / 2)
    result = systems.engine(ensemble, steps, grid, 0.01, joint=True)
    assert min(map(distance_from_unphysical, result.responses)) > -1e-6
    assert 0 <= result.p_exc_end <= 1

    # The inputs' vacua alone would leave G(1 + iΣ)Gᵀ/2, with G as [input, all X and P, 2].
    whole = result.covariance + 0.5j * np.kron(np.eye(len(result.responses)), SYMPLECTIC)
    gains = np.concatenate([response.gains for response in result.responses], axis=1)
    carried = sum(gain @ (np.eye(2) + 1j * SYMPLECTIC) @ gain.T / 2 for gain in gains)
    assert np.linalg.eigvalsh(whole)[0] > -1e-6
    assert np.linalg.eigvalsh(whole - carried)[0] > -1e-6


@each_geometry
@pytest.mark.parametrize("photons", [0.0, 0.4])
@settings(many, max_examples=2)
@given(seeds, st.floats(-1, 0.5))
def test_thermal_equilibrium_stays_at_any_rate_of_relaxation(geometry, photons, seed, exponent):
    ensemble, steps, grid = systems.relaxing_sequence(seed, geometry, inputs=False)
    flips = 10**exponent / 3
    ensemble = replace(ensemble, relaxation_rate=flips, dephasing_rate=0.6 * flips)
    steps = tuple(replace(step, drive=None) for step in steps if isinstance(step, Timed))
    ensemble, steps = at_temperature(ensemble, steps, photons)
    result = systems.engine(ensemble, steps, grid, 0.01, joint=True)
    expected = (photons + 0.5) * np.eye(2 * len(result.responses))
    assert_allclose(result.covariance, expected, rtol=0, atol=1e-5)
    assert_allclose(result.p_exc_end, photons / (2 * photons + 1), rtol=0, atol=1e-10)


@each_geometry
@pytest.mark.parametrize("photons", [0.0, 0.4])
@for_each
@given(seeds, starts)
def test_thermal_equilibrium_comes_and_stays_over_long_waits(geometry, photons, seed, start):
    """Spins that start otherwise first get fifty T1."""
    ensemble, cavity = laboratory(seed, geometry, start)
    window = Timed(8.0, cavity, output=Window(mode=GaussianPulse(8.0, 3.0)))
    first = Timed(1e6 if start == "thermal" else 1e8, cavity)
    steps = (first, window, Timed(7e5, cavity), window, replace(window, output=Window()))
    solution = solve(*at_temperature(ensemble, steps, photons), joint=True)
    assert solution.converged
    assert solution.longest_skip > 1e5
    assert_allclose(solution.covariance.value, (photons + 0.5) * np.eye(6), rtol=0, atol=1e-4)
    assert_allclose(solution.p_exc_end.value, photons / (2 * photons + 1), rtol=0, atol=1e-4)


@each_geometry
@settings(many, max_examples=2)
@given(seeds, starts, st.floats(0.05, 0.95))
def test_splitting_the_waits_of_relaxing_spins_changes_nothing(geometry, seed, start, share):
    ensemble, steps, grid = systems.relaxing_sequence(seed, geometry, start)
    # A constant cavity is the same in both parts.
    cavity = replace(steps[0].cavity, internal=0.2, detuning=0.6, port=0.5)
    cavity = replace(cavity, output_port=0.4 if geometry == "transmission" else 0.0)
    waits = [Timed(0.9, cavity), Timed(0.7, cavity, coupled=False)]
    window = Timed(1.0, cavity, output=Window(mode=GaussianPulse(1.0, 0.6)))
    first = replace(steps[0], output=None)

    def numbers(*shares):
        parts = [replace(wait, duration=wait.duration * s) for wait in waits for s in shares]
        steps = (first, Rotation(1.2), *parts, Rotation(2.0, 0.5), window)
        return systems.engine_numbers(ensemble, steps, grid, 2e-3)

    assert_allclose(numbers(share, 1 - share), numbers(1), rtol=0, atol=1e-7)


def recovery(cavity, *rests):
    """The spins are tipped, and rest. The echo of two pulses then shows what they have become."""
    pulses = Rotation(np.pi / 2), Timed(12.0, cavity), Rotation(2.8, 1.0), Timed(6.0, cavity)
    waits = (Timed(rest, cavity) for rest in rests)
    return Rotation(2.0), *waits, *pulses, Timed(12.0, cavity, output=Window())


@pytest.mark.parametrize("rest", [4e5, 1e8], ids=["near T1", "far beyond T1"])
@for_each
@given(seeds, st.sampled_from(GEOMETRIES), starts, st.floats(0.05, 0.95))
def test_splitting_a_wait_that_is_cut_changes_nothing(rest, seed, geometry, start, share):
    ensemble, cavity = laboratory(seed, geometry, start)
    whole, split = (
        solve(ensemble, recovery(cavity, *rests))
        for rests in ([rest], [rest * share, rest * (1 - share)])
    )
    assert whole.converged and split.converged
    assert whole.output.values["photons"] > 1
    for name, value in whole.output.values.items():
        allowed = whole.output.errors[name] + split.output.errors[name]
        assert abs(split.output.values[name] - value) <= allowed, name


def assert_a_budget(noise, covariance):
    assert_allclose(noise.sum(), np.trace(covariance) / 2, rtol=0, atol=1e-12)
    assert noise.min() > -1e-12
    assert noise[:, SOURCES.index("relaxation")].sum() > 1e-6


@each_geometry
@for_each
@given(seeds, starts, st.booleans(), st.booleans())
def test_the_budget_of_relaxing_spins_adds_up_from_parts_that_are_not_negative(
    geometry, seed, start, inputs, joint
):
    system = systems.relaxing_sequence(seed, geometry, start, inputs)
    last = systems.engine(*system, 0.02, joint).responses[-1]
    assert_a_budget(last.noise, last.covariance)


@few
@given(seeds, st.sampled_from(GEOMETRIES), starts, st.floats(5, 8))
def test_so_does_the_budget_over_a_wait_that_is_cut(seed, geometry, start, exponent):
    ensemble, cavity = laboratory(seed, geometry, start)
    output = solve(ensemble, recovery(cavity, 10**exponent), 1e-3).output
    assert_a_budget(output.noise, output.channel.covariance)
