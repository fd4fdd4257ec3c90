"""Array types, and the array functions that every part uses."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]


def ratio(above: FloatArray | float, below: FloatArray, otherwise: float = 0.0) -> FloatArray:
    """`above / below`, and `otherwise` where `below` is 0."""
    return np.divide(above, below, out=np.full(len(below), otherwise), where=below != 0)


def fingerprint(*parts: object) -> str:
    """SHA-256, in hex, of arrays, bytes, strings, numbers, None, and tuples or lists of them."""
    digest = hashlib.sha256()
    for part in parts:
        data: bytes | memoryview
        if isinstance(part, np.ndarray):
            kind = f"{part.dtype.str}{part.shape}"
            data = np.ascontiguousarray(part).reshape(-1).view(np.uint8).data
        elif isinstance(part, bytes):
            kind, data = "bytes", part
        elif isinstance(part, tuple | list):
            kind, data = "sequence", fingerprint(*part).encode()
        elif part is None or isinstance(part, str | int | float | np.generic):
            kind, data = "scalar", repr(np.asarray(part).item()).encode()
        else:
            raise TypeError(f"Cannot fingerprint a {type(part).__name__}.")
        digest.update(f"{kind}:{len(data)}:".encode())
        digest.update(data)
    return digest.hexdigest()
