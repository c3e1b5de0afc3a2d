fig1:
  title: The memory and its protocol
  caption: >-
    A sketch, with nothing computed. (a) Many spins share one mode of a cavity with a single port.
    (b) The field is swapped into the spins, two π pulses bring their phases back together, and a
    second swap returns it. In between the cavity is detuned, so the first echo stays in the spins.
fig2:
  title: What a swap does to the spins
  caption: >-
    (a) The amplitude leaves the cavity for the collective spin mode. Left alone it fades, and an
    inversion brings it back as an echo. (b) The phases of spins at four detunings nearly meet at
    that echo. (c) After the swap the phase is close to linear in the detuning near the line's
    centre, and that slope sets the focus time. Its bend in the wings is what an echo cannot undo.
fig3:
  title: The gain with perfect pulses
  caption: >-
    The cavity is switched off between the swaps, so only they and dephasing cost gain. (a) The loss
    shrinks as the coupling grows, though not by one power law over the whole range. (b) Dephasing
    and (c) cavity leakage each follow a simple exponential. (d) With a leaky cavity, the phases
    that storage leaves differ from those that a perfect read-out would need.
fig4:
  title: Decoupling by detuning the cavity
  caption: >-
    A two-pulse spin echo, with a detuned cavity beside it. (a) The spin signal and (b) its excess
    noise through the sequence. (c) The loss of gain and (d) the phase shift fall as the detuning
    grows, and reversing the detuning while the spins are inverted cancels most of both. (e) The
    noise gathered by the middle of the sequence, and (f) what remains of it at the end. Symbols are
    simulations, and lines are the closed forms.
fig5:
  title: Imperfect inversion
  caption: >-
    (a) Six ways to spoil the two pulses: sech pulses of three bandwidths driven too weakly, and
    instant rotations by the wrong angle. (b) The mean gain and (c) the excess noise depend mainly
    on how many spins are left excited at the end, and less on how they came to be. The narrowest
    pulse misses the line's wings, and so levels off at more noise.
fig6:
  title: Dephasing during the pulses
  caption: >-
    (a) The gain decays as if the spins dephased for the memory time less a fixed T₀, which (b) does
    not change with the memory time. (c) With sech pulses dephasing adds noise, and (d) more than
    the leftover excitation accounts for. (e) Both T₀ and that sensitivity grow with the pulse's
    length. (f) The inversion through one pulse.
fig7:
  title: Unequal quadratures
  caption: >-
    Coherent states before and after the memory, with (a) strong and (b) weak pulses. Weak pulses
    treat the two quadratures differently: (c) the gain and (d) the variance split along two axes,
    unless one of the pulses is perfect. (e) The weaker axis can drop below the vacuum's noise.
    (f) The fidelity of a stored qubit, beside what the mean gain and variance alone would give.
fig8:
  title: What a poor grid does
  caption: >-
    An inverted ensemble on deliberately coarse grids of detunings, against the closed forms.
    Cutting off the line's wings (a) slows the decay of the signal and (b) overstates the noise, and
    both mend as the cut-off grows. (c) A finite spacing between the classes brings a false revival.
    Everywhere else spinmem chooses its grid to meet the tolerance.
