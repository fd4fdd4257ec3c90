import sys
from pathlib import Path

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def test_the_engine_agrees_with_a_plain_next_subvolume_method(run_command):
    """The benchmark fails if their statistics differ, by chance once in 10,000 for a row."""
    script = BENCHMARKS / "engine_speed.py"
    finished = run_command(sys.executable, script, "--quick", "--workloads", "W2", "W3")
    assert finished.returncode == 0, finished.stderr
    assert "not PyURDME" in finished.stdout
    assert [line.split()[0] for line in finished.stdout.splitlines()[-2:]] == ["W2", "W3"]
