"""The local rates against closed forms, exact solves, Smoldyn and eGFRD."""

import numpy as np
import pytest
from support.local_rates import example, pair_binding_constant

import urdme_rates as ur
from urdme_rates.calibration.closed_forms import collins_kimball

# The other choices of rates, run for comparison, rightly warn.
pytestmark = pytest.mark.filterwarnings("ignore::urdme_rates.errors.AccuracyWarning")


@pytest.mark.parametrize(("shape", "voxels"), [("ball", 3000), ("disc", 1000)])
def test_a_fixed_target_binds_at_the_continuums_time(shape, voxels):
    mesh = getattr(ur.generate, shape)(voxels=voxels)
    depths, errors = example("fixed_target").binding_time_errors(mesh, 5e-3, samples=50)
    assert np.abs(errors["local"][depths > 3]).max() < 0.01
    assert np.abs(errors["collins-kimball"][depths > 3]).max() > 0.05


def test_two_moving_molecules_bind_at_the_continuums_rate_on_any_mesh():
    k_a, sigma, D = 1.0, 5e-3, 2.0
    regular = example("_neumann").mean_in_unit_cube(sigma)
    expected = 1 / (1 / collins_kimball(k_a, sigma, D) + regular / D)
    for mesh in (ur.generate.grid((4, 4, 4)), ur.generate.box(voxels=300)):
        op = ur.jump_operator(mesh)
        local, plain = (
            pair_binding_constant(op, table.association_rates(k_a, sigma, D) * op.volumes)
            for table in (ur.calibrate(op, "local"), ur.calibrate(op, "collins-kimball"))
        )
        assert local == pytest.approx(expected, rel=0.005)
        assert plain < 0.96 * expected


def test_the_bulk_rate_is_smoldyns_on_a_coarse_and_a_fine_mesh():
    """Each comparison allows 4 standard errors: one run in 5,000 fails by chance."""
    bulk = example("bulk_rate")
    coarse, fine = (
        bulk.simulated_rate(ur.generate.box(voxels=n), "local", 400) for n in (1000, 7000)
    )
    particles = bulk.smoldyn_rate(periodic=False)
    for one, other in ((coarse, fine), (coarse, particles), (fine, particles)):
        assert abs(one.value - other.value) < 4 * np.hypot(one.error, other.error)


def test_a_narrower_neck_leaves_the_lobes_rates_alone():
    neck = example("narrow_neck")
    assert np.abs(neck.voxel_changes(10, "local")).max() < 0.01


def test_relaxation_follows_egfrd():
    """4 standard errors at each of 20 times: about one run in 1,000 fails by chance."""
    reversible = example("reversible")
    mesh = ur.generate.grid((10, 10, 10), periodic=True)
    worst = {}
    for rates in ("local", "collins-kimball"):
        counts = reversible.simulate(mesh, rates, reversible.TIMES, 1000)
        mean, error = reversible.mean_and_error(counts)
        scores = (mean - reversible.EGFRD) / np.hypot(error, reversible.EGFRD_ERROR)
        worst[rates] = np.abs(scores).max()
    assert worst["local"] < 4 < worst["collins-kimball"]


@pytest.mark.parametrize("rates", ["collins-kimball", "cartesian", "local"])
def test_the_equilibrium_is_the_analytic_one(rates):
    """4 standard errors, about 2%: one run in 16,000 fails by chance."""
    reversible = example("reversible")
    counts = reversible.simulate(ur.generate.box(voxels=300), rates, reversible.LATE_TIMES, 200)
    mean, error = reversible.mean_and_error(counts.mean(axis=1))
    assert abs(mean - reversible.equilibrium()) < 4 * error
