"""The ways to say which voxels make up a subdomain."""

from __future__ import annotations

from typing import Any

import numpy as np

from urdme_rates.arrays import IntArray
from urdme_rates.errors import ModelError
from urdme_rates.mesh import Mesh, topology
from urdme_rates.mesh.cell_types import CELL_TYPES


def select_voxels(mesh: Mesh, where: Any) -> IntArray:
    """Indices of the voxels that `where` means; see `ModelDefinition.add_subdomain`."""
    if isinstance(where, Mesh):
        return _voxels_of_part(mesh, where)
    if hasattr(where, "inside"):
        return _voxels_of_facets_inside(mesh, where)
    chosen = np.asarray(where(mesh.voxel_points) if callable(where) else where)
    if chosen.dtype == bool and chosen.shape == (mesh.num_voxels,):
        return np.flatnonzero(chosen)
    is_indices = chosen.dtype.kind in "iu" and not callable(where)
    if not chosen.size or (is_indices and chosen.min() >= 0 and chosen.max() < mesh.num_voxels):
        return chosen.ravel().astype(np.int64)
    raise ModelError(
        f"A subdomain is a mask over the {mesh.num_voxels} voxels, their indices, a "
        "mesh.region(tag) or mesh.surface(tag), or a function of all points at once, such as "
        "lambda x: x[:, 0] < 0.5."
    )


def _voxels_of_part(mesh: Mesh, part: Mesh) -> IntArray:
    voxels = part.parent_voxels
    if voxels.max() >= mesh.num_voxels or not (
        mesh.is_periodic or np.array_equal(mesh.voxel_points[voxels], part.voxel_points)
    ):
        raise ModelError("That region or surface was not cut from this model's mesh.")
    return voxels


def _voxels_of_facets_inside(mesh: Mesh, shape: Any) -> IntArray:
    """A facet counts if its vertices and its midpoint are inside, as in legacy DOLFIN."""
    facets = topology.all_facets(mesh.cells, CELL_TYPES[mesh.cell_type])
    on_wall = topology.is_among(topology.set_keys(facets), topology.set_keys(mesh.boundary_facets))
    chosen = []
    for on_boundary in (True, False):
        candidates = facets[on_wall == on_boundary]
        inside = np.zeros(mesh.num_vertices, dtype=bool)
        for vertex in np.unique(candidates):
            inside[vertex] = shape.inside(mesh.points[vertex], on_boundary)
        for facet in candidates[inside[candidates].all(axis=1)]:
            if shape.inside(mesh.points[facet].mean(axis=0), on_boundary):
                chosen.extend(facet)
    return np.unique(mesh.voxel_of_vertex[np.array(chosen, dtype=np.int64)])
