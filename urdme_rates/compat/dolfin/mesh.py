"""Legacy DOLFIN's mesh: writable coordinates, and entities that know the wall."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from urdme_rates import mesh as core
from urdme_rates.arrays import BoolArray, FloatArray, IntArray
from urdme_rates.compat.pickling import Portable
from urdme_rates.errors import MeshError
from urdme_rates.mesh import geometry, topology


class Point:
    """A position; missing coordinates are zero."""

    def __init__(self, *coordinates: Any) -> None:
        given = np.ravel(np.array(coordinates, dtype=float))
        if len(given) > 3:
            raise MeshError(f"A point has at most three coordinates, not {len(given)}.")
        self._coordinates = np.pad(given, (0, 3 - len(given)))

    def __len__(self) -> int:
        return 3

    def __iter__(self) -> Iterator[float]:
        return iter(self._coordinates.tolist())

    def __getitem__(self, axis: int) -> float:
        return float(self._coordinates[axis])

    def array(self) -> FloatArray:
        return self._coordinates.copy()

    def x(self) -> float:
        return self[0]

    def y(self) -> float:
        return self[1]

    def z(self) -> float:
        return self[2]


class _Dimension:
    def __init__(self, dimension: int) -> None:
        self._dimension = dimension

    def dim(self) -> int:
        return self._dimension


class Mesh(Portable):
    """A simplex mesh, from a file, another of its kind, or a `urdme_rates.Mesh`."""

    def __init__(self, mesh: Any = None) -> None:
        self.source: Path | None = None
        self._masters: IntArray | None = None  # (vertices,) on a periodic mesh
        columns = 0
        if isinstance(mesh, Mesh):
            columns = mesh.geometry().dim()
            self.source, self._masters, mesh = mesh.source, mesh._masters, mesh.unjoined
        elif isinstance(mesh, str | os.PathLike):
            self.source = Path(mesh).expanduser().absolute()
            mesh, columns = core.Mesh.read(mesh), _declared_columns(self.source)
        if not isinstance(mesh, core.Mesh) or mesh.cells.shape[1] != mesh.dimension + 1:
            raise MeshError(
                f"Expected a mesh of intervals, triangles or tetrahedra, or its file, not {mesh!r}."
            )
        self._joined: core.Mesh | None = None
        if mesh.is_periodic:
            self._join(mesh)
            separate = {"voxel_of_vertex": np.arange(mesh.num_vertices)}
            mesh = core.Mesh.from_arrays({**mesh.to_arrays(), **separate})
        self._unjoined = mesh
        self._points = geometry.pad_to_3d(mesh.points)[
            :, : max(columns, mesh.points.shape[1])
        ].copy()
        self._entities: dict[int, tuple[IntArray, BoolArray]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_entities": {}, "_joined": None}

    @property
    def unjoined(self) -> core.Mesh:
        """The mesh with its present coordinates, and periodic images apart."""
        points = geometry.without_zero_axes(self._points, self._unjoined.points.shape[1])
        if not np.array_equal(points, self._unjoined.points):
            core.Mesh(points, self._unjoined.cells)  # Refuses flattened cells and NaN.
            moved = {**self._unjoined.to_arrays(), "points": points}
            self._unjoined, self._joined = core.Mesh.from_arrays(moved), None
        return self._unjoined

    def to_core(self) -> core.Mesh:
        """The `urdme_rates.Mesh` that is simulated."""
        unjoined = self.unjoined
        if self._masters is None:
            return unjoined
        if self._joined is None:
            self._joined = unjoined.identify_vertices(self._masters)
        return self._joined

    def _join(self, periodic: core.Mesh) -> None:
        self._joined, self._masters = periodic, first_vertices(periodic)[periodic.voxel_of_vertex]

    def entities(self, dimension: int) -> tuple[IntArray, BoolArray]:
        """The vertices (n, dimension + 1) of each entity, and whether it is an exterior facet."""
        if dimension not in self._entities:
            vertices = core.dolfin_entities(self._unjoined, dimension)
            exterior = np.zeros(len(vertices), dtype=bool)
            if dimension == self._unjoined.dimension - 1:
                wall = topology.set_keys(self._unjoined.boundary_facets)
                exterior = topology.is_among(topology.set_keys(vertices), wall)
            self._entities[dimension] = vertices, exterior
        return self._entities[dimension]

    def coordinates(self) -> FloatArray:
        """(vertices, gdim). Writing to it moves the mesh."""
        return self._points

    def cells(self) -> IntArray:
        return self.entities(self._unjoined.dimension)[0]

    def num_vertices(self) -> int:
        return len(self._points)

    def num_cells(self) -> int:
        return len(self._unjoined.cells)

    def num_entities(self, dimension: int) -> int:
        return len(self.entities(dimension)[0])

    def num_facets(self) -> int:
        return self.num_entities(self._unjoined.dimension - 1)

    def topology(self) -> _Dimension:
        return _Dimension(self._unjoined.dimension)

    def geometry(self) -> _Dimension:
        return _Dimension(self._points.shape[1])

    def init(self, *dimensions: int) -> None:
        """Nothing to prepare: entities are numbered when first needed."""

    def __repr__(self) -> str:
        return repr(self.to_core())

    def _repr_html_(self) -> str:
        return self.to_core()._repr_html_()


def _declared_columns(path: Path) -> int:
    """DOLFIN kept the zero z of a flat XML mesh, so model files may index it."""
    if path.suffix.lower() != ".xml":
        return 0
    with path.open("rb") as file:
        return 3 if re.search(rb'<mesh\s[^>]*\bdim="3"', file.read(4096)) else 0


def first_vertices(mesh: core.Mesh) -> IntArray:
    """(voxels,) the lowest-numbered vertex of each voxel."""
    return np.unique(mesh.voxel_of_vertex, return_index=True)[1]
