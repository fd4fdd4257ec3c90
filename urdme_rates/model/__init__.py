"""Species, reactions, propensity expressions and the initial state."""

from urdme_rates.model.definition import ModelDefinition
from urdme_rates.model.parameters import DataFunction, Parameter
from urdme_rates.model.reactions import Reaction
from urdme_rates.model.species import Species

__all__ = ["DataFunction", "ModelDefinition", "Parameter", "Reaction", "Species"]
