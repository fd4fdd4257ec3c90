"""The names that a propensity may use."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from urdme_rates.arrays import FloatArray, IntArray
from urdme_rates.model.expression_tree import Count
from urdme_rates.model.expressions.folding import leaf
from urdme_rates.model.expressions.values import Value

_MATH_H = {
    "M_E": math.e,
    "M_LOG2E": math.log2(math.e),
    "M_LOG10E": math.log10(math.e),
    "M_LN2": math.log(2),
    "M_LN10": math.log(10),
    "M_PI": math.pi,
    "M_PI_2": math.pi / 2,
    "M_PI_4": math.pi / 4,
    "M_1_PI": 1 / math.pi,
    "M_2_PI": 2 / math.pi,
    "M_2_SQRTPI": 2 / math.sqrt(math.pi),
    "M_SQRT2": math.sqrt(2),
    "M_SQRT1_2": math.sqrt(0.5),
}


@dataclass(frozen=True, eq=False)
class Scope:
    """A model as its propensities see it. Arrays have shape (voxels,)."""

    species: Sequence[str]
    parameters: Mapping[str, float]
    data: Mapping[str, FloatArray]
    volumes: FloatArray
    subdomains: IntArray
    num_reactions: int
    num_vertices: int

    def meanings(self, name: str) -> dict[str, Value]:
        """What the model itself means by `name`, by kind. More than one is a clash."""
        found = {}
        if name in self.species:
            found["species"] = Value(Count(self.species.index(name)), is_int=True)
        if name in self.parameters:
            found["parameter"] = Value(leaf(self.parameters[name]))
        if name in self.data:
            found["data function"] = Value(leaf(self.data[name]))
        return found

    def built_in(self, name: str) -> Value | None:
        if name == "vol":
            return Value(leaf(self.volumes))
        if name == "sd":
            return Value(leaf(self.subdomains), is_int=True)
        if name in _MATH_H:
            return Value(leaf(_MATH_H[name]))
        number = self._integers().get(name)
        return None if number is None else Value(leaf(number), is_int=True)

    def array(self, name: str) -> list[Value] | None:
        """The entries of `x[]`, the counts, or of `data[]`."""
        if name == "x":
            return [Value(Count(index), is_int=True) for index in range(len(self.species))]
        return [Value(leaf(values)) for values in self.data.values()] if name == "data" else None

    def names(self) -> list[str]:
        own = [*self.species, *self.parameters, *self.data]
        return [*own, "vol", "sd", *self._integers(), *_MATH_H]

    def _integers(self) -> dict[str, int]:
        return {
            "NUM_VOXELS": self.num_vertices,
            "NUM_SPECIES": len(self.species),
            "NUM_REACTIONS": self.num_reactions,
            "NR": self.num_reactions,
            **{f"{name}_INDEX": index for index, name in enumerate(self.species)},
        }
