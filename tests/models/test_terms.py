"""Terms carry their priors, families refuse those that they cannot fit, and all weights pass through one method."""

import numpy as np
import pytest
from helpers import panel_of
from pydantic import TypeAdapter

from netspread.config.formula import Formula
from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.errors import InputError
from netspread.models.interface import Problem, build_model
from netspread.terms.predictor import linear_predictor
from netspread.terms.term import Supported, TermPrior, period_effects, unit_effects
from netspread.terms.variables import Variables

PANEL = panel_of(np.random.default_rng(1).poisson(5, (12, 3)))


def predictor(formula, priors, effects=()):
    supported = Supported("this family", priors)
    terms = TypeAdapter(Formula).validate_python(formula)
    return linear_predictor(terms, Variables(PANEL, 12), supported, effects=effects)


def test_each_term_has_its_columns_and_its_prior():
    effects = unit_effects("iid", PANEL, "none") + period_effects("ar1", PANEL)
    terms = predictor("1 + shrunk(t, 0.5) + smooth(t, knots=4)", tuple(TermPrior), effects).terms
    assert [term.prior.name for term in terms] == ["FLAT", "SHRUNK", "SMOOTH", "IID", "PERIOD_AR1"]
    assert terms[1].sd == 0.5
    np.testing.assert_array_equal(terms[1].columns[0].values(range(2, 4)), [[2, 2, 2], [3, 3, 3]])
    assert len(terms[-1].columns) == 12


@pytest.mark.parametrize(
    ("formula", "effects", "name"),
    [
        ("shrunk(t, 1)", [], "shrunk(t, 1)"),
        ("smooth(t)", [], "smooth(t)"),
        ("1", unit_effects("correlated", PANEL, "none"), "random: correlated"),
        ("1", period_effects("rw1", PANEL), "period_effect: rw1"),
    ],
)
def test_a_prior_that_is_not_listed_is_refused_by_name(formula, effects, name):
    with pytest.raises(InputError) as error:
        predictor(formula, (TermPrior.FLAT, TermPrior.IID), effects)
    assert f"this family cannot have {name};" in str(error.value)


NAMED = {"networks": {"all": {"weights": "2"}}}
MEMBER = {"model": {"family": "endemic_epidemic", "network": "1"}, "weights": "2"}


@pytest.mark.parametrize(
    "keys",
    [
        {"family": "endemic_epidemic", **NAMED},
        {"family": "latent_ar", **NAMED},
        {"family": "ensemble", "members": [MEMBER, MEMBER]},
    ],
)
def test_a_models_own_schemes_reach_the_problem(keys):
    asked = []

    class Watched(Problem):
        def weights_for(self, scheme):
            asked.append(scheme.expression)
            return super().weights_for(scheme)

    build_model(model_spec(keys), Watched(PANEL).with_scheme(WeightScheme(expression="1")))
    assert set(asked) == {"1", "2"}
