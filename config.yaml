# Every parameter of the workflow; docs/workflow.md says how to change them for one run.
# Rates are in units of the line's full width w, times in 1/w, and Γ = γ⊥ + w/2. Each value is
# from the paper, inferred from its results, or chosen where the paper gives none.

# The error allowed on gains, variances, p_exc, F_q and angles in radians (chosen).
tolerance: 1e-4

# The page that every figure is drawn for (docs/figures.md). A change only redraws.
figures:
  width: 7 in       # two columns of a journal; one is 8.6 cm
  font_size: 9      # in points

# Figs. 2 and 3: storage and read-out, with perfect pulses and ideal decoupling.
swap_gain:
  coupling_ratio: 2.5             # g_ens/Γ, with Γ = γ⊥ + w/2; paper
  class_detunings: [1, 2, 3, 4]   # Δ/w of the spins followed in Fig. 2(b); paper
  memory_time: 60                 # w T_mem in Fig. 3(a, c); chosen, the gain does not depend on it
  # Fig. 3(a); chosen. The published slope fits the values from 1 to 4.
  coupling_ratios: [1, 1.5, 2, 2.5, 3, 4, 5.5, 7.5, 10, 14, 20]
  dephasing_rates: [0.002, 0.005, 0.01, 0.02, 0.03, 0.04, 0.05]   # γ⊥/w in Fig. 3(b); chosen
  memory_times: [30, 45, 60]      # w T_mem in Fig. 3(b); chosen
  # κ/w in Fig. 3(c). The largest is inferred: there, reverse timing costs the published 2 %.
  kappas: [0, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2]

# Fig. 4: a spin echo beside a detuned cavity.
decoupling:
  coupling_ratio: 2.5             # g_ens/Γ; paper
  wait: 20                        # w T, a quarter of the memory time; chosen
  example_kappa: 0.075            # κ/w in Fig. 4(a, b), and of the runs with Δ′cs = −Δcs; paper
  example_detuning: 20            # Δcs/w in Fig. 4(a, b); paper
  kappas: [0.075, 0.75, 7.5]      # κ/w in Fig. 4(c-f); paper
  detunings: [10, 14, 20, 27, 37, 50]   # Δcs/w in Fig. 4(c-f); chosen. The work grows as Δcs².

# Fig. 5, and the points of Fig. 7(c-f): gain and noise against the quality of the two pulses.
inversion_quality:
  coupling: 1.25           # g_ens = 2.5 Γ (paper)
  memory_time: 126         # inferred: the shortest of Fig. 6
  swap_kappa: 0            # paper
  hold_kappa: 0.75         # paper
  hold_detuning: 50        # reversed while the spins are inverted (paper)
  pulse_kappa: 7.5         # paper
  mu: 3.5                  # the sech pulses' chirp; inferred from θ₁ of Fig. 7(b)
  instant_window: 12       # the time at pulse_kappa around an instant rotation (paper)
  bandwidths: [3, 6, 9]    # μβ (paper)
  # Peak Rabi frequency over bandwidth, χ/μβ (chosen; the paper's threshold is 1).
  drives: [0.45, 0.5, 0.55, 0.6, 0.64, 0.68, 0.72, 0.76, 0.8, 0.85, 0.9, 1]
  # Angles of the imperfect instant rotations (chosen).
  angles_deg: [120, 128, 135, 142, 150, 157, 163, 168, 172, 175]

# Fig. 6: dephasing during the pulses. Perfect instant pulses are run beside the bandwidths.
dephasing:
  coupling: 1.25           # g_ens = 2.5 Γ at γ⊥ = 0 (paper), kept fixed as γ⊥ grows (chosen)
  swap_kappa: 0            # paper
  hold_kappa: 0.75         # paper
  hold_detuning: 50        # reversed while the spins are inverted (paper)
  pulse_kappa: 7.5         # paper
  mu: 3.5                  # the sech pulses' chirp; inferred from θ₁ of Fig. 7(b)
  instant_window: 12       # the time at pulse_kappa around an instant rotation (paper)
  bandwidths: [3, 6, 9]    # μβ (paper)
  drive: 1                 # χ/μβ (paper)
  memory_times: [126, 146, 163]                         # paper
  dephasing_rates: [0, 0.0005, 0.001, 0.0015, 0.002]    # γ⊥ (chosen)

