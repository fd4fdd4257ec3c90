"""Rows of `u0`, one count a vertex, on meshes where several vertices can be one voxel."""

from __future__ import annotations

import numpy as np

from urdme_rates.arrays import FloatArray, IntArray
from urdme_rates.errors import ModelError, warn
from urdme_rates.mesh import Mesh

_MOST_SINGLE_DRAWS = 10_000_000


def voxel_counts(row: FloatArray, mesh: Mesh, species: str) -> FloatArray:
    """(voxels,) Periodic images are not added up: the largest count survives."""
    bad = np.flatnonzero(~((row >= 0) & (row == np.floor(row))))
    if bad.size:
        raise ModelError(
            f"u0 has {row[bad[0]]:g} {species} at vertex {bad[0]}. Counts are whole, from 0 up."
        )
    counts = np.zeros(mesh.num_voxels)
    np.maximum.at(counts, mesh.voxel_of_vertex, row)
    lost = np.flatnonzero((row > 0) & (row != counts[mesh.voxel_of_vertex]))
    if lost.size:
        warn(
            f"Vertex {lost[0]} starts with {row[lost[0]]:g} {species}, but its periodic image has "
            f"{counts[mesh.voxel_of_vertex[lost[0]]]:g}. Their voxel keeps the larger."
        )
    return counts


def add(row: FloatArray, mesh: Mesh, species: str, vertices: IntArray, counts: FloatArray) -> None:
    """Add `counts` at `vertices`, no two in one voxel, keeping images that are in use alike."""
    totals = voxel_counts(row, mesh, species)
    in_use = np.bincount(mesh.voxel_of_vertex, row) != 0
    voxels = mesh.voxel_of_vertex[vertices]
    totals[voxels] += counts
    written = row != 0
    written[vertices] |= ~in_use[voxels]
    row[written] = totals[mesh.voxel_of_vertex[written]]


def scatter(row: FloatArray, mesh: Mesh, species: str, vertices: IntArray, count: int) -> None:
    """Add `count` molecules, each of these vertices' voxels alike, from `numpy.random`."""
    vertices = vertices[np.sort(np.unique(mesh.voxel_of_vertex[vertices], return_index=True)[1])]
    if count <= _MOST_SINGLE_DRAWS:  # PyURDME's draws, so numpy.random.seed gives its state.
        drawn = np.bincount(np.random.randint(0, len(vertices), count), minlength=len(vertices))
    else:
        drawn = np.random.multinomial(count, np.full(len(vertices), 1 / len(vertices)))
    add(row, mesh, species, vertices, drawn.astype(float))
