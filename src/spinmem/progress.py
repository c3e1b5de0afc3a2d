"""How all long work shows its progress."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_DOING: ContextVar[list[str] | None] = ContextVar("doing", default=None)
_MEANWHILE: list[str] = []


def doing(label: str) -> None:
    """Name the work that now begins. Outside `ticking`, this does nothing."""
    if labels := _DOING.get():
        labels[0] = label


@contextmanager
def meanwhile(label: str) -> Iterator[None]:
    """Name work that holds up the whole process. Any thread may, and every `ticking` shows it."""
    _MEANWHILE.append(label)
    try:
        yield
    finally:
        _MEANWHILE.remove(label)


@contextmanager
def ticking(label: str) -> Iterator[None]:
    """For work of unknown length: what is being done and for how long, on standard error.

    A terminal gets one line that changes and then goes, and a log a new line now and then.
    """
    labels, done, start, stream = [label], threading.Event(), time.monotonic(), sys.stderr
    terminal = stream.isatty()

    def show() -> None:
        pause, line = 1.0 if terminal else 2.0, ""
        while not done.wait(pause):
            elapsed, now = time.monotonic() - start, (labels + _MEANWHILE)[-1]
            line = f"{now}: {elapsed:.0f} s".ljust(len(line) * terminal)
            print(line, end="\r" if terminal else "\n", file=stream, flush=True)
            pause = 0.25 if terminal else min(elapsed, 30)
        if terminal and line:
            print(" " * len(line), end="\r", file=stream, flush=True)

    token, thread = _DOING.set(labels), threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        _DOING.reset(token)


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
