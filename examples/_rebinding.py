"""Dissociation with fast rebinding, S1 -> S11 + S12 -> S2: the model, its theory and its error.

This is the second example of Hellander and Petzold, "Reaction rates for reaction-diffusion
kinetics on unstructured meshes", in a domain of volume 1.
"""

from __future__ import annotations

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import integrate, sparse, special

import urdme_rates as ur
from urdme_rates.arrays import FloatArray
from urdme_rates.calibration.closed_forms import collins_kimball, diffusion_limit

RADIUS = 2.5e-3
DIFFUSION = 1.0
K_SPLIT = 10.0
K_A = 1.0
MOLECULES = 100
TIMES = np.linspace(0.01, 2.0, 200)

SIGMA, D = 2 * RADIUS, 2 * DIFFUSION  # of the pair
SHAPES = {"cube": "box", "sphere": "ball", "dumbbell": "dumbbell"}


class Error(NamedTuple):
    """E, and the E that sampling noise alone would give on average."""

    value: float
    noise: float


def unit_volume_mesh(shape: str, voxels: int) -> ur.Mesh:
    """A "cube", "sphere" or "dumbbell" whose tetrahedra add up to volume 1."""
    mesh = getattr(ur.generate, SHAPES[shape])(voxels=voxels)
    return mesh if math.isclose(mesh.volume, 1) else mesh.scaled(mesh.volume ** (-1 / 3))


def build_model(mesh: ur.Mesh, *, molecules: int = MOLECULES, weights: str = "consistent"):
    model = ur.Model("rebinding", mesh=mesh, weights=weights)
    species = [ur.Species(name, DIFFUSION, RADIUS) for name in ("S1", "S11", "S12", "S2")]
    s1, s11, s12, s2 = species
    model.add_species(species)
    model.add_reaction(ur.Reaction("split", {s1: 1}, {s11: 1, s12: 1}, rate=K_SPLIT))
    model.add_reaction(ur.Reaction("bind", {s11: 1, s12: 1}, {s2: 1}, rate=K_A, intrinsic=True))
    model.set_initial_condition_scatter({s1: molecules})
    model.timespan(np.append(0.0, TIMES))
    return model


def simulate(model, rates, trajectories: int, *, seed: int = 1, **options) -> FloatArray:
    """S2 at `TIMES`, (trajectories, times)."""
    result = model.run(trajectories, seed=seed, rates=rates, record="totals", **options)
    return result.totals("S2")[:, 1:]


def relative_error(s2: FloatArray) -> Error:
    """The paper's E: the mean over time of |mean S2 - theory| / theory."""
    stderr = s2.std(axis=0, ddof=1) / math.sqrt(len(s2))
    return Error(
        value=float(np.mean(np.abs(s2.mean(axis=0) / theory() - 1))),
        noise=float(np.mean(stderr / theory())) * math.sqrt(2 / math.pi),
    )


@cache
def theory() -> FloatArray:
    """Mean S2 at `TIMES` for hard spheres, with no walls.

    A pair released in contact has rebound after t with probability p (1 - erfcx(alpha sqrt(t))).
    The other 1 - p escape, and react as a well-mixed population at the Collins-Kimball constant.
    """
    limit = diffusion_limit(SIGMA, D)
    p = K_A / (K_A + limit)
    alpha = (1 + K_A / limit) * math.sqrt(D) / SIGMA

    def rebound_by(time: float) -> float:
        def density(root_of_age: float) -> float:  # smooth in the square root of a pair's age
            release = K_SPLIT * math.exp(-K_SPLIT * (time - root_of_age**2))
            return 2 * root_of_age * release * p * (1 - special.erfcx(alpha * root_of_age))

        return integrate.quad(density, 0, math.sqrt(time), points=[10 / alpha])[0]

    return MOLECULES * np.array([rebound_by(time) for time in TIMES]) + _bound_after_escape(1 - p)


def egfrd() -> tuple[FloatArray, FloatArray]:
    """Mean S2 at `TIMES` from a particle simulator, and its standard error."""
    path = Path(__file__).parent / "reference" / "rebinding_egfrd.csv"
    _, mean, stderr = np.loadtxt(path, delimiter=",", unpack=True)
    return mean, stderr


def _bound_after_escape(escape: float) -> FloatArray:
    """The master equation for (S1, free pairs); the mean count of pairs that met again."""
    counts = np.arange(MOLECULES + 1.0)
    down, same = sparse.eye(len(counts), k=1), sparse.eye(len(counts))
    split = sparse.diags(K_SPLIT * counts)
    meet = sparse.diags(collins_kimball(K_A, SIGMA, D) * counts**2)
    generator = (
        sparse.kron(down @ split, escape * down.T + (1 - escape) * same)
        - sparse.kron(split, same)
        + sparse.kron(same, (down - same) @ meet)
    ).tocsr()
    start = np.outer(counts == MOLECULES, counts == 0).ravel().astype(float)
    states = integrate.solve_ivp(
        lambda _, state: generator @ state,
        (0, TIMES[-1]),
        start,
        t_eval=TIMES,
        atol=1e-12,
        rtol=1e-8,
    ).y
    free = counts @ states.reshape(len(counts), len(counts), len(TIMES)).sum(axis=0)
    return MOLECULES * escape * -np.expm1(-K_SPLIT * TIMES) - free
