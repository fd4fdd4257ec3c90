"""The well-mixed half of URDMEModel: species, parameters and reactions by name."""

from __future__ import annotations

import itertools
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from urdme_rates.compat.pickling import Portable
from urdme_rates.compat.pyurdme.components import Parameter, Reaction, Species, name_of
from urdme_rates.compat.pyurdme.exceptions import ParameterError, ReactionError, SpeciesError
from urdme_rates.errors import ModelError, unknown
from urdme_rates.model.expressions import resolve_parameters

Part = TypeVar("Part", Species, Parameter, Reaction)
_ERRORS = {"species": SpeciesError, "parameter": ParameterError, "reaction": ReactionError}


class Model(Portable):
    def __init__(self, name: str = "") -> None:
        self.name = name
        self.listOfSpecies: OrderedDict[str, Species] = OrderedDict()
        self.listOfParameters: OrderedDict[str, Parameter] = OrderedDict()
        self.listOfReactions: OrderedDict[str, Reaction] = OrderedDict()

    def add_species(self, obj: Any) -> Any:
        for species in _listed(obj, Species):
            if species.name in self.listOfSpecies:
                raise SpeciesError(f"The model already has a species {species.name!r}. Rename one.")
            self.listOfSpecies[species.name] = species
        return obj

    def add_parameter(self, params: Any) -> Any:
        """A parameter replaces an earlier one of its name."""
        for parameter in _listed(params, Parameter):
            self.listOfParameters[parameter.name] = parameter
            if parameter.value is None:
                known = self.listOfParameters.values()
                parameter.evaluate({p.name: p.value for p in known if p.value is not None})
        return params

    def add_reaction(self, reacs: Any) -> Any:
        """A reaction replaces an earlier one of its name, and a dict replaces them all."""
        if isinstance(reacs, Mapping):
            reactions = _listed(list(reacs.values()), Reaction)
            self.listOfReactions = OrderedDict(zip(reacs, reactions, strict=True))
            return reacs
        for reaction in _listed(reacs, Reaction):
            if not reaction.name:
                fresh = (f"rxn{number}" for number in itertools.count(len(self.listOfReactions)))
                reaction.name = next(name for name in fresh if name not in self.listOfReactions)
            self.listOfReactions[reaction.name] = reaction
        return reacs

    def set_parameter(self, pname: str, expression: Any) -> None:
        self.get_parameter(pname).set_expression(expression)
        self.resolve_parameters()

    def resolve_parameters(self) -> dict[str, float]:
        """Give every parameter its value, whatever the order in which they name each other."""
        expressions = {name: str(p.expression) for name, p in self.listOfParameters.items()}
        try:
            values = resolve_parameters(expressions)
        except ModelError as error:
            raise ParameterError(str(error)) from None
        for name, parameter in self.listOfParameters.items():
            parameter._value = values[name]
        return values

    def get_species(self, sname: Any) -> Species:
        return self.listOfSpecies[_key(self.listOfSpecies, sname, "species")]

    def get_parameter(self, pname: Any) -> Parameter:
        return self.listOfParameters[_key(self.listOfParameters, pname, "parameter")]

    def get_reaction(self, rname: Any) -> Reaction:
        return self.listOfReactions[_key(self.listOfReactions, rname, "reaction")]

    def get_all_species(self) -> OrderedDict[str, Species]:
        return self.listOfSpecies

    def get_all_parameters(self) -> OrderedDict[str, Parameter]:
        return self.listOfParameters

    def get_all_reactions(self) -> OrderedDict[str, Reaction]:
        return self.listOfReactions

    def get_num_species(self) -> int:
        return len(self.listOfSpecies)

    def get_num_reactions(self) -> int:
        return len(self.listOfReactions)

    def get_species_map(self) -> dict[str, int]:
        """Each species' row of `u0`."""
        return {name: index for index, name in enumerate(self.listOfSpecies)}

    def delete_species(self, obj: Any) -> None:
        del self.listOfSpecies[_key(self.listOfSpecies, obj, "species")]

    def delete_parameter(self, obj: Any) -> None:
        del self.listOfParameters[_key(self.listOfParameters, obj, "parameter")]

    def delete_reaction(self, obj: Any) -> None:
        del self.listOfReactions[_key(self.listOfReactions, obj, "reaction")]

    def delete_all_species(self) -> None:
        self.listOfSpecies.clear()

    def delete_all_parameters(self) -> None:
        self.listOfParameters.clear()

    def delete_all_reactions(self) -> None:
        self.listOfReactions.clear()


def _listed(given: Any, kind: type[Part]) -> list[Part]:
    parts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for part in parts:
        if not isinstance(part, kind):
            error = _ERRORS[kind.__name__.lower()]
            raise error(f"Expected a pyurdme.{kind.__name__} or a list of them, not {part!r}.")
    return parts


def _key(known: Mapping[str, Any], given: Any, kind: str) -> str:
    if name_of(given) not in known:
        raise _ERRORS[kind](f"{unknown(kind, name_of(given), known)} Call add_{kind} first.")
    return name_of(given)
