"""The paper's Algorithm 3, with standard errors. With infinite cutoffs it is Algorithms 1 and 2."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from urdme_rates.arrays import Arrays, FloatArray, IntArray
from urdme_rates.calibration.walkers.graph import WalkerGraph, Walks
from urdme_rates.errors import CalibrationError
from urdme_rates.parallel import Comm, StopFlag, map_tasks
from urdme_rates.storage import Checkpoint

if TYPE_CHECKING:
    from urdme_rates.diffusion import JumpOperator

_REVISION = 1
_WALKERS_PER_TASK = 4096


class _Means(NamedTuple):
    """Means over walkers, each (voxels,), of the time t and of a = 1 if it arrived, else 0."""

    t: FloatArray
    a: FloatArray
    tt: FloatArray
    ta: FloatArray

    def variance(self, weight: FloatArray) -> FloatArray:
        """That of t - weight * a."""
        square = self.tt - 2 * weight * self.ta + weight**2 * self.a
        return np.maximum(square - (self.t - weight * self.a) ** 2, 0.0)


def estimate_hitting_times(
    operator: JumpOperator,
    voxels: IntArray,
    trajectories: int,
    seed: int,
    cutoffs: tuple[float, float],
    comm: Comm,
    threads: int | None,
) -> Arrays:
    """The fields of `HittingTimes`, other than `voxels`."""
    graph = WalkerGraph(operator)
    parts, total_rates, dimension = operator.parts, operator.total_rates, operator.dimension
    domain_volumes = np.bincount(parts, operator.volumes)[parts[voxels]]
    crossing_times = domain_volumes ** (2 / dimension) / (2 * dimension)
    batches = math.ceil(trajectories / _WALKERS_PER_TASK)

    def walk_batch(task: int, stop: StopFlag) -> Arrays:
        index, batch = divmod(task, batches)
        voxel = int(voxels[index])
        count = min(_WALKERS_PER_TASK, trajectories - batch * _WALKERS_PER_TASK)
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(voxel, batch)))
        search_limit, return_limit = (cutoff * crossing_times[index] for cutoff in cutoffs)
        starts = graph.uniform_starts(parts[voxel], count, rng)
        search = back = graph.walk(starts, voxel, rng, stop, time_limit=search_limit)
        if total_rates[voxel] > 0:
            wait = 1 / total_rates[voxel]  # t1 starts with the jump out of the voxel
            home, limit = np.full(count, voxel), wait + return_limit
            back = graph.walk(home, voxel, rng, stop, time_limit=limit, leave_first=True)
            back = back._replace(times=back.times - wait)
        return {"sums": np.array([_sums(search), _sums(back)])}

    key = (_REVISION, operator.fingerprint, voxels, trajectories, seed, cutoffs)
    tasks = map_tasks(
        walk_batch,
        len(voxels) * batches,
        comm=comm,
        threads=threads,
        label="Walkers",
        checkpoint=Checkpoint("walkers", key),
    )
    sums = np.array([task["sums"] for task in tasks]).reshape(len(voxels), batches, 2, 5).sum(1)
    search, back = (_Means(*(sums[:, phase, :4].T / trajectories)) for phase in (0, 1))

    hopeless = (search.a == 0) & (back.a == 1)
    if hopeless.any():
        raise CalibrationError(
            f"Of {trajectories} walkers each way, none reached voxel {voxels[hopeless][0]} in time "
            "and none got away from it, so nothing is known of it. Raise `trajectories` or `c1`."
        )
    away = domain_volumes / operator.volumes[voxels] - 1
    exact_t1 = _ratio(away, total_rates[voxels])
    return {
        **_estimates(search, back, exact_t1, trajectories),
        "steps": sums[:, :, 4].sum(1).astype(np.int64),
    }


def _sums(walks: Walks) -> list[float]:
    times, arrived, _, steps = walks
    return [times.sum(), arrived.sum(), (times**2).sum(), times[arrived].sum(), steps]


def _estimates(search: _Means, back: _Means, exact_t1: FloatArray, count: int) -> Arrays:
    """A walker that runs out of time is well mixed, so it has tau_diff still to go.

    That gives tau_diff = t + (1 - a) tau_diff for the search, and t1 = t + (1 - a) tau_diff for
    the way back. Where no search arrived, the second gives tau_diff from the exact t1. Standard
    errors are by the delta method.
    """
    unreached = search.a == 0
    escaped = 1 - back.a
    tau_diff = np.where(unreached, _ratio(exact_t1 - back.t, escaped), _ratio(search.t, search.a))
    search_error = np.sqrt(search.variance(tau_diff) / (count - 1))
    back_error = np.sqrt(back.variance(tau_diff) / (count - 1))
    tau_error = np.where(unreached, _ratio(back_error, escaped), _ratio(search_error, search.a))
    return {
        "tau_diff": tau_diff,
        "t1": back.t + escaped * tau_diff,
        "tau_diff_stderr": tau_error,
        "t1_stderr": np.where(unreached, 0.0, np.hypot(back_error, escaped * tau_error)),
        "unreached": unreached,
    }


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)
