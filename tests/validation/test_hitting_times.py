"""The paper's three algorithms, its lattice constants and its fit, against exact solves."""

import numpy as np
import pytest
from scipy import stats

import urdme_rates as ur

SHAPES = {"ball": 1000, "box": 1000, "disc": 500}


@pytest.fixture(scope="module", params=SHAPES)
def mesh(request):
    return getattr(ur.generate, request.param)(voxels=SHAPES[request.param])


def spread_voxels(mesh, count):
    return np.linspace(0, mesh.num_voxels - 1, count).astype(int)


@pytest.mark.parametrize("name", ["tau_diff", "t1"])
def test_algorithms_1_and_2_agree_within_their_standard_errors(mesh, name):
    """The scores must be standard normal, so inflated errors fail too. By chance: 3 in 10,000."""
    voxels = spread_voxels(mesh, 50)
    exact = ur.hitting_times(mesh, voxels, "exact")
    found = ur.hitting_times(mesh, voxels, "walkers", trajectories=1500, seed=1)
    scores = (getattr(found, name) - getattr(exact, name)) / getattr(found, f"{name}_stderr")
    assert abs(scores.sum()) < 4 * np.sqrt(len(scores))
    assert 1e-4 < stats.chi2.cdf(np.sum(scores**2), len(scores)) < 1 - 1e-4


def test_algorithm_3_agrees_within_two_percent(mesh):
    """Each voxel, and their mean, whose error is a third as large. By chance: 1 in 1,000."""
    voxels = spread_voxels(mesh, 10)
    exact = ur.hitting_times(mesh, voxels, "exact")
    found = ur.hitting_times(mesh, voxels, "truncated", trajectories=30_000, seed=1)
    for name in ("tau_diff", "t1"):
        error = getattr(found, name) / getattr(exact, name) - 1
        stderr = getattr(found, f"{name}_stderr") / getattr(exact, name)
        assert np.all(np.abs(error) < 0.02 + 4 * stderr)
        assert abs(error.mean()) < 0.02 + 3.5 * np.linalg.norm(stderr) / len(voxels)


def test_algorithm_3_has_honest_standard_errors():
    """All voxels of a periodic lattice are alike. Fails by chance 4 times in 10,000."""
    lattice = ur.generate.grid((6, 6, 6), periodic=True)
    found = ur.hitting_times(lattice, range(216), "truncated", trajectories=1000, seed=1)
    for name in ("tau_diff", "t1"):
        ratio = getattr(found, name).var() / np.mean(getattr(found, f"{name}_stderr") ** 2)
        assert 1e-4 < stats.chi2.cdf(216 * ratio, 215) < 1 - 1e-4


def lattice_time(count, dimension):
    lattice = ur.generate.grid((count,) * dimension, periodic=True)
    return ur.hitting_times(lattice, [0], "exact").tau_diff[0]


def test_the_square_lattice_gives_c2():
    found = [4 * lattice_time(n, 2) - np.log(n**2) / np.pi for n in (16, 64)]
    assert abs(found[1] - 0.1951) < min(1e-4, abs(found[0] - 0.1951))


def test_the_cubic_lattice_gives_c3():
    coarse, fine = (6 * lattice_time(n, 3) / n for n in (10, 20))
    assert coarse < fine < 1.5164
    assert 2 * fine - coarse == pytest.approx(1.5164, abs=1e-3)  # the error falls as 1 / n


def test_fitted_rates_match_the_papers_fit_of_exact_times(mesh):
    """Allows Algorithm 3's 2% of the correction, and 4 standard errors of its mean."""
    k_a, sigma, D, volume = 1.0, 2e-3, 2.0, mesh.volume
    table = ur.calibrate(mesh, "fitted", samples=100, trajectories=1000, seed=1)
    samples = table.measurements["samples"]
    exact = ur.hitting_times(mesh, samples, "exact")
    tau_micro = volume / k_a + volume / D * (
        1 / (4 * np.pi * sigma)
        if mesh.dimension == 3
        else (np.log(np.sqrt(volume / np.pi) / sigma) - 0.75) / (2 * np.pi)
    )
    returns = 1 + ur.jump_operator(mesh).total_rates[samples] * exact.t1
    line = np.polyfit(mesh.volumes[samples], (tau_micro - exact.tau_diff / D) / returns, 1)
    correction = np.mean(exact.tau_diff / D / returns)

    found, expected = 1 / table.pair_rates(k_a, sigma, D).rates, np.polyval(line, mesh.volumes)
    noise = np.std(
        table.fit(k_a, sigma, D).inverse_rates - (tau_micro - exact.tau_diff / D) / returns
    )
    assert np.abs(found - expected).mean() < 0.02 * correction + 4 * noise / np.sqrt(len(samples))
