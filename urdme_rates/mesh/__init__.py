"""Read, check, generate and label meshes. Arrays only."""

from urdme_rates.mesh import generate
from urdme_rates.mesh.core import Mesh

__all__ = ["Mesh", "generate"]
