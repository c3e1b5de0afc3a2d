"""The engine against QuTiP's solution of the master equation, with nothing linearised."""

from dataclasses import replace

import numpy as np
import pytest
import qutip
from independent import systems
from independent.fock import channel_of, mean_fidelity
from numpy.testing import assert_allclose
from scipy.linalg import expm

from spinmem.engine.plan import fixed_plan
from spinmem.engine.trace import trace_of
from spinmem.model.cavity import Cavity
from spinmem.model.channel import Channel
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Read, Rotation, Timed, Write
from spinmem.model.waves import Wurst

OPTIONS = {"atol": 1e-11, "rtol": 1e-9, "nsteps": 100_000}


class System:
    """A cavity of `levels` Fock states, and classes that are each one spin of length size / 2."""

    def __init__(self, ensemble, grid, size, levels):
        self.ensemble, self.grid = ensemble, grid
        couplings, detunings = np.nonzero(grid.weight)
        self.detuning = grid.detuning[detunings]
        count = len(detunings)
        dims = [levels] + [size + 1] * count
        self.g_rms = ensemble.coupling / np.sqrt(size * count)
        self.a = qutip.expand_operator(qutip.destroy(levels), dims, 0)
        self.lower, self.jz = (
            [qutip.expand_operator(qutip.jmat(size / 2, n), dims, m + 1) for m in range(count)]
            for n in "-z"
        )
        self.collective = sum(
            r * s for r, s in zip(grid.relative[couplings], self.lower, strict=True)
        )
        self.ground = qutip.tensor([qutip.fock_dm(size + 1, size)] * count)

    def evolve(self, state, protocol):
        """The joint state after `protocol`, from the cavity's `state` and polarized spins."""
        state = qutip.tensor(state, self.ground)
        for index, stage in enumerate(protocol):
            if isinstance(stage, Rotation):
                assert not stage.uniform
                tilt = np.exp(-1j * stage.phase) * self.collective
                turn = (-0.5j * stage.angle * (tilt + tilt.dag())).expm()
                state = turn * state * turn.dag()
            elif isinstance(stage, Timed):
                hamiltonian = self._hamiltonian(stage)
                if stage.drive:
                    hamiltonian += self._drive(protocol[: index + 1])
                times, losses = [0, stage.duration], self._losses(stage.cavity)
                state = qutip.mesolve(hamiltonian, state, times, losses, options=OPTIONS).states[-1]
        return state

    def propagator(self, stage):
        """Over a whole stage with no drive, however long. It acts on a density matrix's columns."""
        generator = qutip.liouvillian(self._hamiltonian(stage), self._losses(stage.cavity))
        return expm(generator.full() * stage.duration)

    def _hamiltonian(self, stage):
        exchange = self.g_rms * self.a.dag() * self.collective
        free = sum(d * jz for d, jz in zip(self.detuning, self.jz, strict=True))
        return stage.cavity.detuning * self.a.dag() * self.a + free + exchange + exchange.dag()

    def _drive(self, protocol):
        """The last stage's drive, in the frame displaced by the prescribed field.

        What is left of β(t) there is the part that cancels the spins' mean reaction.
        """
        stage = protocol[-1]
        course = trace_of(fixed_plan(self.ensemble, protocol, self.grid, 0.005))
        during = course.step == len(protocol) - 1
        times, first = np.unique(course.time[during] - course.time[during][0], return_index=True)
        rabi = stage.drive.rabi * stage.drive.wave(times - stage.duration / 2)
        reaction = course.means.reaction[during][first] / (2 * self.g_rms)
        half = qutip.QobjEvo(
            [[self.collective.dag(), rabi / 2], [self.a.dag(), -reaction]], tlist=times
        )
        return half + half.dag()

    def _losses(self, cavity):
        rate, thermal = 2 * cavity.internal, cavity.thermal_photons
        terms = [(rate * (thermal + 1), self.a), (rate * thermal, self.a.dag())]
        flips, polarization = self.ensemble.relaxation_rate, self.ensemble.polarization
        pure = self.ensemble.dephasing_rate - flips / 2
        terms += [(pure / 2, 2 * jz) for jz in self.jz]
        terms += [(flips * (1 + polarization) / 2, lower) for lower in self.lower]
        terms += [(flips * (1 - polarization) / 2, lower.dag()) for lower in self.lower]
        return [np.sqrt(rate) * operator for rate, operator in terms if rate]


