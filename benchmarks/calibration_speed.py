"""Calibration of a ball on one rank and on two: time, time a walker step, and memory a rank.

"fitted" takes 1,000 samples of 1,000 trajectories on 1e5 voxels, for which Hellander and Petzold
report 339 s. "local" is timed on the same mesh. Every rank has one thread.
"""

import argparse
import json
import sys
import time

from _processes import peak_bytes, run_on_ranks

import urdme_rates as ur
from urdme_rates.arrays import fingerprint
from urdme_rates.parallel import gather, world

METHODS = ("fitted", "local")


def measure(voxels: int, count: int) -> None:
    """Print one launch's figures as JSON. Meshing, assembly and compiling are not timed."""
    comm = world()
    operator = ur.jump_operator(ur.generate.ball(voxels=voxels))
    figures = {"voxels": operator.num_voxels}
    for method in METHODS:
        ur.calibrate(ur.generate.ball(), method, samples=2, threads=1, cache=False)
        wall, cpu = time.perf_counter(), time.process_time()
        table = ur.calibrate(
            operator, method, samples=count, trajectories=count, seed=1, threads=1, cache=False
        )
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        figures[method] = {
            "wall": wall,
            "cpu": sum(gather(comm, cpu)),
            "peak": max(gather(comm, peak_bytes())),
            "steps": int(table.measurements["steps"].sum()) if method == "fitted" else 0,
            "bits": fingerprint(sorted(table.measurements.items())),
        }
    if comm.rank == 0:
        print(json.dumps(figures))


def launch(ranks: int, task: str, quick: bool) -> str:
    return run_on_ranks(ranks, __file__, "--child", task, *["--quick"] * quick)


def compare(quick: bool) -> None:
    launch(1, "prepare", quick)  # fills the cache, so that assembly's memory is not counted
    runs = {ranks: json.loads(launch(ranks, "measure", quick).splitlines()[-1]) for ranks in (1, 2)}
    print(f"Ball of {runs[1]['voxels']:,} voxels, {runs[1]['fitted']['steps']:.3g} walker steps")
    for ranks, run in runs.items():
        fitted, local = run["fitted"], run["local"]
        print(
            f"{ranks} rank(s): fitted {fitted['wall']:.1f} s, "
            f"{1e9 * fitted['cpu'] / fitted['steps']:.2f} ns of CPU a step, "
            f"{fitted['peak'] / 1e6:.0f} MB a rank; local {local['wall']:.2f} s, "
            f"{local['wall'] / fitted['wall']:.3f} of fitted "
            f"({local['cpu'] / fitted['cpu']:.3f} in CPU time)"
        )
    for method in METHODS:
        one, two = runs[1][method], runs[2][method]
        if one["bits"] != two["bits"]:
            sys.exit(f"The {method} tables of one rank and two differ.")
        print(f"{method}: {one['wall'] / two['wall']:.2f} times faster on two ranks, same bits")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="7,000 voxels, 200 by 200")
    parser.add_argument("--child", choices=["prepare", "measure"], help=argparse.SUPPRESS)
    options = parser.parse_args()
    voxels, count = (7000, 200) if options.quick else (100_000, 1000)
    if options.child == "prepare":
        for size in (1000, voxels):
            ur.jump_operator(ur.generate.ball(voxels=size))
    elif options.child == "measure":
        measure(voxels, count)
    else:
        compare(options.quick)


if __name__ == "__main__":
    main()
