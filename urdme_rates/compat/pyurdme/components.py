"""Species, parameters, reactions and data functions: plain records that scripts may change."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from urdme_rates.arrays import FloatArray
from urdme_rates.compat.pickling import Portable
from urdme_rates.compat.pyurdme.exceptions import ModelException, ReactionError
from urdme_rates.errors import ModelError
from urdme_rates.model.expressions import resolve_parameters


class Species:
    """`dimension` has no effect. `reaction_radius` counts only with corrected rates."""

    def __init__(
        self,
        name: str = "",
        diffusion_constant: Any = None,
        reaction_radius: float | None = None,
        dimension: int = 3,
    ) -> None:
        self.name = name
        self.diffusion_constant = diffusion_constant
        self.reaction_radius = reaction_radius
        self.dimension = dimension

    def dim(self) -> int:
        return self.dimension

    def __str__(self) -> str:
        return self.name


class Parameter:
    """`expression` is a number, or Python arithmetic on other parameters."""

    def __init__(self, name: str = "", expression: Any = None, value: Any = None) -> None:
        self.name = name
        self.set_expression(expression)

    def set_expression(self, expression: Any) -> None:
        if expression is None:
            raise TypeError(f"Parameter {self.name!r} needs expression=, even with value=.")
        self.expression = str(expression)
        self.evaluate()

    def evaluate(self, namespace: Mapping[str, float] | None = None) -> None:
        """Set `value`: None while the expression needs a name that `namespace` lacks."""
        try:
            values = resolve_parameters({**(namespace or {}), self.name: str(self.expression)})
        except ModelError:
            values = {}  # The model says why, when it resolves all of its parameters.
        self._value = values.get(self.name)

    @property
    def value(self) -> float | None:
        return self._value

    @value.setter
    def value(self, value: float) -> None:
        self.set_expression(value)

    def __str__(self) -> str:
        return str(self.value)


class Reaction:
    """Mass action at `rate`, or a `propensity_function` in C.

    `intrinsic`, which PyURDME lacked, makes `rate` the constant of molecules in contact.
    """

    def __init__(
        self,
        name: str = "",
        reactants: Mapping[Any, int] | None = None,
        products: Mapping[Any, int] | None = None,
        propensity_function: str | None = None,
        massaction: bool | None = None,
        rate: Any = None,
        annotation: str | None = None,
        restrict_to: Any = None,
        *,
        intrinsic: bool = False,
    ) -> None:
        self.name = name
        self.intrinsic = intrinsic
        self.annotation = annotation
        self.restrict_to = restrict_to
        self.reactants = self._by_name(reactants, "reactants")
        self.products = self._by_name(products, "products")
        self.massaction = propensity_function is None if massaction is None else bool(massaction)
        self.type = "mass-action" if self.massaction else "customized"
        if self.massaction and propensity_function is not None:
            raise ReactionError(
                f"Reaction {name!r}: give massaction=True or a propensity, not both."
            )
        if (rate if self.massaction else propensity_function) is None:
            raise ReactionError(
                f"Reaction {name!r} needs a rate, for mass action, or a propensity_function."
            )
        if self.massaction:
            self.marate = rate
            propensity_function = self._mass_action_text()
        self.propensity_function = propensity_function

    def _by_name(self, counts: Mapping[Any, int] | None, side: str) -> dict[str, int]:
        if not isinstance(counts, Mapping | None):
            raise ReactionError(f"Reaction {self.name!r}: {side} must be a dict, as in {{A: 1}}.")
        merged: dict[str, int] = {}
        for species, count in (counts or {}).items():
            if isinstance(count, str) or not (count >= 0 and float(count).is_integer()):
                raise ReactionError(
                    f"Reaction {self.name!r}: the count of {name_of(species)} among the {side} "
                    f"must be a whole number, not {count!r}."
                )
            merged[name_of(species)] = merged.get(name_of(species), 0) + int(count)
        return merged

    def _mass_action_text(self) -> str:
        """For scripts that print it. The rate itself goes to the model."""
        if sum(self.reactants.values()) > 2:
            raise ReactionError(
                f"Reaction {self.name!r}: mass action takes at most two reactant molecules. "
                "Split it into steps, or give a propensity_function."
            )
        names = [name for name, count in self.reactants.items() for _ in range(count)]
        if len(names) == 2 and names[0] == names[1]:
            names = ["0.5", names[0], f"({names[0]}-1)"]
        scale = ("*vol", "", "/vol")[sum(self.reactants.values())]
        return "*".join([name_of(self.marate), *names]) + scale


class URDMEDataFunction(Portable):
    """Subclass it and define `map`. Propensities read its value in their voxel by `name`."""

    name: str | None = None

    def __init__(self, name: str | None = None) -> None:
        if name is not None:
            self.name = name
        if self.name is None:
            raise ModelException("A URDMEDataFunction needs a name: pass name= to its initialiser.")

    def map(self, x: FloatArray) -> float:
        raise ModelException(f"Data function {self.name!r} must define map(self, x).")


def name_of(thing: Any) -> str:
    """The name of a species or parameter, given as an object or as that name."""
    return str(getattr(thing, "name", thing))
