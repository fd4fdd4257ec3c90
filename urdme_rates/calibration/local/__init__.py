"""A rate for every voxel, from a small linear solve around each. docs/theory.md derives it.

`measure_local` does the work, once for a mesh. The other two turn its arrays into the
potentials of a given reaction radius, and need only NumPy.
"""

from urdme_rates.calibration.local.measure import REVISION, measure_local
from urdme_rates.calibration.local.potentials import local_potential, wall_potential

__all__ = ["REVISION", "local_potential", "measure_local", "wall_potential"]
