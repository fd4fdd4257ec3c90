import math
import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.small_operators import random_operator

import urdme_rates as ur
from urdme_rates.calibration.closed_forms import collins_kimball


def table_of(widths, method="cartesian", dimension=3):
    count = len(widths)
    chain = np.eye(count, k=1) + np.eye(count, k=-1)
    volumes = np.asarray(widths, dtype=float) ** dimension
    return ur.calibrate(ur.JumpOperator.from_weights(chain, volumes, dimension=dimension), method)


@pytest.mark.parametrize("dimension", [2, 3])
def test_cartesian_is_the_papers_closed_form(dimension):
    h, k_a, sigma, D = np.array([0.03, 0.1, 0.5]), 1.5, 5e-3, 2.0
    G = {
        2: np.log(h / sigma / np.sqrt(np.pi)) / (2 * np.pi) - (3 / (2 * np.pi) + 0.1951) / 4,
        3: 1 / (4 * np.pi * sigma) - 1.5164 / (6 * h),
    }[dimension]
    rates = table_of(h, dimension=dimension).association_rates(k_a=k_a, sigma=sigma, D=D)
    assert rates == pytest.approx(k_a / h**dimension / (1 + k_a / D * G), rel=1e-12)


def test_collins_kimball_divides_by_the_volume_however_small():
    table = table_of([1e-7, 1.0], "collins-kimball")
    expected = collins_kimball(1.0, 5e-3, 2.0) / table.volumes
    assert table.association_rates(1.0, 5e-3, 2.0) == pytest.approx(expected)
    assert table.association_rates(0.7, None, 0.0) == pytest.approx(0.7 / table.volumes)


def test_collins_kimball_in_2d_matches_the_microscopic_time():
    table = table_of([3.0, 4.0], "collins-kimball", dimension=2)
    tau = 25 / 1.5 + 25 * (math.log(math.sqrt(25 / math.pi) / 0.01) - 0.75) / (2 * math.pi * 2)
    assert table.association_rates(1.5, 0.01, 2.0) == pytest.approx(25 / tau / table.volumes)


@given(st.floats(1e-3, 1e3), st.floats(1e-4, 1e-2), st.sampled_from(["cartesian", "fitted"]))
def test_in_3d_the_macroscopic_constant_is_enough(k_a, sigma, method):
    table = ur.calibrate(random_operator(1, 20), method, trajectories=200)
    from_macroscopic = table.pair_rates(collins_kimball(k_a, sigma, 2.0), None, 2.0)
    assert from_macroscopic.rates == pytest.approx(table.pair_rates(k_a, sigma, 2.0).rates)


@given(st.floats(0, 1e6) | st.just(math.inf), st.floats(1e-4, 10), st.sampled_from([2, 3]))
def test_rates_are_finite_and_fall_with_the_volume(k_a, sigma, dimension):
    pair = table_of(np.geomspace(1e-3, 1, 30), dimension=dimension).pair_rates(k_a, sigma, 1.0)
    assert np.all(np.isfinite(pair.rates) & (pair.rates >= 0))
    assert np.all(np.diff(pair.rates) <= 0)
    assert np.all(pair.over_resolved[pair.capped])


def test_a_few_over_resolved_voxels_are_counted_in_silence():
    table = table_of([0.5, 3.1, 3.2, 30.0])
    pair = table.pair_rates(10.0, 1.0, 1.0)
    assert list(pair.over_resolved) == [True, True, False, False]
    assert list(pair.capped) == [True, False, False, False]
    assert pair.over_resolved_share == pytest.approx(table.volumes[:2].sum() / table.volumes.sum())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table.association_rates(10.0, 1.0, 1.0)


def test_more_than_a_hundredth_over_resolved_warns():
    with pytest.warns(ur.AccuracyWarning, match="1 of 2 voxels, 2.6% of the volume"):
        table_of([3.0, 10.0]).association_rates(1.0, 1.0, 1.0)


@pytest.mark.parametrize(("k_a", "sigma"), [(1.0, 1.0), (4 * math.pi, None)])
def test_more_than_half_is_refused_with_a_size_that_works(k_a, sigma):
    widths = np.linspace(1, 2, 500)
    with pytest.raises(ur.CalibrationError, match=r"narrower than 3\.18") as refusal:
        table_of(widths).association_rates(k_a, sigma, 1.0)
    size = float(re.search(r"mesh size of (\S+)", str(refusal.value))[1])
    coarser = table_of(widths * size / np.mean(widths**3) ** (1 / 3))
    assert coarser.pair_rates(k_a, sigma, 1.0).over_resolved_share < 0.012


@pytest.mark.parametrize(
    ("dimension", "constants", "message"),
    [
        (3, (-1.0, 0.01, 1.0), "k_a"),
        (3, (math.nan, 0.01, 1.0), "k_a"),
        (3, ("1", 0.01, 1.0), "k_a"),
        (3, (1.0, 0.0, 1.0), "sigma"),
        (3, (1.0, 0.01, -1.0), "diffusion constants"),
        (3, (1.0, 0.01, 0.0), "neither molecule moves"),
        (3, (math.inf, None, 1.0), "needs the reaction radii"),
        (2, (1.0, None, 1.0), "In 2D"),
    ],
)
def test_bad_constants(dimension, constants, message):
    with pytest.raises(ur.CalibrationError, match=message):
        table_of([1.0, 2.0], dimension=dimension).association_rates(*constants)
