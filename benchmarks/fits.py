"""Time `fit-line` and `fit-cavity` on 2,000 points, from the command's start to its end.

    python -m benchmarks.fits

The cases are chosen to be hard: crowded, misshapen, or with nothing in them to fit.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

POINTS = 2000
REPEATS = 3
X = np.linspace(-1, 1, POINTS)

Case = tuple[str, dict[str, np.ndarray], str]
"""A name, the columns of its file, and the command with its flags."""


def noise(size: float, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).normal(0, size, POINTS)


def peaks(centers: np.ndarray, width: float) -> np.ndarray:
    return np.sum(1 / (1 + (2 * (X[:, None] - centers) / width) ** 2), axis=1)


def slope(line: np.ndarray) -> np.ndarray:
    return np.gradient(line) / np.abs(np.gradient(line)).max()


def line_cases() -> Iterator[Case]:
    places = np.random.default_rng(1).uniform(-0.7, 0.7, 60)
    powder = peaks(-0.4 + 0.9 * np.linspace(0, 1, 300) ** 2, 0.03)
    doublet = peaks(np.array([-0.1, 0.1]), 0.08) + peaks(np.array([-0.15, 0.15]), 0.25)
    for name, signal, flags in (
        ("one peak", peaks(np.zeros(1), 0.1) + noise(0.01), ""),
        ("nine peaks", slope(peaks(places[:9], 0.02)) + noise(0.002), ""),
        ("nine peaks, modulated", slope(peaks(places[:9], 0.02)) + noise(0.002), "--modulation 1"),
        ("sixty peaks", slope(peaks(places, 0.01)) + noise(0.002), ""),
        ("a powder", slope(powder) + noise(0.002), ""),
        ("a powder's table", slope(powder) + noise(0.002), "--table table.csv"),
        ("a powder's echo", powder / powder.max() + noise(0.002), ""),
        ("a flickering magnitude", np.abs(slope(doublet) * (1 + noise(0.1)) + noise(0.01, 1)), ""),
        ("white noise", noise(1), ""),
        ("a random walk", np.cumsum(noise(1)), ""),
    ):
        yield name, {"field (G)": 3400 + 100 * X, "signal": signal}, f"fit-line {flags}"


def cavity_cases() -> Iterator[Case]:
    frequency, hiss = {"f (MHz)": 5000 + 10 * X}, noise(0.003) + 1j * noise(0.003, 1)
    inside, cable = 1 / (1 + 1j * X / 0.05), np.exp(-20j * X) * (1 + 0.03 * np.exp(9j * X))

    def parts(**waves: np.ndarray) -> dict[str, np.ndarray]:
        halves = (("real", np.real), ("imag", np.imag))
        return {f"{s} {half}": of(wave + hiss) for s, wave in waves.items() for half, of in halves}

    notch, peak = cable * (1 - 0.6 * inside), cable * 0.3 * inside
    yield "a notch", frequency | parts(S21=notch), "fit-cavity"
    yield "no names", frequency | {"a": np.abs(notch + hiss), "b": np.angle(notch)}, "fit-cavity"
    yield "two ports", frequency | parts(S11=notch, S21=peak, S12=peak, S22=notch), "fit-cavity"
    lines = parts(S11=cable / 30, S21=cable, S12=cable, S22=cable / 20)
    yield "a bare cable", frequency | lines, "fit-cavity"
    field, x = np.repeat(np.linspace(-1, 1, 20), 100), np.tile(np.linspace(-1, 1, 100), 20)
    axes = {"B (mT)": 180 + field, "f (MHz)": 5000 + 10 * x}
    for name, coupling in (("a map", 0.3), ("a map with no spins", 0.0)):
        spins = coupling**2 / (0.1 + 1j * (x - 2.8 * field))
        wave = (1 - 0.1 / (0.08 + 1j * x + spins)) * (1 + 0.05 * np.exp(7j * x))
        yield name, axes | parts(S11=wave), "fit-cavity"


def timed(words: list[str], folder: str) -> tuple[float, int]:
    """The least of a few runs, and the exit status."""
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times), done.returncode


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        reference, _ = timed(["-c", "import scipy.special"], folder)
        print(f"Starting Python and importing SciPy takes {reference:.2f} s.\n")
        print("| case | outcome | seconds | over that start |\n|---|---|---|---|")
        for name, columns, command in (*line_cases(), *cavity_cases()):
            table = np.column_stack([*columns.values()])
            np.savetxt(Path(folder, "a.csv"), table, delimiter=",", header=",".join(columns))
            seconds, status = timed(["-m", "spinmem", *command.split(), "a.csv"], folder)
            outcome = {0: "fitted", 2: "refused"}[status]
            print(f"| {name} | {outcome} | {seconds:.1f} | {seconds / reference:.1f} |", flush=True)


if __name__ == "__main__":
    main()