THREE_SPINS = systems.grid_of([-0.6, 0.1, 0.9], [0.7, 1.0, 1.4], np.eye(3))
SWAPS = (
    Write(),
    Timed(1.3, Cavity(0.15, 0.2)),
    Timed(0.4, Cavity(0.3, 5.0)),
    Timed(1.1, Cavity(0.1)),
)


@pytest.mark.parametrize("target", ["cavity", "spins"])
def test_the_swap_of_three_spins_with_loss_and_dephasing(target):
    """With at most one excitation the means are exactly linear, however few the spins."""
    ensemble = Ensemble(coupling=1.2, dephasing_rate=0.12)
    system = System(ensemble, THREE_SPINS, size=1, levels=2)
    end = system.evolve((qutip.basis(2, 0) + qutip.basis(2, 1)).unit().proj(), SWAPS)
    mode = -system.a if target == "cavity" else system.collective / np.sqrt(3)
    exact = qutip.expect(mode, end) / 0.5

    (response,) = systems.engine(ensemble, (*SWAPS, Read(target)), THREE_SPINS).responses
    assert abs(exact) > 0.05
    expected = [[exact.real, -exact.imag], [exact.imag, exact.real]]
    assert_allclose(response.gains[0], expected, rtol=0, atol=1e-7)
    assert_allclose(response.covariance, np.eye(2) / 2, rtol=0, atol=1e-7)


def test_the_fidelity_of_a_qubit_sent_through_three_spins():
    ensemble = Ensemble(coupling=1.2)
    system = System(ensemble, THREE_SPINS, size=1, levels=2)
    (response,) = systems.engine(ensemble, (*SWAPS, Read()), THREE_SPINS).responses
    channel = Channel(response.gains[0], response.covariance)
    exact = mean_fidelity(lambda s: system.evolve(s, SWAPS).ptrace(0), 2, channel.phase + np.pi)
    assert channel.qubit_fidelity == pytest.approx(exact, abs=1e-7)


SWAP = Timed(0.6, Cavity(0.1, 0.2, 0.05))
IMPERFECT = {
    "instant": (
        Rotation(0.9 * np.pi, uniform=False),
        Timed(0.25, Cavity(0.8, 2.0)),
        Rotation(0.95 * np.pi, phase=0.3, uniform=False),
        SWAP,
    ),
    "wurst": (systems.pulse(Wurst(duration=0.8, sweep=3.0, order=2), 4.5, Cavity(0.3)),),
}


@pytest.mark.parametrize("pulses", IMPERFECT)
def test_imperfect_pulses_on_a_collective_spin_agree_ever_better_as_it_grows(pulses):
    ensemble, grid = Ensemble(coupling=0.9), systems.grid_of([0.4], [1], [[1]])
    protocol = (Write(), SWAP, *IMPERFECT[pulses], Read())
    (response,) = systems.engine(ensemble, protocol, grid).responses
    sizes, levels, differences = [4, 8, 16], 9, []
    for size in sizes:
        system = System(ensemble, grid, size, levels)
        gain, covariance = channel_of(lambda s, y=system: y.evolve(s, protocol).ptrace(0), levels)
        differences.append(
            [np.abs(gain + response.gains[0]).max(), np.abs(covariance - response.covariance).max()]
        )
    differences = np.array(differences)
    # The first correction is in 1/N. A wrong term in the engine would leave a floor instead.
    assert_allclose(differences[:-1] / differences[1:], 2, rtol=0.15)
    assert differences[-1].max() < 0.005


