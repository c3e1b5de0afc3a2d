"""The progress bar of all long work."""

import sys
import threading
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def progress(
    items: Iterable[T], label: str, total: int | None = None, done: int = 0
) -> Iterable[T]:
    """`items`, with a bar on standard error once the work has taken a second."""
    from tqdm import tqdm

    # tqdm's own lock is a semaphore, which a killed process would leave behind.
    tqdm.set_lock(threading.RLock())
    pause = 0.2 if sys.stderr.isatty() else 3
    return tqdm(
        items, label, total, initial=done, delay=1, mininterval=pause, miniters=1, smoothing=0.02
    )
