"""The expression parser reads mathematics as it is written, and nothing else."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parkdv.options.expression import MAX_DEPTH, MAX_LENGTH, Expression
from parkdv.options.functions import FUNCTIONS
from parkdv.runtime.errors import InputError

X = 0.7
MEANINGS = {
    "1 + 2*3 - 4/8": 6.5,
    "8/4/2 - 1 - 1": -1,
    "-x^2": -(X**2),
    "2^3^2": 512,
    "2**-x": 2**-X,
    "3x(x + 1)": 3 * X * (X + 1),
    "x^2 sin(x)": X**2 * math.sin(X),
    "2 sech^2(x - 10pi)": 2 / math.cosh(X - 10 * math.pi) ** 2,
    "-|x - 1|^0.5 |x|": -math.sqrt(0.3) * X,
    "|1 - |x - 2||": 0.3,
    "1.5D-3 + .5e1 + 2.": 7.0015,
    "−2·x² × π": -2 * X**2 * math.pi,
    "e^(-x) + Exp(x)": 2 * math.cosh(X),
    "(ix)^3 + 2j": (1j * X) ** 3 + 2j,
    "sech(1 + ix)": 1 / cmath.cosh(1 + 1j * X),
    "max(x, 1) + min(x, 1) + heaviside(0) + sign(-x)": X + 0.5,
    "erf(x) + 2erfc(x)": 2 - math.erf(X),
    "sn(x, 0) + cn(x, 1) + dn(x, 0)": math.sin(X) + 1 / math.cosh(X) + 1,
    "ellipk(0.5)": math.gamma(0.25) ** 2 / (4 * math.sqrt(math.pi)),
}


@pytest.mark.parametrize("text", MEANINGS)
def test_expression_has_its_mathematical_meaning(text):
    assert Expression(text, "x")(X) == pytest.approx(MEANINGS[text], rel=1e-14)


def test_given_names_stand_for_their_whole_text():
    names = {"boundary-layer": "1 + k", "boundary": "100"}
    assert Expression("2Boundary-Layer - boundary", "k", names)(3.0) == -92


def test_undefined_values_are_nan_or_infinite_without_a_warning():
    assert np.isnan(Expression("sqrt(x)", "x")(-1.0))
    assert np.isnan(Expression("erf(ix)", "x")(1.0))
    assert Expression("9^9^9^9", None)(0.0) == np.inf
    assert Expression("sech(x)", "x")([-1e4, 1e4]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it ends"),
        ("(x + 1", "a closing )"),
        ("x + 1)", "found ')'"),
        ("1/2x", "ambiguous"),
        ("e^2x", "ambiguous"),
        ("ix^3", "ambiguous"),
        ("1 000", "found '000'"),
        ("2e", "cut off"),
        ("0,5x", "decimals with a point"),
        ("sin x", "sin(u)"),
        ("sin^-1(x)", "power after the bracket"),
        ("cn(x)", "cn(u, m)"),
        ("sechh(x)", "Use sech"),
        ("x.real", "found '.'"),
        ("__import__('os')", "not a known name"),
        ("x" + "+x" * MAX_LENGTH, f"the limit is {MAX_LENGTH}"),
        ("(" * MAX_DEPTH + "x" + ")" * MAX_DEPTH, "nested more than"),
        ("-" * 1000 + "x", "nested more than"),
        ("2^" * 900 + "x", "nested more than"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_expression_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError) as caught:
        Expression(text, "x")
    assert cause in str(caught.value)


def test_expressions_at_the_limits_are_read():
    assert Expression("+x" * (MAX_LENGTH // 2), "x")(1.0) == MAX_LENGTH // 2
    assert Expression("abs(" * (MAX_DEPTH - 1) + "x" + ")" * (MAX_DEPTH - 1), "x")(-2.0) == 2


TOKENS = st.sampled_from([*"x12.e+-*/^()|, i²π", "1e999", "1j", "pi", *FUNCTIONS])


@settings(max_examples=400)
@given(st.lists(TOKENS, max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_value_or_parkdvs_own_error(text):
    try:
        expression = Expression(text, "x")
    except InputError as refused:
        assert "\n" not in str(refused)
    else:
        assert expression([-1.0, 0.0, 1e300]).shape == (3,)


def larger(parts):
    return (
        st.tuples(parts, st.sampled_from("+-*"), parts).map(" ".join)
        | st.tuples(st.sampled_from(["", "-", "sin", "tanh"]), parts).map("{0[0]}({0[1]})".format)
        | parts.map("-({})**2".format)
        | parts.map("{} / 3".format)
    )


@settings(max_examples=150)
@given(st.recursive(st.sampled_from(["x", "2", "0.25", "pi"]), larger, max_leaves=8))
def test_precedence_is_that_of_python(text):
    expected = eval(text, {"x": X, **vars(math)})
    assert Expression(text, "x")(X) == pytest.approx(expected, rel=1e-9, abs=1e-12)
