import numpy as np
import pytest

import urdme_rates as ur
from urdme_rates.diffusion import solve
from urdme_rates.diffusion.solve import NeumannSolver


@pytest.fixture(params=["factor", "multigrid"])
def either_method(request, monkeypatch):
    monkeypatch.setattr(solve, "worth_factoring", lambda *_: request.param == "factor")


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_solutions_in_each_part_have_zero_mean_and_a_uniform_sink(either_method, unit):
    whole = ur.jump_operator(ur.generate.ball(voxels=1000).scaled(unit))
    x = whole.points[:, 0] / unit
    operator = whole.restrict(
        (np.abs(x) > 0.4) | (np.arange(len(x)) == whole.mesh.closest_voxel([0, 0, 0]))
    )
    assert sorted(np.bincount(operator.parts))[:-2] == [1]
    sources = np.random.default_rng(0).random((operator.num_voxels, 3))
    solver = NeumannSolver(operator)
    fields = solver.solve(sources)
    for part in range(3):
        inside = operator.parts == part
        shares = operator.volumes[inside] / operator.volumes[inside].sum()
        expected = sources[inside] - np.outer(shares, sources[inside].sum(axis=0))
        np.testing.assert_allclose((operator.laplacian @ fields)[inside], expected, atol=1e-9)
        np.testing.assert_allclose(shares @ fields[inside] * unit, 0, atol=1e-10)
    np.testing.assert_allclose(solver.solve(sources[:, 1]) * unit, fields[:, 1] * unit, atol=1e-10)


def test_greens_function_on_an_interval(either_method):
    operator = ur.jump_operator(ur.generate.grid((400,)))
    x = operator.points[:, 0]
    green = NeumannSolver(operator).solve(x == 0)
    np.testing.assert_allclose(green, x**2 / 2 - x + 1 / 3, atol=1e-6)


@pytest.mark.parametrize("rhs", [np.ones(3), np.full(5, np.nan)])
def test_a_bad_right_hand_side_is_refused(rhs):
    with pytest.raises(ur.CalibrationError, match=r"shape \(5,\)"):
        NeumannSolver(ur.jump_operator(ur.generate.grid((4,)))).solve(rhs)
