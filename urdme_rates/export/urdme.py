"""A .mat file with the fields of a URDME model, so that `umod = load(file)` starts one.

URDME refuses fields that it does not know, so all else is under `private`. It wants doubles
throughout, and numbers the state with the species varying fastest.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import io, sparse

from urdme_rates.arrays import FloatArray
from urdme_rates.errors import StorageError
from urdme_rates.mesh.cell_types import CELL_TYPES
from urdme_rates.storage import PathLike, atomic_path

if TYPE_CHECKING:
    from urdme_rates.simulation.voxel_rates import VoxelRates

_FORMAT_VERSION = 1
_MOST_BYTES = 2**31  # of one variable in a version 5 file


def write_mat(voxel_rates: VoxelRates, path: PathLike) -> None:
    mesh, channels = voxel_rates.mesh, voxel_rates.channels
    count = len(voxel_rates.species)
    reactants = _multiplicities([channel.reactants for channel in channels], count)
    change = _multiplicities([channel.products for channel in channels], count) - reactants
    is_custom = np.array([channel.expression is not None for channel in channels], dtype=bool)
    reads = ((reactants > 0) | is_custom).T  # a custom propensity may read any species
    diffusion = _diffusion_matrix(voxel_rates)
    if 12 * diffusion.nnz + 4 * diffusion.shape[0] >= _MOST_BYTES:
        raise StorageError(f"Cannot write {path}: D is past 2 GB, a .mat file's limit. Use .xdmf.")
    variables = {
        "D": diffusion,
        "vol": mesh.volumes[:, None],
        "sd": voxel_rates.subdomains[:, None].astype(float),
        "N": sparse.csc_matrix(change),
        "G": sparse.csc_matrix(np.hstack([reads, reads @ (change != 0)]).astype(float)),
        "ldata": np.reshape([channel.rates for channel in channels], (-1, mesh.num_voxels)),
        "private": {
            "format_version": float(_FORMAT_VERSION),
            "method": voxel_rates.method,
            "species": np.array(voxel_rates.species, dtype=object),
            "reactions": np.array([channel.name for channel in channels], dtype=object),
            "reactants": reactants,
            "is_custom": is_custom,
            "sizes": voxel_rates.sizes,
            "points": mesh.points,
            "cells": mesh.cells[:, CELL_TYPES[mesh.cell_type].cyclic_order] + 1.0,
            "voxel_of_vertex": mesh.voxel_of_vertex + 1.0,
        },
    }
    with atomic_path(path) as scratch, open(scratch, "wb") as file:
        io.savemat(file, variables)


def _multiplicities(sides: list[tuple[int, ...]], num_species: int) -> FloatArray:
    """(species, reactions) how often each species is on that side of each reaction."""
    counts = np.zeros((num_species, len(sides)))
    for column, side in enumerate(sides):
        np.add.at(counts[:, column], list(side), 1)
    return counts


def _diffusion_matrix(voxel_rates: VoxelRates) -> sparse.csc_matrix:
    """D[to, from] over voxel * species + s, with columns that sum to zero."""
    count = len(voxel_rates.species)
    jumps = sparse.csc_matrix((count * voxel_rates.mesh.num_voxels,) * 2)
    for index, name in enumerate(voxel_rates.species):
        only_this = sparse.coo_matrix(([1.0], ([index], [index])), shape=(count, count))
        jumps += sparse.kron(voxel_rates.jump_rates(name).T, only_this, format="csc")
    matrix = (jumps - sparse.diags(np.asarray(jumps.sum(axis=0)).ravel())).tocsc()
    matrix.eliminate_zeros()
    return matrix
