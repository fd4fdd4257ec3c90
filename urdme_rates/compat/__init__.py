"""PyURDME's and SpatialPy's names, as a thin layer over the rest of the package."""

from urdme_rates.compat.modules import install
from urdme_rates.compat.script import run_file
from urdme_rates.compat.spatialpy import from_spatialpy

__all__ = ["from_spatialpy", "install", "run_file"]
