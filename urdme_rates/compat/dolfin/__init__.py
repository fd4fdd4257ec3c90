"""The parts of legacy DOLFIN that PyURDME model files use."""

from math import pi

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
    "CellFunction",
    "DomainBoundary",
    "EdgeFunction",
    "FacetFunction",
    "Mesh",
    "MeshFunction",
    "Point",
    "SubDomain",
    "VertexFunction",
    "between",
    "dof_to_vertex_map",
    "near",
    "pi",
    "vertex_to_dof_map",
]
