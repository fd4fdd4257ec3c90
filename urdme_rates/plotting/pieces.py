"""The simplices that show a field: a plane cut, or the facets on which it lives."""

import numpy as np

from urdme_rates.arrays import BoolArray, FloatArray, IntArray
from urdme_rates.mesh import Mesh, topology
from urdme_rates.mesh.cell_types import BOX_SIMPLICES, CELL_TYPES

# A plane through a tetrahedron whose first n corners lie below it: the edges that each
# triangle of the cut crosses.
_CUT_EDGES = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


def as_simplices(cells: IntArray, cell_type: str) -> IntArray:
    """Quadrilaterals as triangles, hexahedra as tetrahedra, and simplices as they are."""
    kind = CELL_TYPES[cell_type]
    if kind.is_simplex:
        return cells
    return cells[:, BOX_SIMPLICES[kind.dimension]].reshape(-1, kind.dimension + 1)


def cut_tetrahedra(data: FloatArray, cells: IntArray, heights: FloatArray) -> FloatArray:
    """(triangles, 3, m): `data` (vertices, m) at the corners of the cut where heights are 0."""
    below = (heights <= 0)[cells].sum(axis=1)
    pieces = []
    for count, triangles in _CUT_EDGES.items():
        cut = cells[below == count]
        cut = np.take_along_axis(cut, np.argsort(heights[cut], axis=1), axis=1)
        ends = cut[:, triangles].reshape(-1, 3, 2)
        low, high = ends[..., 0], ends[..., 1]
        share = (heights[low] / (heights[low] - heights[high]))[..., None]
        pieces.append(data[low] + share * (data[high] - data[low]))
    return np.concatenate(pieces)


def support(mesh: Mesh, defined: BoolArray) -> tuple[IntArray, str]:
    """The cells, else facets, else points that make up the `defined` vertices; and their type."""

    def inside(rows: IntArray) -> IntArray:
        return rows[defined[rows].all(axis=1)]

    def covers(rows: IntArray, share: float) -> bool:
        return len(topology.compact(rows, len(defined))[0]) >= share * int(defined.sum())

    kind = CELL_TYPES[mesh.cell_type]
    cells = inside(mesh.cells)
    if not defined.all():
        # Known surfaces first: at a corner, whole cells can have every vertex on the wall.
        known = [mesh.boundary_facets, *map(mesh.surface_facets, mesh.surface_names)]
        whole = [facets for facets in known if defined[facets].all()]
        for candidates in (whole, known):
            facets = inside(np.concatenate([known[0][:0], *candidates]))
            if covers(facets, 1):
                return topology.without_repeats(facets), kind.facet_type
    if covers(cells, 0.5):
        return cells, kind.name
    facets = inside(topology.all_facets(mesh.cells, kind))
    if covers(facets, 0.5):
        return facets, kind.facet_type
    return np.flatnonzero(defined)[:, None], "point"
