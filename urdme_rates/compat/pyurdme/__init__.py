"""PyURDME 1.1's interface, running on urdme_rates."""

from urdme_rates.compat.pyurdme.components import Parameter, Reaction, Species, URDMEDataFunction
from urdme_rates.compat.pyurdme.exceptions import (
    InvalidSystemMatrixException,
    MeshImportError,
    ModelException,
    ParameterError,
    ReactionError,
    SpeciesError,
    URDMEError,
)
from urdme_rates.compat.pyurdme.mesh import URDMEMesh
from urdme_rates.compat.pyurdme.model import URDMEModel
from urdme_rates.compat.pyurdme.network import Model
from urdme_rates.compat.pyurdme.pictures import DolfinFunctionWrapper
from urdme_rates.compat.pyurdme.result import URDMEResult
from urdme_rates.compat.pyurdme.solvers import (
    ADFSPSolver,
    NSMSolver,
    RDSIMSolver,
    URDMESolver,
    urdme,
)
from urdme_rates.errors import ModelError

__all__ = [
    "ADFSPSolver",
    "DolfinFunctionWrapper",
    "InvalidSystemMatrixException",
    "MeshImportError",
    "Model",
    "ModelError",
    "ModelException",
    "NSMSolver",
    "Parameter",
    "ParameterError",
    "RDSIMSolver",
    "Reaction",
    "ReactionError",
    "Species",
    "SpeciesError",
    "URDMEDataFunction",
    "URDMEError",
    "URDMEMesh",
    "URDMEModel",
    "URDMEResult",
    "URDMESolver",
    "urdme",
]
