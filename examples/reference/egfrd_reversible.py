"""Make egfrd_reversible.csv: A + B <-> C in a periodic unit cube, by E-Cell4's eGFRD.

Needs only `pip install ecell4-base numpy`; the stored curve is from version 2.1.2.
"""

import argparse
from pathlib import Path

import numpy as np
from ecell4_base import core, egfrd

RADIUS, DIFFUSION, K_A, K_D, COMPLEXES = 5e-3, 1.0, 1.0, 15.0, 30
TIMES = np.linspace(0.02, 0.4, 20)


def trajectory(seed: int) -> list[int]:
    """Return the number of C at each of TIMES, from a start with every pair bound."""
    model = core.NetworkModel()
    a, b, c = (core.Species(name, RADIUS, DIFFUSION) for name in "ABC")
    for species in (a, b, c):
        model.add_species_attribute(species)
    model.add_reaction_rule(core.create_binding_reaction_rule(a, b, c, K_A))
    model.add_reaction_rule(core.create_unbinding_reaction_rule(c, a, b, K_D))
    generator = core.GSLRandomNumberGenerator()
    generator.seed(seed)
    world = egfrd.World(core.Real3(1, 1, 1), core.Integer3(4, 4, 4), generator)
    world.bind_to(model)
    world.add_molecules(c, COMPLEXES)
    simulator = egfrd.Simulator(world, model)
    simulator.initialize()
    counts = []
    for time in TIMES:
        while simulator.step(float(time)):
            pass
        counts.append(world.num_molecules_exact(c))
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trajectories", type=int, default=600)
    parser.add_argument("--output", type=Path, default=Path(__file__).with_suffix(".csv"))
    options = parser.parse_args()
    counts = np.array([trajectory(seed + 1) for seed in range(options.trajectories)])
    error = counts.std(axis=0, ddof=1) / np.sqrt(len(counts))
    np.savetxt(
        options.output,
        np.column_stack([TIMES, counts.mean(axis=0), error]),
        fmt="%.4f",
        delimiter=",",
        header=f"eGFRD, {len(counts)} trajectories\ntime,mean C,standard error",
    )


if __name__ == "__main__":
    main()
