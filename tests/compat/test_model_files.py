"""Running files: the legacy modules, --rates, Python 2, and the examples."""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm
from support.legacy import EXAMPLES, example

from urdme_rates.compat import run_file
from urdme_rates.errors import ModelError

pytestmark = pytest.mark.filterwarnings(
    "ignore:Jump rates of the wrong sign", "ignore:On this mesh the default rates"
)


def run_text(folder, text, **options):
    (folder / "model.py").write_text(text)
    return run_file(folder / "model.py", **options)


def test_every_form_of_import_works_and_the_file_is_main(tmp_path):
    (tmp_path / "beside_the_model.py").write_text("from pyurdme.nsmsolver import NSMSolver")
    before = list(sys.argv), list(sys.path)
    names = run_text(
        tmp_path,
        "from pyurdme.pyurdme import *\n"
        "shape = mshr.Circle(dolfin.Point(0, 0), numpy.pi)\n"
        "import pyurdme, pyurdme.nsmsolver, beside_the_model\n"
        "from pyurdme.adfsp_solver import ADFSPSolver\n"
        "from dolfin import *\n"
        "same = pyurdme.nsmsolver.NSMSolver is beside_the_model.NSMSolver\n"
        "seen = __name__, sys.argv[1:], same, near(1, 1), URDMEModel is pyurdme.URDMEModel\n",
        argv=["--size", "3"],
    )
    assert names["seen"] == ("__main__", ["--size", "3"], True, True, True)
    assert (sys.argv, sys.path) == before
    with pytest.raises(AttributeError, match=r"dolfin\.solve is not supplied"):
        run_text(tmp_path, "import dolfin; dolfin.solve")


def test_the_legacy_names_exist_only_after_install(run_python):
    done = run_python(
        """
        import importlib.util, urdme_rates.compat
        assert importlib.util.find_spec("pyurdme") is None
        urdme_rates.compat.install()
        assert importlib.util.find_spec("pyurdme") is not None
        """
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a = 1\nprint "a is", a\nprint a\n', r'line 2: .*write print\("a is", a\)\..* line 3'),
        ("try:\n  pass\nexcept OSError, e:\n  pass\n", r"line 3: .*except \.\.\. as"),
        ("a = 10L\n", "line 1: .*without its L"),
        ("\nfor i in xrange(3): pass\n", "line 2: .*range for xrange"),
        ("{}.iteritems()\n", "line 1: .*items for iteritems"),
        ("import cPickle\n", "line 1: .*pickle for cPickle"),
        ("import old_helper\n", r"old_helper.py, line 1: .*write print\(7\)"),
        ("a = = 1\n", "line 1: this is not valid Python 3"),
    ],
)
def test_python_2_gets_its_line_and_the_mend(tmp_path, text, message):
    (tmp_path / "old_helper.py").write_text("print 7\n")
    with pytest.raises(ModelError, match=message):
        run_text(tmp_path, text)


def test_a_utf_16_file_gets_the_mend(tmp_path):
    (tmp_path / "model.py").write_text("a = 1\n", encoding="utf-16")
    with pytest.raises(ModelError, match="Save it as UTF-8"):
        run_file(tmp_path / "model.py")


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: Path(path).stem)
def test_examples_run(path, capsys):
    result = run_file(path, ["--quick"])["result"]
    assert result.trajectory.result.weights == "clipped"
    assert any(character.isdigit() for character in capsys.readouterr().out)


def test_rates_reach_a_file_that_does_not_mention_them():
    run = run_file(EXAMPLES / "annihilation.py", ["--quick"], rates="local")["result"].trajectory
    assert (run.result.method, run.result.weights) == ("local", "consistent")


def test_mincde_conserves_its_proteins_and_keeps_them_on_the_membrane(shared_meshes):
    model = example("mincde")["MinCDE"](shared_meshes / "coli.xml", end_time=5)
    result = model.run(seed=1)
    assert set(sum(result.totals(name) for name in ("D_adp", "D_atp", "D_m", "DE"))) == {4500}
    assert set(result.totals("E") + result.totals("DE")) == {1575}
    bound = result.get_species("D_m") + result.get_species("DE")
    assert bound[-1].sum() > 100 and not bound[:, model.sd != 2].any()


def test_the_promoter_stays_in_its_voxel_of_the_graded_cell(shared_meshes):
    model = example("gene_regulation")["GeneRegulation"](shared_meshes / "cell.msh", end_time=5)
    result = model.run(seed=1)
    promoter = result.get_species("free") + result.get_species("bound")
    assert np.array_equal(promoter, np.tile(model.sd == 3, (6, 1))) and promoter.sum() == 6


def test_each_end_of_the_cylinder_lets_in_what_was_asked():
    model = example("annihilation")["Annihilation"](end_time=20)
    result = model.run(seed=1)
    x = model.mesh.coordinates()[:, 0]
    assert np.array_equal(model.sd, 1 + (x == -5) + 2 * (x == 5))
    # The difference is that of two Poisson counts of mean 2000. Four standard errors: 6e-5.
    assert abs(result.totals("A")[-1] - result.totals("B")[-1]) < 4 * np.sqrt(4000)
    model.delete_reaction("annihilate")
    assert abs(model.run(seed=1).totals("A")[-1] - 2000) < 4 * np.sqrt(2000)


def test_the_ring_follows_its_linear_master_equation():
    result = example("ring")["Ring"]().run(seed=1)
    shift, h = np.roll(np.eye(48), 1, axis=0), 2 * np.pi / 48
    spread = (shift + shift.T - 2 * np.eye(48)) / h**2
    on, off = np.diag(1 + np.cos(h * np.arange(48))), np.eye(48) / 2
    generator = np.block([[0.2 * spread - on, off], [on, 0.05 * spread - off]])
    expected = 5000 * expm(10 * generator)[:, round(0.5 / h)]
    counts = np.concatenate([result.get_species(name, -1)[:-1] for name in ("idle", "active")])
    # Chi-squared with 95 degrees of freedom passes 160 about once in 10,000 runs.
    assert ((counts - expected) ** 2 / expected).sum() < 160
