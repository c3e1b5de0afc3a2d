"""What `sweep` and `optimize` share: their options for the work, and their progress bar."""

import argparse
import sys
import threading
from collections.abc import Iterable
from typing import TypeVar

from spinmem.devices.workers import usable_cores

T = TypeVar("T")


def add_work_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tolerance", type=float, default=1e-4, help="the numerical error allowed (1e-4)")
    add(
        "--cores",
        type=_cores,
        default="all",
        metavar="N",
        help="use at most this many cores (all that the process may use)",
    )


def progress(results: Iterable[T], label: str, total: int, done: int = 0) -> Iterable[T]:
    from tqdm import tqdm

    # tqdm's own lock is a semaphore, which a killed process would leave behind.
    tqdm.set_lock(threading.RLock())
    pause = 0.2 if sys.stderr.isatty() else 5
    return tqdm(results, label, total, initial=done, mininterval=pause, miniters=1, smoothing=0.02)


def _cores(text: str) -> int:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(
            f"must be a whole number from 1 up, or `all`, not {text!r}"
        )
    return usable_cores() if text == "all" else min(int(text), usable_cores())
