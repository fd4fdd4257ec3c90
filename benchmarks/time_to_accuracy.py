"""CPU time to E <= 1% on the rebinding example: local rates, the paper's route, and eGFRD.

Set-up is the jump operator and the calibration, with no cache. Every route needs the same number
of trajectories to bring the noise under a third of 1%, since they sample the same variance.
"""

from __future__ import annotations

import argparse
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import urdme_rates as ur

sys.path.insert(0, str(Path(__file__).parent.parent / "examples"))
import _rebinding as rebinding

NOISE = 0.01 / 3


class Route(NamedTuple):
    name: str
    setup: float
    trajectory: float
    with_voxels: float
    error: rebinding.Error | None


def timed(function):
    start = time.process_time()
    value = function()
    return value, time.process_time() - start


def on_mesh(mesh: ur.Mesh, method: str, count: int, **calibration) -> Route:
    table, setup = timed(lambda: ur.calibrate(mesh, method, threads=1, **calibration))
    model = rebinding.build_model(mesh)
    s2, totals = timed(lambda: rebinding.simulate(model, table, count, threads=1))
    _, voxels = timed(lambda: model.run(count, seed=1, rates=table, threads=1))
    name = f"{method}, {mesh.num_voxels:,} voxels"
    error = rebinding.relative_error(s2)
    return Route(name, setup, totals / count, voxels / count, error)


def egfrd(python: str, trajectories: int) -> Route | None:
    constants = (rebinding.RADIUS, rebinding.DIFFUSION, rebinding.K_SPLIT, rebinding.K_A)
    arguments = (trajectories, rebinding.TIMES[-1], rebinding.MOLECULES, *constants)
    script = Path(__file__).with_name("_egfrd_rebinding.py")
    done = subprocess.run(
        [python, script, *map(str, arguments)], capture_output=True, text=True, check=False
    )
    if done.returncode:
        print(f"eGFRD is left out: {done.stderr.strip().splitlines()[-1]}. See --egfrd-python.")
        return None
    seconds = float(done.stdout.split()[-1])
    return Route("eGFRD", 0.0, seconds, seconds, None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="7,000 voxels as finest; no eGFRD")
    parser.add_argument("--egfrd-python", default=sys.executable, help="one with ecell4-base")
    options = parser.parse_args()
    sizes = (300, 1000, 7000 if options.quick else 240_000)
    tiny, coarse, fine = (rebinding.unit_volume_mesh("cube", size) for size in sizes)
    os.environ["URDME_RATES_CACHE"] = "off"
    few = {"samples": 50, "trajectories": 200}
    on_mesh(tiny, "local", 2)  # imports and compiling belong to neither route
    on_mesh(tiny, "fitted", 2, **few)

    count = 200 if options.quick else 5000
    local = on_mesh(coarse, "local", count)
    routes = [local, on_mesh(fine, "fitted", count // 20, **(few if options.quick else {}))]
    routes += filter(None, [None if options.quick else egfrd(options.egfrd_python, 5)])
    needed = math.ceil(count * (local.error.noise / NOISE) ** 2)

    print(f"CPU seconds; in brackets, times the first row. {needed} trajectories are needed.")
    headings = ("set-up", "one trajectory", "with voxel output", "all, with set-up")
    print(f"{'':24}{'E':>7}{headings[0]:>8}" + "".join(f"{each:>22}" for each in headings[1:]))
    costs = [(r.trajectory, r.with_voxels, r.setup + needed * r.trajectory) for r in routes]
    for route, own in zip(routes, costs, strict=True):
        error = f"{route.error.value:.2%}" if route.error else ""
        cells = (f"{a:.3g} ({a / b:,.0f})" for a, b in zip(own, costs[0], strict=True))
        print(f"{route.name:24}{error:>7}{route.setup:8.2f}" + "".join(f"{c:>22}" for c in cells))


if __name__ == "__main__":
    main()
