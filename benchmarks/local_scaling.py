"""Time and memory of all local radii on a ball of 1e5 voxels and on one of 1e6.

Linear cost would make both ratios 10, and the target is at most 13. Memory is the peak that the
call allocates in NumPy arrays, on top of the mesh and its operator.
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
from typing import NamedTuple

import urdme_rates as ur
from urdme_rates.calibration.local import measure_local


class Cost(NamedTuple):
    voxels: int
    seconds: float
    cpu_seconds: float
    megabytes: float


def cost(voxels: int, threads: int | None) -> Cost:
    op = ur.jump_operator(ur.generate.ball(voxels=voxels))
    # Traced apart from the timed run, which tracing would slow. This run also finds the wall.
    tracemalloc.start()
    measure_local(op, threads=threads)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    wall, cpu = time.perf_counter(), time.process_time()
    measure_local(op, threads=threads)
    return Cost(op.num_voxels, time.perf_counter() - wall, time.process_time() - cpu, peak / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="1e3 and 7e3 voxels")
    parser.add_argument("--threads", type=int, help="default: all cores")
    options = parser.parse_args()
    measure_local(ur.jump_operator(ur.generate.grid((2, 2, 2))))  # imports are not the method's
    sizes = (1000, 7000) if options.quick else (100_000, 1_000_000)
    small, large = (cost(size, options.threads) for size in sizes)
    print(f"{'':8}{'voxels':>10}{'wall s':>10}{'CPU s':>10}{'MB':>10}")
    for each in (small, large):
        print("{:8}{:10,}{:10.2f}{:10.2f}{:10.1f}".format("", *each))
    print(f"{'ratio':8}" + "".join(f"{b / a:10.1f}" for a, b in zip(small, large, strict=True)))


if __name__ == "__main__":
    main()
