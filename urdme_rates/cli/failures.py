"""Any error becomes one line and an exit status, on however many ranks."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
import traceback
from collections.abc import Iterator

from urdme_rates.cli.console import one_line
from urdme_rates.errors import UrdmeRatesError
from urdme_rates.parallel import Comm, collective

_TEXT = "_text_for_the_terminal"
_SECONDS_TO_WAIT_FOR_RANKS = 20.0


def report(error: BaseException) -> int:
    """Print the error, and give the exit status for it."""
    if isinstance(error, BrokenPipeError):  # The reader left, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    print(getattr(error, _TEXT, None) or _describe(error, None), file=sys.stderr, flush=True)
    return 130 if isinstance(error, KeyboardInterrupt) else 1


@contextlib.contextmanager
def on_all_ranks(comm: Comm, model_file: str | None, with_traceback: bool) -> Iterator[None]:
    """If the block fails on any rank it fails on all, and `report` can say where."""
    model_file = model_file and os.path.abspath(model_file)
    watchdog = None
    try:
        with collective(comm):
            try:
                yield
            except BaseException as error:
                # A traceback does not travel between ranks, so the text goes with the error.
                text = _describe(error, model_file)
                text = traceback.format_exc() + text if with_traceback else text
                if not hasattr(error, _TEXT):
                    setattr(error, _TEXT, text)
                if comm.size > 1:
                    # The others may be stuck in a model file's own MPI call.
                    watchdog = threading.Timer(_SECONDS_TO_WAIT_FOR_RANKS, _abandon, [text])
                    watchdog.start()
                raise
    finally:
        if watchdog is not None:
            watchdog.cancel()


def _abandon(text: str) -> None:
    os.write(2, f"{text}\n".encode(errors="replace"))
    os._exit(1)  # The launcher then ends the other ranks.


def _describe(error: BaseException, model_file: str | None) -> str:
    if isinstance(error, KeyboardInterrupt):
        return one_line("stopped", "interrupted.")
    if isinstance(error, UrdmeRatesError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "Out of memory. Use a coarser mesh, fewer ranks a machine, or less output."
    else:
        message = f"{type(error).__name__}: {error} (--traceback shows more)"
    lines = [
        line
        for frame, line in traceback.walk_tb(error.__traceback__)
        if os.path.abspath(frame.f_code.co_filename) == model_file
    ]
    if model_file and lines:
        message = f"{os.path.basename(model_file)}, line {lines[-1]}: {message}"
    return one_line("error", message)
