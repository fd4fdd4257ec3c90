"""From expression trees to programs for the engine's stack machine."""

from __future__ import annotations

from typing import TYPE_CHECKING

from urdme_rates.model.expression_tree import Constant, Count, Field, Node
from urdme_rates.simulation.engine import library
from urdme_rates.simulation.engine.library import InstructionStruct

if TYPE_CHECKING:
    from urdme_rates.arrays import FloatArray


class Compiler:
    """Compiles trees, and gathers the arrays that their programs refer to by number."""

    def __init__(self) -> None:
        self.fields: list[FloatArray] = []
        self._field_numbers: dict[int, int] = {}

    def compile(self, tree: Node) -> list[InstructionStruct]:
        backwards = []
        pending = [tree]
        while pending:
            node = pending.pop()
            if isinstance(node, Constant):
                backwards.append(_instruction("constant", value=node.value))
            elif isinstance(node, Count):
                backwards.append(_instruction("count", node.species))
            elif isinstance(node, Field):
                backwards.append(_instruction("field", self._field_number(node.values)))
            else:
                backwards.append(_instruction(node.name))
                pending.extend(node.arguments)
        return backwards[::-1]

    def _field_number(self, values: FloatArray) -> int:
        number = self._field_numbers.setdefault(id(values), len(self.fields))
        if number == len(self.fields):
            self.fields.append(values)
        return number


def _instruction(name: str, index: int = 0, value: float = 0.0) -> InstructionStruct:
    return InstructionStruct(library.load().rdme_operation(name.encode()), index, value)
