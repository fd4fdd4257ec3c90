"""Read, check, generate and label meshes. Arrays only."""

from urdme_rates.mesh import generate
from urdme_rates.mesh.core import Mesh
from urdme_rates.mesh.readers.files import dolfin_entities, read_dolfin_function

__all__ = ["Mesh", "dolfin_entities", "generate", "read_dolfin_function"]
