"""From a mesh's measured arrays to the potentials for one reaction radius.

The patch solves account for every wall that the mesh resolves. What is left is the mirror
image of a molecule in the wall of its own voxel, which depends on the reaction radius.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from urdme_rates.arrays import FloatArray
from urdme_rates.calibration.closed_forms import SPACING_OVER_RADIUS, potential

# In voxel widths: how far, on average, the further images in a right-angled edge or corner are.
_CORNER_DISTANCE = {2: 0.71, 3: 0.625}


def local_potential(arrays: Mapping[str, FloatArray], dimension: int, sigma: float) -> FloatArray:
    """(voxels,) the P_i of 1 / (k_i V_i) = 1 / k_a + (Phi(sigma) - P_i) / D, walls included.

    `arrays` come from `measure_local`. With an infinite `sigma` (radii unknown), each voxel's
    own radius stands in for it at walls.
    """
    values = arrays["free_potential"] / arrays["open_angle"]
    radii = _reaction_radii(arrays, dimension, sigma)

    wall = np.flatnonzero(arrays["wall_density"])
    width, radius = arrays["width"][wall], radii[wall]
    further_images = 1 / arrays["open_angle"][wall] - 2
    values[wall] -= _mean_image(1 / arrays["wall_density"][wall], radius, dimension)
    values[wall] -= further_images * potential(
        np.hypot(_CORNER_DISTANCE[dimension] * width, radius), dimension
    )

    border = np.flatnonzero(arrays["border_density"])
    width = arrays["width"][border]
    sides = arrays["border_density"][border] * width
    values[border] -= sides * _mean_image(width, radii[border], dimension)
    return values + arrays["border_image"]


def wall_potential(arrays: Mapping[str, FloatArray], dimension: int, sigma: float) -> FloatArray:
    """(voxels,) the W_i of 1 / (k_i V_i) = 1 / k_a + (2 Phi(sigma) - W_i) / D.

    This is for a target that sits on the wall of voxel i, as a hemisphere or a half disc.
    Where the wall bends, the target feels the image in the next face. A voxel off the wall is
    given the value it would have on one.
    """
    angle = np.where(arrays["wall_density"] > 0, arrays["open_angle"], 0.5)
    radii = _reaction_radii(arrays, dimension, sigma)
    bend = (1 / angle - 2) * _mean_image(arrays["width"] / 2, radii, dimension)
    return arrays["free_potential"] / angle - bend


def _reaction_radii(arrays: Mapping[str, FloatArray], dimension: int, sigma: float) -> FloatArray:
    width = arrays["width"]
    if math.isinf(sigma):
        return width / SPACING_OVER_RADIUS[dimension]
    return np.maximum(sigma, 1e-100 * width)  # a rate of zero has no radius, and needs no NaN


def _mean_image(depth: FloatArray, sigma: FloatArray, dimension: int) -> FloatArray:
    """The potential of a target's image, for a target anywhere within `depth` of a flat wall.

    At distance d it is Phi(sqrt(sigma^2 + 4 d^2)): exact far away and on the wall, and within
    1% for a sphere that touches the wall.
    """
    x = 2 * depth / sigma
    if dimension == 2:
        return potential(np.hypot(sigma, 2 * depth) * np.exp(np.arctan(x) / x - 1), 2)
    # Near the wall the image halves the rate, so it is rates that are averaged, not times.
    rate_lost = np.arcsinh(x) / x - 1 / (1 + np.hypot(1, x))
    return potential(sigma, 3) * rate_lost / (1 - rate_lost)
