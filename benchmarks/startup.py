"""Time and peak memory from a mesh file to the first event, and the time to import the package.

Each figure comes from a fresh process. "Cold" has an empty urdme-rates cache, but the kernels
and forms that are compiled once for an installation are in place.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _processes import peak_bytes

import urdme_rates as ur

WARM_UP_VOXELS = 1000


def run_until_first_events(path):
    """What the child process does. Prints its stages' seconds and its peak memory."""
    stages, last = {}, time.perf_counter()

    def finish(stage):
        nonlocal last
        stages[stage], last = time.perf_counter() - last, time.perf_counter()

    mesh = ur.Mesh.read(path)
    finish("read")
    operator = ur.jump_operator(mesh)
    finish("operator")
    model = ur.Model(mesh=mesh)
    A, B, C = (ur.Species(name, diffusion_constant=1.0, reaction_radius=5e-4) for name in "ABC")
    model.add_species([A, B, C])
    model.add_reaction(ur.Reaction("bind", {A: 1, B: 1}, {C: 1}, rate=1.0, intrinsic=True))
    model.set_initial_condition_scatter({A: 100, B: 100})
    model.timespan([0.0, 1 / operator.total_rates.mean()])  # about one jump a molecule
    assert model.run(seed=1, rates="local").events[0] > 0
    finish("rates and run")
    print(json.dumps({"stages": stages, "bytes": peak_bytes(), "error": operator.diffusion_error}))


def timed_python(*arguments, **environment):
    """Wall seconds, CPU seconds and stdout of a fresh Python."""
    start, cpu = time.perf_counter(), sum(os.times()[2:4])
    command, variables = [sys.executable, *map(str, arguments)], {**os.environ, **environment}
    output = subprocess.run(command, env=variables, stdout=subprocess.PIPE, text=True, check=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - cpu, output.stdout


def start_once(path, cache):
    wall, cpu, output = timed_python(
        __file__, "--child", path, URDME_RATES_CACHE=str(cache), NUMBA_DEBUG_CACHE="1"
    )
    figures = json.loads(output.splitlines()[-1])
    return {**figures, "wall": wall, "cpu": cpu, "compiled": output.count("data saved to")}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small meshes")
    parser.add_argument("--voxels", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        return run_until_first_events(options.child)

    imports = [timed_python("-c", "import urdme_rates")[0] for _ in range(3)]
    print(f"import urdme_rates, with Python's own start: {min(imports):.2f} s (target 0.5)")
    cold = {}
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "ball.msh")
        ur.generate.ball(voxels=WARM_UP_VOXELS).write(path)
        start_once(path, Path(scratch, "warm-up"))
        print(
            "   voxels  cache   wall s   CPU s  peak GB  compilations  diffusion error  stages, s"
        )
        for voxels in [1000, 7000] if options.quick else options.voxels:
            ur.generate.ball(voxels=voxels).write(path)
            for state in ("cold", "warm"):
                run = start_once(path, Path(scratch, str(voxels)))
                cold.setdefault(voxels, run["wall"])
                stages = ", ".join(f"{name} {took:.1f}" for name, took in run["stages"].items())
                print(
                    f"{voxels:9,}  {state:5}  {run['wall']:7.1f} {run['cpu']:7.1f}  "
                    f"{run['bytes'] / 1e9:7.2f}  {run['compiled']:12}  "
                    f"{run['error']:15.2%}  {stages}"
                )
    small, large = min(cold), max(cold)
    print(
        f"Cold, {large:,} voxels take {cold[large] / cold[small]:.1f} times as long as {small:,}."
    )
    print("Targets: 15 s cold and 2 s warm at 100,000; 13 times that and 4 GB at 1,000,000.")


if __name__ == "__main__":
    main()
