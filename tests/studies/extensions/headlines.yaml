# Laid over config.yaml: the points that the extensions' claims and tests read, and no others.
multi_mode:
  spacings: [6, 10]
  counts: [1, 30]
  coherence_times: [1000]
uneven_coupling:
  spreads: [0, 0.15, 0.3]
  drive_spreads: [0, 0.3]
  rabis: [4, 5.4, 9, 11]
  angles: [144]
best_protocol:
  coupling_ratios: [2.5, 5]
  dephasing_rates: [0]
real_pulses:
  bandwidths: [0.46]
  detunings: [5, 20]
  drives: [0.8]
  gaps: [0]
swap_or_match:
  couplings: [0.6, 3.3]
  losses: [0.01]
  slots: [2]
fixed_cavity:
  cooperativities: [0.3]
  spreads: [0.2]
  drives: [1.2]
  durations: [80]
  couplings: [0.6]
  losses: [0.1]
  relaxation_times: [10000]
