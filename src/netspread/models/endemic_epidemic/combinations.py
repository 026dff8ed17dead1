"""What an endemic-epidemic model cannot have at once. The errors and the manual's table both come from REFUSED."""

from collections.abc import Mapping
from enum import StrEnum

from netspread.errors import InputError


class Feature(StrEnum):
    """Each value is its name in a message."""

    SAMPLING = "sampling"
    STRATA = "strata"
    TOTALS = "strata that are fitted to the areas' totals"
    FREE_MATRIX = "transmission: estimated"
    POWER_ACROSS_AREAS = "across_areas: contacts without a fixed power"
    NETWORK = "a network part"
    OTHER_LAGS = "a lag other than 1"
    FREE_LAGS = "a lag distribution of kind: free"
    SAME_PERIOD = "lag: 0"
    IDENTITY_LINK = "link: identity"
    IDENTITY_IN_AR = "link: identity in ar"
    IDENTITY_IN_PART = "link: identity in the same part"
    RANDOM = "random"
    PERIOD_EFFECT = "period_effect"
    SECOND_PERIOD_EFFECT = "a second period_effect"
    ZERO = "zero"
    SIZE_FORMULA = "a formula for the size"
    DISPERSION = "dispersion"
    SIZE_BY_STRATUM = "dispersion: stratum"
    OTHER_DISTRIBUTION = "a distribution other than poisson and negbin"
    CHANGE_POINT = "changepoint(t)"
    SECOND_CHANGE_POINT = "a second changepoint(t)"
    PAST_COUNTS = "a past count in a formula"
    FILL = "missing_lags: fill"
    REPORTING = "reporting"
    MOMENTS = "moments"


_UNSAMPLED = "use family: endemic_epidemic"
_UNSTRATIFIED = "use family: endemic_epidemic on the areas' totals"
_ONE_SERIES = "the filter for unreported cases follows one series by itself"

# For each feature: those that do not go with it, and why.
REFUSED = {
    Feature.SAMPLING: {
        Feature.PERIOD_EFFECT: "the sampler has no coordinates for effects by period, and forecasts would need "
        f"their sd and their last value under each draw; {_UNSAMPLED}, or latent_ar",
        Feature.CHANGE_POINT: f"the sampler cannot move over the time of a step; {_UNSAMPLED}",
        Feature.FREE_LAGS: f"there is no prior for weights that sum to 1; {_UNSAMPLED}",
        Feature.FILL: f"a fill belongs to one estimate, and not to a posterior; {_UNSAMPLED}",
        Feature.MOMENTS: "the closed form holds for known parameters; simulate",
    },
    Feature.STRATA: {
        Feature.IDENTITY_IN_AR: f"transmission between strata is estimated on the log scale; {_UNSTRATIFIED}",
        Feature.OTHER_DISTRIBUTION: "the sum of the strata is matched by a negative binomial",
        Feature.ZERO: "an area's total is forecast by one negative binomial, which cannot hold the extra zeros of "
        f"single strata; {_UNSTRATIFIED}",
        Feature.REPORTING: f"{_ONE_SERIES}; {_UNSTRATIFIED}",
        Feature.FILL: f"a fill would have to agree with the area's total; {_UNSTRATIFIED}",
        Feature.MOMENTS: "the closed form leaves out the shocks that strata share; simulate",
    },
    Feature.TOTALS: {
        Feature.SIZE_FORMULA: "a total has one size, and a formula gives one for each stratum; use dispersion",
        Feature.IDENTITY_LINK: "a total's mean can be positive while that of a stratum is negative",
        Feature.SIZE_BY_STRATUM: "area totals have no size for each stratum; remove the key",
        Feature.PERIOD_EFFECT: f"the effects are integrated out series by series; {_UNSTRATIFIED}",
    },
    Feature.FREE_MATRIX: {
        Feature.POWER_ACROSS_AREAS: "beside a free matrix in ar, give a fixed power, or another transmission",
    },
    Feature.REPORTING: {
        Feature.NETWORK: _ONE_SERIES,
        Feature.OTHER_LAGS: "the filter for unreported cases remembers one period",
        Feature.OTHER_DISTRIBUTION: "the moments that the filter matches are those of the negative binomial",
        Feature.ZERO: "the moments that the filter matches are those without extra zeros",
        Feature.PERIOD_EFFECT: _ONE_SERIES,
        Feature.PAST_COUNTS: "the formula would need the true counts, which are not known",
        Feature.FILL: "the filter bridges missing counts by itself",
    },
    Feature.MOMENTS: {
        Feature.PERIOD_EFFECT: "the closed form holds for known rates; simulate",
        Feature.SAME_PERIOD: "the closed form takes the counts of a period as independent given the past; simulate",
        Feature.REPORTING: "the closed form starts from true counts, which are not known; simulate",
        Feature.OTHER_DISTRIBUTION: "the closed form has the variance of the negative binomial; simulate",
        Feature.PAST_COUNTS: "a mean that is not linear in past counts leaves no closed form; simulate",
    },
    Feature.CHANGE_POINT: {
        Feature.PERIOD_EFFECT: "an ar1 period effect can follow a step by itself",
        Feature.SECOND_CHANGE_POINT: "a model can have one change point",
    },
    Feature.PERIOD_EFFECT: {Feature.SECOND_PERIOD_EFFECT: "only one part can have a period_effect"},
    Feature.IDENTITY_IN_PART: {
        Feature.RANDOM: "random intercepts need the log link, which keeps rates positive",
        Feature.PERIOD_EFFECT: "period_effect needs the log link, which keeps rates positive",
    },
    Feature.DISPERSION: {
        Feature.SIZE_FORMULA: "give size or dispersion; a formula for the size can hold `0 + unit` or a column"
    },
}


def present(has: Mapping[Feature, object]) -> set[Feature]:
    return {feature for feature, value in has.items() if value}


def require_compatible(features: set[Feature], error: type[Exception] = InputError) -> None:
    """A config's validator asks for a ValueError."""
    for feature, others in REFUSED.items():
        for other, reason in others.items():
            if {feature, other} <= features:
                raise error(f"{other} is not supported with {feature}: {reason}")


def reference_table() -> str:
    """All refusals, as a Markdown table."""
    families = {Feature.SAMPLING: "family: endemic_epidemic_bayes", Feature.STRATA: "family: stratified"}
    rows = [
        f"| {families.get(feature, feature)} | {other} | {reason} |"
        for feature, others in REFUSED.items()
        for other, reason in others.items()
    ]
    return "\n".join(["| with | not supported | why |", "|---|---|---|", *rows])