def relaxation_of(z, s, interval):
    """Γ, γ and the steady z, from z and |s| at three times that lie `interval` apart."""
    left = (z[2] - z[1]) / (z[1] - z[0])
    steady = (z[1] - left * z[0]) / (1 - left)
    return -np.log(left) / interval, np.log(s[1] / s[2]) / interval, steady


@pytest.mark.parametrize(("photons", "flips"), [(0.0, 0.0), (0.25, 0.0), (0.25, 2e-6)])
def test_one_spin_relaxes_through_the_cavity_as_in_the_master_equation(photons, flips):
    """QuTiP has only the coupling, whose rate is Γ_P but for terms in (g/κ)² = 4e-6 of it.

    The engine gets the same g from a millionth of a spin, which leaves the cavity empty.
    """
    g, levels, grid = 2e-3, 10, systems.grid_of([0.3], [1], [[1]])
    one = Ensemble(g, dephasing_rate=0.7 * flips, polarization=0.8, relaxation_rate=flips)
    wait = Timed(8e4, Cavity(1.0, -0.4, photons))

    # The spin starts in equilibrium with its own bath, and is tipped by 2 rad.
    system, tip = System(one, grid, size=1, levels=levels), (-1j * qutip.sigmax()).expm()
    spin = tip * (qutip.qeye(2) - one.polarization * qutip.sigmaz()) / 2 * tip.dag()
    state = qutip.tensor(qutip.thermal_dm(levels, photons), spin)
    propagator, z, s = system.propagator(wait), [], []
    for _ in range(3):
        matrix = (propagator @ state.full().ravel("F")).reshape(state.shape, order="F")
        state = qutip.Qobj(matrix, dims=state.dims)
        z.append(2 * qutip.expect(system.jz[0], state).real)
        s.append(abs(qutip.expect(system.lower[0], state)))
    exact = relaxation_of(z, s, wait.duration)

    ensemble = replace(one, coupling=1e-3 * g, spins=1e-6, purcell=True)
    course = trace_of(fixed_plan(ensemble, (Rotation(2.0), wait, wait, wait), grid, 400.0))
    ends = [np.flatnonzero(course.step == index)[-1] for index in (1, 2, 3)]
    found = course.inversion[ends], np.abs(course.means.spin_mode[ends])
    assert exact[0] > 2 * flips  # Most of the relaxation is the cavity's.
    assert_allclose(relaxation_of(*found, wait.duration), exact, rtol=1e-4)


def test_the_noise_that_three_tipped_spins_send_while_they_relax():
    """To lowest order in g, each spin sends its own noise, which the linear theory has exactly.

    The next order is smaller by (g t)², about 1e-4. The second pulse turns the noise that
    relaxation has put into σz, and its correlation with σx and σy, towards the cavity.
    """
    ensemble = Ensemble(coupling=0.01, dephasing_rate=0.45, relaxation_rate=0.6)
    protocol = (
        Rotation(1.3, uniform=False),
        Timed(1.2, Cavity(0.3, 0.2)),
        Rotation(1.1, phase=0.8, uniform=False),
        Timed(1.0, Cavity(0.2, -0.3)),
    )
    field = System(ensemble, THREE_SPINS, size=1, levels=3).evolve(qutip.fock_dm(3, 0), protocol)
    field, a = field.ptrace(0), qutip.destroy(3)
    mean = qutip.expect(a, field)
    photons = qutip.expect(a.dag() * a, field) - abs(mean) ** 2
    pairs = qutip.expect(a * a, field) - mean**2
    excess = photons * np.eye(2) + np.array([[pairs.real, pairs.imag], [pairs.imag, -pairs.real]])

    (response,) = systems.engine(ensemble, (*protocol, Read()), THREE_SPINS, 0.005).responses
    assert abs(pairs) > 0.05 * photons > 1e-6
    assert_allclose(response.covariance - np.eye(2) / 2, excess, rtol=0, atol=1e-3 * photons)
