"""Fit a cavity to a network analyser's trace or map, and say what the data leave open."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from spinmem.errors import InputError
from spinmem.files.column_units import DEFAULT_G_FACTOR, parse_unit
from spinmem.files.tables.names import s_parameter
from spinmem.keywords import spelled, with_keywords
from spinmem.measurements.cavities import selection
from spinmem.measurements.cavities.advice import (
    CLEAR,
    doubts,
    misfit_warnings,
    require_a_resonance,
    require_more_than_a_ripple,
)
from spinmem.measurements.cavities.estimates import estimates, widened_estimates
from spinmem.measurements.cavities.geometry import connection, connection_warnings
from spinmem.measurements.cavities.resonance import locate
from spinmem.measurements.cavities.result import CavityFit, Overlay
from spinmem.measurements.cavities.trials import (
    SignalFit,
    another_resonance,
    choose,
    fit_map,
)
from spinmem.measurements.columns import FileOptions
from spinmem.measurements.limits import COMPLEX_FORMS, GEOMETRIES, REAL_FORMS, SHAPES
from spinmem.measurements.measurement import read_measurement
from spinmem.measurements.noise import spikes
from spinmem.measurements.options import checked_g_factor, checked_window, naming, require_one_of
from spinmem.measurements.results import FitError

_LOOSE = 0.15
"""A relative uncertainty of the spins' tuning rate."""
_NARROW = 0.025
"""A κ, on a sweep from −1 to 1."""
_RANGE = 8
"""An advised --range reaches so many half widths to either side."""


@dataclass(frozen=True)
class _Request:
    """All that the user has said. Advice is tried on a copy."""

    source: Any
    options: FileOptions
    geometry: str | None
    shape: str | None
    form: str | None
    g_factor: float | None
    field_unit: str | None
    field_window: tuple[float, float] | None


@with_keywords
def fit_cavity(
    source: Any,
    signal: Any = None,
    *,
    field: Any = None,
    geometry: str | None = None,
    shape: str | None = None,
    unit: str | None = None,
    field_unit: str | None = None,
    g_factor: float | None = None,
    form: str | None = None,
    x_column: str | int | None = None,
    y_column: str | int | None = None,
    field_column: str | int | None = None,
    decimal: str | None = None,
    window: tuple[float, float] | None = None,
    field_window: tuple[float, float] | None = None,
) -> CavityFit:
    """Fit a cavity's frequency and linewidths, and from a map also the spins' coupling and line.

    The result prints as the `cavity:` and `ensemble:` blocks of a device file. It has `warnings`,
    `to_dict()`, `to_dataset()` and `plot()`. An option left out is found from the data.

    Args:
        source: A file, a mapping of columns, an xarray object, a scikit-rf `Network`, or the
            frequencies of `signal`.
        signal: The complex or real values, if `source` is their frequencies.
        field: A map's fields or currents, one for each row of `signal`.
        geometry: "reflection", "notch" or "transmission".
        shape: That of the spins' line: "lorentzian", "gaussian", "voigt" or "q_gaussian".
        unit: That of the frequencies, such as "GHz".
        field_unit: That of the fields, such as "mT" or "A".
        g_factor: Fixes how fast the spins tune with the field.
        form: How one column holds the signal ("db", "magnitude" or "power"), or two do
            ("real-imag", "db-deg", "db-rad", "magnitude-deg" or "magnitude-rad").
        x_column: The frequency, by its name or its number from 1.
        y_column: The signal, likewise or as in "S21".
        field_column: A map's field or current, likewise.
        decimal: "point" or "comma", for a text file.
        window: The lowest and highest frequency to fit, in their own unit.
        field_window: The lowest and highest field to fit, likewise.

    Raises:
        InputError: The data cannot be read, or hold no clear resonance.

    Examples:
        >>> f = np.linspace(4999, 5001, 201)
        >>> r = 1 - 0.06 / (0.1 + 1j * (f - 5000))
        >>> fit = fit_cavity(f, r, unit="MHz", geometry="reflection").to_dict()
        >>> round(fit["linewidth_hz"]), round(fit["port_linewidth_hz"])
        (200000, 60000)
    """
    require_one_of("geometry", geometry, GEOMETRIES)
    require_one_of("shape", shape, SHAPES)
    require_one_of("form", form, REAL_FORMS + COMPLEX_FORMS)
    g_factor = checked_g_factor(g_factor)
    field_window = checked_window("--field-range", field_window)
    if field_unit and not parse_unit(field_unit, "field", "current"):
        raise InputError(f"the unit {field_unit!r} is not that of a field or a current, such as mT")
    options = FileOptions(x_column, y_column, None, field_column, unit, decimal, window)
    with naming(source):
        data = selection.as_columns(source, signal, field)
        request = _Request(data, options, geometry, shape, form, g_factor, field_unit, field_window)
        overlay, others = _first_trials(request)
        try:
            fit = _result(overlay, request)
        except FitError as error:
            error.plot = overlay.plot
            error.args = (f"{error}{_hidden_resonance(overlay, request)}",)
            raise
    warnings = [
        *fit.warnings,
        *_further_resonance(overlay),
        *_dip_beside(fit, overlay, others, request),
    ]
    return replace(fit, warnings=list(map(spelled, warnings)))


