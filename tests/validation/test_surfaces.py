"""Surface reactions in the unit ball, against closed forms."""

import math

import numpy as np
import pytest
from support.targets import surface_cases

import urdme_rates as ur

cases = surface_cases()


@pytest.fixture(scope="module")
def balls():
    return {voxels: ur.generate.ball(voxels=voxels) for voxels in (1000, 7000)}


@pytest.fixture(scope="module")
def nested():
    return {voxels: ur.generate.nested_balls(voxels=voxels) for voxels in (1000, 7000)}


def test_slowest_decay_rate_on_the_membrane(balls):
    model = ur.Model(mesh=balls[1000])
    model.add_species(ur.Species("M", 1.0, surface="boundary"))
    matrix, sizes = cases.generator(model)
    states = np.flatnonzero(sizes)
    decay_rates = np.sort(-np.linalg.eigvals(matrix[states][:, states].toarray()).real)
    assert decay_rates[1:4] == pytest.approx(2, rel=0.01)
    assert sizes.sum() == pytest.approx(4 * math.pi, rel=0.01)


@pytest.mark.parametrize("kappa", [0.1, 10, math.inf])
def test_absorption_by_the_whole_wall(balls, kappa):
    case = cases.wall(balls[7000], kappa)
    assert cases.solved_time(case) == pytest.approx(case.theory, rel=0.01)


@pytest.mark.parametrize("voxels", [1000, 7000])
def test_narrow_escape_through_a_disc_smaller_than_a_voxel(balls, voxels):
    assert balls[voxels].mesh_size.min() > 2 * 0.02
    for centre in cases.points_on_sphere(2):
        case = cases.disc(balls[voxels], centre, 0.02)
        assert cases.solved_time(case) == pytest.approx(case.theory, rel=0.03)
    plain = cases.disc(balls[voxels], centre, 0.02, "uncalibrated")
    assert cases.solved_time(plain) > 1.1 * plain.theory


@pytest.mark.parametrize("rates", ["collins-kimball", "cartesian", "fitted", "local"])
@pytest.mark.parametrize("kappa", [2.0, 1e6])
def test_adsorption_is_in_detailed_balance_with_its_equilibrium(balls, rates, kappa):
    model, bound = cases.adsorption(balls[1000], kappa, k_off=2 * kappa)
    matrix, sizes = cases.generator(model, rates)
    shares = sizes * [[1], [0.5]]  # kappa c = k_off m
    flows = matrix.multiply(shares.reshape(-1, 1)).tocsr()
    assert abs(flows - flows.T).max() < 1e-12 * flows.max()
    assert shares[1].sum() / shares.sum() == pytest.approx(bound, rel=0.005)


@pytest.mark.parametrize("voxels", [1000, 7000])
@pytest.mark.parametrize("k_a", [1.0, math.inf])
@pytest.mark.parametrize("build", [cases.membrane_pair, cases.receptor])
def test_mean_binding_time_on_a_membrane(balls, build, k_a, voxels):
    case = build(balls[voxels], k_a, 5e-3)
    times = cases.solved_binding_times(case, "local", most=30)
    assert times == pytest.approx(case.theory, rel=0.03)


def test_receptor_on_the_rim_of_a_2d_disc():
    """The Neumann function there is (1/8 - ln r) / pi."""
    case = cases.receptor(ur.generate.disc(), 2.0, 1e-3)
    times = cases.solved_binding_times(case, "local", most=10)
    assert times == pytest.approx(math.pi / 2 - math.log(1e-3) + 1 / 8, rel=0.01)


@pytest.mark.parametrize("kappas", [(4, 2), (4, 0), (math.inf, math.inf)])
def test_transport_across_an_interface(nested, kappas):
    case = cases.membrane(nested[7000], *kappas)
    assert cases.solved_time(case) == pytest.approx(case.theory, rel=0.03)


def test_both_sides_of_a_pore_resist(nested):
    case = cases.pore(nested[7000], 0.02)
    assert cases.solved_time(case) == pytest.approx(case.theory, rel=0.02)


@pytest.mark.parametrize("name", ["wall", "absorbing wall", "disc", "interface", "pore"])
def test_the_engine_gives_the_solved_time(balls, nested, name):
    """Within 5 standard errors on 19 degrees of freedom: false-failure rate 1e-4."""
    case, molecules = {
        "wall": (cases.wall(balls[1000], 10), 40_000),
        "absorbing wall": (cases.wall(balls[1000], math.inf), 40_000),
        "disc": (cases.disc(balls[1000], (0, 0.6, 0.8), 0.05), 6000),
        "interface": (cases.membrane(nested[1000], 4, 2), 40_000),
        "pore": (cases.pore(nested[1000], 0.05), 6000),
    }[name]
    time, error = cases.simulated_time(case, molecules)
    assert error < 0.025 * time
    assert time == pytest.approx(cases.solved_time(case), abs=5 * error)


@pytest.mark.parametrize("name", ["both moving on the membrane", "receptor"])
def test_the_engine_gives_the_binding_time(balls, name):
    """As above, with 1.5% more for the mesh. The uncorrected rates are 30% or more off."""
    mesh = balls[1000]
    case = (
        cases.receptor(mesh, math.inf, 0.025)
        if name == "receptor"
        else cases.membrane_pair(mesh, 10.0, 0.01, partner_D=1.0)
    )
    time, error = cases.simulated_time(case, 4000)
    assert error < 0.03 * time
    assert time == pytest.approx(case.theory, abs=5 * error + 0.015 * time)


def test_the_engine_reaches_the_adsorption_equilibrium(balls):
    """Within 4 standard errors, beside the mesh's 0.2%: false-failure rate 1e-4."""
    model, theory = cases.adsorption(balls[1000], kappa=2.0, k_off=4.0)
    share, error = cases.simulated_bound_share(model, 20_000)
    assert share == pytest.approx(theory, abs=4 * error + 0.002 * theory)
