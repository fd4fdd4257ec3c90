"""The steady flux into a partly reactive disc on a reflecting plane, or a segment on a line."""

from __future__ import annotations

import functools
import math

import numpy as np

from urdme_rates.arrays import FloatArray

_MODES = 64  # the error falls as 1 / modes^2, and is below 1e-4 here


def access_resistance(radius: float, kappa: float, D: float, dimension: int) -> float:
    """What diffusion through the half space adds to the disc's own 1 / (kappa * area).

    In 3D it runs from 1 / (4 a D) for an absorbing disc to 8 / (3 pi^2 a D) for a weak one,
    whose flux is even. In 2D it is counted out to distance 1.
    """
    unit = _unit_access_resistance(kappa * radius / D, dimension)
    return unit / (radius * D) if dimension == 3 else (unit - math.log(radius) / math.pi) / D


def disc_area(radius: float, dimension: int) -> float:
    return math.pi * radius**2 if dimension == 3 else 2 * radius


def in_parallel(resistances: FloatArray) -> tuple[float, FloatArray]:
    """From discs' own and mutual resistances (n, n): that of all, and each one's share of flux."""
    shift = resistances.min()  # in 2D the unit of length adds a constant, of either sign
    conductances = np.linalg.solve(resistances - shift, np.ones(len(resistances)))
    return float(shift + 1 / conductances.sum()), np.maximum(conductances / conductances.sum(), 0)


def _unit_access_resistance(kappa: float, dimension: int) -> float:
    """At radius 1 and D = 1. The true flux is the one that dissipates least."""
    if math.isinf(kappa):
        return 0.25 if dimension == 3 else math.log(2) / math.pi
    energies = _mode_energies(dimension)
    coupling = energies[0, 1:]
    uneven = np.linalg.solve(kappa * energies[1:, 1:] + np.eye(_MODES - 1), kappa * coupling)
    return float(energies[0, 0] - (coupling * uneven).sum()) / disc_area(1, dimension)


@functools.cache
def _mode_energies(dimension: int) -> FloatArray:
    """(modes, modes) the half-space potential of one flux mode, integrated against another.

    The modes are orthonormal Zernike (3D) or Legendre (2D) polynomials. Their transforms are
    Bessel functions of these orders, so each entry is a Weber-Schafheitlin integral.
    """
    orders = 2 * np.arange(_MODES) + (dimension - 1) / 2
    mu, nu = np.meshgrid(orders, orders)
    with np.errstate(divide="ignore"):
        energies = 8 * np.sqrt(mu * nu) / (np.pi * ((mu + nu) ** 2 - 1) * (1 - (mu - nu) ** 2))
    if dimension == 2:
        energies[0, 0] = (3 - 2 * math.log(2)) / math.pi  # the integral diverges with distance
    return energies
