# An inversion recovery of bismuth donors that relax through the cavity (Bienfait, resonator B).
# Sweep `variables.rest`, and give the table to `spinmem fit-echo`.
variables: {rest: 0.3 s, tau: 300 us}
ensemble:
  coupling: 54.25 kHz  # A cooperativity of 0.26.
  single_coupling: 50 Hz
  line: {shape: lorentzian, fwhm: 2 MHz}
  polarization: 0.9091
  T2: 8.9 ms
  T1: 1500 s
  purcell: true
cavity:
  geometry: transmission
  port: {linewidth: 2.1 kHz}
  output_port: {linewidth: 9.2 kHz}
  internal: {linewidth: 11.34 kHz}
  thermal_photons: 0.05
sequence:
  - pulse: {shape: square, duration: 5 us, angle: 180}
  - wait: rest
  - pulse: {shape: square, duration: 50 us, angle: 90}
  - wait: tau
  - pulse: {shape: square, duration: 100 us, angle: 180, phase: 90}
  - wait: tau - 125 us
  - output: {duration: 300 us}
