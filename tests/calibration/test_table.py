import dataclasses
import json
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest

import urdme_rates as ur
from urdme_rates.calibration import METHODS

PAIR = {"k_a": 1.0, "sigma": 2e-3, "D": 2.0}
DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="module")
def mesh():
    return ur.generate.grid((4, 4, 4))


@pytest.mark.parametrize("method", METHODS)
def test_a_table_survives_saving_and_pickling(mesh, method, tmp_path):
    table = ur.calibrate(mesh, method, samples=20, trajectories=100, seed=2**64 - 1)
    table.save(tmp_path / "table.h5")
    for copy in (ur.RateTable.load(tmp_path / "table.h5"), pickle.loads(pickle.dumps(table))):
        assert np.array_equal(copy.association_rates(**PAIR), table.association_rates(**PAIR))
        assert json.dumps(copy.summary()) == json.dumps(table.summary())
        copy.check_matches(ur.jump_operator(mesh))
    with h5py.File(tmp_path / "table.h5") as file:
        assert file.attrs["mesh_fingerprint"] == mesh.fingerprint
        assert file.attrs.get("seed") == (2**64 - 1 if method == "fitted" else None)


@pytest.mark.parametrize("method", ["fitted", "local"])
def test_format_version_1_still_gives_its_rates(method):
    table = ur.RateTable.load(DATA / f"rate_table_v1_{method}.h5")
    expected = json.loads((DATA / "rate_table_v1_rates.json").read_text())[method]
    assert table.association_rates(**PAIR) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("name", "value"), [("dimension", 2), ("method", "collins-kimball")])
def test_a_damaged_table_is_refused(mesh, tmp_path, name, value):
    ur.calibrate(mesh, "cartesian").save(tmp_path / "table.h5")
    with h5py.File(tmp_path / "table.h5", "r+") as file:
        file.attrs[name] = value
    with pytest.raises(ur.StorageError, match="damaged"):
        ur.RateTable.load(tmp_path / "table.h5")


def test_another_operator_is_refused(mesh):
    table = ur.calibrate(mesh, "cartesian")
    others = {
        "another mesh": ur.jump_operator(mesh.scaled(2)),
        "'consistent' weights": ur.jump_operator(mesh, weights="clipped"),
        "another subdomain": ur.jump_operator(mesh).restrict(np.arange(50)),
    }
    for reason, operator in others.items():
        with pytest.raises(ur.CalibrationError, match=reason):
            table.check_matches(operator)


def test_only_a_fitted_table_has_a_fit(mesh):
    with pytest.raises(ur.CalibrationError, match="Only a 'fitted' table"):
        ur.calibrate(mesh, "cartesian").fit(**PAIR)


def test_the_notebook_form_escapes_text(mesh):
    page = dataclasses.replace(ur.calibrate(mesh, "cartesian"), weights="<b>")._repr_html_()
    assert "cartesian" in page
    assert "&lt;b&gt;" in page
