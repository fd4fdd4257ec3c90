"""Exact answers for the local rates' tests, by dense linear algebra and from the examples."""

import importlib
from pathlib import Path

import numpy as np
import pytest


def example(name):
    """Import a script from examples/, which may import its neighbours."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "examples")
        return importlib.import_module(name)


def self_resistances(op):
    """G_ii of a connected operator, for the Green's function with zero volume-weighted mean."""
    laplacian, shares = op.laplacian.toarray(), op.volumes / op.volumes.sum()
    shift = np.trace(laplacian) + 1
    return np.diag(np.linalg.inv(laplacian + shift * np.outer(shares, shares))) - 1 / shift


def pair_binding_constant(op, constants):
    """V over the mean binding time of two molecules with D = 1 each, from a uniform start.

    The flux f_i of reactions per volume solves f_i / (k_i V_i) + sum_j M_ij f_j = 1, where
    M_ij is the time that a pair born in voxel j spends together in voxel i, less its uniform part.
    """
    root = np.sqrt(op.volumes)
    decay, modes = np.linalg.eigh(op.laplacian.toarray() / np.outer(root, root))
    decay[0], modes, volume = 0.0, modes / root[:, None], op.volumes.sum()
    step = 0.5
    times = np.exp(np.arange(np.log(1e-5 / decay[-1]), np.log(30 / decay[1]), step))
    together = sum(
        step * time * (((modes * np.exp(-decay * time)) @ modes.T) ** 2 - volume**-2)
        for time in times
    )
    flux = np.linalg.solve(np.diag(1 / constants) + together * op.volumes, np.ones(len(root)))
    return flux @ op.volumes / volume
