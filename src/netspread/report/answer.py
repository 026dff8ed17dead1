"""The verdict on one dataset, in words."""

from dataclasses import dataclass

from netspread.answer.verdict import Answer
from netspread.report.backtest import backtest_headline
from netspread.report.forecast_gain import forecast_headline
from netspread.report.wording import quoted

# By the verdict's reason.
HEADLINES = {
    "passes_both": "The links of {name} matter: they explain spread that nearness does not.",
    "passes_links": "The links of {name} matter, but they are not told apart from nearness.",
    "borderline": (
        "The data cannot tell whether the links matter: {name} beats its placebos, but among {schemes} schemes that "
        "could be chance."
    ),
    "no_sign_and_no_gain": "{forecasts} Nor is there a sign that the links of {name} matter.",
    "no_sign_but_others_help": "Other units' cases help, but there is no sign that the links of {name} matter.",
    "no_sign": "The data cannot tell whether a network helps: there is no sign that the links of {name} matter.",
    "uniform_weights": "Other units' cases help, but {name} links all units alike, so no links were tested.",
    "links_untested": "{forecasts} Whether its links matter, or any network would do, is untested: {why_untested}.",
    "no_gain": "{forecasts}",
    "gain_unclear": "{forecasts}",
    "gain_untested": "{forecasts}",
}
_OPEN_WITH_THE_FORECASTS = ("no_sign_and_no_gain", "links_untested", "no_gain", "gain_unclear", "gain_untested")


@dataclass(frozen=True)
class Headlines:
    """`main` may take in the sentences on the `forecasts` and on the `backtest`, which are then not repeated."""

    main: str
    forecasts: str
    backtest: str
    includes_forecasts: bool
    includes_backtest: bool


def headlines(answer: Answer) -> Headlines:
    results, forecasts, backtest = answer.results, forecast_headline(answer), backtest_headline(answer)
    main = HEADLINES[answer.reason].format(
        name=quoted(results.scheme_title(answer.weights)) if answer.weights else "any network tested",
        schemes=len(answer.evidence.tested),
        forecasts=forecasts,
        why_untested=_why_untested(answer),
    )
    includes_forecasts = answer.reason in _OPEN_WITH_THE_FORECASTS
    # Where nothing was held out, only the backtest has seen forecasts.
    includes_backtest = bool(backtest) and not results.scores
    if includes_backtest and not (includes_forecasts and answer.forecasts.reason == "only_backtest"):
        main = f"{main} {backtest}"
    return Headlines(main, forecasts, backtest, includes_forecasts, includes_backtest)


def _why_untested(answer: Answer) -> str:
    if not (untested := answer.evidence.untested):
        return "no placebo test was run"
    return str(next((each for each in untested if each.name == answer.weights), untested[0]).links["note"])
