import warnings

import numpy as np
import pytest
from scipy import stats
from support.small_operators import random_operator, side_by_side

import urdme_rates as ur
from urdme_rates.calibration import METHODS, walkers

PAIR = {"k_a": 1.0, "sigma": 2e-3, "D": 2.0}
FEW = {"samples": 60, "trajectories": 300}


def bent_grid(dimension):
    """Voxels of many sizes, made with no mesher."""
    grid = ur.generate.grid((6,) * dimension)
    return ur.Mesh(grid.points + 0.3 * grid.points**2, grid.cells)


def test_the_fit_is_least_squares():
    table = ur.calibrate(bent_grid(3), "fitted", **FEW)
    fit = table.fit(**PAIR)
    line = stats.linregress(fit.volumes, fit.inverse_rates)
    assert (fit.k0, fit.k1) == pytest.approx((line.intercept, line.slope))
    assert fit.r_squared == pytest.approx(line.rvalue**2)
    assert 1 / table.association_rates(**PAIR) == pytest.approx(fit.k0 + fit.k1 * table.volumes)
    assert len(fit.volumes) == 60
    assert not fit.is_poor


def test_equal_volumes_fit_without_a_warning():
    table = ur.calibrate(ur.generate.grid((6, 6, 6), periodic=True), "fitted", **FEW)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rates = table.association_rates(**PAIR)
    assert rates == pytest.approx(1 / table.fit(**PAIR).inverse_rates.mean())


def test_a_poor_fit_warns():
    """Along a rod, hitting times depend on the place and not on the volume."""
    rod = ur.generate.grid((40, 2, 2), size=(20, 1, 1))
    table = ur.calibrate(rod, "fitted", samples=60, trajectories=200, c1=100, c2=100)
    with pytest.warns(ur.AccuracyWarning, match=r"fit is poor .* R\^2 = 0\.\d"):
        table.pair_rates(1e3, 0.01, 1.0).check()


def test_voxels_too_small_for_the_line_get_a_fast_positive_rate():
    table = ur.calibrate(bent_grid(3), "fitted", **FEW)
    fit, pair = table.fit(1e3, 0.01, 1.0), table.pair_rates(1e3, 0.01, 1.0)
    too_small = table.volumes < -fit.k0 / fit.k1
    assert too_small.any()
    assert np.all(pair.capped[too_small])
    assert pair.rates[too_small].min() > pair.rates[~pair.capped].max()
    assert np.all(np.isfinite(pair.rates))


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("method", METHODS)
def test_rates_do_not_depend_on_the_unit_of_length(method, dimension):
    mesh, unit = bent_grid(dimension), 1e-6
    rates = ur.calibrate(mesh, method, **FEW).pair_rates(**PAIR).rates
    in_metres = ur.calibrate(mesh.scaled(unit), method, **FEW)
    pair = in_metres.pair_rates(unit**dimension, 2e-3 * unit, 2 * unit**2)
    assert pair.rates == pytest.approx(rates, rel=1e-4)


@pytest.mark.parametrize("dimension", [2, 3])
def test_parts_are_calibrated_alone(dimension):
    first, second = random_operator(1, 30, dimension), random_operator(2, 9, dimension)
    alone = ur.calibrate(first, "fitted")
    with pytest.warns(ur.Notice, match="3 parts"):
        table = ur.calibrate(
            side_by_side(first, second, random_operator(3, 1, dimension)), "fitted"
        )
    rates = table.pair_rates(**PAIR).rates
    assert rates[:30] == pytest.approx(alone.pair_rates(**PAIR).rates, rel=1e-6)
    assert len(table.fit(**PAIR, part=1).volumes) == 9
    assert np.all(np.isfinite(rates) & (rates > 0))


@pytest.mark.parametrize("method", METHODS[1:])
def test_1d_has_no_correction_and_says_so(method):
    line = ur.generate.grid(10)
    with pytest.warns(ur.Notice, match="1D"):
        table = ur.calibrate(line, method)
    assert table.association_rates(**PAIR) == pytest.approx(1 / line.volumes)


def test_a_cached_table_walks_no_more_and_warns_again(monkeypatch):
    mesh, options = bent_grid(3), {"samples": 40, "trajectories": 30, "c1": 0.01}
    with pytest.warns(ur.AccuracyWarning, match="No walker"):
        first = ur.calibrate(mesh, "fitted", **options)
    monkeypatch.setattr(walkers, "estimate_hitting_times", lambda *_: 1 / 0)
    with pytest.warns(ur.AccuracyWarning, match="No walker"):
        again = ur.calibrate(mesh, "fitted", **options)
    assert np.array_equal(again.association_rates(**PAIR), first.association_rates(**PAIR))
    assert len(again.fit(**PAIR).volumes) == 40
    for change in ({"cache": False}, {"seed": 1}, {"c2": 4}, {"samples": 41}):
        with pytest.raises(ZeroDivisionError):
            ur.calibrate(mesh, "fitted", **{**options, **change})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fited"}, "Did you mean 'fitted'"),
        ({"method": "fitted", "samples": 1}, "samples"),
        ({"method": "fitted", "trajectories": 2.5}, "trajectories"),
        ({"method": "cartesian", "weights": "clipped"}, "not 'clipped'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ur.CalibrationError, match=message):
        ur.calibrate(random_operator(1, 10), **options)
