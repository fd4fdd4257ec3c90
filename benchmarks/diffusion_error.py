"""The measured diffusion error of both kinds of weights, on generated meshes and on your own."""

import argparse
import warnings
from pathlib import Path

import urdme_rates as ur


def meshes(quick, paths):
    for voxels in (1000,) if quick else (1000, 25_000):
        for shape in ("box", "ball", "dumbbell"):
            yield shape, getattr(ur.generate, shape)(voxels=voxels)
    if not quick:
        narrow = ur.generate.dumbbell(0.6, neck_radius=0.03, neck_length=0.1, voxels=25_000)
        yield "dumbbell, neck 1/20 of its width", narrow
    cube = ur.generate.box(voxels=1000)
    for factor in (2, 3, 1000):
        yield f"box, stretched {factor} times", ur.Mesh(cube.points * [factor, 1, 1], cube.cells)
    for path in paths:
        yield path.name, ur.Mesh.read(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="mesh files to add")
    parser.add_argument("--quick", action="store_true", help="small meshes only")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ur.AccuracyWarning)
    print("| Mesh | Voxels | Clipped | Consistent | Jumps, consistent / clipped |")
    print("|---|---|---|---|---|")
    for name, mesh in meshes(options.quick, options.files):
        clipped, consistent = (ur.jump_operator(mesh, each) for each in ("clipped", "consistent"))
        jumps = consistent.edge_weights.sum() / clipped.edge_weights.sum()
        print(
            f"| {name} | {mesh.num_voxels:,} | {clipped.diffusion_error:,.0%} "
            f"| {consistent.diffusion_error:,.2%} | {jumps:.2f} |"
        )


if __name__ == "__main__":
    main()
