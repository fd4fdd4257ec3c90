"""Statistical checks here allow 4.5 standard errors: each fails by chance once in 150,000."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.small_operators import absorbing_times, random_operator, side_by_side

import urdme_rates as ur
from urdme_rates.calibration.walkers import WalkerGraph, graph
from urdme_rates.parallel import StopFlag, Stopped

FIELDS = ("tau_diff", "t1", "tau_diff_stderr", "t1_stderr", "steps")


@given(st.integers(0, 1000), st.integers(2, 30))
def test_exact_solve_matches_the_backward_equation(seed, count):
    operator = random_operator(seed, count)
    voxel = seed % count
    times = absorbing_times(operator, [voxel])
    exact = ur.hitting_times(operator, [voxel], method="exact")
    assert exact.tau_diff == pytest.approx([np.average(times, weights=operator.volumes)])
    assert exact.t1 == pytest.approx(operator.rates[voxel] @ times / operator.total_rates[voxel])


@given(st.integers(0, 1000), st.integers(3, 30))
def test_walkers_are_unbiased_on_uneven_graphs(seed, count):
    operator = random_operator(seed, count)
    exact = ur.hitting_times(operator, [0], method="exact")
    found = ur.hitting_times(operator, [0], trajectories=10_000, seed=seed)
    assert abs(found.tau_diff - exact.tau_diff) < 4.5 * found.tau_diff_stderr
    assert abs(found.t1 - exact.t1) < 4.5 * found.t1_stderr


@pytest.mark.parametrize("method", ["walkers", "truncated", "exact"])
def test_each_part_is_its_own_domain(method):
    ring, lone = random_operator(1, 12), random_operator(2, 1)
    alone = ur.hitting_times(ring, range(12), method)
    together = ur.hitting_times(side_by_side(ring, random_operator(3, 7), lone), range(20), method)
    assert together.tau_diff[:12] == pytest.approx(alone.tau_diff, rel=1e-6)
    assert together.t1[:12] == pytest.approx(alone.t1, rel=1e-6)
    assert (together.tau_diff[-1], together.t1[-1]) == (0, 0)


def test_bits_depend_on_the_seed_and_the_voxel_alone(monkeypatch):
    operator = random_operator(1, 30)
    first = ur.hitting_times(operator, [3, 7, 9], trajectories=5000, seed=4, threads=1)
    monkeypatch.setattr(graph, "_ROUNDS_BETWEEN_STOP_CHECKS", 7)
    second = ur.hitting_times(operator, [9, 3], trajectories=5000, seed=4, threads=3)
    for name in FIELDS:
        assert np.array_equal(getattr(first, name)[[2, 0]], getattr(second, name))
    assert ur.hitting_times(operator, 3, trajectories=5000, seed=5).t1 != first.t1[0]


def test_cutoffs_select_algorithm_3():
    operator = random_operator(1, 30)
    default = ur.hitting_times(operator, [3], "truncated")
    assert ur.hitting_times(operator, [3], c1=5, c2=5).t1 == default.t1
    assert ur.hitting_times(operator, [3], "truncated", c2=0.2).steps < default.steps


def test_unreached_voxels_are_named_and_still_estimated():
    operator = ur.jump_operator(ur.generate.grid((8, 8, 8), periodic=True))
    voxels = np.arange(0, 512, 32)
    with pytest.warns(ur.AccuracyWarning, match="No walker .* reached"):
        found = ur.hitting_times(operator, voxels, "truncated", trajectories=300, c1=1e-6)
    exact = ur.hitting_times(operator, voxels, "exact")
    assert found.unreached.any()
    error = np.abs(found.tau_diff - exact.tau_diff)[found.unreached]
    assert np.all(error < 4.5 * found.tau_diff_stderr[found.unreached])


def test_a_voxel_of_which_nothing_is_known_is_an_error():
    weights = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    chain = ur.JumpOperator.from_weights(weights, [1e-9, 1, 1], dimension=3)
    with pytest.raises(ur.CalibrationError, match="none reached voxel 0"):
        ur.hitting_times(chain, [0], trajectories=2, c1=1e-6, c2=np.inf)


def test_walkers_stop_at_any_voxel_of_a_group():
    operator, group = random_operator(5, 25), [4, 11, 17]
    walkers = WalkerGraph(operator, np.isin(np.arange(25), group))
    starts, rng = np.full(20_000, 4), np.random.default_rng(1)
    assert not walkers.walk(starts, None, rng, StopFlag()).times.any()
    walks = walkers.walk(starts, None, rng, StopFlag(), leave_first=True)
    expected = (1 + operator.rates[4] @ absorbing_times(operator, group)) / operator.total_rates[4]
    assert abs(walks.times.mean() - expected) < 4.5 * walks.times.std() / np.sqrt(len(starts))
    assert set(walks.ends) == set(group)


def test_an_endless_walk_can_be_stopped():
    class SetOnThirdLook(StopFlag):
        looks = 0

        def is_set(self):
            self.looks += 1
            return self.looks == 3

    walkers = WalkerGraph(side_by_side(random_operator(1, 5), random_operator(2, 5)))
    with pytest.raises(Stopped):
        walkers.walk(np.array([0]), 9, np.random.default_rng(1), SetOnThirdLook())


@pytest.mark.parametrize("method", ["walkers", "exact"])
def test_voxels_may_be_a_mask_or_none_at_all(method):
    operator = random_operator(1, 4)
    assert list(ur.hitting_times(operator, [False, True, False, True], method).voxels) == [1, 3]
    assert ur.hitting_times(operator, [], method).tau_diff.shape == (0,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"voxels": [10]}, "no voxel 10"),
        ({"voxels": [-1]}, "no voxel -1"),
        ({"voxels": [0.5, 0.5]}, "closest_voxel"),
        ({"method": "walker"}, "Did you mean 'walkers'"),
        ({"trajectories": 1}, "trajectories"),
        ({"trajectories": 10**12}, "limit"),
        ({"seed": -1}, "seed"),
        ({"c1": 0}, "c1"),
        ({"c2": float("nan")}, "c2"),
        ({"operator": "cell.msh"}, "Mesh.read"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ur.UrdmeRatesError, match=message):
        ur.hitting_times(**{"operator": random_operator(1, 10), "voxels": [0], **options})
