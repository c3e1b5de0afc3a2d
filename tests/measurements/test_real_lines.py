"""Lines as they are measured: never ideal, and not always peaks."""

import numpy as np
import pytest
from measurements.synthetic import fitted, gaussian, lagging_noise, lorentzian, spectrum
from scipy.special import erf

from spinmem.errors import InputError
from spinmem.measurements.lines.fit import fit_line

X = np.linspace(-20, 20, 801)
SHAPES = {
    "skewed": lambda x: np.exp(-((x + 2) ** 2) / 18) * (1 + erf(1.2 * (x + 2))),
    "flat top": lambda x: erf(x + 5) - erf(x - 5),
    "Lorentzian": lambda x: 1 / (1 + x**2),
}


def noisy(signal, noise=0.002):
    return X, signal / np.abs(signal).max() + np.random.default_rng(0).normal(0, noise, len(X))


def slope(shape):
    return shape(X + 1e-4) - shape(X - 1e-4)


def widths(fit):
    return [peak.fwhm.value for peak in fit.line.peaks]


def test_a_dispersive_part_is_no_second_peak():
    fit = fitted(noisy(slope(lambda x: (1 + 0.3 * x / 2) / (4 + x**2))), derivative=True)
    assert widths(fit) == pytest.approx([4], rel=0.005)
    assert fit.to_dict()["dispersion"] == pytest.approx(0.3, abs=0.005)


def test_the_magnitude_of_a_lock_in():
    x, signal = noisy(slope(lambda x: lorentzian((x + 3) / 4) + lorentzian((x - 3) / 4)), 0.02)
    fit = fitted((x, np.hypot(signal, np.random.default_rng(1).normal(0, 0.02, len(x)))))
    assert [peak.center.value for peak in fit.line.peaks] == pytest.approx([-3, 3], abs=0.05)
    assert widths(fit) == pytest.approx([4, 4], rel=0.03)
    assert "lock_in_magnitude=True" in fit.warnings[0]


@pytest.mark.parametrize("noise", [0.003, 0.0001])
def test_a_better_signal_adds_no_peaks_and_the_misfit_is_stated(noise):
    peaks = [(c + side, 1, 0.04 if side else 1) for c in (-8, 0, 8) for side in (-2, 0, 2)]
    fit = fitted(
        spectrum(peaks, gaussian, derivative=True, noise=noise, points=600), derivative=True
    )
    assert widths(fit) == pytest.approx([1, 1, 1], rel=0.03)
    assert fit.misfit == pytest.approx(0.04 * np.sqrt(2), rel=0.25)
    assert "table=True" in fit.warnings[0]


def test_many_lines_are_no_noise():
    peaks = [(c, 0.25, np.exp(-(c**2) / 70)) for c in np.linspace(-12, 12, 31)]
    fit = fitted(spectrum(peaks, gaussian, derivative=True, noise=0.002, points=1000))
    assert widths(fit) == pytest.approx([0.25] * 31, rel=0.01)


@pytest.mark.parametrize("seed", [0, 6])
def test_smooth_noise_is_no_line(seed):
    with pytest.raises(InputError, match="nothing stands out"):
        fitted(spectrum([], noise=0, add=lagging_noise, points=600, seed=seed))


def test_decibels_are_fitted_as_power_and_point_to_the_other_command():
    decibels = 20 * np.log10(np.abs(1 - 0.6 / (1 + 2j * X / 3)))
    fit = fit_line({"f (Hz)": X, "S21 (dB)": decibels})
    assert widths(fit) == pytest.approx([3], rel=1e-4)
    assert "fit-cavity" in fit.warnings[-1]


def test_errors_from_two_scans_do_not_break_the_fit():
    scans = np.array([spectrum([(1, 3, 1)], seed=seed)[1] for seed in (0, 1)])
    columns = {"f (Hz)": spectrum([])[0], "mean": scans.mean(0), "std": scans.std(0).round(3)}
    assert not fit_line(columns).warnings
    fit = fit_line(columns, error_column="std")
    assert widths(fit) == pytest.approx([3], rel=0.02)
    assert "weighted nearly alike" in fit.warnings[0]


