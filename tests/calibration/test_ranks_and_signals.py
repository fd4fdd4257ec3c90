import signal

import numpy as np
import pytest

import urdme_rates as ur

LATTICE = """
import os, signal, sys
import numpy as np
import urdme_rates as ur
from urdme_rates.calibration.walkers import estimates
from urdme_rates.parallel import world

rank = world().rank
mesh = ur.generate.grid((5, 5, 5))
walk = estimates.search_and_return
"""
OPTIONS = {"samples": 40, "trajectories": 500, "seed": 3, "cache": False}


def assert_same_as_one_thread(path):
    expected = ur.calibrate(ur.generate.grid((5, 5, 5)), "fitted", threads=1, **OPTIONS)
    found = ur.RateTable.load(path)
    for name, values in expected.measurements.items():
        assert np.array_equal(found.measurements[name], values), name
    pair = (1.0, 2e-3, 1.0)
    assert np.array_equal(found.association_rates(*pair), expected.association_rates(*pair))


def test_two_ranks_give_the_same_bits_and_share_an_error(run_mpi, tmp_path):
    done = run_mpi(f"""{LATTICE}
ur.calibrate(mesh, "fitted", threads=2, **{OPTIONS}).save(f"table{{rank}}.h5")
np.save(f"exact{{rank}}", ur.hitting_times(mesh, range(20), "exact").tau_diff)

if rank == 1:
    estimates.search_and_return = lambda *_: 1 / 0
try:
    ur.hitting_times(mesh, range(20), trajectories=10**6)
except ZeroDivisionError:
    print("stopped", flush=True)
""")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("stopped") == 2
    exact = ur.hitting_times(ur.generate.grid((5, 5, 5)), range(20), "exact").tau_diff
    for rank in (0, 1):
        assert_same_as_one_thread(tmp_path / f"table{rank}.h5")
        assert np.array_equal(np.load(tmp_path / f"exact{rank}.npy"), exact)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_an_ended_calibration_resumes_to_the_same_bits(run_python, tmp_path, ending):
    script = f"""{LATTICE}
import pathlib, time
os.environ.update(URDME_RATES_CHECKPOINT_SECONDS="0", URDME_RATES_CACHE="cache")
first_run, calls = not os.path.exists("cache/checkpoints"), []

def end_on_the_tenth(*arguments):
    calls.append(1)
    if first_run and len(calls) == 10:
        while not list(pathlib.Path("cache").glob("checkpoints/*/tasks-*.npz")):
            time.sleep(0.01)
        os.kill(os.getpid(), {int(ending)})
        while not arguments[-1].is_set():
            time.sleep(0.01)
    return walk(*arguments)

signal.signal(signal.SIGINT, signal.default_int_handler)
estimates.search_and_return = end_on_the_tenth
ur.calibrate(mesh, "fitted", threads=1, **{OPTIONS}).save("table.h5")
print(len(calls))
"""
    assert run_python(script).returncode == -ending
    resumed = run_python(script)
    assert resumed.returncode == 0, resumed.stderr
    assert 31 <= int(resumed.stdout) < 40
    assert_same_as_one_thread(tmp_path / "table.h5")
