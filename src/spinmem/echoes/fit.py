"""`fit_echo`: the front of both fits."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from spinmem.devices.device import DeviceLike, load_device
from spinmem.echoes.decay import fit_decay
from spinmem.echoes.reading import read_echo
from spinmem.echoes.result import EchoFit
from spinmem.errors import InputError
from spinmem.explore.telling import Reporter
from spinmem.explore.workers import usable_cores
from spinmem.keywords import spelled, with_keywords
from spinmem.measurements.columns import FileOptions
from spinmem.measurements.options import naming, require_one_of
from spinmem.progress import ticking


@with_keywords
def fit_echo(
    source: Any,
    signal: Any = None,
    *,
    device: DeviceLike | None = None,
    free: Any = (),
    axis: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
    form: str | None = None,
    x_column: str | int | None = None,
    y_column: str | int | None = None,
    decimal: str | None = None,
    window: tuple[float, float] | None = None,
    cores: int | None = None,
    verbose: bool = False,
) -> EchoFit:
    """Find T2 or T1 from a decay or a recovery, or fit keys of a device to its measured echo.

    The result prints as lines of a device file. It has `device`, `warnings`, `to_dict()`,
    `to_dataset()` and `plot()`.

    Args:
        source: A file, a mapping of columns, an xarray object, a pandas Series, or the axis
            of `signal`.
        signal: The measured values, real or complex, if `source` is their axis.
        device: The first guess, with the sequence that was run.
        free: The dotted keys to fit. Each may have bounds, as `"KEY=LOW:HIGH"`, or in a mapping
            from the keys to `(low, high)` or None.
        axis: For a decay, "tau" or "2tau". With a device, "time" or the name of a variable.
        kind: "decay" or "recovery", where the data leave a doubt.
        unit: That of the axis, such as "us".
        form: How the columns hold the signal, such as "real-imag", "magnitude" or "power".
        x_column: The axis, by its name or its number from 1.
        y_column: The signal, likewise.
        decimal: "point" or "comma", for a text file.
        window: The lowest and highest place to fit, in the axis's unit.
        cores: The most that a device's fit may use. By default, all that the process may.
        verbose: Whether to show its progress on standard error.

    Raises:
        InputError: The data cannot be read, hold no echo, or do not suit the device.
        SimulationError: The device has no trustworthy result.

    Examples:
        >>> tau = np.linspace(0, 400, 41)
        >>> fit = fit_echo(tau, 0.3j * np.exp(-2 * tau / 250), axis="tau", unit="us")
        >>> round(fit.to_dict()["T2_s"], 8)
        0.00025
    """
    require_one_of("kind", kind, ("decay", "recovery"))
    options = FileOptions(x_column, y_column, None, None, unit, decimal, window)
    data = source if signal is None else {"axis": source, "signal": signal}
    if device is None:
        if free:
            raise InputError("--free names keys of a device; give one with --device")
        require_one_of("axis", axis, ("tau", "2tau"))
        with naming(source):
            fit = fit_decay(read_echo(data, options, form), unit, axis, kind)
        return replace(fit, warnings=list(map(spelled, fit.warnings)))

    # A decay needs no engine, and should not wait for it to load.
    from spinmem.echoes.device_fit import fit_device
    from spinmem.echoes.experiment import check_device, experiment_of
    from spinmem.echoes.free import free_keys

    if kind:
        raise InputError("--kind is for a fit with no device; leave it out")
    device, cores = load_device(device), usable_cores(cores)
    doubts, keys = check_device(device), free_keys(device, free)
    with naming(source), ticking("fitting") if verbose else nullcontext():
        echo = read_echo(data, options, form)
        experiment = experiment_of(echo, device, axis, unit)
        fit = fit_device(echo, device, keys, experiment, cores, Reporter(verbose))
    return replace(fit, warnings=[*map(spelled, fit.warnings), *doubts])
