"""Small jump operators that need no mesh, and their hitting times by dense linear algebra."""

import numpy as np
from scipy import sparse

import urdme_rates as ur


def random_operator(seed, count, dimension=3):
    """A ring with random chords, whose weights and volumes each span a factor of 10 or more."""
    rng = np.random.default_rng(seed)
    linked = np.roll(np.eye(count, dtype=bool), 1, axis=1) | (rng.random((count, count)) < 0.1)
    weights = linked * 10 ** rng.uniform(-1, 0.5, (count, count))
    volumes = 10 ** rng.uniform(-0.5, 0.5, count)
    return ur.JumpOperator.from_weights(weights + weights.T, volumes, dimension=dimension)


def side_by_side(*operators):
    weights = sparse.block_diag([each.edge_weights for each in operators])
    volumes = np.concatenate([each.volumes for each in operators])
    return ur.JumpOperator.from_weights(weights, volumes, dimension=operators[0].dimension)


def generator(operator):
    return operator.rates.toarray() - np.diag(operator.total_rates)


def absorbing_times(operator, targets):
    """The mean time from each voxel to any of `targets`, straight from the backward equation."""
    others = np.setdiff1d(np.arange(operator.num_voxels), targets)
    times = np.zeros(operator.num_voxels)
    inner = generator(operator)[np.ix_(others, others)]
    times[others] = np.linalg.solve(-inner, np.ones(len(others)))
    return times
