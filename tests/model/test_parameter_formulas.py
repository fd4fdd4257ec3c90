import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from urdme_rates.errors import LimitError, ModelError
from urdme_rates.model.expressions import resolve_parameters


def formulas():
    def grow(inner):
        return st.one_of(
            st.builds(
                "{} {} {}".format, inner, st.sampled_from(["+", "-", "*", "/", "//", "%"]), inner
            ),
            st.builds("{} ** {}".format, inner, st.sampled_from(["2.0", "-1.0"])),
            st.builds("{}({})".format, st.sampled_from(["", "-", "abs", "math.sin"]), inner),
            st.builds("max({}, {})".format, inner, inner),
        )

    return st.recursive(
        st.sampled_from(["a", "b", "2.0", ".5", "1e-3", "math.pi"]), grow, max_leaves=8
    )


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(formulas())
def test_agrees_with_python(text):
    given_values = {"a": 1.5, "b": -4.0}
    try:
        expected = eval(text, {"math": math}, given_values)
    except ArithmeticError:
        with pytest.raises(ModelError, match="no value"):
            resolve_parameters({"c": text, **given_values})
    else:
        assert resolve_parameters({"c": text, **given_values})["c"] == expected


def test_references_go_in_any_order_and_under_any_name():
    values = resolve_parameters(
        {"k": "lambda/gamma", "lambda": "gamma(gamma)", "gamma": "2*μ", "μ": 2}
    )
    assert list(values.items()) == [("k", 1.5), ("lambda", 6.0), ("gamma", 4.0), ("μ", 2.0)]
    chain = {f"p{i}": f"p{i + 1} + 1" for i in range(1500)}
    assert resolve_parameters({**chain, "p1500": "1/2"})["p0"] == 1500.5


@pytest.mark.parametrize(
    ("expressions", "message"),
    [
        ({"a": "b", "b": "c", "c": "a"}, "a -> b -> c -> a"),
        ({"a": "a + 1"}, "a -> a"),
        ({"a": "2*rat", "rate": 1}, "Did you mean 'rate'"),
        ({"a": "9**9**9"}, "no value"),
        ({"a": "(-1)**0.5"}, "no value"),
        ({"a": "2^3"}, r"a\*\*b"),
        ({"a": "open(1)"}, "Unknown function 'open'"),
        ({"a": "(1).__class__"}, "only numbers"),
        ({"a": "[1]*10"}, "only numbers"),
        ({"a": "2j"}, "only numbers"),
        ({"a": "'1'"}, "no place"),
        ({"a": "1 +"}, "not valid"),
        ({"a": math.nan}, "Give a number"),
        ({"a": None}, "Give a number"),
    ],
)
def test_mistakes_are_named(expressions, message):
    with pytest.raises(ModelError, match=message):
        resolve_parameters(expressions)


@pytest.mark.parametrize("text", ["(" * 500 + "1" + ")" * 500, "-" * 9000 + "1", "1+" * 9000 + "1"])
def test_oversized_formulas_are_refused(text):
    with pytest.raises(LimitError):
        resolve_parameters({"a": text})