# Fig. 7(a,b): the input-output map. The memory, and panels (c-f), are those of inversion_quality.
asymmetry:
  bandwidth: 9             # μβ (paper)
  strong_drive: 1          # χ/μβ in panel (a) (paper)
  weak_drive: 0.6          # χ/μβ in panel (b) (paper)

# Fig. 8: an inverted ensemble on the paper's own grids, which are poor on purpose.
precision:
  coupling_ratio: 2.5             # g_ens/Γ; paper
  cooperativities: [0.31, 0.48, 0.63]   # C = g_ens²/κΓ; the largest from the paper, the others chosen
  cutoffs: [20, 30, 50, 100]      # Δcut/Γ; paper
  spacing: 0.0885                 # dΔ/Γ; inferred from the revival at Γt = 71
  duration: 8                     # Γt at the end of Fig. 8(a, b); chosen
  long_duration: 90               # Γt at the end of Fig. 8(c); chosen

# `snakemake experiments` (docs/experiments.md). Each key names its unit. Values in Hz have no 2π.
cavity_protection:         # Putz et al.
  coupling_mhz: 8.6        # g_ens; published
  kappa_mhz: 0.4           # the field's decay rate; published
  fwhm_mhz: 9.4            # of the line; published
  q: 1.39                  # its shape; published
  drive_ns: 800            # published
  pulses: 11               # of alternating sign; published
  pulse_ns: 52             # published
  watch_ns: 2000           # after the drive; chosen
  couplings_mhz: [0.5, 1, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 5, 6, 7, 8.6, 11, 14, 18, 25]  # chosen

bismuth_echo:              # Ranjan et al.
  port_per_s: 4e5          # an energy decay rate; published
  internal_per_s: 9e5      # likewise; published
  loss_uncertainty: 0.2    # of their sum, between cool-downs; published
  single_coupling_hz: 40   # published
  spins_per_mhz: 1e6       # of the FWHM; published, from their fit to the absorption
  fwhm_mhz: 2.5            # published
  storage_ms: 100          # published
  coherence_ms: 300        # T2; inferred, at second hand
  signal_fwhm_us: 25       # chosen, to fill their window of 100 µs
  train_fwhm_us: 10        # of the twenty pulses; chosen

squeezed_reflection:       # Oehrl et al.
  frequency_ghz: 5.645     # published, as are both Q with their uncertainties
  external_q: 1900
  external_q_uncertainty: 11
  loaded_q: 1586
  loaded_q_uncertainty: 15
  coupling_khz: 460        # √P g_ens; published. That it has no 2π is inferred from their C = 0.3
  half_width_khz: 382      # of the Lorentzian; likewise
  temperature_mk: 70       # of the cavity's baths and of the spins; published
  squeezing_db: 5.29       # of the input; published
  squeezing_db_uncertainty: 0.09
  signal_fwhm_us: 15       # of the mode that stands for their steady wave; chosen
  detunings_mhz: [0.15, 0.3, 0.5, 0.75, 1, 1.5, 2.5, 4.5]   # besides their 0 and 9.2; chosen

shaped_port:               # Greggio et al., in units of w
  <<: &shaped_port
    coupling: 0.5          # published
    internal_linewidth: 0.03333333333333333   # κ₀ = 1/30, an energy decay rate; published
    reach: 6               # the wave ends at αt = ±reach; chosen
    samples: 81            # of the wave and of the port; chosen
  bandwidths: [0.12, 0.25, 0.46]   # α; published

