"""What a map of the cavity's density matrix does, measured in the Fock basis."""

import numpy as np
import qutip


def channel_of(send, levels, probe=1e-3):
    """The slope of the output's (X, P) against the input's, and its covariance for vacuum."""
    quadratures = qutip.position(levels), qutip.momentum(levels)
    centre, *moved = (
        send(qutip.coherent_dm(levels, probe * direction / np.sqrt(2))) for direction in (0, 1, 1j)
    )
    gain = [[qutip.expect(q, state - centre).real / probe for state in moved] for q in quadratures]
    return np.array(gain), qutip.covariance_matrix(quadratures, centre).astype(complex).real


def mean_fidelity(send, levels, phase=0.0):
    """The fidelity of a qubit in |0⟩ and |1⟩, with `phase` undone.

    It is quadratic in the state, so the six poles give its mean over the Bloch sphere exactly.
    """
    zero, one = qutip.basis(levels, 0), qutip.basis(levels, 1)
    poles = [zero, one, *((zero + 1j**n * one).unit() for n in range(4))]
    turn = (1j * phase * qutip.num(levels)).expm()
    return np.mean([qutip.expect(send(pole.proj()), turn * pole).real for pole in poles])