def _first_trials(request: _Request) -> tuple[Overlay, list[SignalFit]]:
    """The fit of one sweep of the best signal, and those of the other signals."""
    form, geometry = request.form, request.geometry
    measurement = read_measurement(request.source, request.options)
    measurement = replace(measurement, signals=selection.signals_to_try(measurement, form))
    is_named = request.options.field_column is not None
    measurement = selection.sweeps_to_fit(measurement, request.field_window, is_named)
    tuning_unit = selection.tuning_unit(measurement, request.field_unit, request.g_factor)
    trials = choose(measurement, form, geometry)
    if not measurement.tuning and (bad := spikes(np.abs(trials[0].sweeps.signal))).any():
        without = choose(measurement.only(~bad), form, geometry)
        # If nothing is left, the spike was a resonance that is sampled too coarsely.
        if without[0].significance > CLEAR:
            measurement, trials = measurement.without_spikes(bad), without
    return Overlay(measurement, trials[0], tuning_unit), trials[1:]


def _fit_spins(overlay: Overlay, shape: str | None, g_factor: float | None) -> Iterator[str]:
    """Leaves the map's fit in `overlay`. The spins' tuning rate is fitted if the map shows it."""
    measurement, first, unit = overlay.measurement, overlay.trial, overlay.tuning_unit

    def rate(g: float) -> float:
        assert unit
        return unit.hertz(g) * overlay.tuning_scale.size / overlay.hertz.size

    is_field = bool(unit and unit.is_field)
    known = unit and (unit.dimension == "frequency" or (is_field and g_factor))
    overlay.trial = fit_map(measurement, first, shape, rate(g_factor or 1) if known else None)
    response = overlay.trial.response
    if response and "coupling" not in response.values:
        yield f"no spins show in the map against column {measurement.tuning}"
    elif response and not known:
        slope = estimates(overlay)["slope"]
        usual = unit.hertz(DEFAULT_G_FACTOR) if unit and is_field else 0.0
        is_unusual = abs(abs(slope.value) - usual) > 8 * slope.error
        if slope.error < (_LOOSE if is_unusual else _LOOSE / 5) * abs(slope.value):
            return
        hidden = "the cavity is too narrow for the map to show how fast the spins tune"
        if is_field:
            overlay.trial = fit_map(measurement, overlay.trial, shape, rate(DEFAULT_G_FACTOR))
            yield (
                f"{hidden}, so g = {DEFAULT_G_FACTOR} was assumed; their width goes with g and "
                "their coupling with its root, so give --g-factor if it is another"
            )
        else:
            overlay.slope_is_open = True
            yield (
                f"{hidden}, which leaves their coupling and width open; convert column "
                f"{measurement.tuning} to a field, and give --field-unit and --g-factor"
            )


