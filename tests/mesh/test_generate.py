import math
import sys

import numpy as np
import pytest

import urdme_rates as ur
from urdme_rates.mesh import generate


@pytest.mark.parametrize(
    ("shape", "options", "volume"),
    [
        ("box", {"size": (1, 2, 3)}, 6),
        ("box", {"size": (2, 1)}, 2),
        ("ball", {"radius": 1e-6}, 4e-18 * math.pi / 3),
        ("ball", {"fast": True}, 4 * math.pi / 3),
        ("disc", {}, math.pi),
        ("sphere_surface", {}, 4 * math.pi),
        ("cylinder", {}, 2 * math.pi),
        ("capsule", {}, math.pi * (2 / 4 + 1 / 6)),
        ("dumbbell", {}, 1),
    ],
)
def test_shapes_have_their_volume_and_voxel_count(shape, options, volume):
    mesh = getattr(generate, shape)(voxels=1000, **options)
    assert mesh.num_voxels == pytest.approx(1000, rel=0.03)
    assert 0.98 < mesh.volume / volume < 1 + 1e-12  # inscribed
    assert mesh.parts.max() == 0


def test_too_few_voxels_give_a_coarse_mesh_and_a_notice():
    with pytest.warns(ur.Notice, match="nearest to 1 found"):
        assert generate.ball(voxels=1).num_voxels < 50


def test_nested_balls_are_tagged():
    mesh = generate.nested_balls(2.0)
    radii = np.linalg.norm(mesh.points, axis=1)
    np.testing.assert_allclose(radii[mesh.surface("interface").parent_voxels], 1)
    assert radii[mesh.region("inner").parent_voxels].max() == pytest.approx(1)
    assert mesh.region("inner").volume + mesh.region("outer").volume == pytest.approx(mesh.volume)


def test_a_narrow_neck_is_resolved():
    mesh = generate.dumbbell(1.0, neck_radius=0.05, neck_length=0.2)
    neck = mesh.with_region("neck", lambda x: abs(x[:, 0]) < 0.1).region("neck")
    assert neck.volume == pytest.approx(math.pi * 0.05**2 * 0.2, rel=0.15)


def test_grids_are_numbered_as_in_legacy_dolfin():
    mesh = generate.grid((2, 1), size=(2, 3), origin=(1, 0))
    assert mesh.points.tolist() == [[1, 0], [2, 0], [3, 0], [1, 3], [2, 3], [3, 3]]
    assert mesh.cells.tolist() == [[0, 1, 4], [0, 3, 4], [1, 2, 5], [1, 4, 5]]
    assert mesh.surface("xmax").parent_voxels.tolist() == [2, 5]


def test_huge_or_senseless_requests_are_refused_at_once():
    for request in (lambda: generate.ball(voxels=10**9), lambda: generate.grid((10**7,) * 3)):
        with pytest.raises(ur.LimitError, match="MAX_VERTICES"):
            request()
    with pytest.raises(ur.MeshError, match="radius must be a positive"):
        generate.ball(-1)
    with pytest.raises(ur.MeshError, match="tip to tip"):
        generate.capsule(1, 2)


def test_missing_gmsh_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gmsh", None)
    with pytest.raises(ur.MissingDependencyError, match="pip install gmsh"):
        generate.ball(voxels=123)
