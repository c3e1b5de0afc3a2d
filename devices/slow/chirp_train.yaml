# Four short chirps on uneven couplings: small enough that a general ODE solver can step all of it.
ensemble:
  coupling: 200 kHz
  line: {shape: gaussian, fwhm: 1 MHz}
  T2: 1 ms
  coupling_spread: {shape: gaussian, std: 0.15}
cavity: {port: {kappa: 400 kHz}, internal: {kappa: 20 kHz}}
sequence:
  - input: {shape: gaussian, fwhm: 1.5 us, duration: 5 us}
  - &up {pulse: {shape: wurst, duration: 8 us, sweep: 2 MHz, order: 20, drive: 500 kHz}}
  - wait: 5 us
  - *up
  - wait: 5 us
  - &down {pulse: {shape: wurst, duration: 8 us, sweep: -2 MHz, order: 20, drive: 500 kHz}}
  - wait: 5 us
  - *down
  - output: {duration: 5 us}
