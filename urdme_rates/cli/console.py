"""What reaches the terminal: one rank's output, short warnings and progress bars."""

from __future__ import annotations

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

from urdme_rates.cli.arguments import PROGRAM
from urdme_rates.errors import Notice
from urdme_rates.parallel import Comm

_PROGRESS = "URDME_RATES_PROGRESS"
_LAUNCHERS = ("mpiexec", "mpirun", "orterun", "prterun")


def one_line(kind: str, message: object) -> str:
    return f"{PROGRAM}: {kind}: {' '.join(str(message).split())}"


@contextlib.contextmanager
def only_first_rank_prints(comm: Comm) -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")  # Tag names need not fit the locale.
    if comm.rank == 0:
        yield
        return
    os.environ["MPLBACKEND"] = "Agg"  # One window for a plot, not one for each rank.
    with (
        open(os.devnull, "w", errors="ignore") as nowhere,
        contextlib.redirect_stdout(nowhere),
        contextlib.redirect_stderr(nowhere),
    ):
        yield


@contextlib.contextmanager
def one_line_warnings() -> Iterator[list[str]]:
    """Print each distinct warning once, without its source line. Yields their texts."""
    seen: list[str] = []

    def show(message: Warning | str, category: type[Warning], *_: object) -> None:
        if str(message) not in seen:
            seen.append(str(message))
            kind = "note" if issubclass(category, Notice) else "warning"
            print(one_line(kind, message), file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show  # type: ignore[assignment]
        yield seen


@contextlib.contextmanager
def progress(wanted: bool | None, comm: Comm) -> Iterator[None]:
    """Turn progress bars on or off. None leaves it to the environment and the terminal."""
    before = os.environ.get(_PROGRESS)
    if wanted is None and before is None and comm.size > 1:
        wanted = _launcher_has_terminal()
    if wanted is not None:
        os.environ[_PROGRESS] = str(int(wanted))
    try:
        yield
    finally:
        os.environ.pop(_PROGRESS, None)
        if before is not None:
            os.environ[_PROGRESS] = before


def _launcher_has_terminal() -> bool:
    """A rank's stderr is always a pipe, so look where its launcher's goes. Linux only."""
    process = Path(f"/proc/{os.getppid()}")
    with contextlib.suppress(OSError):
        while True:  # Ends at the parent of process 1, which does not exist.
            name, _, fields = (process / "stat").read_text(errors="replace").rpartition(")")
            if name.partition("(")[2].startswith(_LAUNCHERS):
                return os.readlink(process / "fd" / "2").startswith(("/dev/pts/", "/dev/tty"))
            process = process.with_name(fields.split()[1])
    return False
