"""Work out parameters written as Python arithmetic on other parameters."""

from __future__ import annotations

import ast
import graphlib
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from urdme_rates.errors import ModelError
from urdme_rates.model.expressions.words import Formula, hide_names, split

# Everything is a float, so no power can grow without bound as Python's integers do.
_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_FROM_MATH = (
    "sqrt exp expm1 log log2 log10 log1p sin cos tan asin acos atan atan2 sinh cosh tanh "
    "asinh acosh atanh erf erfc gamma lgamma floor ceil fabs fmod hypot pow"
)
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _FROM_MATH.split()},
    "abs": abs,
    "min": min,
    "max": max,
    "float": float,
    "int": math.trunc,
    "round": lambda value, digits=0.0: round(value, int(digits)),
}
_CONSTANTS = {"pi": math.pi, "inf": math.inf}
_MODULES = ("math", "numpy", "np")


def resolve_parameters(expressions: Mapping[str, str | float]) -> dict[str, float]:
    """The value of every parameter, in the order given. They may name each other in any order."""
    values: dict[str, float] = {}
    parsed: dict[str, _Expression] = {}
    for name, expression in expressions.items():
        if isinstance(expression, str):
            parsed[name] = _Expression(Formula(expression, f"Parameter {name!r}"))
        else:
            values[name] = _as_number(name, expression)
    needs = {name: item.references() & parsed.keys() for name, item in parsed.items()}
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = " -> ".join(reversed(error.args[1]))
        raise ModelError(
            f"Parameters refer to each other in a circle: {cycle}. Give one of them a number."
        ) from None
    for name in order:
        values[name] = parsed[name].evaluate(values, list(expressions))
    return {name: values[name] for name in expressions}


def evaluate_formula(text: str, parameters: Mapping[str, float], *, label: str) -> float:
    """The value of one formula in resolved parameters. `label` starts its error messages."""
    return _Expression(Formula(text, label)).evaluate(parameters, list(parameters))


def _as_number(name: str, given: Any) -> float:
    try:
        value = float(given)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if math.isnan(value):
        raise ModelError(f"Parameter {name!r} is {given!r:.60}. Give a number or a formula.")
    return value


class _Expression:
    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        tokens = split(formula, formula.text)
        if "^" in tokens:
            raise formula.error("'^' is not a power in Python. Write a**b or pow(a, b).")
        hidden, self._names = hide_names(tokens, lambda word: False)
        try:
            self._tree = ast.parse(" ".join(hidden), mode="eval").body
        except (SyntaxError, ValueError):
            raise formula.error("it is not valid arithmetic.") from None
        except (RecursionError, MemoryError):  # How Python's parser says "too deep".
            raise formula.too_deep() from None

    def references(self) -> set[str]:
        """The names read as values: `gamma(2)` does not need a parameter called gamma."""
        nodes = list(ast.walk(self._tree))
        others = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        others |= {id(node.value) for node in nodes if isinstance(node, ast.Attribute)}
        return {self._names[n.id] for n in nodes if isinstance(n, ast.Name) and id(n) not in others}

    def evaluate(self, values: Mapping[str, float], known: list[str]) -> float:
        for name in sorted(self.references() - values.keys() - _CONSTANTS.keys()):
            raise self._formula.unknown("parameter", name, known)
        try:
            value = self._value(self._tree, {**_CONSTANTS, **values})
        except ModelError:
            raise
        except (ArithmeticError, TypeError, ValueError) as error:
            raise self._formula.error(f"it has no value ({error}).") from None
        except RecursionError:
            raise self._formula.too_deep() from None
        if math.isnan(value):
            raise self._formula.error("it has no value (NaN).")
        return value

    def _value(self, node: ast.expr, values: Mapping[str, float]) -> float:
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            return float(node.value)
        if isinstance(node, ast.Name):
            return values[self._names[node.id]]
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            left, right = self._value(node.left, values), self._value(node.right, values)
            return _OPERATORS[type(node.op)](left, right)
        if isinstance(node, ast.UnaryOp) and type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](self._value(node.operand, values))
        name = self._plain_name(node.func if isinstance(node, ast.Call) else node)
        if isinstance(node, ast.Call) and name and not node.keywords:
            if name not in _FUNCTIONS:
                raise self._formula.unknown("function", name, _FUNCTIONS)
            return float(_FUNCTIONS[name](*(self._value(item, values) for item in node.args)))
        if isinstance(node, ast.Attribute) and name in ("e", *_CONSTANTS):
            return float(getattr(math, name))
        raise self._formula.error(
            "a parameter may hold only numbers, other parameters, + - * / // % **, "
            "and functions such as exp."
        )

    def _plain_name(self, node: ast.expr) -> str:
        """'exp' for exp, math.exp and numpy.exp; otherwise empty."""
        if isinstance(node, ast.Name):
            return self._names[node.id]
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            return self._names[node.attr] if self._names[node.value.id] in _MODULES else ""
        return ""
