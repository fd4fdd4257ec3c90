"""How ensembles scale over two threads and two ranks, and how their memory grows.

Each case is a fresh process that runs the rebinding example. Its time is the better wall time of
two calls of `Model.run`, and its memory the peak resident size. A shared machine's speed drifts,
so the cases take turns, and a gain is the median over five rounds.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from _processes import peak_bytes, run_on_ranks

from urdme_rates.parallel import world

sys.path.insert(0, str(Path(__file__).parent.parent / "examples"))
import _rebinding as rebinding


def run_case(voxels, trajectories, *, molecules=100, end=2.0, times=201, repeats=1, **options):
    model = rebinding.build_model(rebinding.unit_volume_mesh("cube", voxels), molecules=molecules)
    model.timespan(np.linspace(0, end, times))
    model.voxel_rates("local")
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        model.run(trajectories, seed=1, rates="local", **options)
        seconds.append(time.perf_counter() - start)
    if world().rank == 0:
        print(min(seconds), peak_bytes() / 1e6)


def measure(ranks: int = 1, **case) -> tuple[float, float]:
    """Seconds and megabytes."""
    seconds, megabytes = run_on_ranks(ranks, __file__, "--case", json.dumps(case)).split()
    return float(seconds), float(megabytes)


def compare_speed(voxels: int, trajectories: int, rounds: int) -> None:
    case = {"voxels": voxels, "trajectories": trajectories, "record": "totals", "repeats": 2}
    splits = ((1, 1), (1, 2), (2, 1))
    seconds = np.array(
        [
            [measure(ranks, threads=threads, **case)[0] for ranks, threads in splits]
            for _ in range(rounds)
        ]
    )
    print(f"{trajectories:,} trajectories on {voxels:,} voxels: {np.median(seconds[:, 0]):.2f} s")
    for name, gains in zip(("threads", "ranks"), seconds[:, 0] / seconds[:, 1:].T, strict=True):
        least, median, most = np.percentile(gains, (0, 50, 100))
        print(f"  two {name}: {median:.2f} times faster ({least:.2f} to {most:.2f})")


def compare_memory(voxels: int, all_times: tuple[int, int]) -> None:
    case = {"voxels": voxels, "trajectories": 1, "molecules": 4 * voxels, "end": 0.002}
    measure(record="totals", **case)  # fills the cache, so that no case pays for assembly
    print(f"Peak MB with {4 * voxels:,} molecules on {voxels:,} voxels:")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "result.h5")
        for times in all_times:
            totals, streamed, held = (
                measure(times=times, **case, **options)[1]
                for options in ({"record": "totals"}, {"output": str(output)}, {})
            )
            print(
                f"  {times:5,} output times: totals {totals:.0f}, voxels streamed {streamed:.0f} "
                f"(file {output.stat().st_size / 1e6:.0f}), voxels in memory {held:.0f}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small mesh and few trajectories")
    parser.add_argument("--case", type=json.loads, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.case:
        run_case(**options.case)
    elif options.quick:
        compare_speed(1000, 100, 1)
        compare_memory(1000, (20, 200))
    else:
        compare_speed(1000, 5000, 5)
        compare_speed(25_000, 1000, 5)
        compare_memory(25_000, (400, 4000))


if __name__ == "__main__":
    main()
