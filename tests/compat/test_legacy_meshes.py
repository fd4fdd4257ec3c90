"""Legacy meshes, marks and labels."""

import itertools
import math
import pickle
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.legacy import small_model

from urdme_rates import generate
from urdme_rates.compat import dolfin, mshr, pyurdme
from urdme_rates.errors import MeshError, Notice

URDMEMesh = pyurdme.URDMEMesh


def labels_of(mesh, *subdomains):
    model = small_model(mesh)
    for each in subdomains:
        model.add_subdomain(*each if isinstance(each, tuple) else [each])
    return model.get_subdomain_vector()


def test_generators_count_cells_and_keep_periodic_images():
    ring = URDMEMesh.generate_interval_mesh(nx=8, a=-0.7, b=0.1, periodic=True)
    assert (ring.get_num_voxels(), ring.get_num_dof_voxels()) == (9, 8)
    assert ring.coordinates()[[0, -1], 0].tolist() == [-0.7, 0.1]
    assert ring.get_voxels().shape == (9, 1)
    assert ring.get_mesh_size() == pytest.approx(np.full(9, 0.05))
    square = URDMEMesh.generate_square_mesh(5, 4, 3, periodic=True)
    assert (square.get_voxels().shape, square.get_num_dof_voxels()) == ((20, 3), 12)
    assert set(dolfin.vertex_to_dof_map(square.get_function_space())[[0, 4, 15, 19]]) == {0}
    assert square.get_mesh_size() == pytest.approx(np.full(20, math.hypot(5 / 4, 5 / 3) / 2))
    cube = URDMEMesh.generate_cube_mesh(2, 3, 3, 3, periodic=True)
    assert (cube.num_vertices(), cube.num_cells()) == (64, 162)
    assert cube.to_core().volumes == pytest.approx(np.full(27, 8 / 27))
    assert pickle.loads(pickle.dumps(cube)).get_num_dof_voxels() == 27


def test_a_model_takes_dolfins_own_meshes():
    model = small_model(dolfin.RectangleMesh(dolfin.Point(0.1, 3), dolfin.Point(-0.7, 1), 4, 2))
    model.add_subdomain(dolfin.AutoSubDomain(lambda x: x[0] == 0.1), 2)
    assert np.flatnonzero(model.sd == 2).tolist() == [4, 9, 14]
    assert model.to_core().mesh.volume == pytest.approx(1.6)
    units = dolfin.UnitIntervalMesh(2), dolfin.UnitSquareMesh(2, 3), dolfin.UnitCubeMesh(1, 2, 3)
    assert [URDMEMesh(mesh).get_num_voxels() for mesh in units] == [3, 12, 24]


def test_closest_vertex_takes_any_form_of_point_and_follows_a_moved_mesh():
    mesh = URDMEMesh.generate_unit_square_mesh(2, 2)
    assert [mesh.closest_vertex(x) for x in (0.9, (0.5, 0.5), [1, 1, 0], dolfin.Point(0, 1))] == [
        2,
        4,
        8,
        6,
    ]
    mesh.coordinates()[:] *= 2
    assert mesh.closest_vertex([1, 1]) == 4
    assert mesh.to_core().volume == pytest.approx(4)


def test_a_periodic_map_joins_the_same_vertices_as_the_generator():
    class Torus(dolfin.SubDomain):
        def inside(self, x, on_boundary):
            return on_boundary and max(x) < 5

        def map(self, x, y):
            y[:] = np.where(x == 5, 0, x)

    mesh = URDMEMesh.generate_square_mesh(5, 3, 4)
    with pytest.raises(MeshError, match="joins no vertices"):
        mesh.add_periodic_boundary_condition(dolfin.DomainBoundary())
    mesh.add_periodic_boundary_condition(Torus())
    expected = URDMEMesh.generate_square_mesh(5, 3, 4, periodic=True)
    assert mesh.to_core().fingerprint == expected.to_core().fingerprint


def test_marks_need_vertices_and_midpoint_and_only_facets_are_on_the_boundary():
    mesh = URDMEMesh.generate_unit_square_mesh(2, 2)
    marked = {}
    for kind in (dolfin.VertexFunction, dolfin.FacetFunction, dolfin.CellFunction):
        marked[kind] = kind("size_t", mesh)
        dolfin.DomainBoundary().mark(marked[kind], 1)
    assert [function.array().sum() for function in marked.values()] == [0, 8, 0]
    edges = dolfin.EdgeFunction("size_t", mesh)
    dolfin.AutoSubDomain(lambda x: x[1] == 0 and x[0] != 0.25).mark(edges, 1)
    assert mesh.entities(1)[0][edges.array() == 1].tolist() == [[1, 2]]


@given(st.integers(0, 2**32 - 1), st.permutations([1, 2, 3]))
def test_old_style_labels_come_from_the_last_writer(seed, dimensions):
    mesh, random = URDMEMesh.generate_unit_cube_mesh(2, 1, 1), np.random.default_rng(seed)
    functions = [dolfin.MeshFunction("size_t", mesh, dimension) for dimension in dimensions]
    expected = np.ones(mesh.num_vertices())
    for function in functions:
        function.array()[:] = random.choice(5, len(function), p=[0.8, *[0.05] * 4])
        for vertices, value in zip(mesh.entities(function.dim())[0], function.array(), strict=True):
            if value:
                expected[vertices] = value
    assert labels_of(mesh, *functions).tolist() == expected.tolist()


