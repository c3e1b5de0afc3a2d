"""The drive as files: one table of all of it, and one for each pulse's samples."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import overload

from spinmem.devices.device import Device
from spinmem.files.atomic import write_text
from spinmem.files.outputs import check_outputs
from spinmem.files.printing import html_table, text_table
from spinmem.files.surroundings import expanded
from spinmem.files.text import as_cell
from spinmem.predictions.drive import DriveSignal
from spinmem.predictions.waveforms import Waveform

_MOST_NAMED = 5


def drive_csv(drive: DriveSignal) -> str:
    device = drive.pulses.prediction.device
    time = "s" if device.laboratory else "unit"
    unit = f"sqrt(photons/{time}{'' if device.ensemble.spins else '/spin'})"
    rows = zip(drive.time.tolist(), drive.beta.tolist(), strict=True)
    lines = (f"{t!r},{beta.real:.8g},{beta.imag:.8g}\n" for t, beta in rows)
    return f"time [{time}],I [{unit}],Q [{unit}]\n" + "".join(lines)


@dataclass(frozen=True, repr=False)
class Waveforms(Sequence[Waveform]):
    """The pulses in their order, with every `repeat` written out."""

    _pulses: tuple[Waveform, ...]
    warnings: list[str]
    """What keeps the samples from making the pulses, such as a rate that cannot carry one."""
    _device: Device

    @overload
    def __getitem__(self, index: int) -> Waveform: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Waveform]: ...
    def __getitem__(self, index: int | slice) -> Waveform | Sequence[Waveform]:
        return self._pulses[index]

    def __len__(self) -> int:
        return len(self._pulses)

    def save(self, path: str | Path) -> None:
        """For `drive.csv`: `drive_1.csv` and so on, and their list in `drive_pulses.csv`.

        Files of an earlier export that stay among these are named in a warning.
        """
        for text in left_over(path, self.write(path)):
            self.warnings.append(text)
            warnings.warn(text, stacklevel=2)

    def write(self, path: str | Path) -> list[Path]:
        """The same with no warning. Returns the files."""
        path, digits = expanded(path), len(str(len(self)))
        ends = ["pulses", *(f"{number:0{digits}}" for number in range(1, len(self) + 1))]
        listing, *files = (path.parent / f"{path.stem}_{end}{_suffix(path)}" for end in ends)
        for source in (Path(self._device.source), *self._device.files):
            for file in (listing, *files):
                check_outputs(source, {"the waveform": str(file)})
        header = "time [s],I,Q\n" if self._device.laboratory else "time,I,Q\n"
        for file, pulse in zip(files, self, strict=True):
            rows = zip(pulse.time.tolist(), pulse.samples.tolist(), strict=True)
            lines = (f"{t:.12g},{value.real:z.8f},{value.imag:z.8f}\n" for t, value in rows)
            write_text(file, header + "".join(lines))
        write_text(listing, self._listing(files))
        return [listing, *files]

    def to_list(self) -> list[dict[str, object]]:
        names = ("name", "start", "duration", "sample_rate", "peak_power_dbm", "drive", "misfit")
        return [{name: getattr(pulse, name) for name in (*names, "carrier_hz")} for pulse in self]

    def rows(self) -> Iterator[tuple[str, ...]]:
        yield "pulse", "start", "samples", "peak power", "as a drive", "misfit"
        for pulse in self:
            yield (
                pulse.name,
                self._device.format(pulse.start, "time", digits=12) if pulse.start else "0",
                str(len(pulse.samples)),
                "not known" if pulse.peak_power_dbm is None else f"{pulse.peak_power_dbm:.2f} dBm",
                self._device.format(pulse.drive, "rate"),
                f"{pulse.misfit:.1e}",
            )

    def __repr__(self) -> str:
        return text_table(self.rows())

    def _repr_html_(self) -> str:
        return html_table(self.rows(), self.warnings)

    def _listing(self, files: list[Path]) -> str:
        def cell(value: float | None) -> str:
            return "" if value is None else f"{value:.12g}"

        s, per_s, rad_per_s = (
            (" [s]", " [1/s]", " [rad/s]") if self._device.laboratory else ("",) * 3
        )
        table = csv.writer(text := io.StringIO(), lineterminator="\n")
        heads = ["file", "step", f"start{s}", f"duration{s}", f"sample rate{per_s}"]
        table.writerow([*heads, "peak power [dBm]", f"drive{rad_per_s}", "misfit", "carrier_hz"])
        for file, pulse in zip(files, self, strict=True):
            values = (pulse.start, pulse.duration, pulse.sample_rate, pulse.peak_power_dbm)
            cells = [
                *map(cell, (*values, pulse.drive)),
                f"{pulse.misfit:.2g}",
                cell(pulse.carrier_hz),
            ]
            table.writerow([as_cell(file.name), pulse.name, *cells])
        return text.getvalue()


def left_over(path: str | Path, written: Collection[Path]) -> list[str]:
    """A warning, if files that are named like the waveforms of `path` were not just `written`."""
    path = expanded(path)
    alike = re.compile(rf"{re.escape(path.stem)}_(\d+|pulses){re.escape(_suffix(path))}")
    old = sorted(
        f.name for f in path.parent.iterdir() if alike.fullmatch(f.name) and f not in written
    )
    if not old:
        return []
    more = f" and {len(old) - _MOST_NAMED} more" if old[_MOST_NAMED:] else ""
    return [
        f"{', '.join(old[:_MOST_NAMED])}{more}: left from an earlier export, and not of this one"
    ]


def _suffix(path: Path) -> str:
    return path.suffix or ".csv"
