"""A mesh on a SpatialPy domain's own points."""

from __future__ import annotations

from typing import Any

import numpy as np

from urdme_rates.arrays import FloatArray, IntArray
from urdme_rates.errors import MeshError, Notice, warn
from urdme_rates.mesh import Mesh, generate
from urdme_rates.mesh.geometry import without_zero_axes

_TOLERANCE = 1e-6  # of the extent
_SPARSEST_LATTICE = 100  # sites a point
_NO_CELLS = (
    "SpatialPy's domain is a cloud of points with no cells, and {}. Only boxes from "
    "create_2D_domain and create_3D_domain are meshed here. For other shapes, make a Gmsh mesh "
    "and read it with spatialpy.Domain.read_msh_file."
)


def mesh_of(domain: Any) -> tuple[Mesh, IntArray]:
    """The mesh, and the domain's point (voxels,) behind each voxel. Their order is kept."""
    points = np.asarray(domain.vertices, dtype=float)
    given = [c for c in (domain.tetrahedrons, domain.triangles) if c is not None and len(c)]
    cells = np.asarray(given[0], dtype=np.int64) if given else _lattice_cells(points)
    if cells.max() >= len(points):
        raise MeshError(
            "Points were removed from this SpatialPy domain, which leaves its cells pointing at "
            "the wrong ones. Cut the shape in the mesh file instead."
        )
    mesh = Mesh(without_zero_axes(points, cells.shape[1] - 1), cells)
    used = np.unique(cells)
    if len(used) < len(points):
        warn(f"{len(points) - len(used):,} points are in no cell and were left out.", Notice)
    theirs = float(np.sum(domain.vol))
    if theirs > 0 and abs(mesh.volume / theirs - 1) > 0.01:
        warn(
            f"The mesh on SpatialPy's points has volume {mesh.volume:.4g}, where its particles "
            f"add up to {theirs:.4g}. Bimolecular and zeroth-order rates follow the mesh.",
            Notice,
        )
    return mesh, used


def _lattice_cells(points: FloatArray) -> IntArray:
    """Simplices in each box of a regular lattice whose corners all exist."""
    if len(points) < 2 or not np.ptp(points, axis=0).any():
        raise MeshError(_NO_CELLS.format("it has fewer than two of them"))
    noise = _TOLERANCE * np.ptp(points, axis=0).max()
    steps = []
    for along in (points - points.min(axis=0)).T:
        gaps = np.diff(np.sort(along))
        if gaps.max() > noise:
            spacing = along.max() / np.rint(along.max() / gaps[gaps > noise].min())
            steps.append(np.rint(along / spacing).astype(np.int64))
            if np.abs(steps[-1] * spacing - along).max() > noise:
                raise MeshError(_NO_CELLS.format("they lie on no regular lattice"))
    shape = [int(step.max()) + 1 for step in steps]
    if np.prod(shape, dtype=float) > _SPARSEST_LATTICE * len(points):
        raise MeshError(_NO_CELLS.format("they lie on no regular lattice"))
    point_at_site = np.full(np.prod(shape), -1)
    point_at_site[np.ravel_multi_index(steps, shape, order="F")] = np.arange(len(points))
    if np.count_nonzero(point_at_site >= 0) < len(points):
        raise MeshError(_NO_CELLS.format("some of them coincide"))
    boxes = [count - 1 for count in shape]
    cells = point_at_site[generate.grid(boxes).cells].reshape(np.prod(boxes), -1, len(shape) + 1)
    whole = cells[(cells >= 0).all(axis=(1, 2))]
    if not len(whole):
        raise MeshError(_NO_CELLS.format("they fill no box of their lattice"))
    return whole.reshape(-1, len(shape) + 1)
