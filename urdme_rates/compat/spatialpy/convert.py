"""SpatialPy's model as one of ours."""

from __future__ import annotations

import copy
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from urdme_rates.arrays import IntArray
from urdme_rates.compat.spatialpy.domain import mesh_of
from urdme_rates.errors import ModelError, unknown, warn
from urdme_rates.model import DataFunction, Parameter, Reaction, Species
from urdme_rates.model.expressions.words import Formula, split

if TYPE_CHECKING:
    from urdme_rates.simulation import Model

# Python's words, which SpatialPy accepts in a propensity, and C's for them.
_C_WORDS = {"and": "&&", "or": "||", "pi": "M_PI", "e": "M_E", "gamma": "tgamma"}


def from_spatialpy(model: Any) -> Model:
    """A `urdme_rates.Model` of a SpatialPy 1.2 model on a fixed domain, which is left unchanged.

    Voxels are the domain's points, in order. Numeric types keep their number as subdomain
    labels, and named types take the next numbers in alphabetical order.
    """
    from urdme_rates.simulation import Model

    _check_convertible(model)
    domain = copy.deepcopy(model.domain)
    domain.apply_actions()
    mesh, points = mesh_of(domain)
    types = _Types(np.asarray(domain.type_id, dtype=str)[points])

    converted = Model(str(model.name), mesh, confine=False)
    converted.subdomains = types.labels
    converted.add_parameter(
        Parameter(p.name, p.expression) for p in model.listOfParameters.values()
    )
    for species in model.listOfSpecies.values():
        where = species.restrict_to or model.listOfDiffusionRestrictions.get(species)
        constant = _quantity(species.diffusion_coefficient, model)
        converted.add_species(Species(species.name, constant, restrict_to=types.numbers(where)))
    for name, function in model.listOfDataFunctions.items():
        values = np.array([function.map(point) for point in domain.vertices[points]])
        converted.add_data_function(DataFunction(name, values))
    converted.add_reaction(_reaction(each, model, types) for each in model.listOfReactions.values())
    _set_initial_state(converted, model, domain, points, types)
    if model.tspan is not None:
        converted.timespan(model.tspan.items)
    return converted


def _check_convertible(model: Any) -> None:
    if not hasattr(model, "staticDomain"):
        raise ModelError(f"from_spatialpy needs a spatialpy.Model, not a {type(model).__name__}.")
    if not model.staticDomain:
        raise ModelError(
            f"Model {model.name!r} has a moving domain (staticDomain = False), and only fixed "
            "meshes are simulated here. Set staticDomain = True if nothing should move."
        )
    if model.listOfBoundaryConditions:
        raise ModelError(
            f"Model {model.name!r} has SpatialPy boundary conditions, which have no counterpart "
            "here. Write sources and sinks as reactions restricted to a type at the boundary."
        )
    if not model.enable_rdme:
        raise ModelError(f"Model {model.name!r} has enable_rdme = False: it is not stochastic.")
    if model.domain is None:
        raise ModelError(f"Model {model.name!r} has no domain. Call add_domain first.")


class _Types:
    """SpatialPy's strings, such as "type_1" and "type_Wall", as subdomain labels."""

    def __init__(self, type_of_voxel: np.ndarray) -> None:
        names, inverse = np.unique(type_of_voxel, return_inverse=True)
        self._numbers = {str(n): int(n[5:]) for n in names if re.fullmatch("type_[0-9]+", n)}
        for name in names:
            self._numbers.setdefault(str(name), max(self._numbers.values(), default=0) + 1)
        self.labels: IntArray = np.array([self._numbers[name] for name in names])[inverse]

    def numbers(self, names: list[str] | None) -> list[int] | None:
        for name in names or ():
            if name not in self._numbers:
                raise ModelError(unknown("type of point", name, self._numbers))
        return [self._numbers[name] for name in names] if names else None


def _quantity(given: Any, model: Any) -> Any:
    """A number, or a formula in the parameters."""
    given = getattr(given, "name", given)
    names = list(model.listOfParameters)
    # Running a model in SpatialPy renames the parameter behind a diffusion coefficient.
    renamed = {f"P{index}": name for index, name in enumerate(names)}
    return given if given in names else renamed.get(given, given)


def _reaction(reaction: Any, model: Any, types: _Types) -> Reaction:
    law: dict[str, Any]
    if reaction.massaction:
        rate = _quantity(reaction.marate, model)
        # SpatialPy fires A + A at k A (A - 1) / vol, with no half.
        law = {"rate": f"2 * ({rate})" if list(reaction.reactants.values()) == [2] else rate}
    else:
        law = {"propensity_function": _in_c(reaction, model)}
    where = types.numbers(reaction.restrict_to)
    return Reaction(reaction.name, reaction.reactants, reaction.products, restrict_to=where, **law)


def _in_c(reaction: Any, model: Any) -> str:
    """SpatialPy has already rewritten `^` and `**` as `pow`, and bracketed every operation."""
    text = reaction.propensity_function
    own = {*model.listOfSpecies, *model.listOfParameters, *model.listOfDataFunctions}
    tokens = split(Formula(text, f"The propensity of reaction {reaction.name!r}"), text)
    if "//" in tokens:  # C would take the rest for a comment.
        raise ModelError(f"Reaction {reaction.name!r}: write floor(a / b) in place of a // b.")
    return " ".join(token if token in own else _C_WORDS.get(token, token) for token in tokens)


def _set_initial_state(
    converted: Model, model: Any, domain: Any, points: IntArray, types: _Types
) -> None:
    # Conditions write to `u0` and may change themselves, so they work on copies.
    stand_in = copy.copy(model)
    stand_in.domain = domain
    stand_in.u0 = np.zeros((len(model.listOfSpecies), len(domain.vertices)))
    scattered = []
    for condition in model.listOfInitialConditions:
        if type(condition).__name__ == "ScatterInitialCondition":
            scattered.append(condition)
        else:
            copy.copy(condition).apply(stand_in)
    counts = stand_in.u0[:, points]
    if counts.sum() != stand_in.u0.sum():
        raise ModelError("An initial condition puts molecules at points that are in no cell.")
    converted.set_initial_condition_counts(dict(zip(model.listOfSpecies, counts, strict=True)))
    for species, row in zip(converted.species.values(), counts, strict=True):
        if species.restrict_to and row[~np.isin(types.labels, species.restrict_to)].any():
            warn(f"Some {species.name} start outside its types, and can only jump into them.")
    for each in scattered:
        converted.set_initial_condition_scatter(
            {each.species: each.count}, types.numbers(each.types)
        )
