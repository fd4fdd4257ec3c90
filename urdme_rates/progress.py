"""A progress bar on a terminal, and none in a log."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def _wanted() -> bool:
    choice = os.environ.get("URDME_RATES_PROGRESS")
    if choice is not None:
        return choice not in ("", "0")
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def progress_bar(label: str | None, total: int) -> Iterator[Callable[[int], object]]:
    """Yield a function that takes the number done so far. No label, no bar."""
    if label is None or not _wanted():
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=label, delay=0.5, leave=False, unit="") as bar:
        yield lambda done: bar.update(done - bar.n)
