"""Weights that are not negative, yet treat linear fields as the finite-element weights do.

With w0 the finite-element weights, d the edges' spans and u = w - w0, this minimises
sum(u^2 / compliance) subject to

    w >= 0.05 max(w0, 0)                  the graph stays connected,
    sum of u d at each voxel = 0          no drift is added,
    sum of u d d^T over each part = 0     no diffusivity is added.

On a flat mesh with walls the last follows from the second, but only through the walls, which an
iteration takes long to feel; on a periodic mesh it does not follow at all.

The dual is solved by Nesterov's method on a fixed schedule. Unlike a line search, that does not
amplify round-off, so units and vertex order do not change the answer.
"""

from __future__ import annotations

import numba
import numpy as np

from urdme_rates.arrays import FloatArray, IntArray
from urdme_rates.diffusion.edges import Edges

_FLOOR = 0.05
# Some meshes allow no exact answer. This much give in the constraints keeps the dual bounded.
_GIVE = 1e-6
# Scaled by their diagonal blocks, the drift constraints have norm at most 2 and the diffusivity
# constraints 1, so the iteration converges if twice the first step plus the second is at most 1.
_DRIFT_STEP = 0.45
_DIFFUSIVITY_STEP = 0.1
_ITERATIONS = 400
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


def consistent_weights(
    edges: Edges, parts: IntArray, iterations: int = _ITERATIONS, power: float = 1.0
) -> FloatArray:
    """(edges,) weights. `parts` (voxels,) numbers the connected parts from 0."""
    spans = np.zeros((len(edges.weights), 3))
    spans[:, : edges.spans.shape[1]] = edges.spans / np.abs(edges.spans).max()
    compliance = _compliance(edges, spans, power)
    drift_steps = _DRIFT_STEP * _inverse(_drift_blocks(edges, spans, compliance))
    diffusivity_steps = _DIFFUSIVITY_STEP * _inverse(
        _diffusivity_blocks(edges, spans, compliance, parts)
    )
    row_starts = np.searchsorted(edges.tails, np.arange(len(parts) + 1))
    graph = (row_starts, edges.heads.astype(np.uint32), spans, parts.astype(np.uint32))

    shifts, strains = _Multipliers(drift_steps), _Multipliers(diffusivity_steps)
    weights = np.empty_like(edges.weights)
    for iteration in range(iterations):
        _evaluate(
            *graph,
            edges.weights,
            compliance,
            shifts.ahead,
            strains.ahead,
            weights,
            shifts.residual,
            strains.residual,
        )
        shifts.advance(iteration)
        strains.advance(iteration)
    return weights


class _Multipliers:
    """One group of dual variables: a row for each voxel or part."""

    def __init__(self, steps: FloatArray) -> None:
        self.steps = steps
        self.current, self.ahead, self.residual = np.zeros((3, *steps.shape[:2]))

    def advance(self, iteration: int) -> None:
        momentum = iteration / (iteration + 3)
        _advance(self.steps, self.residual, momentum, self.current, self.ahead)


def _compliance(edges: Edges, spans: FloatArray, power: float) -> FloatArray:
    sizes = edges.voxel_sums(np.abs(edges.weights)) / np.maximum(
        edges.voxel_sums(np.ones(len(spans))), 1
    )
    local = np.sqrt(sizes[edges.tails] * sizes[edges.heads])
    return local / (spans**2).sum(axis=1) ** power if power else local**2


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
    ridge = np.where(traces > 0, _GIVE * traces, 1.0)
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
        for axis, force in enumerate((fx, fy, fz)):
            drift[tail, axis] += force
        for entry, moment in enumerate((xx, yy, zz, xy, xz, yz)):
            diffusivity[part, entry] += moment


@numba.njit(cache=True, nogil=True)
def _advance(
    steps: FloatArray, residual: FloatArray, momentum: float, current: FloatArray, ahead: FloatArray
) -> None:
    """One Nesterov step from `ahead`, in place. Clears `residual`."""
    rows, width = residual.shape
    for row in range(rows):
        for a in range(width):
            value = (1.0 - _GIVE) * ahead[row, a]
            for b in range(width):
                value += steps[row, a, b] * residual[row, b]
            ahead[row, a] = value + momentum * (value - current[row, a])
            current[row, a] = value
        for a in range(width):
            residual[row, a] = 0.0
