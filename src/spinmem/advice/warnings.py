"""All that a designer must be told beside the numbers, in the order in which to mend it."""

from collections.abc import Iterator

from spinmem.advice.background import background_faults
from spinmem.advice.instability import instability_fault
from spinmem.advice.missed_echoes import focus_faults, missed_echoes
from spinmem.advice.noise import even_coupling, inverted_reads, unsilenced_echoes
from spinmem.advice.pulses import poor_pulses
from spinmem.advice.relaxation import relaxation_warnings
from spinmem.advice.trials import FREE_WORK, Fault, advise
from spinmem.engine import Allowance
from spinmem.predictions.prediction import Prediction

_SHARE = 0.8
"""Of a slow run's own work, for its trials. With the checks, that stays within twice its time."""


def find_warnings(prediction: Prediction, try_cures: bool = True) -> list[str]:
    """The trials of all cures share one allowance of work."""
    device = prediction.device
    allowance = Allowance(max(_SHARE * prediction.solution.work, FREE_WORK))
    with allowance.charged():
        texts = relaxation_warnings(prediction, try_cures)
    for fault in list(_faults(prediction, allowance)):
        if try_cures:
            with allowance.charged():
                texts.append(advise(fault, device, prediction))
        elif fault.ladders:
            texts.append(f"{fault.cause}; a cure is untried, and `simulate` would try one")
        else:
            texts.append(fault.cause)
    return [*device.assumptions, *texts, *_notices(prediction)]


def _faults(prediction: Prediction, allowance: Allowance) -> Iterator[Fault]:
    if prediction.solution.cooperativity >= 1:
        # The growth drowns all else, so no other cause can be told from it.
        margins, output = prediction.solution.margins, prediction.featured
        yield instability_fault(prediction.device, prediction.schedule, margins, output)
        return
    if not prediction.signals:
        return
    with allowance.charged():
        missed = list(missed_echoes(prediction))
    yield from missed
    yield from focus_faults(prediction)
    # What spoils an echo is beside the point for a window that misses it.
    reached = set(range(len(prediction.outputs))) - {fault.output for fault in missed}
    yield from poor_pulses(prediction, reached)
    for check in (inverted_reads, unsilenced_echoes, even_coupling):
        yield from check(prediction, reached - prediction.empty)
    yield from background_faults(prediction)


def _notices(prediction: Prediction) -> Iterator[str]:
    """The engine's own doubts about its numbers."""
    for notice in prediction.solution.notices:
        if notice.kind == "linearisation" and prediction.device.ensemble.spins:
            yield f"ensemble.spins: {notice.text}"
        elif notice.kind == "no_noise" and notice.step is not None:
            yield f"{prediction.places[notice.step].at('output')}: {notice.text}"
        elif notice.kind != "unstable":
            yield notice.text
