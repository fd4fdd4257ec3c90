"""Equivalent radii against lattice constants and exact Green's functions, on every kind of mesh."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special
from support.local_rates import example, self_resistances

import urdme_rates as ur
from urdme_rates.calibration.closed_forms import lattice_potential, radius_of_potential
from urdme_rates.calibration.local import loads, local_potential, measure_local
from urdme_rates.errors import AccuracyWarning, CalibrationError

neumann = example("_neumann")


def potentials(mesh, sigma=1e-3):
    return local_potential(measure_local(ur.jump_operator(mesh)), mesh.dimension, sigma)


def irregular_grid(counts, seed, cell_type=None):
    grid = ur.generate.grid(counts, cell_type=cell_type)
    shifts = np.random.default_rng(seed).uniform(-0.1, 0.1, grid.points.shape) / counts
    return ur.Mesh(grid.points + shifts, grid.cells, cell_type=grid.cell_type)


@pytest.mark.parametrize("cells", [3, 8])
@pytest.mark.parametrize(
    ("dimension", "expected"), [(2, 2**1.5 * np.exp(np.euler_gamma)), (3, 4 * np.pi * 0.252731)]
)
def test_a_periodic_lattice_has_peacemans_and_watsons_radius(cells, dimension, expected):
    mesh = ur.generate.grid((cells,) * dimension, periodic=True)
    radii = radius_of_potential(potentials(mesh), dimension)
    assert 1 / (cells * radii) == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("size", [(1, 1, 6), (1, 6, 6)])
def test_stretched_cells(size):
    def still_at_home(time):
        return np.prod([special.ive(0, 2 * time / h**2) / h for h in np.array(size) / 4])

    expected = integrate.quad(still_at_home, 0, np.inf, limit=200)[0]
    mesh = ur.generate.grid((4, 4, 4), size=size, periodic=True)
    assert potentials(mesh) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("grading", [1.0, 1.7])
@pytest.mark.parametrize("dimension", [2, 3])
def test_every_inner_voxel_of_a_ball_matches_the_neumann_function(dimension, grading):
    ball = (ur.generate.disc if dimension == 2 else ur.generate.ball)(voxels=1000)
    r = np.linalg.norm(ball.points, axis=1)
    mesh = ur.Mesh(ball.points * r[:, None] ** (grading - 1), ball.cells)
    inner = r < 0.999
    exact = self_resistances(ur.jump_operator(mesh))[inner]
    exact -= neumann.unit_ball(r[inner] ** grading, dimension)
    found = radius_of_potential(potentials(mesh)[inner], dimension)
    errors = np.abs(found / radius_of_potential(exact, dimension) - 1)
    assert np.median(errors) < 0.01
    assert errors.max() < 0.08  # next to the wall, which is a polygon and not the sphere


@pytest.mark.filterwarnings("ignore:With clipped weights")
def test_clipped_weights_have_a_weaker_far_field():
    mesh = ur.generate.ball(voxels=1000)
    op = ur.jump_operator(mesh, "clipped")
    assert op.diffusion_error > 0.2
    r = np.linalg.norm(mesh.points, axis=1)
    inner = r < 0.6
    exact = self_resistances(op)[inner] - neumann.unit_ball(r[inner], 3) / (1 + op.diffusion_error)
    errors = local_potential(measure_local(op), 3, 1e-3)[inner] / exact - 1
    assert abs(errors.mean()) < 0.01
    assert np.abs(errors).max() < 0.04


@pytest.mark.parametrize("voxels", [100, 1000])
def test_a_curved_membrane(voxels):
    mesh = ur.generate.sphere_surface(voxels=voxels)
    exact = self_resistances(ur.jump_operator(mesh)) - neumann.SPHERE_SURFACE
    assert potentials(mesh) == pytest.approx(exact, abs=0.005)  # of about 1 in a binding time


@pytest.mark.parametrize("cell_type", ["triangle", "quadrilateral"])
def test_a_flat_mesh_may_lie_in_any_plane(cell_type):
    flat = irregular_grid((7, 6), 1, cell_type)
    rotation = np.linalg.qr(np.random.default_rng(2).normal(size=(3, 3)))[0]
    tilted = ur.Mesh(flat.points @ rotation[:2], flat.cells, cell_type=cell_type)
    assert potentials(tilted) == pytest.approx(potentials(flat), abs=1e-5)


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    cell_type=st.sampled_from(["triangle", "quadrilateral", "tetrahedron", "hexahedron"]),
    cells=st.integers(1, 5),
    unit=st.sampled_from([1e-9, 1e-6, 1e3]),
    seed=st.integers(0, 1000),
)
def test_radii_depend_on_neither_numbering_nor_unit(cell_type, cells, unit, seed):
    dimension = 3 if cell_type.endswith("hedron") else 2
    mesh = ur.generate.grid((cells,) * dimension, cell_type=cell_type)  # full of tied distances
    order = np.random.default_rng(seed).permutation(mesh.num_vertices)
    other = ur.Mesh(unit * mesh.points[order], np.argsort(order)[mesh.cells], cell_type=cell_type)
    power = dimension - 2
    shift = np.log(unit) / (2 * np.pi) if dimension == 2 else 0.0
    found = potentials(other, unit * 1e-3) * unit**power + shift
    assert found == pytest.approx(potentials(mesh)[order], rel=1e-6, abs=1e-8)


def test_parts_that_overlap_in_space_do_not_see_each_other():
    a, b = ur.generate.grid((4, 4, 4)), ur.generate.grid((2, 3, 2), origin=0.01)
    both = ur.Mesh(np.vstack([a.points, b.points]), np.vstack([a.cells, b.cells + len(a.points)]))
    assert potentials(both) == pytest.approx(np.append(potentials(a), potentials(b)), rel=1e-6)


def test_a_periodic_seam_is_no_wall():
    slab = ur.generate.grid((4, 4, 6), size=(1, 1, 1.5), periodic=(0, 1))
    layers = np.rint(4 * slab.voxel_points[:, 2]).astype(int)
    values = potentials(slab)
    by_layer = np.bincount(layers, values) / np.bincount(layers)
    assert values == pytest.approx(by_layer[layers], rel=1e-6)
    assert by_layer[3] == pytest.approx(lattice_potential(1 / 64, 3), rel=5e-3)


def test_a_period_of_two_cells_falls_back_with_a_warning():
    mesh = ur.generate.grid((2, 6), size=(2, 6), periodic=True)
    with pytest.warns(AccuracyWarning, match="three cells a period"):
        assert potentials(mesh) == pytest.approx(lattice_potential(1.0, 2))


def test_a_voxel_with_more_neighbours_than_a_patch_holds():
    angles = np.linspace(0, 2 * np.pi, 700, endpoint=False)
    points = np.vstack([[0, 0], np.column_stack([np.cos(angles), np.sin(angles)])])
    rim = np.arange(700)
    values = potentials(ur.Mesh(points, np.column_stack([0 * rim, rim + 1, np.roll(rim, 1) + 1])))
    assert values[0] == pytest.approx(1 / np.pi, rel=1e-3)  # its weights add up to pi
    assert np.isfinite(values).all()


def test_what_cannot_be_measured_says_why():
    with pytest.raises(CalibrationError, match="1D"):
        measure_local(ur.jump_operator(ur.generate.grid(5)))
    bare = ur.JumpOperator.from_weights(1 - np.eye(2), [1, 1], dimension=3)
    with pytest.raises(CalibrationError, match="no mesh"):
        measure_local(bare)


@pytest.mark.parametrize("seed", range(3))
def test_triangle_integrals_match_quadrature(seed):
    a, b, c = corners = np.random.default_rng(seed).normal(size=(3, 3)) + 1
    normal = np.cross(b - a, c - a)
    gradient = np.cross(normal, c - b) / (normal @ normal)

    def over_triangle(function):
        def integrand(t, s):
            return function(a + s * (b - a) + t * (c - a), 1 - s - t)

        return np.linalg.norm(normal) * integrate.dblquad(integrand, 0, 1, 0, lambda s: 1 - s)[0]

    height = normal @ a / np.linalg.norm(normal)
    flux = over_triangle(lambda x, hat: -hat * height / (4 * np.pi * (x @ x) ** 1.5))
    energy = over_triangle(lambda x, _: -(gradient @ x) / (2 * np.pi * (x @ x)))
    assert loads.wall_load(*map(tuple, corners)) == pytest.approx(flux, abs=1e-8)
    assert loads.cell_load(*map(tuple, corners)) == pytest.approx(energy, abs=1e-8)


def test_threads_and_ranks_give_the_same_bits(run_mpi):
    script = """
        from mpi4py import MPI
        import urdme_rates as ur
        from urdme_rates.calibration.local import measure_local

        op = ur.jump_operator(ur.generate.grid((19, 18, 17)))
        alone = measure_local(op, comm=MPI.COMM_SELF, threads=1)
        shared = measure_local(op, threads=2)
        assert all(alone[name].tobytes() == shared[name].tobytes() for name in alone)
        print("same")
    """
    finished = run_mpi(script, 2)
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.count("same") == 2
