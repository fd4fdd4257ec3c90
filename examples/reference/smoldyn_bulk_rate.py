"""Make smoldyn_bulk_rate.csv: the rate of A + B -> C in a unit cube, by Smoldyn.

Needs only `pip install smoldyn numpy`; the stored rates are from version 2.76 on Python 3.10.
Smoldyn is given the Collins-Kimball constant of k_a = 1, sigma = 5e-3 and D = 1 + 1, and
picks the binding radius that yields it at this time step. The periodic cube has no wall, so
the ratio of the two rates is the wall's effect alone.
"""

import argparse
import math
from pathlib import Path

import numpy as np
import smoldyn

RATE = 1 / (1 / 1.0 + 1 / (4 * math.pi * 5e-3 * 2.0))
PAIRS, TIME_STEP = 400, 2e-6
TIMES = np.linspace(0.005, 0.06, 56)


def trajectory(walls: str, seed: int) -> list[int]:
    """Return the number of A at each of TIMES. `walls` is "r" (reflecting) or "p" (periodic)."""
    simulation = smoldyn.Simulation(
        low=[0, 0, 0], high=[1, 1, 1], boundary_type=walls, seed=seed, log_level=3
    )
    simulation.setFlags("q")
    a, b = (simulation.addSpecies(name, difc=1.0) for name in "AB")
    a.addToSolution(PAIRS)
    b.addToSolution(PAIRS)
    simulation.addReaction("bind", subs=[a, b], prds=[], rate=RATE)
    simulation.setPartitions("boxsize", 0.05)
    counts = []
    for time in TIMES:
        simulation.runUntil(float(time), TIME_STEP, display=False)
        counts.append(simulation.getMoleculeCount("A", smoldyn._smoldyn.MolecState.all))
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trajectories", type=int, default=170)
    parser.add_argument("--output", type=Path, default=Path(__file__).with_suffix(".csv"))
    options = parser.parse_args()
    columns = [TIMES]
    for walls in "rp":
        seeds = range(1, options.trajectories + 1)
        counts = np.array([trajectory(walls, seed) for seed in seeds], dtype=float)
        columns += [counts.mean(axis=0), (counts**2).mean(axis=0)]
    np.savetxt(
        options.output,
        np.column_stack(columns),
        fmt="%.4f",
        delimiter=",",
        header=f"Smoldyn, {options.trajectories} trajectories for each kind of wall\n"
        "time,reflecting mean A,reflecting mean A*B,periodic mean A,periodic mean A*B",
    )


if __name__ == "__main__":
    main()
