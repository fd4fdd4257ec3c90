"""Arrays that are slow to compute, kept in the user's cache folder."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import urdme_rates
from urdme_rates.arrays import Arrays, fingerprint
from urdme_rates.errors import Notice, warn
from urdme_rates.parallel import Comm, collective, gather
from urdme_rates.storage.atomic import atomic_path

_MOST_BYTES = 10 * 2**30


def cache_folder() -> Path | None:
    """The folder in URDME_RATES_CACHE, else the platform's own; None if that says "off"."""
    choice = os.environ.get("URDME_RATES_CACHE")
    if choice:
        return None if choice.lower() == "off" else Path(choice)
    from platformdirs import user_cache_dir

    return Path(user_cache_dir("urdme-rates"))


def cached_arrays(
    kind: str, key: tuple[object, ...], build: Callable[[], Arrays], *, comm: Comm | None = None
) -> Arrays:
    """`build()`, or what it gave before for the same `kind` and `key`.

    `key` holds everything that the arrays depend on, including a revision number to raise
    when the algorithm changes. A damaged entry is rebuilt. Pass `comm` if `build` is
    collective; otherwise one process builds while the others wait for it.
    """
    folder = cache_folder()
    if folder is None:
        return build()
    path = folder / kind / f"{fingerprint(urdme_rates.__version__, key)[:40]}.npz"
    arrays = load_npz(path)
    if comm is not None and comm.size > 1:
        with collective(comm):
            hits = gather(comm, arrays is not None)
            if arrays is None or not all(hits):
                arrays = build()
                if comm.rank == hits.index(False):
                    _store(path, arrays)
    elif arrays is None:
        with _building(path):
            arrays = load_npz(path)
            if arrays is None:
                arrays = build()
                _store(path, arrays)
    return arrays


def load_npz(path: Path) -> Arrays | None:
    """The arrays in a file, or None if it is absent or fails its checksums."""
    try:
        with open(path, "rb") as raw, np.load(raw, allow_pickle=False) as file:
            arrays = {name: file[name] for name in file.files}
        if arrays.pop("_names").item() != fingerprint(sorted(arrays)):
            return None  # the archive's index has no checksum of its own
    except Exception:  # zipfile and NumPy raise many kinds on damaged bytes
        return None
    with contextlib.suppress(OSError):
        os.utime(path)  # marks it as used, for _trim
    return arrays


def save_npz(path: Path, arrays: Arrays) -> None:
    with atomic_path(path) as scratch:
        np.savez(scratch, _names=fingerprint(sorted(arrays)), **arrays)  # type: ignore[arg-type]


@contextlib.contextmanager
def _building(path: Path) -> Iterator[None]:
    from filelock import FileLock

    with contextlib.ExitStack() as stack:
        # The lock only saves work: without it, entries are still replaced whole.
        with contextlib.suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock")))
        yield


def _store(path: Path, arrays: Arrays) -> None:
    folder = path.parent.parent
    try:
        save_npz(path, arrays)
    except OSError:
        warn(
            f"The cache folder {folder} cannot be written, so this work will be done again next "
            "time. Set URDME_RATES_CACHE to another folder, or to 'off'.",
            Notice,
        )
    with contextlib.suppress(OSError):  # another process may be trimming too
        _trim(folder)


def _trim(folder: Path) -> None:
    """Delete the entries unused for longest, until the rest fit."""
    entries = [(path.stat(), path) for path in folder.glob("*/" + "[0-9a-f]" * 40 + ".npz")]
    entries.sort(key=lambda entry: entry[0].st_mtime, reverse=True)
    total = 0
    for status, path in entries:
        total += status.st_size
        if total > _MOST_BYTES:
            path.unlink()
