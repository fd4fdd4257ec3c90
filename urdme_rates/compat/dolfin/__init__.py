"""The parts of legacy DOLFIN that PyURDME model files use."""

from math import pi

from urdme_rates.compat.dolfin.grids import (
    BoxMesh,
    IntervalMesh,
    RectangleMesh,
    UnitCubeMesh,
    UnitIntervalMesh,
    UnitSquareMesh,
)
from urdme_rates.compat.dolfin.marking import (
    DOLFIN_EPS,
    AutoSubDomain,
    CellFunction,
    DomainBoundary,
    EdgeFunction,
    FacetFunction,
    MeshFunction,
    SubDomain,
    VertexFunction,
    between,
    near,
)
from urdme_rates.compat.dolfin.mesh import Mesh, Point
from urdme_rates.compat.dolfin.spaces import dof_to_vertex_map, vertex_to_dof_map

__all__ = [
    "DOLFIN_EPS",
    "AutoSubDomain",
    "BoxMesh",
    "CellFunction",
    "DomainBoundary",
    "EdgeFunction",
    "FacetFunction",
    "IntervalMesh",
    "Mesh",
    "MeshFunction",
    "Point",
    "RectangleMesh",
    "SubDomain",
    "UnitCubeMesh",
    "UnitIntervalMesh",
    "UnitSquareMesh",
    "VertexFunction",
    "between",
    "dof_to_vertex_map",
    "near",
    "pi",
    "vertex_to_dof_map",
]
