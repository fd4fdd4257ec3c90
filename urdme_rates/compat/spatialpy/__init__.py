"""Convert SpatialPy 1.2 models. Only their attributes are read; SpatialPy is not imported."""

from urdme_rates.compat.spatialpy.convert import from_spatialpy

__all__ = ["from_spatialpy"]
