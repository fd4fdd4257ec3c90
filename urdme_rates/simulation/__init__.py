"""The rate hook, the lowering of a model to arrays, ensembles and results."""

from urdme_rates.simulation.hook import RateRule
from urdme_rates.simulation.model import Model
from urdme_rates.simulation.report import RateReport
from urdme_rates.simulation.result import Result, Trajectory
from urdme_rates.simulation.voxel_rates import VoxelRates

__all__ = ["Model", "RateReport", "RateRule", "Result", "Trajectory", "VoxelRates"]
