"""The engine against QuTiP's solution of the master equation, with nothing linearised."""

import numpy as np
import pytest
import qutip
from independent import systems
from independent.fock import channel_of, mean_fidelity
from numpy.testing import assert_allclose

from spinmem.engine.plan import fixed_plan
from spinmem.engine.trace import trace_of
from spinmem.model.channel import Channel
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Cavity, Read, Rotation, Timed, Write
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
        terms += [(self.ensemble.dephasing_rate / 2, 2 * jz) for jz in self.jz]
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
