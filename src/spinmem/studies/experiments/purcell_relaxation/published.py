"""The numbers in the text of Bienfait's thesis, Secs. 8.2.3 and 8.3.2. Times are in seconds."""

from spinmem.studies.experiments.verdicts import Published

T1 = {"B": Published(0.35, 0.1), "C": Published(1.0, 0.2)}
BROAD_T1 = 0.65
"""Of resonator B, read with 5 µs pulses: the label of Fig. 8.5(b). The text says 50 % longer."""
RESONANT_T1 = 1.68
"""Of resonator C, in the run of Fig. 8.11."""
FAR_T1, FAR_DETUNING_KHZ = 1300.0, 3800.0
HALF_WIDTH_KHZ = 41.0
"""Of the Purcell rate against the detuning, in the curve that they lay over their data: κ/2."""
