"""Weights that are not negative, yet treat linear fields as the finite-element weights do.

With w0 the finite-element weights, s their local size, d the edges' spans and u = w - w0, this
minimises sum((u / s)^2) subject to

    w >= 0.05 max(w0, 0)                  the graph stays connected,
    sum of u d at each voxel = 0          no drift is added,
    sum of u d d^T over each part = 0     no diffusivity is added.

On a flat mesh with walls the last follows from the second, but only through the walls, which an
iteration takes long to feel; on a periodic mesh it does not follow at all.

The dual is solved by Nesterov's method on a fixed schedule. Unlike a line search, that does not
amplify round-off, so units and vertex order do not change the answer. Local steps alone would
leave a narrow neck nearly as clipped, so some steps also solve a Poisson problem, which carries
the drift across the whole mesh at once.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from urdme_rates.arrays import FloatArray, IntArray
from urdme_rates.diffusion import graph, kernels
from urdme_rates.diffusion.edges import Edges
from urdme_rates.diffusion.solve import Inverse, worth_factoring
from urdme_rates.mesh.geometry import pad_to_3d
from urdme_rates.progress import progress_bar

_RIDGE = 1e-6
_LARGE_MESH_EDGES = 100_000
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


class _Steps(NamedTuple):
    """Step lengths. The iteration converges if 2 drift + poisson + diffusivity is at most 1."""

    drift: float
    poisson: float
    diffusivity: float


_LOCAL, _GLOBAL = _Steps(0.45, 0.0, 0.1), _Steps(0.1, 0.78, 0.02)
_Schedule = tuple[tuple[_Steps, int], ...]
_QUICK: _Schedule = ((_LOCAL, 60), (_GLOBAL, 25), (_LOCAL, 40))
_THOROUGH: _Schedule = ((_LOCAL, 200), (_GLOBAL, 60), (_LOCAL, 300))
# Where no weights can meet the drift constraints, insisting tears the graph, so they get some give.
_GIVES = (1e-3, 1e-2, 1e-1, 1.0)
_UNMET_DRIFT = 5e-3  # A voxel left with less gets less give, which spares sound regions.
_LOOSE: _Schedule = ((_LOCAL, 300),)


def candidate_weights(edges: Edges, parts: IntArray, dimension: int) -> Iterator[FloatArray]:
    """(edges,) weights: first those that meet the constraints, then ever looser compromises.

    `parts` (voxels,) numbers the connected parts from 0.
    """
    dual = _Dual(edges, parts, dimension)
    if len(edges.weights) > _LARGE_MESH_EDGES:
        yield dual.solve(_QUICK, np.zeros(len(parts)))
    strict = dual.solve(_THOROUGH, np.zeros(len(parts)))
    yield strict
    unmet = np.minimum(_relative_drift(edges, strict) / _UNMET_DRIFT, 1.0) ** 2
    for give in _GIVES:
        yield dual.solve(_LOOSE, give * unmet)


def _relative_drift(edges: Edges, weights: FloatArray) -> FloatArray:
    """(voxels,) the size of the added drift, over the sum of |w0| |d|."""
    count, added = len(edges.voxels), (weights - edges.weights) * edges.spans.T
    drift = [np.bincount(edges.tails, x, count) - np.bincount(edges.heads, x, count) for x in added]
    sizes = edges.voxel_sums(np.abs(edges.weights) * np.linalg.norm(edges.spans, axis=1))
    return np.linalg.norm(drift, axis=0) / np.where(sizes > 0, sizes, 1.0)


class _Dual:
    """The dual problem, with a shift for each voxel and a strain for each part as unknowns."""

    def __init__(self, edges: Edges, parts: IntArray, dimension: int) -> None:
        spans = pad_to_3d(edges.spans / np.abs(edges.spans).max())
        compliance = _compliance(edges)
        self._drift_inverses = _inverse(_drift_blocks(edges, spans, compliance))
        self._diffusivity_inverses = _inverse(_diffusivity_blocks(edges, spans, compliance, parts))
        # This Laplacian bounds the dual's Hessian, as (d . shift)^2 <= |d|^2 |shift|^2.
        bound = graph.laplacian(edges.matrix(compliance * (spans**2).sum(axis=1)))
        self._poisson = Inverse(
            graph.Diffusion(bound, edges.volumes, parts),
            factor=worth_factoring(len(parts), dimension, 1),
        )
        row_starts = np.searchsorted(edges.tails, np.arange(len(parts) + 1))
        heads, parts = edges.heads.astype(np.uint32), parts.astype(np.uint32)
        self._fixed = (row_starts, heads, spans, parts, edges.weights, compliance)
        self._num_edges = len(spans)

    def solve(self, schedule: _Schedule, give: FloatArray) -> FloatArray:
        """(edges,) weights, with this `give` (voxels,) in the drift constraints."""
        shifts = _Multipliers(self._drift_inverses, give)
        strains = _Multipliers(
            self._diffusivity_inverses, np.zeros(len(self._diffusivity_inverses))
        )
        weights = np.empty(self._num_edges)
        outputs = (weights, shifts.residual, strains.residual)
        # Each phase builds its momentum anew.
        plan = [(steps, age / (age + 3)) for steps, count in schedule for age in range(count)]
        with progress_bar("Mending weights", len(plan)) as show_done:
            for done, (steps, momentum) in enumerate(plan):
                kernels.evaluate(*self._fixed, shifts.ahead, strains.ahead, *outputs)
                if steps.poisson:
                    shifts.ahead += steps.poisson * self._poisson.estimate(shifts.residual)
                shifts.advance(steps.drift, momentum)
                strains.advance(steps.diffusivity, momentum)
                show_done(done)
        return weights


class _Multipliers:
    """One group of dual variables: a row for each voxel or part."""

    def __init__(self, inverses: FloatArray, give: FloatArray) -> None:
        self._inverses, self._kept = inverses, 1 / (1 + give)
        self._current, self.ahead, self.residual = np.zeros((3, *inverses.shape[:2]))

    def advance(self, step: float, momentum: float) -> None:
        kernels.advance(
            self._inverses, self.residual, step, self._kept, momentum, self._current, self.ahead
        )


def _compliance(edges: Edges) -> FloatArray:
    """(edges,) s^2: the product of the mean sizes of the weights at the two ends."""
    degrees = edges.voxel_sums(np.ones(len(edges.weights)))
    sizes = edges.voxel_sums(np.abs(edges.weights)) / np.maximum(degrees, 1)
    sizes /= sizes.max()
    return sizes[edges.tails] * sizes[edges.heads]


def _drift_blocks(edges: Edges, spans: FloatArray, compliance: FloatArray) -> FloatArray:
    blocks = np.empty((len(edges.voxels), 3, 3))
    for a, b in _PAIRS:
        blocks[:, a, b] = blocks[:, b, a] = edges.voxel_sums(compliance * spans[:, a] * spans[:, b])
    return blocks


def _diffusivity_blocks(
    edges: Edges, spans: FloatArray, compliance: FloatArray, parts: IntArray
) -> FloatArray:
    count, part_of_edge = parts.max() + 1, parts[edges.tails].astype(np.intp)
    blocks = np.empty((count, 6, 6))
    for m, (a, b) in enumerate(_PAIRS):
        left = compliance * spans[:, a] * spans[:, b]
        for n, (c, d) in enumerate(_PAIRS[: m + 1]):
            terms = left * spans[:, c] * spans[:, d]
            blocks[:, m, n] = blocks[:, n, m] = np.bincount(part_of_edge, terms, count)
    return blocks


def _inverse(blocks: FloatArray) -> FloatArray:
    """Inverses of symmetric blocks, which are singular where a mesh is flat."""
    traces = np.trace(blocks, axis1=1, axis2=2)
    ridge = np.where(traces > 0, _RIDGE * traces, 1.0)
    inverses = np.linalg.inv(blocks + ridge[:, None, None] * np.eye(blocks.shape[1]))
    return np.asarray(inverses, dtype=np.float64)
