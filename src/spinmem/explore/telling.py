"""What a sweep or an optimisation says while it works."""

import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from spinmem.progress import progress

T = TypeVar("T")


@dataclass(frozen=True)
class Reporter:
    """If `verbose` it writes to standard error. Otherwise it only raises Python's warnings."""

    verbose: bool

    def say(self, text: str) -> None:
        if self.verbose:
            print(text, file=sys.stderr)

    def warn(self, texts: Iterable[str]) -> None:
        """To be called by the public function, so that a warning points at the user's line."""
        for text in texts:
            if self.verbose:
                self.say(f"warning: {text}")
            else:
                # Past this, `sweep` or `optimize`, and `with_keywords`, to their caller.
                warnings.warn(text, stacklevel=4)

    def count(self, items: Iterable[T], label: str, total: int, done: int = 0) -> Iterable[T]:
        return progress(items, label, total, done) if self.verbose else items
