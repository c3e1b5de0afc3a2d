"""Whether the port that matches a steady wave would match the device's own signal."""

from spinmem.advice.cures import setting
from spinmem.advice.trials import FREE_WORK, UNTRIED, Fault, advise, trial_tolerance
from spinmem.engine import Allowance, AllowanceSpent
from spinmem.errors import SpinmemError
from spinmem.predictions.prediction import predict
from spinmem.predictions.spectrum import Reflection


def matching_warnings(found: Reflection) -> list[str]:
    """If it would not, the match over the signal's band is tried."""
    device = found.device
    if found.band is None or found.matches_the_signal:
        return []
    band = found.band.match
    if found.band.has_structure:
        cause = "ensemble.line: has structure within the band of the input"
    else:
        cause = f"the input lies at an offset of {device.format(found.band.centre, 'rate')}"
    cause += ", so the port that matches a steady wave at ω = 0 does not match it"
    values = {"cavity.port.linewidth": device.format(2 * band.port, "rate", digits=3)}
    if abs(band.detuning - device.cavity.detuning_at(0)) > 0.01 * band.port:
        values["cavity.detuning"] = device.format(band.detuning, "rate")
    try:
        with Allowance(FREE_WORK).charged():
            before = predict(device, trial_tolerance(None))
            if before.featured is None:
                return [cause]
            fault = Fault(cause, before.featured, ("efficiency",), lambda: [[setting(values)]])
            return [advise(fault, device, before)]
    except AllowanceSpent:
        return [f"{cause}; {UNTRIED}"]
    except SpinmemError:
        return [cause]