purcell_relaxation:        # Bienfait. Linewidths are full widths
  b:
    input_khz: 2.1         # published
    output_khz: 9.2        # published
    total_khz: 22.64       # published, as Q
    single_coupling_hz: 50 # published, from the power of a π pulse
    cooperativity: 0.26    # published, from their simulation; its definition is inferred
  c: {input_khz: 5.7, output_khz: 50, total_khz: 68.27, single_coupling_hz: 58, cooperativity: 0.09}
  # Resonator C in the run of Fig. 8.11. Its g and C are inferred from the field's angle.
  detuned: {input_khz: 5.7, output_khz: 50, total_khz: 82, single_coupling_hz: 42.4, cooperativity: 0.04}
  coupling_shift_hz: 0     # added to each g
  cooperativity_factor: 1  # multiplies each C
  thermal_photons: 0.05    # published
  plateau_s: 1500          # T1 by other causes; published, from their fit to Fig. 8.11
  fwhm_mhz: 2              # published; that it is a Lorentzian's full width is chosen
  tau_us: 300              # published for other echoes, and chosen for these
  tip_us: 50               # the π/2 pulse before a π pulse of 100 µs; chosen
  window_us: 300           # over which the echo is summed; chosen
  broad_window_us: 50      # the same after pulses of 2.5 and 5 µs; chosen, as their echo's length
  detunings_khz: [30, 55, 150, 380, 1000]   # besides their 0 and 3800; chosen

random_access:             # O'Sullivan et al.
  quality: 18400           # published
  coupling_khz: 120        # published; that it has no 2π is inferred from their C
  fwhm_mhz: 2.4            # published; that it is a Lorentzian's full width is inferred likewise
  memory_ms: 2             # published
  spacing_us: 141          # inferred from their rate of 7.1 kHz
  sweep_mhz: 2             # of the pulse A; chosen
  drive_khz: 250           # chosen
  spread: 0.15             # of the couplings; chosen

unit_cooperativity:        # Hogan. Linewidths are full widths
  port_khz: 25.2           # published
  internal_khz: 102        # published, for a field off the line
  input_fwhm_us: 2.5       # published
  storage_ms: 1.1          # in which the stored energy falls by e; published
  left: 0.36               # of it at the first echo; published
  fwhm_mhz: 4              # of the Gaussian line; chosen
  window_us: 60            # chosen
  drive_khz: 250           # of the real chirps; chosen
  spread: 0.15             # of the couplings under those; chosen
  cooperativities: [0.1, 0.25, 0.5, 0.7, 1.4, 2, 3, 4.6]   # besides 1; the largest is published

# `snakemake extensions` (docs/extensions.md). The first three start from the paper's recipe, Fig. 7(a).
multi_mode:
  <<: &recipe
    swap_kappa: 0          # paper
    hold_kappa: 0.75       # paper
    hold_detuning: 50      # paper
    pulse_kappa: 7.5       # paper
    bandwidth: 9           # μβ (paper)
    mu: 3.5                # inferred from θ₁ of Fig. 7(b)
    rabi: 9                # χ (paper)
  coupling: 1.25           # g_ens = 2.5 Γ (paper). The rest is chosen.
  gap: 12                  # the quiet time on each side of each pulse
  spacings: [1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9, 10, 12, 14]   # panel (a)
  spacing: 6               # in the other panels
  matrix_count: 6          # the modes of the cross-talk matrices
  weak_rabi: 5.4           # χ of the second matrix, as in Fig. 7(b)
  counts: [1, 2, 3, 5, 8, 12, 20, 30]
  coherence_times: [1000, 3000, 10000]   # w T2

