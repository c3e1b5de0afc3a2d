"""How the cavity is connected, and so how its linewidth splits into the port's and its own."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from spinmem.files.tables.names import s_parameter
from spinmem.measurements.cavities.trials import SignalFit
from spinmem.measurements.least_squares import Fitted
from spinmem.measurements.results import FitError

_STRAY = 0.15
"""A wave that leaks past the cavity at −16 dB, as is common, can deepen its dip by this share."""
_STRONG_STRAY = 0.5
"""One at −6 dB is rare, and is considered only if the user or the trace's name suggests a notch."""
_HINTS = {"reflection": r"(?i)refl|s11|s22", "notch": r"(?i)notch|hanger|s21|s12"}


@dataclass(frozen=True)
class Split:
    """One way to read a dip."""

    geometry: str
    port: Fitted
    internal: Fitted
    excess: float = 0.0
    """The share by which the dip is deeper than any in this geometry."""


@dataclass(frozen=True)
class Connection:
    geometry: str | None
    reason: str
    """How the geometry is known."""
    splits: list[Split]
    """All that fit the data, those of `geometry` first."""
    doubt: str
    """Why none of them can be taken, if that is so."""

    @property
    def split(self) -> Split | None:
        return None if self.doubt else self.splits[0]


def connection(
    trial: SignalFit, found: dict[str, Fitted], given: str | None, file: str, same_signal: str
) -> Connection:
    """`found` are the estimates, and `given` is the user's geometry.

    `same_signal` is the flag that keeps an advised --geometry from choosing another signal.
    """
    assert trial.response
    is_peak = not trial.response.is_dip or found["depth"].value < 0
    if given and is_peak != (given == "transmission"):
        raise FitError(
            f"{trial.signal.name} shows a {'peak' if is_peak else 'dip'}, unlike a {given}; "
            "leave out --geometry, or choose another signal with --y-column"
        )
    if is_peak:
        doubt = "a transmission's height depends on the lines' gain as well; measure a reflection"
        return Connection("transmission", "as given" if given else "since it is a peak", [], doubt)

    name = s_parameter(trial.signal.name)
    if given:
        possible = [given]
    elif name and name[1] == name[2]:
        possible = ["reflection"]
    else:
        possible = ["reflection", "notch"]
    stray = {"notch": _STRONG_STRAY if given or name else _STRAY, "reflection": _STRAY}
    splits = [split for each in possible for split in _splits(trial, found, each, stray[each])]
    geometry, reason = (given, "as given") if given else _geometry(trial, found, splits, file)
    splits.sort(key=lambda split: split.geometry != geometry)
    own = [split for split in splits if split.geometry == geometry]

    doubt = ""
    if trial.rivals:
        splits = []
        rival = trial.rivals[0].form
        doubt = f"the signal fits as well as {rival}; give --form {trial.form} or --form {rival}"
    elif geometry is None:
        doubt = (
            f"the dip may be {_either(splits)}; give --geometry notch{same_signal} "
            f"or --geometry reflection{same_signal}"
        )
    elif len(own) > 1:
        doubt = (
            f"they are {_khz(own[0].port)} and {_khz(own[0].internal)}, but a magnitude cannot "
            "tell which is which; measure the phase too"
        )
    elif not own:
        is_reflection = geometry == "notch" and any(_splits(trial, found, "reflection", _STRAY))
        hint = (
            f"try --geometry reflection{same_signal}"
            if is_reflection
            else "a stray wave may interfere with it"
        )
        doubt = f"the dip is deeper than any {geometry} can be; {hint}"
    return Connection(geometry, reason, splits, doubt)


def connection_warnings(found: Connection, same_signal: str) -> Iterator[str]:
    if not (split := found.split):
        yield f"the port's and the internal linewidth are left open: {found.doubt}"
        return
    for other in found.splits[1:2]:
        yield (
            f"this was taken for a {split.geometry}, {found.reason}, but it may be "
            f"{_either([other])}; if so, give --geometry {other.geometry}{same_signal}"
        )
    if split.excess:
        yield (
            f"the dip is {split.excess:.0%} deeper than any {split.geometry} can be, as beside a "
            "stray wave, so the internal linewidth is only known to be small"
        )
    elif split.internal.value < 2 * split.internal.error:
        yield "the port is so strongly coupled that the internal linewidth is only an upper bound"


def _splits(
    trial: SignalFit, found: dict[str, Fitted], geometry: str, stray: float
) -> Iterator[Split]:
    whole = found["linewidth"]
    port, internal = found[geometry], found[f"{geometry}_internal"]
    excess = -internal.value / whole.value
    if excess < 0.02 + 3 * internal.error / whole.value:
        yield Split(geometry, port, internal)
    elif excess < stray:
        # The stray wave is at least as large as the excess, and could move the split as far again.
        error = max(-internal.value, whole.error)
        yield Split(geometry, Fitted(whole.value, error), Fitted(0.0, error), excess)
    if geometry == "reflection" and trial.with_other_depth:
        yield Split(geometry, internal, port)


def _geometry(
    trial: SignalFit, found: dict[str, Fitted], splits: list[Split], file: str
) -> tuple[str | None, str]:
    name = s_parameter(trial.signal.name)
    notch = next(
        (split for split in splits if split.geometry == "notch" and split.excess < _STRAY), None
    )
    if name and (name[1] == name[2] or notch):
        return "notch" if notch else "reflection", f"since it is a dip in {name}"
    hinted = [
        each for each, words in _HINTS.items() if re.search(words, f"{trial.signal.name} {file}")
    ]
    if notch and len(hinted) == 1:
        return hinted[0], "by a word in the file's or the column's name"
    if not notch or found["depth"].value > 1.05 + 3 * found["depth"].error:
        return "reflection", "since the dip is too deep for a notch"
    return None, ""


def _either(splits: list[Split]) -> str:
    firsts = {split.geometry: split for split in reversed(splits)}
    words = {
        "notch": "a notch, with {} to the line",
        "reflection": "a reflection, with {} to the port",
    }
    return ", or ".join(
        words[geometry].format(_khz(split.port)) + (" and a stray wave" if split.excess else "")
        for geometry, split in sorted(firsts.items())
    )


def _khz(estimate: Fitted) -> str:
    return f"{estimate.value / 1e3:.4g} kHz"