@pytest.mark.parametrize("derivative", [False, True])
@pytest.mark.parametrize("name", SHAPES)
def test_the_table_is_the_measured_line(name, derivative):
    shape = SHAPES[name]
    x, signal = noisy(slope(shape) if derivative else -shape(X))
    detuning, density = fitted((x, signal + 3 + 0.004 * x), table=True).table
    center = np.average(X, weights=shape(X))
    found = np.interp(X - center, detuning, density, 0, 0)
    assert np.abs(found / found.sum() - shape(X) / shape(X).sum()).sum() < 0.015


@pytest.mark.parametrize(
    ("shape", "swing"), [(gaussian, 5), (gaussian, 8), (lorentzian, 2), (lorentzian, 10)]
)
def test_a_modulation_that_passes_for_more_peaks_is_named(shape, swing):
    cosines = np.cos(np.linspace(0, np.pi, 401))[:, None]
    signal = np.trapezoid(cosines * shape((X + swing / 2 * cosines) / 3), axis=0)
    first = fitted(noisy(signal), derivative=True).warnings[0]
    assert float(first.split("modulation=")[1]) == pytest.approx(swing, rel=0.05)


def test_a_table_needs_no_peaks():
    def blocks(x):
        return sum(erf(30 * (x - c)) - erf(30 * (x - c - 2.5)) for c in np.arange(-15, 13, 3.5))

    trace = noisy(np.gradient(blocks(X)), 0.0005)
    with pytest.raises(InputError, match="table=True"):
        fitted(trace)
    fit = fitted(trace, table=True)
    assert (fit.to_dict()["peaks"], fit.to_dict()["shape"]) == ([], "table")
    assert "measured signal alone" in fit.warnings[0]
    found = np.interp(X - fit.to_dict()["center_hz"], *fit.table)
    assert np.abs(found / found.sum() - blocks(X) / blocks(X).sum()).sum() < 0.1
    assert float(fit.to_dataset().density.integrate("detuning")) == pytest.approx(1)
    assert len(fit.plot().axes) == 2
    assert "table" in fit._repr_html_()


def test_the_table_of_a_field_sweep_is_mirrored():
    detuning, density = fit_line(*noisy(SHAPES["skewed"](X)), unit="G", table=True).table
    assert np.trapezoid(density * detuning**3, detuning) < 0


def test_a_result_serves_a_notebook(capsys):
    x, signal = spectrum([(-4, 2, 1), (4, 2, 1)])
    fit = fit_line({"f (Hz)": x, "<b> (dB)": signal / 100})
    dataset = fit.to_dataset()
    assert dataset["peak_fwhm_hz"].values.tolist() == widths(fit)
    assert float(dataset["density"].integrate("detuning")) == pytest.approx(1)
    assert len(fit.plot().axes) == 2
    assert "&lt;b&gt;" in fit._repr_html_()
    assert capsys.readouterr() == ("", "")


def test_filtered_noise_is_no_poor_fit():
    def loud(x, random):
        return 4 * lagging_noise(x, random)

    fit = fitted(spectrum([(1, 2, 1)], noise=0, derivative=True, points=801, add=loud))
    assert widths(fit) == pytest.approx([2], rel=0.1)
    assert fit.misfit == 0
    assert "the noise is correlated" in " ".join(fit.warnings)


def test_many_peaks_on_a_bent_baseline():
    centers = np.linspace(-17, 17, 18)
    fit = fitted(noisy(sum(lorentzian((X - c) / 0.4) for c in centers) + (X / 20) ** 2 / 2))
    assert widths(fit) == pytest.approx([0.4] * 18, rel=0.02)


def test_a_map_with_no_header_is_not_one_spectrum(tmp_path):
    field, x = np.repeat(np.linspace(170, 180, 6), len(X)), np.tile(X, 6)
    np.savetxt(tmp_path / "a.txt", np.column_stack([field, x, lorentzian(x - field + 175)]))
    with pytest.raises(InputError, match="is a map"):
        fit_line(tmp_path / "a.txt", unit="MHz")
