"""Regular grids, numbered and cut as legacy DOLFIN's built-in meshes are."""

import math
from collections.abc import Sequence

import numpy as np

from urdme_rates.errors import MeshError
from urdme_rates.mesh import checks, topology
from urdme_rates.mesh.cell_types import BOX_SIMPLICES, CELL_TYPES
from urdme_rates.mesh.core import Mesh


def grid(
    counts: int | Sequence[int],
    *,
    size: float | Sequence[float] = 1.0,
    origin: float | Sequence[float] = 0.0,
    cell_type: str | None = None,
    periodic: bool | Sequence[int] = False,
) -> Mesh:
    """A grid with `counts` intervals along each of one to three axes; x varies fastest.

    `size` and `origin` are one number or one for each axis. Cells are simplices unless
    `cell_type` is "quadrilateral" or "hexahedron". `periodic` is True or a list of axes.
    The sides that are not periodic are the surfaces "xmin", "xmax", "ymin" and so on.
    """
    steps = np.atleast_1d(counts)
    if steps.ndim != 1 or not 1 <= len(steps) <= 3 or steps.dtype.kind != "i" or steps.min() < 1:
        raise MeshError(f"counts must be one to three positive whole numbers, not {counts!r}.")
    dimension = len(steps)
    allowed = [name for name, kind in CELL_TYPES.items() if kind.dimension == dimension]
    cell_type = cell_type or allowed[0]
    if cell_type not in allowed:
        raise MeshError(f"A {dimension}D grid has {' or '.join(allowed)} cells, not {cell_type!r}.")
    pieces = BOX_SIMPLICES[dimension] if cell_type == allowed[0] else [list(range(2**dimension))]
    shape = [int(count) + 1 for count in steps]
    checks.check_size(math.prod(shape), math.prod(steps.tolist()) * len(pieces))
    if {np.shape(size), np.shape(origin)} - {(), (dimension,)}:
        raise MeshError(f"size and origin must each be one number or {dimension}.")
    sides = [checks.positive("size", side) for side in np.broadcast_to(size, dimension).tolist()]

    index = np.indices(shape[::-1]).reshape(dimension, -1)[::-1].T
    strides = np.cumprod([1, *shape[:-1]])
    corners = ((np.arange(2**dimension)[:, None] >> np.arange(dimension)) & 1) @ strides
    lowest = np.flatnonzero((index < steps).all(axis=1))
    cells = (lowest[:, None, None] + corners[pieces]).reshape(
        -1, CELL_TYPES[cell_type].num_vertices
    )

    if isinstance(periodic, bool | np.bool_):
        joined = list(range(dimension)) if periodic else []
    else:
        joined = np.atleast_1d(periodic).tolist()
        if any(isinstance(axis, bool) for axis in joined):
            joined = np.flatnonzero(joined).tolist()
    walls = [axis for axis in range(dimension) if axis not in joined]
    facets = topology.exterior_facets(cells, CELL_TYPES[cell_type])
    surfaces = {
        "xyz"[axis] + name: facets[(index[facets, axis] == position).all(axis=1)]
        for axis in walls
        for name, position in (("min", 0), ("max", steps[axis]))
    }
    points = np.asarray(origin) + index / steps * sides
    mesh = Mesh(points, cells, cell_type=cell_type, surfaces=surfaces)
    return mesh.make_periodic(joined) if joined else mesh
