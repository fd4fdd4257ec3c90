"""One copy of a table for all the ranks on a node."""

from __future__ import annotations

import contextlib
import platform
import uuid
from pathlib import Path

import numpy as np

from urdme_rates.arrays import fingerprint
from urdme_rates.parallel.ranks import Comm, check_ranks, gather, on_root

_FOLDER = Path("/dev/shm")


def share_on_node(comm: Comm, array: np.ndarray) -> np.ndarray:
    """The same values, in memory that the node's ranks share; else `array` itself. Collective.

    Only ranks that pass the same values share them. A mapped file outlives its name, so unlike
    an MPI window it needs no collective call to free it, which an error could skip.
    """
    if comm.size == 1:
        return array
    keys = gather(comm, (platform.node(), fingerprint(array)))
    neighbours = [rank for rank, key in enumerate(keys) if key == keys[comm.rank]]
    path = _FOLDER / f"urdme-rates-{on_root(comm, uuid.uuid4).hex}-{neighbours[0]}"
    writes = comm.rank == neighbours[0] and len(neighbours) > 1
    try:
        if writes:
            with contextlib.suppress(OSError):
                path.write_bytes(array.tobytes())
        check_ranks(comm)
        with contextlib.suppress(OSError):
            if path.stat().st_size == array.nbytes > 0:
                array = np.asarray(np.memmap(path, array.dtype, "c", shape=array.shape))
        check_ranks(comm)
    finally:
        if writes:
            with contextlib.suppress(OSError):
                path.unlink()
    return array
