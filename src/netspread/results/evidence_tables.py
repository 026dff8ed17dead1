"""The tables of the tests against placebo networks."""

from netspread.results.table import Number, ResultTable, Text

_TESTED = Text("model weights", "the model, and the scheme that is tested")
_QUESTION = Text("question", "`links`, `beyond_distance`, `timing` or `arrival`")

EVIDENCE = ResultTable(
    "evidence",
    "[the placebo tests](../methods/evidence.md)",
    [
        _TESTED,
        _QUESTION,
        Number("gain", "in log-likelihood, when the scheme joins the controls; for `timing`, z² / 2 if z > 0, else 0"),
        Number("placebos", "the number drawn; `timing` needs none"),
        Number("p_value p_adjusted", "for the scheme alone, and with Holm's allowance for all that were tried"),
        Number("controls_gain", "the controls' gain over no network"),
        Text("tested_through", "the endemic-epidemic model that was made from `model`"),
        Text("note", "why there is no test"),
        Text(
            "code",
            "the same for programs: `too_few_units`, `no_cases`, `individuals`, `too_large`, `same_period`, "
            "`too_few_periods`, `no_fit`, `no_coordinates`, `distance_only`, `uniform_weights`, "
            "`star`, `no_net_flow`, `too_few_arrivals`, `no_population`, `not_converged` or `crashed`",
        ),
    ],
)
PLACEBOS = ResultTable(
    "placebos", "each placebo", [Text("weights", "the scheme"), _QUESTION, Number("gain", "as in `evidence.csv`")]
)
POWER = ResultTable(
    "power",
    "with `power: true`: how often the tests find a network, in simulated data",
    [
        _TESTED,
        _QUESTION,
        Number("share", "of the cases that the network is meant to carry"),
        Number("carried cases", "the share that it carried in the simulations, and their mean number of cases"),
        Number("worlds", "the number of simulations"),
        Number("found found_adjusted", "those in which it was found: alone, and as the only real one of those tried"),
        Number("untested", "those in which there was no test, as when a fit did not converge; they count as not found"),
        Text("note code", "why nothing was simulated; `not_converged` for programs"),
    ],
)
VARIANTS = ResultTable(
    "variants",
    "[the test of the links, with one thing changed in the scheme]"
    "(../methods/evidence.md#would-another-choice-have-changed-it)",
    [
        Text("weights", "the scheme"),
        Text(
            "variant",
            "`scale_source`, `scale_target`, `scale_mean`, `sqrt`, `presence` or `reversed`; empty if none was tried",
        ),
        Text("question", "`links`"),
        Number("gain p_value", "as in `evidence.csv`"),
        Text("note code", "why there is no test, as in `evidence.csv`"),
    ],
)
