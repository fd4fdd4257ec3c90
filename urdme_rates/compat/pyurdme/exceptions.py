"""PyURDME's exceptions. Three are this package's own, so either name catches them."""

from urdme_rates.errors import MeshError, ModelError, SimulationError, UrdmeRatesError

URDMEError = SimulationError
MeshImportError = MeshError


class SpeciesError(ModelError):
    """A species that cannot be used."""


class ReactionError(ModelError):
    """A reaction that cannot be used."""


class ParameterError(ModelError):
    """A parameter that has no value."""


class ModelException(UrdmeRatesError):
    """Subdomains or initial conditions that do not fit the model."""


class InvalidSystemMatrixException(UrdmeRatesError):
    """For `except` clauses: the jump matrix here conserves molecules by construction."""
