"""URDMEMesh: generators, readers and periodic boundaries."""

from __future__ import annotations

import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from urdme_rates import mesh as core
from urdme_rates.arrays import FloatArray
from urdme_rates.compat.dolfin.grids import IntervalMesh
from urdme_rates.compat.dolfin.marking import SubDomain
from urdme_rates.compat.dolfin.mesh import Mesh
from urdme_rates.compat.dolfin.spaces import FunctionSpace
from urdme_rates.errors import MeshError
from urdme_rates.mesh import generate, geometry
from urdme_rates.mesh.cell_types import CELL_TYPES
from urdme_rates.mesh.checks import format_point, positive
from urdme_rates.storage import PathLike

_IMAGE_TOLERANCE = 1e-6  # of the mesh's extent


class URDMEMesh(Mesh):
    """A mesh whose vertices are the voxels. `nx`, `ny` and `nz` count cells."""

    @classmethod
    def generate_unit_interval_mesh(cls, nx: int, periodic: bool = False) -> URDMEMesh:
        return cls.generate_interval_mesh(nx, 0.0, 1.0, periodic)

    @classmethod
    def generate_interval_mesh(
        cls, nx: int, a: float, b: float, periodic: bool = False
    ) -> URDMEMesh:
        mesh = IntervalMesh(nx, a, b).to_core()
        return cls(mesh.make_periodic() if periodic else mesh)

    @classmethod
    def generate_unit_square_mesh(cls, nx: int, ny: int, periodic: bool = False) -> URDMEMesh:
        return cls.generate_square_mesh(1.0, nx, ny, periodic)

    @classmethod
    def generate_square_mesh(cls, L: float, nx: int, ny: int, periodic: bool = False) -> URDMEMesh:
        return cls(generate.grid((nx, ny), size=L, periodic=bool(periodic)))

    @classmethod
    def generate_unit_cube_mesh(
        cls, nx: int, ny: int, nz: int, periodic: bool = False
    ) -> URDMEMesh:
        return cls.generate_cube_mesh(1.0, nx, ny, nz, periodic)

    @classmethod
    def generate_cube_mesh(
        cls, L: float, nx: int, ny: int, nz: int, periodic: bool = False
    ) -> URDMEMesh:
        return cls(generate.grid((nx, ny, nz), size=L, periodic=bool(periodic)))

    @classmethod
    def read_mesh(cls, filename: PathLike | None = None, colors: Any = ()) -> URDMEMesh:
        """Any file that `urdme_rates.Mesh.read` takes. Nothing is written beside it."""
        return cls(filename)

    @classmethod
    def read_dolfin_mesh(cls, filename: PathLike | None = None, colors: Any = ()) -> URDMEMesh:
        """A DOLFIN XML file; if it is missing, the Gmsh file that PyURDME converted it from."""
        if filename is not None and not Path(filename).exists():
            unconverted = Path(filename).with_suffix(".msh")
            filename = unconverted if unconverted.exists() else filename
        return cls(filename)

    @classmethod
    def read_geometry(
        cls, filename: PathLike = "", dimension: int = 2, clscale: float = 1, colors: Any = ()
    ) -> URDMEMesh:
        """Mesh a Gmsh .geo file, with its cell sizes multiplied by `clscale`."""
        factor, path = positive("clscale", clscale), Path(filename).absolute().as_posix()
        if factor == 1:
            return cls(core.Mesh.read(path, dimension=dimension))
        if not path.isprintable() or set(path) & set("\"'\\"):
            raise MeshError(f"With clscale, Gmsh needs a path with no quotes, not {path!r}.")
        with tempfile.TemporaryDirectory() as folder:
            scaled = Path(folder, "scaled.geo")
            lines = f'Mesh.CharacteristicLengthFactor = {factor!r};\nInclude "{path}";\n'
            scaled.write_text(lines, encoding="utf-8")
            return cls(core.Mesh.read(scaled, dimension=dimension))

    @classmethod
    def fromPoints(cls, points: ArrayLike) -> URDMEMesh:
        """The Delaunay mesh of points (n, 2 or 3)."""
        from scipy.spatial import Delaunay, QhullError

        nodes = np.asarray(points, dtype=float)
        try:
            cells = Delaunay(nodes).simplices
            kind = CELL_TYPES[{2: "triangle", 3: "tetrahedron"}[nodes.shape[1]]]
        except (QhullError, ValueError, LookupError):
            raise MeshError("fromPoints needs points (n, 2 or 3) that span the space.") from None
        sizes = geometry.cell_volumes(nodes, cells, kind)
        # Lattice points give flat cells too, which hold no volume.
        return cls(core.Mesh(nodes, cells[sizes > 1e-10 * sizes.max()]))

    def add_periodic_boundary_condition(self, domain: SubDomain) -> None:
        """Join each wall vertex outside `domain` to its image under `domain.map`, if inside."""
        from scipy.spatial import cKDTree

        wall, points = self.unjoined.boundary_voxels, self.coordinates()
        tree, noise = cKDTree(points[wall]), _IMAGE_TOLERANCE * np.ptp(points, axis=0).max()
        masters = np.arange(len(points))
        for vertex in wall:
            x, image = points[vertex].copy(), points[vertex].copy()
            if domain.inside(x, True):
                continue
            domain.map(x, image)
            distance, nearest = tree.query(image)
            if distance <= noise:
                # The vertex is asked, not the image, whose round-off would defeat `near`.
                if domain.inside(points[wall[nearest]].copy(), True):
                    masters[vertex] = wall[nearest]
            elif np.all((tree.mins - noise <= image) & (image <= tree.maxes + noise)) and (
                domain.inside(image, True)
            ):
                raise MeshError(
                    f"The periodic map takes the vertex at {format_point(x)} to "
                    f"{format_point(image)}, where there is none. Mesh both sides alike."
                )
        if np.array_equal(masters, np.arange(len(points))):
            raise MeshError(
                "This periodic boundary joins no vertices. `inside` must hold on one side only, "
                "and `map` must take the opposite side onto it."
            )
        self._join(self.to_core().identify_vertices(masters))

    def get_num_voxels(self) -> int:
        """The vertices, periodic images included."""
        return self.num_vertices()

    def get_num_dof_voxels(self) -> int:
        return self.to_core().num_voxels

    def get_voxels(self) -> FloatArray:
        """(vertices, 3) coordinates; in 1D, (vertices, 1)."""
        points = self.coordinates()
        return geometry.pad_to_3d(points) if points.shape[1] == 2 else points

    def get_mesh_size(self) -> FloatArray:
        """(vertices,) mean circumradius of the cells at each vertex."""
        return self.unjoined.mesh_size.copy()

    def get_function_space(self) -> FunctionSpace:
        return FunctionSpace(self)

    def closest_vertex(self, x: Any) -> int:
        points = self.coordinates()
        # Data functions ask for every vertex in turn, which must not take a search each time.
        wanted = tuple(np.ravel(np.asarray(x, dtype=float))[: points.shape[1]].tolist())
        vertex = self._vertex_at.get(wanted)
        if vertex is not None and tuple(points[vertex].tolist()) == wanted:
            return vertex
        return self.unjoined.closest_voxel(x)

    @cached_property
    def _vertex_at(self) -> dict[tuple[float, ...], int]:
        numbered = list(enumerate(self.coordinates().tolist()))
        return {tuple(point): vertex for vertex, point in reversed(numbered)}

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in super().__getstate__().items() if key != "_vertex_at"}
