"""Checks of the options that calibrations share."""

from __future__ import annotations

import math
import numbers
import secrets
from typing import TYPE_CHECKING, NamedTuple

from urdme_rates import limits
from urdme_rates.errors import CalibrationError
from urdme_rates.parallel import Comm, on_root

if TYPE_CHECKING:
    from urdme_rates.diffusion import JumpOperator
    from urdme_rates.mesh import Mesh


class WalkerSettings(NamedTuple):
    """All that walkers' results depend on. Infinite `cutoffs` (c1, c2) truncate nothing."""

    trajectories: int
    seed: int
    cutoffs: tuple[float, float]


def as_operator(source: Mesh | JumpOperator, weights: str | None = None) -> JumpOperator:
    """`source` if it is an operator, else the mesh's operator."""
    from urdme_rates.diffusion import JumpOperator, jump_operator
    from urdme_rates.mesh import Mesh

    if isinstance(source, Mesh):
        return jump_operator(source, weights="consistent" if weights is None else weights)
    if not isinstance(source, JumpOperator):
        raise CalibrationError(
            f"Expected a Mesh or a JumpOperator, not a {type(source).__name__}. "
            "Use Mesh.read for a file, and Mesh.from_dolfinx for a DOLFINx mesh."
        )
    if weights not in (None, source.weights):
        raise CalibrationError(
            f"This operator has {source.weights!r} weights, not {weights!r}. "
            "Leave out `weights`, or pass the mesh."
        )
    return source


def checked_count(name: str, value: int, least: int) -> int:
    if not isinstance(value, numbers.Real) or not least <= value < math.inf or value % 1:
        raise CalibrationError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def checked_trajectories(trajectories: int) -> int:
    count = checked_count("trajectories", trajectories, 2)  # one has no standard error
    limits.check("MAX_TRAJECTORIES", count, "trajectories a voxel", "Use the exact solve.")
    return count


def checked_walker_settings(
    trajectories: int, seed: int | None, c1: float, c2: float, comm: Comm
) -> WalkerSettings:
    for name, value in (("c1", c1), ("c2", c2)):
        if not (isinstance(value, numbers.Real) and value > 0):
            raise CalibrationError(f"{name} must be a positive number, not {value!r}.")
    count = checked_trajectories(trajectories)
    return WalkerSettings(count, checked_seed(seed, comm), (float(c1), float(c2)))


def checked_seed(seed: int | None, comm: Comm) -> int:
    """`seed`, or for None a fresh one that all ranks share."""
    if seed is None:
        return on_root(comm, lambda: secrets.randbits(63))
    if not isinstance(seed, numbers.Integral) or not 0 <= seed < 2**64:
        raise CalibrationError(f"seed must be a whole number from 0 to 2**64 - 1, not {seed!r}.")
    return int(seed)
