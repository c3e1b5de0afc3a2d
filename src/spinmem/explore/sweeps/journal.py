"""The finished points of a sweep, on disk, so that it can resume and need not hold them."""

import glob
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Self

from spinmem.errors import InputError
from spinmem.explore.sweeps.grid import SweepGrid
from spinmem.explore.sweeps.points import Point


def _lock(file: BinaryIO) -> bool:
    """False if another process holds it."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        pass  # Windows and some network disks have no such locks. A point done twice is read once.
    return True


class Journal:
    """A line for each point, with a checksum. The name holds the sweep's fingerprint, so another
    sweep to the same output neither reads nor destroys it."""

    def __init__(self, output: Path, grid: SweepGrid) -> None:
        self.path = output.with_name(f"{output.name}.{grid.fingerprint}.resume")
        self._output, self._grid = output, grid

    def __enter__(self) -> Self:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("ab", buffering=0)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None
        if not _lock(self._file):
            self._file.close()
            raise InputError(f"{self._output}: this sweep is already running; wait for it")
        return self

    def discard(self) -> None:
        self._file.close()  # Windows deletes no open file.
        self.path.unlink(missing_ok=True)

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, point: Point) -> None:
        text = json.dumps(point).encode()
        # The line end goes first, so that a line that was cut short does not spoil the next.
        line = b"\n%s %s" % (self._checksum(text), text)
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written: {error.strerror}; mend that, and run the same "
                "command to resume"
            ) from None

    def points(self) -> Iterator[Point]:
        """Each point that is whole, once."""
        seen = bytearray(len(self._grid))
        with self.path.open("rb") as file:
            for line in file:
                checksum, _, text = line.rstrip().partition(b" ")
                if checksum == self._checksum(text):
                    point = Point(*json.loads(text))
                    if not seen[point.number]:
                        seen[point.number] = True
                        yield point

    def missing(self) -> list[int]:
        return sorted(set(range(len(self._grid))).difference(p.number for p in self.points()))

    def others(self) -> list[Path]:
        """The journals of other sweeps to the same output."""
        found = self.path.parent.glob(f"{glob.escape(self._output.name)}.{'?' * 16}.resume")
        return sorted(path for path in found if path != self.path)

    def _checksum(self, text: bytes) -> bytes:
        return b"%08x" % zlib.crc32(self._grid.fingerprint.encode() + text)
