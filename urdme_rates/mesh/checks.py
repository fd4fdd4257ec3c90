"""Refuse arrays that are not a usable mesh, with the cause and the place."""

import numpy as np
from numpy.typing import ArrayLike

from urdme_rates import limits
from urdme_rates.arrays import FloatArray, IntArray
from urdme_rates.errors import MeshError, unknown
from urdme_rates.mesh import geometry
from urdme_rates.mesh.cell_types import CELL_TYPES, CellType

_FLAT = 1e-13  # of the cube on the cell's span: round-off in its volume


class PlacedError(MeshError):
    """A fault at one row of the input's "points" or "cells", which a reader can renumber."""

    def __init__(self, message: str, array: str = "", row: int = 0) -> None:
        super().__init__(message)
        self.array, self.row = array, row


def format_point(point: FloatArray) -> str:
    return f"({', '.join(f'{x:.6g}' for x in point)})"


def check_size(vertices: float = 0, cells: float = 0) -> None:
    mend = "Use a coarser mesh: the corrected rates do not need a fine one."
    limits.check("MAX_VERTICES", vertices, "mesh vertices", mend)
    limits.check("MAX_CELLS", cells, "mesh cells", mend)


def positive(name: str, value: float) -> float:
    """`value` as a float, if it is positive and finite."""
    if not (isinstance(value, int | float | np.integer | np.floating) and 0 < value < np.inf):
        raise MeshError(f"{name} must be a positive, finite number, not {value!r}.")
    return float(value)


def as_points(points: ArrayLike) -> FloatArray:
    """(vertices, gdim) coordinates; a flat sequence is one coordinate each."""
    array = _numbers(points, "points")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not 1 <= array.shape[1] <= 3:
        raise MeshError(f"points must have shape (vertices, 1, 2 or 3), not {array.shape}.")
    check_size(vertices=len(array))
    return array.astype(np.float64, copy=False)


def as_vertex_rows(rows: ArrayLike, num_vertices: int, name: str) -> IntArray:
    """(n, k) indices of vertices that exist."""
    array = _numbers(rows, name)
    if array.ndim != 2 or not array.size:
        raise MeshError(f"{name} must be one or more rows of vertices, not of shape {array.shape}.")
    check_size(cells=len(array))
    if array.dtype.kind == "f" and (array != np.rint(array)).any():
        raise MeshError(f"{name} must hold whole numbers: the indices of vertices.")
    if array.min() < 0 or array.max() >= num_vertices:
        row = int(((array < 0) | (array >= num_vertices)).any(axis=1).argmax())
        raise MeshError(
            f"Row {row} of {name} is {array[row].tolist()}, but the vertices are numbered "
            f"0 to {num_vertices - 1}. If yours count from 1, subtract 1."
        )
    return array.astype(np.int64, copy=False)


def as_selection(where: ArrayLike, size: int, noun: str) -> IntArray:
    """Indices (n,) from a mask of `size` items, or from indices."""
    chosen = np.asarray(where)
    if chosen.dtype == bool and chosen.shape == (size,):
        return np.flatnonzero(chosen)
    if chosen.dtype.kind in "iu" and chosen.ndim == 1 and ((chosen >= 0) & (chosen < size)).all():
        return chosen.astype(np.int64)
    raise MeshError(
        f"Choose {noun} with {size} booleans, or with indices from 0 to {size - 1}; "
        f"got {chosen.dtype} values of shape {chosen.shape}."
    )


def find_cell_type(name: str | None, corners: int, gdim: int) -> CellType:
    """The named cell type, or the one that the array shapes imply."""
    if name is None:
        four = "tetrahedron" if gdim == 3 else "quadrilateral"
        name = {2: "interval", 3: "triangle", 4: four, 8: "hexahedron"}.get(corners)
    if name is None:
        raise MeshError(
            f"Cells of {corners} vertices are not supported: use 2, 3, 4 or 8. "
            "For second-order cells, pass their corners only."
        )
    if name not in CELL_TYPES:
        raise MeshError(unknown("cell type", name, list(CELL_TYPES)[1:]))
    kind = CELL_TYPES[name]
    if kind.num_vertices != corners or kind.dimension > gdim:
        raise MeshError(
            f"A {name} has {kind.num_vertices} vertices of at least {kind.dimension} coordinates; "
            f"these cells have {corners} vertices of {gdim}."
        )
    return kind


def check_finite(points: FloatArray, used: IntArray) -> None:
    bad = used[np.asarray(~np.isfinite(points).all(axis=1))[used]]
    if len(bad):
        raise PlacedError(
            f"Vertex {bad[0]} has a NaN or infinite coordinate, {format_point(points[bad[0]])}"
            f"{_others(len(bad))}. Correct it or export the mesh again.",
            "points",
            int(bad[0]),
        )


def check_cells(points: FloatArray, cells: IntArray, kind: CellType) -> None:
    """Refuse flat and twisted cells."""

    def refuse(faulty: np.ndarray, fault: str, mend: str) -> None:
        if faulty.any():
            cell = int(faulty.argmax())
            raise PlacedError(
                f"Cell {cell}, with vertices {cells[cell].tolist()} near "
                f"{format_point(points[cells[cell]].mean(axis=0))}, {fault}"
                f"{_others(int(faulty.sum()))}. {mend}",
                "cells",
                cell,
            )

    with np.errstate(all="ignore"):
        fullness = geometry.fullness(points, cells, kind)
    refuse(~np.isfinite(fullness), "is too large or small to measure", "Use another unit.")
    flat = fullness <= _FLAT
    mend = "Its vertices coincide or are aligned. Mesh the shape again, or remove the cell."
    if kind.name == "tetrahedron" and flat.all():
        mend = "If these are quadrilaterals, pass cell_type='quadrilateral'."
    refuse(flat, "has zero volume", mend)
    if not kind.is_simplex:
        refuse(
            geometry.are_twisted(points, cells, kind.dimension),
            "is twisted",
            "In arrays, list vertices in tensor order: (0,0), (1,0), (0,1), (1,1).",
        )


def _others(count: int) -> str:
    return f" (one of {count:,})" if count > 1 else ""


def _numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise MeshError(f"The rows of {name} differ in length: use one cell type.") from None
    if array.dtype.kind not in "iuf":
        raise MeshError(f"{name} must be real numbers, not {array.dtype}. For a file: Mesh.read().")
    return array
