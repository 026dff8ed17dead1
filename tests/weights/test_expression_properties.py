"""Properties of the expression parser and evaluator, on seeded random expressions."""

import ast
import math
from contextlib import suppress

import numpy as np
import pytest
from epidemics import by_unit, one_way_links, weekly
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from netspread.config.weights import WeightScheme
from netspread.errors import InputError
from netspread.expressions.syntax import parse, variables
from netspread.weights.weights import Weights

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
W, HERDS = one_way_links(4, density=0.6), np.array([0.5, 1, 2, 3])
PANEL = weekly(np.ones((2, 4)), W, herds=by_unit(HERDS))
# Each template beside its meaning for one pair of units. All keep values from being negative.
LEAVES = {
    "trade": lambda j, i, p: W[j, i],
    "source.herds": lambda j, i, p: HERDS[j],
    "target.herds": lambda j, i, p: HERDS[i],
    "p": lambda j, i, p: p,
    "1.5": lambda j, i, p: 1.5,
    "(trade > 1)": lambda j, i, p: float(W[j, i] > 1),
}
TEMPLATES = {
    "({} + {})": lambda a, b: a + b,
    "({} * {})": lambda a, b: a * b,
    "({} / (1 + {}))": lambda a, b: a / (1 + b),
    "({} ** (1 / (1 + {})))": lambda a, b: a ** (1 / (1 + b)),
    "(sqrt({}) * log1p({}))": lambda a, b: math.sqrt(a) * math.log1p(b),
    "(exp(-{}) * log(2 + {}))": lambda a, b: math.exp(-a) * math.log(2 + b),
}


def combined(template, left, right):
    return template.format(left[0], right[0]), lambda *at: TEMPLATES[template](left[1](*at), right[1](*at))


expressions = st.recursive(
    st.sampled_from(list(LEAVES.items())),
    lambda inner: st.builds(combined, st.sampled_from(list(TEMPLATES)), inner, inner),
    max_leaves=7,
)
TOKENS = [*LEAVES, *"+-*/()`',.<=[]", "**", "order", "sqrt", "lambda", "distance", "0", "1e400", "'a'", " ", "x="]


@settings(seeded, max_examples=300)
@given(expressions)
def test_values_and_derivatives_match_arithmetic_pair_by_pair(case):
    text, meaning = case

    def dense(p):
        return np.array([[meaning(j, i, p) * (i != j) for i in range(4)] for j in range(4)])

    assume(dense(0.8).any())
    estimate = {"p": 0.8} if "p" in variables(parse(text)) else {}
    weights = Weights(WeightScheme(expression=text, estimate=estimate), PANEL)
    jet, step = weights.at(derivatives=True), 1e-4
    assert weights.matrix(jet.value[0]) == pytest.approx(dense(0.8))
    if estimate:
        below, above, zero = dense(0.8 - step), dense(0.8 + step), 0 * jet.value
        assert weights.matrix(jet.first[0][0]) == pytest.approx((above - below) / (2 * step), rel=1e-5, abs=1e-6)
        curvature = (above + below - 2 * dense(0.8)) / step**2
        assert weights.matrix(jet.second.get((0, 0), zero)[0]) == pytest.approx(curvature, rel=1e-4, abs=1e-4)


@settings(seeded, max_examples=500)
@given(st.text(max_size=20) | st.lists(st.sampled_from(TOKENS), max_size=7).map("".join))
def test_any_text_gives_valid_weights_or_an_input_error(text):
    with suppress(InputError):
        estimate = {"p": 1.0} if "p" in variables(parse(text)) else {}
        values = Weights(WeightScheme(expression=text, estimate=estimate), PANEL).at().value
        assert np.isfinite(values).all()
        assert values.min() >= 0


@seeded
@given(st.text(min_size=1, max_size=12).filter(lambda name: "`" not in name))
def test_backticks_hold_any_name(name):
    assert variables(parse(f"2 * `{name}` + source.`{name}`")) == {name}


@pytest.mark.parametrize("text", ["a lambda b", "`a`"])
def test_text_in_quotes_is_left_alone(text):
    assert ast.literal_eval(parse(f"'{text}'")) == text


@pytest.mark.parametrize(
    "text",
    ["trade.T", "trade[0]", "a if b else c", "a and b", "a % 2", "a ^ 2", "f(*a)", "1j", "-" * 60 + "1", "1+" * 1500],
)
def test_other_python_is_refused(text):
    with pytest.raises(InputError):
        parse(text)
