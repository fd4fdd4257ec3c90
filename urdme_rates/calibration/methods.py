"""`calibrate`: measure a mesh by one of the four methods."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from urdme_rates.arrays import Arrays
from urdme_rates.calibration import options
from urdme_rates.calibration.hitting import DEFAULT_CUTOFF, warn_of_unreached
from urdme_rates.calibration.parts import members_of_parts
from urdme_rates.calibration.table import METHODS, RateTable
from urdme_rates.errors import CalibrationError, Notice, unknown, warn
from urdme_rates.parallel import Comm, collective, world
from urdme_rates.storage import cached_arrays

if TYPE_CHECKING:
    from urdme_rates.diffusion import JumpOperator
    from urdme_rates.mesh import Mesh

_FITTED_REVISION = 2


def calibrate(
    mesh: Mesh | JumpOperator,
    method: str = "local",
    *,
    weights: str | None = None,
    samples: int = 1000,
    trajectories: int = 1000,
    seed: int | None = 0,
    c1: float = DEFAULT_CUTOFF,
    c2: float = DEFAULT_CUTOFF,
    comm: Comm | None = None,
    threads: int | None = None,
    cache: bool = True,
) -> RateTable:
    """The rate table of a mesh or of a jump operator. Collective under MPI.

    "local" solves a small problem around every voxel, and is the most accurate. "fitted" runs
    the paper's Algorithm 3 (`trajectories`, `seed`, `c1`, `c2`) on `samples` voxels of each
    connected part and fits 1 / k to the voxel volume. "cartesian" treats each voxel as a square
    or cube. "collins-kimball" corrects nothing.

    `weights` is "consistent" unless an operator says otherwise. `cache=False` measures afresh.
    The table does not depend on the number of ranks or threads.
    """
    comm = world(comm)
    with collective(comm):
        if method not in METHODS:
            raise CalibrationError(unknown("calibration method", method, METHODS))
        if method == "fitted":
            samples = options.checked_count("samples", samples, 2)
            settings = options.checked_walker_settings(trajectories, seed, c1, c2, comm)
        operator = options.as_operator(mesh, weights)
        _give_notices(operator, method)

        measurements: Arrays = {}
        if operator.dimension > 1 and method in ("fitted", "local"):
            if method == "fitted":
                key: tuple[object, ...] = (_FITTED_REVISION, samples, *settings)
                measure = partial(_measure_samples, operator, samples, settings)
            else:
                from urdme_rates.calibration import local

                key = (local.REVISION,)
                measure = partial(local.measure_local, operator)
            build = partial(measure, comm=comm, threads=threads)
            key = (method, operator.fingerprint, *key)
            measurements = cached_arrays("tables", key, build, comm=comm) if cache else build()
        if "unreached" in measurements:
            warn_of_unreached(measurements["samples"], measurements["unreached"])

    return RateTable(
        method=method,
        weights=operator.weights,
        dimension=operator.dimension,
        voxels=operator.voxels,
        volumes=operator.volumes,
        parts=operator.parts,
        mesh_fingerprint="" if operator.mesh is None else operator.mesh.fingerprint,
        operator_fingerprint=operator.fingerprint,
        seed=settings.seed if method == "fitted" else None,
        measurements=measurements,
    )


def _give_notices(operator: JumpOperator, method: str) -> None:
    if method == "collins-kimball":
        return
    part_count = int(operator.parts.max()) + 1
    if operator.dimension == 1:
        warn(
            f"In 1D the rates k_a / V converge as they are, so {method!r} corrects nothing.", Notice
        )
    elif part_count > 1:
        warn(
            f"This domain has {part_count} parts that share no vertex. No molecule moves between "
            "them, so each is calibrated alone.",
            Notice,
        )


def _measure_samples(
    operator: JumpOperator,
    samples: int,
    settings: options.WalkerSettings,
    *,
    comm: Comm,
    threads: int | None,
) -> Arrays:
    from urdme_rates.calibration.walkers import estimate_hitting_times

    lots = np.random.default_rng(settings.seed).random(operator.num_voxels)
    chosen = [each[np.argsort(lots[each])[:samples]] for each in members_of_parts(operator.parts)]
    voxels = np.sort(np.concatenate(chosen))
    return {
        **estimate_hitting_times(operator, voxels, settings, comm, threads),
        "samples": voxels,
        "total_rates": operator.total_rates[voxels],
        "trajectories": np.array(settings.trajectories),
        "cutoffs": np.array(settings.cutoffs),
    }
