"""What the fits accept. The commands' help reads these without loading the numerics."""

MAX_PEAKS = 100
MAX_BASELINE_DEGREE = 3
MIN_POINTS = 15
MIN_ECHO_POINTS = 6
POINTS_PER_PEAK = 6
MIN_STEPS_PER_WIDTH = 2
MIN_SWEEPS = 5
MIN_G_FACTOR, MAX_G_FACTOR = 1e-4, 100
SHAPES = ("lorentzian", "gaussian", "voigt", "q_gaussian")
GEOMETRIES = ("reflection", "notch", "transmission")
REAL_FORMS = ("magnitude", "power", "db")
COMPLEX_FORMS = ("real-imag", "db-deg", "db-rad", "magnitude-deg", "magnitude-rad")
"""How one column, or two side by side, may hold a signal."""
