"""Weights that are not negative, yet treat linear fields as the finite-element weights do.

With w0 the finite-element weights, s their local size, d the edges' spans and u = w - w0, this
minimises sum((u / s)^2) subject to

    w >= 0.05 max(w0, 0)                  the graph stays connected,
    sum of u d at each voxel = 0          no drift is added,
    sum of u d d^T over each part = 0     no diffusivity is added.

On a flat mesh with walls the last follows from the second, but only through the walls, which an
iteration takes long to feel; on a periodic mesh it does not follow at all.

The dual is solved by Nesterov's method on a fixed schedule. Unlike a line search, that does not
amplify round-off, so units and vertex order do not change the answer.
"""

from __future__ import annotations

from collections.abc import Iterator

import numba
import numpy as np

from urdme_rates.arrays import FloatArray, IntArray
from urdme_rates.diffusion.edges import Edges
from urdme_rates.mesh.geometry import pad_to_3d
from urdme_rates.progress import progress_bar

_FLOOR = 0.05
# The give in the drift constraints. Where no weights can meet them, insisting tears the graph.
_GIVES = (1e-6, 1e-3, 1e-2, 1e-1)
# Scaled by their diagonal blocks, the drift constraints have norm at most 2 and the diffusivity
# constraints 1, so the iteration converges if twice the first step plus the second is at most 1.
_DRIFT_STEP = 0.45
_DIFFUSIVITY_STEP = 0.1
_MOST_ITERATIONS = 500
# On a large mesh, stop at this rms drift, relative to each voxel's sum of |w0| |d|.
_LARGE_MESH_EDGES = 100_000
_SMALL_DRIFT = 1e-4
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


def candidate_weights(edges: Edges, parts: IntArray) -> Iterator[FloatArray]:
    """(edges,) weights: first those that meet the constraints, then ever looser compromises.

    `parts` (voxels,) numbers the connected parts from 0.
    """
    spans = pad_to_3d(edges.spans / np.abs(edges.spans).max())
    compliance = _compliance(edges)
    drift_inverses = _inverse(_drift_blocks(edges, spans, compliance))
    diffusivity_inverses = _inverse(_diffusivity_blocks(edges, spans, compliance, parts))
    row_starts = np.searchsorted(edges.tails, np.arange(len(parts) + 1))
    heads, parts = edges.heads.astype(np.uint32), parts.astype(np.uint32)
    fixed = (row_starts, heads, spans, parts, edges.weights, compliance)
    fluxes = edges.voxel_sums(np.abs(edges.weights) * np.linalg.norm(spans, axis=1))

    def is_settled(drift: FloatArray) -> bool:
        relative = np.linalg.norm(drift, axis=1)[fluxes > 0] / fluxes[fluxes > 0]
        return bool(np.mean(relative**2) < _SMALL_DRIFT**2)

    may_stop_early = len(spans) > _LARGE_MESH_EDGES
    for give in _GIVES:
        shifts = _Multipliers(drift_inverses, _DRIFT_STEP, give)
        strains = _Multipliers(diffusivity_inverses, _DIFFUSIVITY_STEP, _GIVES[0])
        weights = np.empty_like(edges.weights)
        outputs = (weights, shifts.residual, strains.residual)
        with progress_bar("Mending weights", _MOST_ITERATIONS) as show_done:
            for iteration in range(_MOST_ITERATIONS):
                _evaluate(*fixed, shifts.ahead, strains.ahead, *outputs)
                if may_stop_early and iteration % 20 == 19 and is_settled(shifts.residual):
                    break
                shifts.advance(iteration)
                strains.advance(iteration)
                show_done(iteration)
        yield weights


class _Multipliers:
    """One group of dual variables: a row for each voxel or part."""

    def __init__(self, inverses: FloatArray, step: float, give: float) -> None:
        self._inverses, self._step, self._kept = inverses, step, 1 / (1 + give)
        self._current, self.ahead, self.residual = np.zeros((3, *inverses.shape[:2]))

    def advance(self, iteration: int) -> None:
        factors = (self._step, self._kept, iteration / (iteration + 3))
        _advance(self._inverses, self.residual, *factors, self._current, self.ahead)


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
    ridge = np.where(traces > 0, _GIVES[0] * traces, 1.0)
    return np.linalg.inv(blocks + ridge[:, None, None] * np.eye(blocks.shape[1]))


@numba.njit(cache=True, nogil=True)
def _evaluate(
    row_starts: IntArray,
    heads: IntArray,
    spans: FloatArray,
    parts: IntArray,
    original: FloatArray,
    compliance: FloatArray,
    shifts: FloatArray,
    strains: FloatArray,
    weights: FloatArray,
    drift: FloatArray,
    diffusivity: FloatArray,
) -> None:
    """Fill `weights` for these multipliers, and add to the two constraints' residuals."""
    for tail in range(len(parts)):
        part = parts[tail]
        exx, eyy, ezz = strains[part, 0], strains[part, 1], strains[part, 2]
        exy, exz, eyz = strains[part, 3], strains[part, 4], strains[part, 5]
        tx, ty, tz = shifts[tail, 0], shifts[tail, 1], shifts[tail, 2]
        fx = fy = fz = xx = yy = zz = xy = xz = yz = 0.0
        for edge in range(np.uint64(row_starts[tail]), np.uint64(row_starts[tail + 1])):
            head = heads[edge]
            x, y, z = spans[edge, 0], spans[edge, 1], spans[edge, 2]
            squeeze = (
                x * (tx - shifts[head, 0] + exx * x + exy * y + exz * z)
                + y * (ty - shifts[head, 1] + eyy * y + eyz * z)
                + z * (tz - shifts[head, 2] + ezz * z)
            )
            before = original[edge]
            weight = max(before - compliance[edge] * squeeze, max(_FLOOR * before, 0.0))
            weights[edge] = weight
            change = weight - before
            ux, uy, uz = change * x, change * y, change * z
            drift[head, 0] -= ux
            drift[head, 1] -= uy
            drift[head, 2] -= uz
            fx, fy, fz = fx + ux, fy + uy, fz + uz
            xx, yy, zz = xx + ux * x, yy + uy * y, zz + uz * z
            xy, xz, yz = xy + ux * y, xz + ux * z, yz + uy * z
        drift[tail, 0] += fx
        drift[tail, 1] += fy
        drift[tail, 2] += fz
        diffusivity[part, 0] += xx
        diffusivity[part, 1] += yy
        diffusivity[part, 2] += zz
        diffusivity[part, 3] += xy
        diffusivity[part, 4] += xz
        diffusivity[part, 5] += yz


@numba.njit(cache=True, nogil=True)
def _advance(
    inverses: FloatArray,
    residual: FloatArray,
    step: float,
    kept: float,
    momentum: float,
    current: FloatArray,
    ahead: FloatArray,
) -> None:
    """One Nesterov step from `ahead`, in place. Clears `residual`."""
    rows, width = residual.shape
    for row in range(rows):
        for a in range(width):
            push = 0.0
            for b in range(width):
                push += inverses[row, a, b] * residual[row, b]
            value = kept * (ahead[row, a] + step * push)
            ahead[row, a] = value + momentum * (value - current[row, a])
            current[row, a] = value
        for a in range(width):
            residual[row, a] = 0.0
