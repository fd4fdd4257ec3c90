"""Walls, edges, corners and a subdomain's borders.

G_ii - P_i is the regular part R that the rates grant voxel i. Its mean over a domain sets the
wall's effect on the bulk rate, and must be the continuum's on every mesh.
"""

import math

import numpy as np
import pytest
from support.local_rates import example, self_resistances

import urdme_rates as ur
from urdme_rates.calibration.closed_forms import potential
from urdme_rates.calibration.local import local_potential, measure_local, wall_potential

neumann = example("_neumann")
SIGMA = 1e-3
CUBES = {
    "tetrahedra": lambda cells: ur.generate.grid((cells,) * 3),
    "hexahedra": lambda cells: ur.generate.grid((cells,) * 3, cell_type="hexahedron"),
    "gmsh": lambda cells: ur.generate.box(voxels=1000 if cells < 12 else 3000),
}


def mean_regular_part(op, sigma):
    values = local_potential(measure_local(op), op.dimension, sigma)
    return np.average(self_resistances(op) - values, weights=op.volumes)


@pytest.mark.parametrize("cells", [3, 9])
@pytest.mark.parametrize("kind", CUBES)
def test_a_cubes_walls_edges_and_corners(kind, cells):
    found = mean_regular_part(ur.jump_operator(CUBES[kind](cells)), SIGMA)
    assert found == pytest.approx(neumann.mean_in_unit_cube(SIGMA), rel=0.08)


def test_a_discs_wall():
    found = mean_regular_part(ur.jump_operator(ur.generate.disc(voxels=1000)), SIGMA)
    assert found == pytest.approx(3 / (8 * np.pi), rel=0.03)


@pytest.mark.parametrize("kind", CUBES)
def test_a_cube_cut_out_of_a_larger_mesh(kind):
    whole = ur.jump_operator(CUBES[kind](14))
    op = whole.restrict(np.abs(whole.points - 0.5).max(axis=1) < 0.32)
    side = op.volumes.sum() ** (1 / 3)
    found = side * mean_regular_part(op, SIGMA * side)
    assert found == pytest.approx(neumann.mean_in_unit_cube(SIGMA), rel=0.35)


def test_a_disc_cut_out_of_a_larger_mesh():
    whole = ur.jump_operator(ur.generate.disc(voxels=1000))
    op = whole.restrict(np.linalg.norm(whole.points, axis=1) < 0.7)
    radius = math.sqrt(op.volumes.sum() / np.pi)
    found = mean_regular_part(op, SIGMA) + potential(radius, 2)
    assert found == pytest.approx(3 / (8 * np.pi), rel=0.15)


def test_a_shell_of_wall_voxels_is_a_thin_slab():
    """Summing a slab's images gives its P; its voxels are a square lattice's, half as thick."""
    whole = ur.jump_operator(ur.generate.grid((6, 6, 6), size=6, periodic=(0, 1)))
    shell = whole.restrict(whole.points[:, 2] == 0)
    thickness, sigma = 0.5, 0.01
    logs = np.log(4 * thickness * sigma / 0.1985**2) - np.euler_gamma + 1
    expected = logs / (4 * np.pi * thickness)
    found = local_potential(measure_local(shell), 3, sigma)
    assert found == pytest.approx(expected, abs=0.01 * potential(sigma, 3))


def test_a_lone_voxel_is_a_small_box():
    whole = ur.jump_operator(ur.generate.grid((4, 4, 4), size=4))
    lone = whole.restrict([whole.mesh.closest_voxel((2, 2, 2))])
    found = local_potential(measure_local(lone), 3, 0.02)
    assert found == pytest.approx(-neumann.mean_in_unit_cube(0.02), abs=0.06 * potential(0.02, 3))


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_slit_of_no_width_is_the_limit_of_a_narrow_one(dimension):
    grid = ur.generate.grid((4,) * dimension, size=4)
    in_slit = (grid.points[:, 0] == 2) & (grid.points[:, 1] > 1)
    beyond = grid.points[grid.cells].mean(axis=1)[:, :1] > 2
    cells = grid.cells + grid.num_vertices * (in_slit[grid.cells] & beyond)

    def potentials(gap):
        twins = grid.points + gap * np.eye(dimension)[0]
        op = ur.jump_operator(ur.Mesh(np.vstack([grid.points, twins]), cells))
        return local_potential(measure_local(op), dimension, SIGMA)

    assert potentials(0.0) == pytest.approx(potentials(1e-7), abs=3e-3)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_target_on_a_curved_wall(dimension):
    """The regular part beside the doubled source is known on the circle and on the sphere."""
    mesh = (ur.generate.disc if dimension == 2 else ur.generate.ball)(voxels=1000)
    op, sigma = ur.jump_operator(mesh), 5e-3
    regular = 1 / (8 * np.pi) if dimension == 2 else (np.log(2 / sigma) - 1.8) / (4 * np.pi)
    errors = wall_potential(measure_local(op), dimension, sigma) - self_resistances(op) + regular
    assert np.abs(errors[mesh.boundary_voxels]).max() < 0.006 * 2 * potential(sigma, dimension)


@pytest.mark.parametrize("sigma", [0.0, 1e-12, 10.0, math.inf])
@pytest.mark.parametrize("dimension", [2, 3])
def test_every_radius_gives_finite_potentials(dimension, sigma):
    whole = ur.jump_operator(ur.generate.grid((3,) * dimension))
    arrays = measure_local(whole.restrict(whole.points[:, 0] < 0.5))
    assert np.isfinite(local_potential(arrays, dimension, sigma)).all()
    assert np.isfinite(wall_potential(arrays, dimension, sigma)).all()
