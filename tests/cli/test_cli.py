import fcntl
import json
import os
import pty
import struct
import subprocess
import sys
import termios
import textwrap

import numpy as np
import pytest

import urdme_rates as ur
from urdme_rates.cli import main

COMMAND = (sys.executable, "-m", "urdme_rates")

MODEL = """\
import sys
import urdme_rates as ur
model = ur.Model("binding", mesh=ur.Mesh.read("box.msh"))
A, B = ur.Species("A", 1.0, 0.005), ur.Species("B", 0.0)
model.add_species([A, B])
model.add_reaction(ur.Reaction("bind", reactants={A: 2}, products={B: 1}, rate=0.05))
model.set_initial_condition_scatter({A: 40})
model.timespan([0, 0.5])
print("arguments:", sys.argv[1:])
result = model.run(4, seed=1)
"""

LEGACY_MODEL = """\
import pyurdme
model = pyurdme.URDMEModel("spread")
A = pyurdme.Species(name="A", diffusion_constant=1.0)
model.add_species([A])
model.mesh = pyurdme.URDMEMesh.generate_unit_square_mesh(3, 3)
model.set_initial_condition_scatter({A: 9})
model.timespan([0, 1])
model.run()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder with a tagged 2 x 1 x 1 box of 45 voxels, and a model on it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("URDME_RATES_PROGRESS", raising=False)
    mesh = ur.generate.grid((4, 2, 2), size=(2, 1, 1))
    mesh.with_region("Zellkern ü", lambda x: x[:, 0] < 0.5).write("box.msh")
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path


@pytest.fixture
def call(capsys):
    """Run a command line in this process, and give its status, stdout and stderr."""
    return lambda line: (main(line.split()), *capsys.readouterr())


def found(outcome):
    status, out, err = outcome
    assert status == 0, err
    return json.loads(out)


def test_inspect_reports_the_mesh(call):
    facts = found(call("inspect box.msh --sigma 0.01 --json"))
    assert (facts["voxels"], facts["connected_parts"], facts["diffusion_error"]) == (45, 1, 0)
    assert facts["volume"] == pytest.approx(2)
    assert facts["smallest_useful_voxel_size"] == pytest.approx(0.0318, abs=1e-4)
    assert facts["volume_share_below_it"] == 0
    [region] = [tag for tag in facts["region_tags"] if tag["name"] == "Zellkern ü"]
    assert (region["voxels"], region["size"]) == (18, pytest.approx(0.5))
    assert found(call("inspect box.msh --sigma 1 --json"))[
        "volume_share_below_it"
    ] == pytest.approx(1)

    status, out, err = call("inspect box.msh")
    assert (status, err) == (0, "")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert {"voxels 45", "extent 2 x 1 x 1", "diffusion error 0.00%"} <= set(lines)


def test_warnings_are_one_line_and_in_the_json(call):
    ur.generate.box(voxels=1000).write("gmsh.msh")
    outcome = call("inspect gmsh.msh --weights clipped --json")
    [warning] = found(outcome)["warnings"]
    assert outcome[2] == f"urdme-rates: warning: {warning}\n"
    assert "off by" in warning


def test_a_calibrated_table_serves_a_run(call):
    assert found(call("calibrate box.msh -o table.h5 --json"))["method"] == "local"
    expected = ur.calibrate(ur.Mesh.read("box.msh")).association_rates(1, 0.01, 2)
    np.testing.assert_array_equal(
        ur.RateTable.load("table.h5").association_rates(1, 0.01, 2), expected
    )
    by_table, by_name = (
        found(call(f"run model.py --json --rates {rates}")) for rates in ("table.h5", "local")
    )
    assert by_table["runs"] == by_name["runs"]
    assert by_name["runs"][0]["rates"] == "local"


def test_run_passes_arguments_on_and_saves_every_result(call, folder):
    (folder / "twice.py").write_text(MODEL + "model.run(2, rates='cartesian')\nsys.exit(0)\n")
    outcome = call("run twice.py --rates local -o out.h5 --json -- --size 3")
    facts = found(outcome)
    assert "arguments: ['--size', '3']" in outcome[2]
    assert any("outranks --rates" in warning for warning in facts["warnings"])
    first, second = ur.Result.load("out.h5"), ur.Result.load("out-2.h5")
    assert (len(first), first.method, len(second), second.method) == (4, "local", 2, "cartesian")
    counts = facts["runs"][0]["mean_final_counts"]
    assert counts["A"] + 2 * counts["B"] == 40
    assert counts["B"] == first.totals("B")[:, -1].mean() > 0


def test_a_legacy_model_file_runs(run_command, folder):
    (folder / "legacy.py").write_text(LEGACY_MODEL)
    process = run_command(*COMMAND, "run", "legacy.py")
    assert process.returncode == 0, process.stderr
    assert "mean final counts: A = 9" in process.stdout


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("", 2, "required"),
        ("inspct box.msh", 2, "invalid choice"),
        ("inspect box.msh --sigma nan", 2, "above zero"),
        ("inspect absent.msh", 1, "absent.msh"),
        ("inspect model.py", 1, "model.py"),
        ("inspect box.msh --weights cliped", 1, "Did you mean 'clipped'"),
        ("inspect box.msh --dimension 2", 1, "box.msh"),
        ("calibrate box.msh", 2, "--output"),
        ("calibrate box.msh -o box.msh", 1, "overwrite an input"),
        ("calibrate box.msh -o .", 1, "folder"),
        ("calibrate box.msh -o t.h5 --method lokal", 1, "Did you mean 'local'"),
        ("calibrate box.msh -o t.h5 --method fitted --samples 0", 1, "samples"),
        ("run absent.py", 1, "absent.py"),
        ("run model.py --size 3", 2, "after --"),
        ("run model.py --rates lokal", 1, "Did you mean 'local'"),
        ("run model.py --rates absent.h5", 1, "no file absent.h5"),
    ],
)
def test_a_mistake_gets_one_line(call, line, status, words):
    outcome = call(line)
    assert outcome[:2] == (status, "")
    [message] = outcome[2].splitlines()
    assert message.startswith("urdme-rates: error: ")
    assert words in message


@pytest.mark.parametrize(
    ("source", "status", "words"),
    [
        ("\n1 / 0", 1, "bad.py, line 2: ZeroDivisionError"),
        ("import urdme_rates as ur\n\nur.Species('A', -1)", 1, "bad.py, line 3: "),
        ("print 'old'", 1, "line 1"),
        ("raise SystemExit('No input.')", 1, "No input."),
        ("raise KeyboardInterrupt", 130, "interrupted"),
        ("", 0, "ran no simulation"),
    ],
)
def test_trouble_in_a_model_file_gets_one_line(call, folder, source, status, words):
    (folder / "bad.py").write_text(source)
    outcome = call("run bad.py")
    [message] = outcome[2].splitlines()
    assert outcome[0] == status
    assert words in message


def test_a_traceback_is_there_on_request(call, folder):
    (folder / "bad.py").write_text("1 / 0")
    assert "Traceback (most recent call last)" in call("run bad.py --traceback")[2]


@pytest.mark.parametrize(
    "line",
    [
        "inspect box.msh",
        "calibrate box.msh -o table.h5 --method fitted --samples 8 --trajectories 50",
        "run model.py --rates local -o result.h5",
    ],
)
def test_two_ranks_print_what_one_does(call, run_command, mpiexec, line):
    status, out, _ = call(line)
    process = run_command(mpiexec, "-n", 2, *COMMAND, *line.split())
    assert (process.returncode, process.stdout) == (status, out), process.stderr
    assert status == 0


@pytest.mark.parametrize("others", ["pass", "MPI.COMM_WORLD.recv(source=1)"])
def test_an_error_on_one_rank_ends_all_and_is_printed_once(run_command, mpiexec, folder, others):
    source = f"""\
        from mpi4py import MPI
        from urdme_rates.cli import failures
        failures._SECONDS_TO_WAIT_FOR_RANKS = {600 if others == "pass" else 0.1}
        assert MPI.COMM_WORLD.rank == 0
        {others}
    """
    (folder / "bad.py").write_text(textwrap.dedent(source))
    process = run_command(mpiexec, "-n", 2, *COMMAND, "run", "bad.py")
    assert process.returncode != 0
    assert process.stderr.count("bad.py, line 4: AssertionError") == 1
    assert "Traceback" not in process.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_progress_shows_on_a_terminal_and_not_in_a_log(
    run_command, child_environment, mpiexec, folder, ranks
):
    source = """\
        import time
        from urdme_rates.progress import progress_bar
        with progress_bar("Waiting", 2) as show_done:
            time.sleep(0.6)
            show_done(1)
    """
    (folder / "slow.py").write_text(textwrap.dedent(source))
    command = [*([mpiexec, "-n", "2"] if ranks > 1 else []), *COMMAND, "run", "slow.py"]
    logged = run_command(*command)
    assert logged.returncode == 0
    assert "Waiting" not in logged.stderr

    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    subprocess.run(
        command, stderr=terminal, env=child_environment, check=True, timeout=600, **quiet
    )
    assert os.read(screen, 10_000).count(b"Waiting:  50%") == 1
    os.close(terminal)
    os.close(screen)
