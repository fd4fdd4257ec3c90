"""mshr's plain shapes, meshed by Gmsh at about the density that mshr gave."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from urdme_rates import mesh as core
from urdme_rates.arrays import FloatArray
from urdme_rates.compat.dolfin.mesh import Mesh, Point
from urdme_rates.errors import MeshError
from urdme_rates.mesh import generate
from urdme_rates.mesh.checks import positive

__all__ = ["Box", "Circle", "Cylinder", "Rectangle", "Sphere", "generate_mesh"]

# mshr's cell size is the shape's diameter over the resolution. It bounds edges in 2D, and
# circumradii in 3D; these are the resulting vertices in a square or cube of that side.
_VERTICES_A_CELL_SIZE = {2: 2.5, 3: 1.0}
_FEWEST_VERTICES = 50


class _Shape:
    dimension: int
    diameter: float
    volume: float

    def mesh(self, voxels: int) -> core.Mesh:
        raise NotImplementedError

    def __add__(self, other: Any) -> Any:
        raise MeshError(
            "Sums, differences and intersections of mshr shapes are not supplied. Draw the shape "
            "in a Gmsh .geo file and read it with URDMEMesh.read_geometry."
        )

    __sub__ = __mul__ = __add__


class Circle(_Shape):
    dimension = 2

    def __init__(self, center: Point, radius: float, segments: int = 0) -> None:
        self._centre = Point(center).array()[: self.dimension]
        self._radius = positive("The radius", radius)
        self.diameter = 2 * self._radius
        self.volume = math.pi * self._radius**self.dimension * (self.dimension + 1) / 3

    def mesh(self, voxels: int) -> core.Mesh:
        shape = generate.disc if self.dimension == 2 else generate.ball
        made = shape(self._radius, voxels=voxels)
        return core.Mesh(made.points[:, : self.dimension] + self._centre, made.cells)


class Sphere(Circle):
    dimension = 3


class Rectangle(_Shape):
    dimension = 2

    def __init__(self, a: Point, b: Point) -> None:
        corners = np.array([Point(a).array(), Point(b).array()])[:, : self.dimension]
        self._low, self._high = np.sort(corners, axis=0)
        self._sides = [positive("Each side", side) for side in (self._high - self._low).tolist()]
        self.diameter, self.volume = math.hypot(*self._sides), math.prod(self._sides)

    def mesh(self, voxels: int) -> core.Mesh:
        made = generate.box(self._sides, voxels=voxels)
        shares = made.points[:, : self.dimension] / self._sides
        return core.Mesh(_interpolate(self._low, self._high, shares), made.cells)


class Box(Rectangle):
    dimension = 3


class Cylinder(_Shape):
    """A cylinder, or with two radii a cone without its tip."""

    dimension = 3

    def __init__(
        self, top: Point, bottom: Point, top_radius: float, bottom_radius: float, segments: int = 32
    ) -> None:
        self._ends = Point(top).array(), Point(bottom).array()
        self._radii = positive("Each radius", top_radius), positive("Each radius", bottom_radius)
        self._length = positive("The distance between the ends", math.dist(*self._ends))
        self._radius = sum(self._radii) / 2
        self.diameter = math.hypot(self._length, 2 * max(self._radii))
        self.volume = math.pi * self._radius**2 * self._length

    def mesh(self, voxels: int) -> core.Mesh:
        made = generate.cylinder(self._radius, self._length, voxels=voxels)
        along = made.points[:, :1] / self._length + 0.5
        axis = (self._ends[1] - self._ends[0]) / self._length
        across = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
        across /= math.hypot(*across)
        outward = made.points[:, 1:2] * across + made.points[:, 2:] * np.cross(axis, across)
        widening = _interpolate(*self._radii, along) / self._radius
        return core.Mesh(_interpolate(*self._ends, along) + outward * widening, made.cells)


def _interpolate(start: Any, end: Any, shares: FloatArray) -> FloatArray:
    """Exact at both ends, where model files look for faces with `near`."""
    inner = np.where(shares < 1e-9, start, start + shares * (end - start))
    return np.where(shares > 1 - 1e-9, end, inner)


def generate_mesh(geometry: _Shape, resolution: float, backend: str = "cgal") -> Mesh:
    """About `resolution` cells across the shape's diameter."""
    if not isinstance(geometry, _Shape):
        raise MeshError(f"generate_mesh needs an mshr shape, not {geometry!r}.")
    size = geometry.diameter / positive("The resolution", resolution)
    voxels = _VERTICES_A_CELL_SIZE[geometry.dimension] * geometry.volume / size**geometry.dimension
    return Mesh(geometry.mesh(max(round(voxels), _FEWEST_VERTICES)))
