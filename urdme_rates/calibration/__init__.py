"""From a jump operator to a reaction rate for every voxel."""

from urdme_rates.calibration.fit import LinearFit
from urdme_rates.calibration.hitting import HittingTimes, hitting_times
from urdme_rates.calibration.methods import calibrate
from urdme_rates.calibration.pair_rates import PairRates
from urdme_rates.calibration.table import METHODS, RateTable

__all__ = [
    "METHODS",
    "HittingTimes",
    "LinearFit",
    "PairRates",
    "RateTable",
    "calibrate",
    "hitting_times",
]
