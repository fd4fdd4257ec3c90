"""CPU time and peak memory of reading a Gmsh text file: first, cached, and by meshio.

The times include the voxel volumes and the fingerprint, but meshio's is parsing alone.
Each is measured in a process of its own.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from pathlib import Path

import meshio
from _processes import peak_bytes

import urdme_rates as ur


def write_ball(voxels, path):
    ur.generate.ball(voxels=voxels).write(path)


def read_with_meshio(path):
    meshio.read(path, "gmsh")


def read(path):
    os.environ["URDME_RATES_CACHE"] = str(path.parent)
    mesh = ur.Mesh.read(path)
    return mesh.volume, mesh.fingerprint


def measure(function, *arguments):
    import urdme_rates.mesh  # noqa: F401  (not part of the time)

    start = time.process_time()
    function(*arguments)
    return time.process_time() - start, peak_bytes() / 1e9


def in_child(*task):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, task)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small meshes")
    sizes = (1000, 7000) if parser.parse_args().quick else (100_000, 1_000_000)
    firsts = []
    for voxels in sizes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "ball.msh")
            in_child(write_ball, voxels, path)
            print(f"{voxels:,} voxels, {path.stat().st_size / 1e6:.0f} MB")
            runs = {"first": in_child(read, path), "cached": in_child(read, path)}
            if voxels == sizes[0]:
                runs["meshio"] = in_child(read_with_meshio, path)
        firsts.append(runs["first"][0])
        for name, (seconds, gigabytes) in runs.items():
            ratio = seconds / firsts[-1]
            print(f"  {name:7}{seconds:6.2f} s  {ratio:5.2f} x first  {gigabytes:5.2f} GB")
    print(f"{sizes[1] / sizes[0]:g} times the voxels: {firsts[1] / firsts[0]:.1f} times the time")


if __name__ == "__main__":
    main()
