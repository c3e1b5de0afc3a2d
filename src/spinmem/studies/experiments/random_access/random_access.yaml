# Two chirps return a weak pulse from bismuth donors, and the echo between them is silent
# (O'Sullivan et al., Phys. Rev. X 12, 041014).
ensemble:
  coupling: 120 kHz
  line: {shape: lorentzian, fwhm: 2.4 MHz}
  T2: 2 ms
  coupling_spread: {shape: gaussian, std: 0.15}
cavity:
  frequency: 7.094 GHz
  port: {Q: 18400}
  internal: {kappa: 0}
sequence:
  - input: {shape: gaussian, fwhm: 4 us, duration: 8 us}
  - wait: 16.5 us
  - pulse: {shape: wurst, duration: 100 us, sweep: 2 MHz, order: 20, drive: 250 kHz}
  - output: {duration: 41 us}
  - pulse: {shape: wurst, duration: 100 us, sweep: 2 MHz, order: 20, drive: 250 kHz}
  - output: {duration: 41 us}
