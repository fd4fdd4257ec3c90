"""DOLFIN's built-in meshes, with their default diagonals."""

from __future__ import annotations

import numpy as np

from urdme_rates.compat.dolfin.mesh import Mesh, Point
from urdme_rates.mesh import generate


def BoxMesh(p0: Point, p1: Point, *counts: int) -> Mesh:
    """A box between two corners, with `counts` cells along each axis."""
    corners = np.array([Point(p0).array(), Point(p1).array()])[:, : len(counts)]
    low, high = np.sort(corners, axis=0)
    mesh = Mesh(generate.grid(counts, size=(high - low).tolist(), origin=low.tolist()))
    # low + (high - low) can miss `high` by more than `near` allows.
    points = mesh.coordinates()
    points[:] = np.where(points == points.max(axis=0), high, points)
    return mesh


def RectangleMesh(p0: Point, p1: Point, nx: int, ny: int) -> Mesh:
    return BoxMesh(p0, p1, nx, ny)


def IntervalMesh(nx: int, a: float, b: float) -> Mesh:
    return BoxMesh(Point(a), Point(b), nx)


def UnitCubeMesh(nx: int, ny: int, nz: int) -> Mesh:
    return Mesh(generate.grid((nx, ny, nz)))


def UnitSquareMesh(nx: int, ny: int) -> Mesh:
    return Mesh(generate.grid((nx, ny)))


def UnitIntervalMesh(nx: int) -> Mesh:
    return Mesh(generate.grid(nx))
