"""from_spatialpy, on models built with the real SpatialPy."""

import warnings

import meshio
import numpy as np
import pytest

from urdme_rates import generate, jump_operator
from urdme_rates.compat import from_spatialpy
from urdme_rates.errors import AccuracyWarning, MeshError, ModelError, Notice

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # Its docstrings have invalid escapes.
    spatialpy = pytest.importorskip("spatialpy")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # SpatialPy's use of ast


class Left(spatialpy.Geometry):
    def inside(self, point, on_boundary):
        return point[0] < 0.3


def box_model(domain=None):
    model = spatialpy.Model("box")
    model.add_domain(domain or spatialpy.Domain.create_3D_domain((0, 1), (0, 2), (0, 1), 5, 3, 2))
    model.add_parameter([spatialpy.Parameter("k", "3"), spatialpy.Parameter("D", "k/30")])
    model.add_species([spatialpy.Species("A", "D"), spatialpy.Species("B", 0)])
    model.timespan(np.linspace(0, 1, 3))
    return model


def test_a_box_is_meshed_on_its_own_points():
    model = box_model()
    mesh = from_spatialpy(model).mesh
    assert np.array_equal(mesh.points, model.domain.vertices)
    assert mesh.volume == pytest.approx(2)
    flat = from_spatialpy(box_model(spatialpy.Domain.create_2D_domain((0, 1), (-1, 1), 5, 9))).mesh
    assert (flat.dimension, flat.num_voxels, flat.volume) == (2, 45, pytest.approx(2))


def test_a_lattice_that_spatialpy_made_a_layer_too_long_is_noticed():
    domain = spatialpy.Domain.create_3D_domain((0, 1), (0, 1), (0, 1), 2, 2, 7)
    with pytest.warns(Notice, match="volume 1.167"):
        assert from_spatialpy(box_model(domain)).mesh.num_voxels == len(domain.vertices) == 32


def test_tetrahedra_are_kept_with_spatialpys_own_volumes():
    mesh = generate.grid((2, 2, 3), size=(1, 2, 3))
    domain = spatialpy.Domain.import_meshio_object(
        meshio.Mesh(mesh.points, [("tetra", mesh.cells)])
    )
    domain.set_properties(spatialpy.GeometryAll(), type_id=1)
    np.testing.assert_allclose(from_spatialpy(box_model(domain)).mesh.volumes, domain.vol)


@pytest.mark.parametrize("prepared", [False, True])
def test_every_propensity_is_the_one_that_spatialpy_writes(prepared):
    model = box_model()
    for name, reactants, law in [
        ("birth", {}, {"rate": 2.0}),
        ("death", {"A": 1}, {"rate": "k"}),
        ("meet", {"A": 1, "B": 1}, {"rate": model.listOfParameters["D"]}),
        ("pair", {"A": 2}, {"rate": "k"}),
        ("power", {"A": 2}, {"propensity_function": "pi*k^2*(A^2 - A)/vol"}),
    ]:
        model.add_reaction(spatialpy.Reaction(name, reactants, {"B": 3}, **law))
    if prepared:
        model.compile_prep()
    converted = from_spatialpy(model)
    A, B = 5, 7
    names = {"A": A, "B": B, "k": 3, "D": 0.1, "pi": np.pi, "vol": converted.mesh.volumes}
    factors = [1, A, A * B, A * (A - 1) / 2, A * (A - 1) / 2]
    lowered = converted.voxel_rates()
    for channel, factor in zip(lowered.channels, factors, strict=True):
        expected = eval(model.listOfReactions[channel.name].propensity_function, names)
        np.testing.assert_allclose(channel.rates * factor, expected, err_msg=channel.name)
    assert lowered.jump_rates("A").max() == pytest.approx(
        0.1 * jump_operator(converted.mesh).rates.max()
    )


def test_types_restrictions_data_and_initial_conditions():
    class Height(spatialpy.DataFunction):
        def map(self, point):
            return point[1]

    model = box_model()
    model.domain.set_properties(Left(), type_id="Wall")
    model.add_species(spatialpy.Species("M", 1.0, restrict_to="Wall"))
    model.add_data_function(Height("height"))
    model.add_reaction(spatialpy.Reaction("r", {"B": 1}, {}, "1e3*height*B", restrict_to=1))
    model.add_initial_condition(spatialpy.ScatterInitialCondition("M", 50, ["Wall"]))
    model.add_initial_condition(spatialpy.UniformInitialCondition("B", 2))
    model.add_initial_condition(spatialpy.PlaceInitialCondition("B", 10, [0, 0, 0]))
    converted = from_spatialpy(model)
    x, y, _ = converted.mesh.points.T
    assert np.array_equal(converted.subdomains, 1 + (x < 0.3))
    run = converted.run(seed=1)[0]
    assert run.get_species("M")[:, x < 0.3].sum(axis=1).tolist() == [50] * 3
    assert run.totals("B")[0] == 70
    assert np.array_equal(run.get_species("B", -1) > 0, (x < 0.3) | (y == 0))
    assert model.u0 is None and model.listOfSpecies["A"].diffusion_coefficient == "D"
    model.add_initial_condition(spatialpy.UniformInitialCondition("M", 1))
    with pytest.warns(AccuracyWarning, match="M start outside"):
        assert from_spatialpy(model).run(seed=1).totals("M").tolist() == [[80] * 3]


def test_what_has_no_counterpart_is_refused_by_name():
    model = box_model()
    model.staticDomain = False
    with pytest.raises(ModelError, match="moving domain"):
        from_spatialpy(model)
    model = box_model()
    model.add_boundary_condition(spatialpy.BoundaryCondition(xmax=0.1, target="nu", value=1.0))
    with pytest.raises(ModelError, match="boundary conditions"):
        from_spatialpy(model)
    model = box_model()
    model.domain.add_point([0.1234567, 0.3, 0.77], type_id=1)
    with pytest.raises(MeshError, match="no regular lattice"):
        from_spatialpy(model)
