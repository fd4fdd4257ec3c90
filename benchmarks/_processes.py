"""What benchmarks need to measure a fresh process."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path


def peak_bytes() -> int:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux ru_maxrss starts from the parent's peak.
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def run_on_ranks(ranks: int, *arguments: str) -> str:
    """The output of Python with these arguments, on one BLAS thread a rank."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    launcher = [mpiexec, "-n", str(ranks)] if ranks > 1 else []
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    environment = {**os.environ, **as_root, "OMP_NUM_THREADS": "1"}
    command = [*launcher, sys.executable, *arguments]
    return subprocess.check_output(command, env=environment, text=True)
