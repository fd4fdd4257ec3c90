"""Ensembles over ranks, and ones that are interrupted."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support.models import binding_model

import urdme_rates as ur

PREAMBLE = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parent.parent)!r})
import urdme_rates as ur
from support.models import binding_model
from urdme_rates.parallel import gather, world
model = binding_model()
"""


def states(result):
    return np.array([each.get_species("A") for each in result])


def test_two_ranks_give_the_ensemble_of_one_process(run_mpi, tmp_path):
    done = run_mpi(
        PREAMBLE
        + """
rank = world().rank
model.run(5, seed=3, rates="local").save(f"rank{rank}.h5")
model.run(5, seed=3, rates="local", output="streamed.h5")
assert len(set(gather(world(), model.run(1).seed))) == 1
try:
    model.run(2, seed=rank)
except ur.ModelError as error:
    assert "different models" in str(error)
else:
    sys.exit("ranks with different seeds ran")
"""
    )
    assert done.returncode == 0, done.stderr
    alone = states(binding_model().run(5, seed=3, rates="local"))
    for name in ("rank0.h5", "rank1.h5", "streamed.h5"):
        np.testing.assert_array_equal(states(ur.Result.load(tmp_path / name)), alone)


# Trajectory 4 waits to be killed. On the second try, those before it must not run again.
INTERRUPTED = """
import pathlib, time
from urdme_rates.simulation.ensemble import Ensemble
simulate, waiting = Ensemble._simulate, pathlib.Path("waiting")
resumed = waiting.exists()

def watched(self, index, *arguments):
    assert not resumed or index >= 4
    if index == 4 and not resumed:
        while not OUTPUT and len({
            name.split("/")[0]
            for path in pathlib.Path("cache").rglob("tasks-*.npz")
            for name in __import__("numpy").load(path).files if "/" in name
        }) < 4:
            time.sleep(0.02)
        waiting.touch()
        time.sleep(600)
    return simulate(self, index, *arguments)

Ensemble._simulate = watched
model.run(8, seed=3, threads=1, output=OUTPUT).save("result.h5")
"""


def start(script, folder, environment):
    """Start a script, and return once it has made the file `waiting`."""
    (folder / "run.py").write_text(script)
    process = subprocess.Popen(
        [sys.executable, "run.py"], cwd=folder, env=environment, stderr=subprocess.PIPE, text=True
    )
    deadline = time.monotonic() + 300
    while not (folder / "waiting").exists():
        if process.poll() is not None or time.monotonic() > deadline:
            process.kill()
            pytest.fail(process.communicate()[1])
        time.sleep(0.05)
    return process


@pytest.mark.parametrize("output", [None, "result.h5"])
def test_a_killed_ensemble_resumes_to_the_same_bits(
    output, tmp_path, child_environment, run_command
):
    child_environment["URDME_RATES_CACHE"] = str(tmp_path / "cache")
    child_environment["URDME_RATES_CHECKPOINT_SECONDS"] = "0"
    (tmp_path / "result.h5").write_text("an earlier file")
    script = f"{PREAMBLE}OUTPUT = {output!r}{INTERRUPTED}"
    with start(script, tmp_path, child_environment) as process:
        process.kill()
    assert (tmp_path / "result.h5").read_text() == "an earlier file"
    done = run_command(sys.executable, "run.py")
    assert done.returncode == 0, done.stderr
    expected = states(binding_model().run(8, seed=3))
    np.testing.assert_array_equal(states(ur.Result.load(tmp_path / "result.h5")), expected)
    assert not [*tmp_path.rglob("tasks-*"), *tmp_path.glob("*.parts")]


def test_ctrl_c_stops_an_endless_run(tmp_path, child_environment):
    script = (
        PREAMBLE
        + """
import pathlib, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
model.run()
model.timespan([0, 1e12])
threading.Timer(0.5, pathlib.Path("waiting").touch).start()
model.run(4)
"""
    )
    with start(script, tmp_path, child_environment) as process:
        process.send_signal(signal.SIGINT)
        try:
            assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()
