"""The P1 function space. Its degrees of freedom are the voxels, in their own order."""

from __future__ import annotations

from urdme_rates.arrays import IntArray
from urdme_rates.compat.dolfin.mesh import Mesh, first_vertices


class FunctionSpace:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh

    def mesh(self) -> Mesh:
        return self._mesh

    def dim(self) -> int:
        return self._mesh.to_core().num_voxels


def vertex_to_dof_map(space: FunctionSpace) -> IntArray:
    return space.mesh().to_core().voxel_of_vertex.copy()


def dof_to_vertex_map(space: FunctionSpace) -> IntArray:
    return first_vertices(space.mesh().to_core())