uneven_coupling:
  <<: *recipe
  coupling: 1.25           # g_ens = 2.5 Γ (paper)
  memory_time: 126         # as in Fig. 7. The rest is chosen.
  wurst_order: 4
  square_band: 3           # the offset Δ up to which a square pulse inverts 99 % of the spins
  # The standard deviation of g over its mean, for a flat distribution.
  spreads: [0, 0.0125, 0.025, 0.0375, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4]
  drive_spreads: [0, 0.15, 0.3]          # those at which the drive is varied
  rabis: [2, 2.5, 3, 3.5, 4, 5, 6, 6.5, 7, 7.5, 8, 9, 11, 13, 15]   # χ of the sech and WURST pulses
  angles: [130, 140, 150, 160, 165, 170, 180, 190, 195, 200, 210, 220]     # of the instant ones, in degrees

best_protocol:
  <<: *recipe
  memory_time: 126         # as in Fig. 7. The rest is chosen.
  coupling_ratios: [1, 1.5, 2, 2.5, 3.5, 5, 7]   # g_ens/Γ
  dephasing_rates: [0, 0.00003, 0.0003, 0.003]   # γ⊥
  bounds:
    hold_kappa: [0.25, 5]
    pulse_kappa: [2, 60]
    bandwidth: [3, 15]
    rabi: [3, 15]
    focus_time: [0.95, 1.1]   # over the recipe's
  effort: 0.1              # as in `spinmem optimize --effort`
  # The idealised protocol of Fig. 3(c), whose timing is optimised as a check.
  check_coupling_ratio: 2.5
  check_kappa: 0.2

real_pulses:
  <<: *shaped_port         # The rest is chosen.
  bandwidths: [0.12, 0.25, 0.33, 0.4, 0.46]   # α
  detunings: [5, 10, 20]   # Δcs in the holds
  pulse_linewidth: 10      # the port's in the pulses
  duration: 20             # of a WURST pulse
  sweep: 8
  order: 8
  drive: 2.5
  drives: [0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 2.5]
  gap: 20                  # between a signal and a pulse
  gaps: [0, 2, 4, 6, 8, 10, 12, 14, 17, 20]

swap_or_match:
  detuning: 50             # Δcs of a cavity that detunes (paper)
  widest_port: 7.5         # the largest κ of any port (the paper's, in its pulses). The rest is chosen.
  hold_port: 0.1           # in the holds, if the port opens and closes
  couplings: [0.2, 0.35, 0.6, 1, 1.5, 2.2, 3.3, 5]   # g_ens
  losses: [0.001, 0.01, 0.1]   # the internal κ
  slot: 30                 # the time within which the signal must arrive
  slots: [1, 2, 4, 8, 15, 30, 60]
  slot_coupling: 0.6       # g_ens and the internal κ while the slot varies
  slot_loss: 0.01

fixed_cavity:              # All chosen.
  spins: 1e8               # for which the background must stay below a tenth of a photon
  coupling: 0.6            # g_ens, the internal κ and the couplings' spread, while another is scanned
  loss: 0.01
  spread: 0.2
  cooperativities: [0.3, 0.45, 0.6, 0.75, 0.85, 0.95]
  spreads: [0.025, 0.05, 0.1, 0.2, 0.3]
  drives: [1.2, 2, 3, 4.5, 7]
  durations: [10, 20, 40, 80]   # of a pulse, which is otherwise 20
  duration_drive: 2        # at which WURST and sech pulses of those lengths are compared
  couplings: [0.35, 0.45, 0.6, 1, 1.5]
  losses: [0.001, 0.01, 0.03, 0.1]
  relaxation_times: [1e3, 1e4, 1e5]

# `snakemake devices`: a name for the results, and a device file, relative to this one.
devices:
  paper: devices/paper.yaml
  nv_triplet: devices/nv_triplet.yaml

# Sweeps of a device file (docs/sweeps.md), made by `snakemake --cores N sweeps`. All values are chosen.
sweeps:
  hold:
    device: devices/paper.yaml
    vary:  # Each as it would follow `spinmem sweep --vary`.
      - protocol.hold.detuning=10:100:10
      - protocol.hold.kappa=0.25:2:8
    chunks: 4  # The number of jobs.
