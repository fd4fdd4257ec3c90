"""DOLFINx's matrices against textbook formulas, for every kind of cell."""

import math

import numpy as np
import pytest
from support.operators import jittered_grid, p1_stiffness

import urdme_rates as ur
from urdme_rates.diffusion import edges as edges_module
from urdme_rates.diffusion.edges import finite_element_edges


def assembled_weights(mesh):
    edges = finite_element_edges(mesh)
    back = np.argsort(edges.voxels)
    return edges.matrix(edges.weights)[back][:, back].toarray(), edges.volumes[back]


def bent(mesh):
    x = mesh.points
    return ur.Mesh(np.column_stack([x, np.sin(3 * x.sum(axis=1))]), mesh.cells)


def three_sheets():
    points = [[0, 0, 0], [0, 0, 1], [1, 0, 0.4], [-1, 1, 0.5], [-1, -1, 0.7]]
    return ur.Mesh(points, [[0, 1, 2], [0, 1, 3], [1, 0, 4]])


SIMPLEX_MESHES = {
    "intervals": lambda: jittered_grid((9,)),
    "triangles": lambda: jittered_grid((4, 5)),
    "tetrahedra": lambda: jittered_grid((3, 4, 3)),
    "curve": lambda: bent(jittered_grid((9,))),
    "surface": lambda: bent(jittered_grid((4, 5))),
    "branching surface": three_sheets,
    "periodic triangles": lambda: jittered_grid((5, 4)).make_periodic(),
    "periodic, two cells across": lambda: jittered_grid((2, 2, 3)).make_periodic(),
}


@pytest.mark.parametrize("name", SIMPLEX_MESHES)
def test_simplices_match_the_gradient_formula(name):
    mesh = SIMPLEX_MESHES[name]()
    expected = -p1_stiffness(mesh).toarray()
    np.fill_diagonal(expected, 0)
    weights, volumes = assembled_weights(mesh)
    np.testing.assert_allclose(weights, expected, atol=1e-12 * expected.max())
    np.testing.assert_allclose(volumes, mesh.volumes, rtol=1e-12)


def test_blocks_of_cells_add_up_to_the_whole(monkeypatch):
    mesh = jittered_grid((3, 4, 3))
    whole = assembled_weights(mesh)
    monkeypatch.setattr(edges_module, "_CELLS_AT_ONCE", 43)
    for pieced, expected in zip(assembled_weights(mesh), whole, strict=True):
        np.testing.assert_allclose(pieced, expected, atol=1e-13)


@pytest.mark.parametrize(("cell_type", "dimension"), [("quadrilateral", 2), ("hexahedron", 3)])
def test_tensor_cells_match_the_tensor_product_of_intervals(cell_type, dimension):
    size = np.array([1.0, 2.0, 0.7][:dimension])
    mesh = ur.generate.grid((1,) * dimension, size=size, cell_type=cell_type)
    same = np.isclose(mesh.points[:, None], mesh.points[None])
    mass, stiffness = np.where(same, 1 / 3, 1 / 6) * size, np.where(same, 1, -1) / size
    expected = -mass.prod(axis=2) * (stiffness / mass).sum(axis=2)
    np.fill_diagonal(expected, 0)
    weights, volumes = assembled_weights(mesh)
    np.testing.assert_allclose(weights, expected, atol=1e-13)
    np.testing.assert_allclose(volumes, size.prod() / 2**dimension)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_periodic_grid_is_the_nearest_neighbour_lattice(dimension):
    count = 6
    operator = ur.jump_operator(ur.generate.grid((count,) * dimension, periodic=True))
    assert operator.rates.nnz == 2 * dimension * count**dimension
    np.testing.assert_allclose(operator.rates.data, count**2)
    assert operator.diffusion_error == 0
    slowest = (2 * count * math.sin(math.pi / count)) ** 2
    np.testing.assert_allclose(operator.decay_rates(2 * dimension), slowest, rtol=1e-8)


def test_the_ends_of_an_interval_have_no_jumps():
    operator = ur.jump_operator(ur.generate.grid((4,)).surface("boundary"))
    assert operator.rates.shape == (2, 2)
    assert operator.rates.nnz == 0
    assert len(operator.decay_rates()) == 0
