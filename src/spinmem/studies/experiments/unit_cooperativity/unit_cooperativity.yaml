# Ytterbium under a notch at unit cooperativity gives up its signal in one echo (Hogan, ch. 7).
# The pulses are perfect, and the spins are decoupled while inverted.
variables: {spacing: 562 us, window: 60 us}
ensemble:
  coupling: 293.6 kHz  # A cooperativity of 1.
  line: {shape: gaussian, fwhm: 4 MHz}
  T2: 2.2 ms
cavity:
  geometry: notch
  port: {linewidth: 25.2 kHz}
  internal: {linewidth: 102 kHz}
sequence:
  - input: {shape: gaussian, fwhm: 2.5 us, duration: 10 us}
  - wait: window / 2 - 5 us
  - repeat:
      times: 3
      steps:
        - wait: spacing / 2 - window / 2
        - pulse: {shape: instant}
        - {wait: spacing, decoupled: true}
        - pulse: {shape: instant}
        - wait: spacing / 2 - window / 2
        - output: {duration: window}