def _result(overlay: Overlay, request: _Request) -> CavityFit:
    measurement, source = overlay.measurement, request.source
    notes = list(_fit_spins(overlay, request.shape, request.g_factor)) if measurement.tuning else []
    require_a_resonance(overlay)
    trial, found = overlay.trial, widened_estimates(overlay)
    assert trial.response
    require_more_than_a_ripple(overlay, found["linewidth"])
    measurement.use(trial.signal.columns, trial.form)

    file = Path(source).name if isinstance(source, str | os.PathLike) else ""
    same = f" --y-column {trial.signal.columns[0].number}" if len(measurement.signals) > 1 else ""
    connected = connection(trial, found, request.geometry, file, same)
    numbers = {"detuning" if measurement.is_relative else "frequency": found["frequency"]}
    numbers["linewidth"] = found["linewidth"]
    if split := connected.split:
        numbers |= {"port_linewidth": split.port, "internal_linewidth": split.internal}
    if "coupling" in trial.response.values:
        keys = ["crossing", "cooperativity"]
        keys += [] if overlay.slope_is_open else ["coupling", "spin_fwhm", "slope", "shape"]
        numbers |= {key: found[key] for key in keys}
    warnings = [*misfit_warnings(overlay), *measurement.account.warnings, *notes]
    warnings += [*connection_warnings(connected, same), *doubts(overlay, numbers, request.form)]
    return CavityFit(connected, numbers, trial.misfit, warnings, overlay)


def _tried(request: _Request, **options: Any) -> CavityFit | None:
    """What a run with these further options about the file would give."""
    request = replace(request, options=replace(request.options, **options))
    with suppress(InputError):
        return _result(_first_trials(request)[0], request)
    return None


def _around(center: float, kappa: float, overlay: Overlay) -> tuple[tuple[float, float], str]:
    """A window about a resonance, in the file's unit, and its flag."""
    low, high = (overlay.place(center + side * _RANGE * kappa) for side in (-1, 1))
    decimals = 2 - int(np.floor(np.log10(high - low)))
    low, high = round(low, decimals), round(high, decimals)
    return (low, high), f"--range {low:.15g} {high:.15g}"


def _hidden_resonance(overlay: Overlay, request: _Request) -> str:
    """A taller ripple may have drawn the fit away from a narrow resonance."""
    if overlay.measurement.tuning or not (place := locate(overlay.trial.sweeps, _NARROW)):
        return ""
    window, flag = _around(*place, overlay)
    fit = _tried(request, window=window)
    return f". A narrow one does fit with {flag}" if fit and fit.misfit < 0.2 else ""


def _further_resonance(overlay: Overlay) -> Iterator[str]:
    if not overlay.measurement.tuning and (center := another_resonance(overlay.trial)) is not None:
        yield (
            f"the tallest resonance was fitted, but there is another near "
            f"{overlay.place(center):.8g} {overlay.measurement.unit.symbol}; --range chooses one"
        )


def _dip_beside(
    fit: CavityFit, overlay: Overlay, others: list[SignalFit], request: _Request
) -> Iterator[str]:
    """A transmission leaves the port's linewidth open, but the file may hold its reflection too."""
    model = overlay.trial.response
    if (
        fit.geometry != "transmission"
        or request.geometry
        or overlay.measurement.tuning
        or not model
    ):
        return
    names = [(s_parameter(other.signal.name) or "S00", other.signal) for other in others]
    for signal in [signal for name, signal in names if name[1] == name[2]][:2]:
        column, width = signal.columns[0].number, fit.to_dict()["linewidth_hz"]
        for window, flag in (
            (request.options.window, ""),
            _around(model["center"], model["kappa"], overlay),
        ):
            dip = _tried(request, y_column=column, window=window)
            found = dip.to_dict() if dip else {}
            if found.get("readings") and abs(found["linewidth_hz"] / width - 1) < 0.3:
                flags = f"--y-column {column} {flag}".strip()
                yield f"{signal.name} shows a dip, which gives its port's linewidth; try {flags}"
                return