def test_new_style_labels_cover_marked_facets_and_later_marks_win():
    mesh = URDMEMesh.generate_unit_square_mesh(2, 2)
    wall, left = dolfin.DomainBoundary(), dolfin.AutoSubDomain(lambda x: x[0] == 0)
    assert labels_of(mesh, (wall, 2), (left, 3)).tolist() == [3, 2, 2, 3, 1, 2, 3, 2, 2]
    assert labels_of(mesh, (wall, 2), (left, 2)).tolist() == [2, 1, 1] * 3
    with pytest.warns(Notice, match="Subdomain 3 has no vertex"):
        assert 3 not in labels_of(mesh, (left, 3), (wall, 2))


def test_labels_can_be_written_to_and_marked_again():
    model = small_model()
    model.sd[2] = 7
    model.add_subdomain(dolfin.DomainBoundary(), 2)
    assert model.to_core().subdomains.tolist() == [2, 1, 7, 1, 2]


def test_subdomain_mistakes():
    mesh = URDMEMesh.generate_unit_square_mesh(2, 2)
    cells, wall = dolfin.CellFunction("size_t", mesh), dolfin.DomainBoundary()
    for given_marks, message in [
        ((cells, (wall, 2)), "cannot be mixed"),
        ((cells, cells), "already a mesh function"),
        (((wall, 0),), "1 or more"),
        ((wall,), "1 or more"),
    ]:
        with pytest.raises(pyurdme.ModelException, match=message):
            labels_of(mesh, *given_marks)


def test_the_whole_wall_of_coli_is_labelled(shared_meshes):
    mesh = URDMEMesh.read_dolfin_mesh(shared_meshes / "coli.xml")
    assert np.count_nonzero(labels_of(mesh, (dolfin.DomainBoundary(), 2)) == 2) == 458
    assert URDMEMesh.read_dolfin_mesh(shared_meshes / "circle.xml").coordinates().shape == (1801, 3)


def test_gmsh_tags_stand_in_for_the_files_that_dolfin_convert_wrote(shared_meshes, tmp_path):
    shutil.copy(shared_meshes / "coli.msh", tmp_path)
    mesh = URDMEMesh.read_dolfin_mesh(tmp_path / "coli.xml")
    for name in ("coli_physical_region.xml", "coli_facet_region.xml"):
        made, read = (
            dolfin.MeshFunction("size_t", mesh, f / name) for f in (tmp_path, shared_meshes)
        )
        assert np.array_equal(made.array(), read.array())
    assert [file.name for file in tmp_path.iterdir()] == ["coli.msh"]


def test_a_mesh_function_file_labels_cells_in_file_order(tmp_path):
    generate.grid(3).write(tmp_path / "line.msh")
    rows = "".join(f'<entity index="{i}" value="{v}"/>' for i, v in enumerate([0, 4, 5]))
    (tmp_path / "f.xml").write_text(
        f'<dolfin><mesh_function type="uint" dim="1" size="3">{rows}</mesh_function></dolfin>'
    )
    mesh = URDMEMesh.read_mesh(tmp_path / "line.msh")
    function = dolfin.MeshFunction("size_t", mesh, str(tmp_path / "f.xml"))
    assert labels_of(mesh, function).tolist() == [1, 4, 5, 5]


def test_meshes_from_points_and_from_a_geometry(tmp_path):
    lattice = URDMEMesh.fromPoints(list(itertools.product([0, 1, 2], repeat=3)))
    assert lattice.to_core().volume == pytest.approx(8)
    (tmp_path / "square.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Mesh.MeshSizeMax = 0.1;'
    )
    fine, coarse = (URDMEMesh.read_geometry(tmp_path / "square.geo", 2, scale) for scale in (1, 2))
    assert 3 < fine.num_cells() / coarse.num_cells() < 5


def test_mshr_shapes_have_their_faces_exactly_where_they_were_asked_for():
    ends = dolfin.Point(1, 7.3, 0), dolfin.Point(1, 0.1, 0)
    cone = mshr.generate_mesh(mshr.Cylinder(*ends, 1.0, 2.0), 16)
    cap = dolfin.FacetFunction("size_t", cone)
    dolfin.AutoSubDomain(lambda x, wall: wall and dolfin.near(x[1], 7.3)).mark(cap, 1)
    area = cone.to_core().with_surface("cap", lambda x: x[:, 1] > 7.299).surface("cap")
    assert cap.array().sum() == len(area.cells)
    assert area.volume == pytest.approx(math.pi, rel=0.08)
    assert cone.to_core().volume == pytest.approx(math.pi * 7.2 * 7 / 3, rel=0.05)
    disc = mshr.generate_mesh(mshr.Circle(dolfin.Point(3, 0), 2), 10)
    assert np.hypot(*(disc.coordinates() - [3, 0]).T).max() == pytest.approx(2)
    box = mshr.generate_mesh(mshr.Rectangle(dolfin.Point(0.1, 1), dolfin.Point(0.7, 0.3)), 8)
    assert box.coordinates().max(axis=0).tolist() == [0.7, 1.0]
