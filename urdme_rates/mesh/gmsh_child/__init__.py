"""Gmsh, run in a child process.

Gmsh keeps global state, takes over Ctrl-C, and may abort or exit; none of that reaches the
caller. The modules of this package run in the child.
"""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from urdme_rates.arrays import Arrays
from urdme_rates.errors import LimitError, MeshError, MissingDependencyError
from urdme_rates.storage.cache import load_npz

# With these, a Gmsh built with MPI would try to join the caller's job.
_MPI_VARIABLES = ("OMPI_", "PMI_", "PMIX_", "HYDRA_", "PRTE_", "ORTE_")
ERRORS = {error.__name__: error for error in (MeshError, LimitError, MissingDependencyError)}
INSTALL_ADVICE = "Install it with `pip install gmsh` or `apt install python3-gmsh`."


def run_gmsh(request: dict[str, Any]) -> Arrays:
    """`Mesh.to_arrays()` of the mesh that the child makes for this request."""
    from urdme_rates import limits

    if importlib.util.find_spec("gmsh") is None:
        raise MissingDependencyError(f"Meshing a shape needs Gmsh. {INSTALL_ADVICE}")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(_MPI_VARIABLES)}
    search_path = [*map(os.path.abspath, sys.path), str(Path(__file__).parents[3])]
    job = {**request, "path": search_path, "limits": [limits.MAX_VERTICES, limits.MAX_CELLS]}
    start = (
        "import json, sys; job = json.load(sys.stdin); sys.path[:] = job['path']; "
        f"from {__name__}.main import main; main(job)"
    )
    with tempfile.TemporaryDirectory(prefix="urdme-rates-") as folder:
        child = subprocess.run(
            [sys.executable, "-c", start],
            input=json.dumps(job),
            cwd=folder,
            env=environment,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
        arrays = load_npz(Path(folder, "mesh.npz"))
        if arrays is not None:
            return arrays
        report = Path(folder, "error.json")
        if report.exists():
            kind, message = json.loads(report.read_text())
            raise ERRORS.get(kind, MeshError)(message)
    last_words = child.stderr.strip().splitlines()[-1:]
    raise MeshError(
        f"Gmsh ended with status {child.returncode} before the mesh was made"
        f"{''.join(f' ({line})' for line in last_words)}. It may have run out of memory, or met "
        "an Exit command or a geometry that it cannot mesh."
    )
