"""The regular part R(x) of the Neumann function, for domains where it is known.

A small target fixed at x has the mean binding time V (1 / k_a + (Phi(sigma) + R(x)) / D).
"""

from __future__ import annotations

import math

import numpy as np
from scipy import integrate

from urdme_rates.arrays import FloatArray

SPHERE_SURFACE = (math.log(2) - 0.5) / (2 * math.pi)  # of radius 1


def unit_ball(r: FloatArray, dimension: int) -> FloatArray:
    """R at distance `r` from the centre of the unit ball, or of the unit disc."""
    if dimension == 2:
        return (r**2 - np.log(1 - r**2) - 0.75) / (2 * np.pi)
    return (1 / (1 - r**2) - np.log(1 - r**2) + r**2 - 2.8) / (4 * np.pi)


def mean_in_unit_cube(sigma: float) -> float:
    """The mean of R over a reflecting unit cube, for a pair with reaction radius `sigma`.

    It is the time integral of the heat kernel's trace, less the free and the uniform part. Images
    at distance d count as Phi(sqrt(d^2 + sigma^2)). Averaging rates rather than times, within
    sigma of a wall, takes 1 / (8 pi) off for each face.
    """
    images = np.arange(-12, 13)

    def excess(log_time: float) -> float:
        time = math.exp(log_time)
        free = (4 * math.pi * time) ** -0.5
        trace = free * np.exp(-(images**2) / time).sum() + 0.5
        return time * (trace**3 - 1 - free**3) * math.exp(-(sigma**2) / (4 * time))

    mixed = 4.0  # a time by which only the free part is left
    early = integrate.quad(excess, 2 * math.log(sigma) - 6, math.log(mixed), limit=200)[0]
    return early - 2 * (4 * math.pi) ** -1.5 / math.sqrt(mixed) - 6 / (8 * math.pi)
