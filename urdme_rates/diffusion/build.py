"""A mesh's jump operator, built once and then found in the cache."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from urdme_rates.arrays import Arrays, FloatArray, fingerprint
from urdme_rates.diffusion import graph
from urdme_rates.diffusion.jumps import JumpOperator
from urdme_rates.errors import MeshError, unknown, warn
from urdme_rates.parallel import world
from urdme_rates.storage import cached_arrays

if TYPE_CHECKING:
    from urdme_rates.diffusion.edges import Edges
    from urdme_rates.mesh import Mesh

WEIGHTS = ("consistent", "clipped")
_REVISION = 5  # Raise it when the weights change: tables made for the old ones are then refused.
_GOOD_ERROR = 0.02
_TOLERATED_ERROR = 0.05

# By the id of a living mesh. Holding the operators here would keep their meshes alive.
_arrays_of_mesh: dict[int, dict[str, Arrays]] = {}
_operators: weakref.WeakValueDictionary[tuple[int, str], JumpOperator] = (
    weakref.WeakValueDictionary()
)


def jump_operator(mesh: Mesh, weights: str = "consistent") -> JumpOperator:
    """The jump rates between the mesh's voxels, from degree-1 finite elements.

    Some finite-element weights are negative. "clipped" sets those to zero, as URDME does, which
    speeds diffusion up. "consistent" moves the others to make up for it. Either way the error
    is measured, as `diffusion_error`, and above 5% there is a warning, once for a mesh.
    """
    if weights not in WEIGHTS:
        raise MeshError(unknown("weights", weights, WEIGHTS))
    if not hasattr(mesh, "voxel_of_vertex"):
        raise MeshError(
            f"jump_operator takes a Mesh, not a {type(mesh).__name__}. "
            "Use Mesh.read(path), Mesh(points, cells) or Mesh.from_dolfinx(mesh)."
        )
    operator = _operators.get((id(mesh), weights))
    if operator is not None:
        return operator
    if id(mesh) not in _arrays_of_mesh:
        _arrays_of_mesh[id(mesh)] = {}
        weakref.finalize(mesh, _arrays_of_mesh.pop, id(mesh), None)
    known = _arrays_of_mesh[id(mesh)]
    key = (_REVISION, mesh.fingerprint, weights)
    if weights not in known:
        world()  # Starting MPI waits for every rank, so it must not happen behind the cache's lock.
        arrays = cached_arrays("operators", key, lambda: _build(mesh, weights))
        _warn_if_inaccurate(float(arrays["error"]), weights)
        known[weights] = arrays
    arrays = known[weights]
    operator = _operators[id(mesh), weights] = JumpOperator(
        edge_weights=sparse.csr_matrix(
            (arrays["weights"], arrays["columns"], arrays["row_starts"]),
            shape=(mesh.num_voxels,) * 2,
        ),
        volumes=arrays["volumes"],
        points=mesh.voxel_points,
        dimension=mesh.dimension,
        weights=weights,
        mesh=mesh,
        voxels=np.arange(mesh.num_voxels),
        fingerprint=fingerprint(*key),
        diffusion_error=float(arrays["error"]),
    )
    return operator


def _build(mesh: Mesh, weights: str) -> Arrays:
    from urdme_rates.diffusion.edges import finite_element_edges

    edges = finite_element_edges(mesh)
    chosen, error = edges.weights, 0.0
    if np.any(edges.weights < 0):
        chosen, error = _without_negatives(mesh, edges, weights)
    matrix = edges.matrix(chosen)
    in_mesh_order = np.argsort(edges.voxels)
    matrix = matrix[in_mesh_order][:, in_mesh_order].sorted_indices()
    return {
        "weights": matrix.data,
        "columns": matrix.indices,
        "row_starts": matrix.indptr,
        "volumes": edges.volumes[in_mesh_order],
        "error": np.array(error),
    }


def _without_negatives(mesh: Mesh, edges: Edges, weights: str) -> tuple[FloatArray, float]:
    """The first candidate that is good enough, else the best; and its measured error."""
    from urdme_rates.diffusion.spectrum import ErrorGauge

    parts = graph.connected_parts(edges.matrix(edges.weights))

    def diffusion(values: FloatArray) -> graph.Diffusion:
        return graph.Diffusion(graph.laplacian(edges.matrix(values)), edges.volumes, parts)

    def candidates() -> Iterator[FloatArray]:
        if weights == "consistent":
            from urdme_rates.diffusion.consistent import candidate_weights

            yield from candidate_weights(edges, parts, mesh.dimension)
        yield np.maximum(edges.weights, 0)

    gauge = ErrorGauge(diffusion(edges.weights), mesh.dimension, mesh.voxel_points[edges.voxels])
    best, least = edges.weights, np.inf
    for candidate in candidates():
        error = gauge.measure(diffusion(candidate))
        if error < least:
            best, least = candidate, error
        if least <= _GOOD_ERROR:
            break
    return best, least


def _warn_if_inaccurate(error: float, weights: str) -> None:
    if error <= _TOLERATED_ERROR:
        return
    mend = "Mesh it again with cells that are less flat or long."
    if weights == "clipped":
        mend = 'weights="consistent" usually brings that under 1%.'
    warn(
        f"With {weights} weights, diffusion on this mesh is off by {error:.0%}, measured on its "
        f"three slowest modes. {mend}"
    )
