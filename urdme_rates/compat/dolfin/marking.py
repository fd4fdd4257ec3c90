"""Values on a mesh's entities, and the subdomains that mark them."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from urdme_rates.arrays import BoolArray, FloatArray
from urdme_rates.compat.dolfin.mesh import Mesh
from urdme_rates.compat.dolfin.region_files import read_mesh_function
from urdme_rates.compat.pickling import Portable
from urdme_rates.errors import MeshError, ModelError, unknown

DOLFIN_EPS = 3e-16
_VALUE_TYPES = {
    "size_t": np.int64,
    "uint": np.int64,
    "int": np.int64,
    "double": float,
    "bool": bool,
}


def near(a: float, b: float, eps: float = DOLFIN_EPS) -> bool:
    """Whether a and b agree to an absolute tolerance."""
    return bool(b - eps <= a <= b + eps)


def between(x: float, bounds: tuple[float, float]) -> bool:
    return bool(bounds[0] - DOLFIN_EPS <= x <= bounds[1] + DOLFIN_EPS)


class MeshFunction:
    """One value for each entity of one dimension. `dim` is that dimension, or an XML file."""

    def __init__(self, value_type: str, mesh: Mesh, dim: Any, value: float = 0) -> None:
        if value_type not in _VALUE_TYPES:
            raise MeshError(unknown("value type", value_type, _VALUE_TYPES))
        self._mesh = _checked(mesh)
        values: Any = value
        if isinstance(dim, str | os.PathLike):
            dim, values = read_mesh_function(Path(dim), mesh)
        self._dimension = dim
        self._values = np.full(mesh.num_entities(dim), values, dtype=_VALUE_TYPES[value_type])

    def mesh(self) -> Mesh:
        return self._mesh

    def dim(self) -> int:
        return int(self._dimension)

    def size(self) -> int:
        return len(self._values)

    def array(self) -> np.ndarray:
        return self._values

    def set_all(self, value: float) -> None:
        self._values[:] = value

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, index: int) -> Any:
        return self._values[index]

    def __setitem__(self, index: int, value: float) -> None:
        self._values[index] = value


def VertexFunction(value_type: str, mesh: Mesh, value: float = 0) -> MeshFunction:
    return MeshFunction(value_type, mesh, 0, value)


def EdgeFunction(value_type: str, mesh: Mesh, value: float = 0) -> MeshFunction:
    return MeshFunction(value_type, mesh, 1, value)


def FacetFunction(value_type: str, mesh: Mesh, value: float = 0) -> MeshFunction:
    return MeshFunction(value_type, mesh, _checked(mesh).topology().dim() - 1, value)


def CellFunction(value_type: str, mesh: Mesh, value: float = 0) -> MeshFunction:
    return MeshFunction(value_type, mesh, _checked(mesh).topology().dim(), value)


def _checked(mesh: Any) -> Mesh:
    if not isinstance(mesh, Mesh):
        raise MeshError(f"A mesh function needs a URDMEMesh, not {mesh!r}. Set the mesh first.")
    return mesh


class SubDomain(Portable):
    """Subclass it and define `inside`; for a periodic boundary, `map` too."""

    def __init__(self, map_tol: float = 1e-10) -> None:
        """Subclasses need not call this. Images are matched relative to the mesh's size."""

    def inside(self, x: FloatArray, on_boundary: bool) -> bool:
        raise ModelError(f"{type(self).__name__} must define inside(self, x, on_boundary).")

    def map(self, x: FloatArray, y: FloatArray) -> None:
        raise ModelError(f"To be periodic, {type(self).__name__} must define map(self, x, y).")

    def mark(self, function: MeshFunction, value: float, check_midpoint: bool = True) -> None:
        """Give `value` to each entity whose vertices and midpoint are all inside."""
        function.array()[covered(self, function.mesh(), function.dim(), check_midpoint)] = value


class DomainBoundary(SubDomain):
    def inside(self, x: FloatArray, on_boundary: bool) -> bool:
        return on_boundary


class AutoSubDomain(SubDomain):
    """From a function of `x`, or of `x` and `on_boundary`."""

    def __init__(self, inside_function: Callable[..., bool]) -> None:
        self._function = inside_function
        self._arguments = min(len(inspect.signature(inside_function).parameters), 2)

    def inside(self, x: FloatArray, on_boundary: bool) -> bool:
        return self._function(*(x, on_boundary)[: self._arguments])


def covered(domain: SubDomain, mesh: Mesh, dimension: int, midpoints: bool = True) -> BoolArray:
    """(entities,) which lie in the domain. Only exterior facets are `on_boundary`."""
    vertices, exterior = mesh.entities(dimension)
    points = mesh.coordinates()
    chosen = np.zeros(len(vertices), dtype=bool)
    for on_boundary in (False, True):
        rows = np.flatnonzero(exterior == on_boundary)
        asked = np.unique(vertices[rows])
        is_inside = np.zeros(len(points), dtype=bool)
        is_inside[asked] = [bool(domain.inside(x, on_boundary)) for x in points[asked]]
        rows = rows[is_inside[vertices[rows]].all(axis=1)]
        corners = points[vertices[rows]]
        # In this form a coordinate that all corners share is exact, as `near` needs.
        centres = corners[:, 0] + (corners - corners[:, :1]).mean(axis=1)
        chosen[rows] = [not midpoints or bool(domain.inside(x, on_boundary)) for x in centres]
    return chosen
