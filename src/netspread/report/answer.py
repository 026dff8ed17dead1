"""The verdict on one dataset, in words."""

from collections.abc import Iterator
from dataclasses import dataclass

from netspread.answer.links import passes
from netspread.answer.verdict import Answer
from netspread.report.backtest import backtest_headline
from netspread.report.forecast_gain import best_forecaster, forecast_headline
from netspread.report.wording import fixed, quoted

_LEADS = "cases in a source come before those in its targets"
_SHARED_CAUSE = (
    "These data cannot tell spread from a shared cause. Counts for shorter periods, dated movements or traced "
    "infections could."
)
# By the verdict's reason.
HEADLINES = {
    "no_cases": "No answer: there are no cases, as every count is 0 or missing. Check the file and its filters.",
    "spread_beyond_distance": f"The links of {{name}} explain spread: {_LEADS}, and nearness alone fits worse.",
    "spread_or_nearness": f"The links of {{name}} explain spread: {_LEADS}. But they are not told apart from nearness.",
    "arrival_beyond_distance": (
        "The links of {name} explain spread: they predict which units are reached first, beyond size and distance."
    ),
    "arrival": (
        "The links of {name} explain spread: they predict which units are reached first, beyond their size. Without "
        "coordinates they are not told apart from nearness."
    ),
    "passes_both": f"Units linked by {{name}} rise and fall together, beyond what nearness explains. {_SHARED_CAUSE}",
    "passes_links": f"Units linked by {{name}} rise and fall together, which may be mere nearness. {_SHARED_CAUSE}",
    "borderline": (
        "The data cannot tell whether the links matter: {name} beats its placebos, but among {schemes} schemes that "
        "could be chance."
    ),
    "no_sign_and_no_gain": "{forecasts} Nor is there a sign that the links of {name} matter.",
    "no_sign_but_others_help": "Other units' cases help, but there is no sign that the links of {name} matter.",
    "no_sign": "The data cannot tell whether a network helps: there is no sign that the links of {name} matter.",
    "no_sign_of_arrival": (
        "The data cannot tell whether the links of {name} matter: there is no sign that they predict which units are "
        "reached first, and no other test could be made."
    ),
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
    best_forecaster: str
    backtest: str
    includes_forecasts: bool
    includes_backtest: bool


def headlines(answer: Answer) -> Headlines:
    if not answer.has_cases:
        return Headlines(HEADLINES[answer.reason], "", "", "", includes_forecasts=True, includes_backtest=True)
    results, forecasts, backtest = answer.results, forecast_headline(answer), backtest_headline(answer)
    main = HEADLINES[answer.reason].format(
        name=quoted(results.scheme_title(answer.weights)) if answer.weights else "any network tested",
        schemes=len(answer.evidence.tested),
        forecasts=forecasts,
        why_untested=_why_untested(answer),
    )
    main = " ".join([main, *_on_variants(answer)])
    includes_forecasts = answer.reason in _OPEN_WITH_THE_FORECASTS
    # Where nothing was held out, only the backtest has seen forecasts.
    includes_backtest = bool(backtest) and not results.scores
    if includes_backtest and not (includes_forecasts and answer.forecasts.reason == "only_backtest"):
        main = f"{main} {backtest}"
    return Headlines(main, forecasts, best_forecaster(answer), backtest, includes_forecasts, includes_backtest)


def _on_variants(answer: Answer) -> Iterator[str]:
    if not (scheme := answer.scheme):
        return
    share = "in {passed} of {tried} variants".format(**scheme.variant_tally)
    name = quoted(answer.results.scheme_title(scheme.name))
    if scheme.disagreeing_variants and passes(scheme.links, "p_value"):
        yield f"The choice of weights counts: {name} beats its placebos {share}."
    elif scheme.disagreeing_variants:
        yield f"The choice of weights counts: {name} would beat its placebos {share}."
    if reverse := scheme.better_reverse:
        gains = f"{fixed(reverse['gain'], 1)} against {fixed(scheme.links['gain'], 1)}"
        yield f"The reversed network fits clearly better, with a gain of {gains}."


def _why_untested(answer: Answer) -> str:
    if not (untested := answer.evidence.untested):
        return "no placebo test was run"
    return str(next((each for each in untested if each.name == answer.weights), untested[0]).links["note"])
