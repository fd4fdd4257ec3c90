"""Random walkers on a jump operator. Importing this loads Numba."""

from urdme_rates.calibration.walkers.estimates import estimate_hitting_times
from urdme_rates.calibration.walkers.graph import WalkerGraph, Walks

__all__ = ["WalkerGraph", "Walks", "estimate_hitting_times"]
