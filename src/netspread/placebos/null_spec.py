"""The config of the model through which a scheme is tested."""

from typing import Any

from netspread.config.family import ModelSpec
from netspread.config.formula import formula_text
from netspread.config.weights import WeightScheme
from netspread.models.endemic_epidemic.config import EndemicEpidemic, EndemicEpidemicKeys, Lags, Part

_PLAIN = {"link": "log", "period_effect": None}


def null_spec(spec: ModelSpec, scheme: WeightScheme, frequency: float, periods: int) -> EndemicEpidemic:
    """The endemic-epidemic model of the same counts that has all of `spec` but the scheme under test.

    It always has an own-lag and an endemic part, log links, and fills missing lags. It has no formula for the size, no
    extra zeros or under-reporting, and no change point or period effect: the test's control terms stand for what units
    have in common. Its common `lags` are those of the scheme under test.
    """
    if isinstance(spec, EndemicEpidemicKeys) and spec.family != "stratified":
        spec = spec.with_step(None)
        keys = {key: getattr(spec, key) for key in ("dispersion", "graph")}
        keys["distribution"] = "poisson" if spec.distribution == "poisson" else "negbin"
        # The own-lag part that is added needs the first period as its past.
        keys["likelihood_start"] = None if spec.likelihood_start == 1 else spec.likelihood_start
        ar, endemic = spec.ar or Part(), spec.endemic or Part()
        if spec.same_period_parts:
            return EndemicEpidemic(network=Part(lag=0))
    else:
        keys = {"distribution": "negbin"}
        seasonal = frequency >= 4 and periods >= 2 * frequency
        ar = Part()
        endemic = Part(formula=((), ("t",), ("season(1)",)) if seasonal else ((),))
        if predictor := getattr(spec, "predictor", None):
            endemic = Part(formula=predictor.formula, offset=predictor.offset)
    common = spec.lags if isinstance(spec, EndemicEpidemicKeys) and spec.family != "stratified" else None
    lags = _tested_lags(spec, scheme) or common

    def epidemic(part: dict[str, Any]) -> dict[str, Any]:
        keeps_lags = lags is common or part.get("lag") or part.get("lags")
        return part | _PLAIN | ({} if keeps_lags else {"lags": common} if common else {"lag": 1})

    networks = {name: dict(term) for name, term in spec.named_terms.items() if term.weights != scheme}
    if spec.family == "stratified":
        # Its formulas and offsets may name strata, which the totals do not have.
        networks = {name: {key: term[key] for key in ("weights", "lag", "lags")} for name, term in networks.items()}
    keys |= {
        "ar": epidemic(dict(ar)),
        "networks": {name: epidemic(term) for name, term in networks.items()},
        "endemic": dict(endemic) | _PLAIN,
        "missing_lags": "fill",
    }
    return EndemicEpidemic.model_validate(keys).model_copy(update={"lags": lags})


def _tested_lags(spec: ModelSpec, scheme: WeightScheme) -> Lags | None:
    """Those of the part that has the scheme, if it has its own."""
    if not isinstance(spec, EndemicEpidemicKeys):
        return None
    part = next((term for term in spec.networks.values() if term.weights == scheme), spec.network)
    if part and part.lag:
        return Lags(weights=[0.0] * (part.lag - 1) + [1.0])
    return part.lags if part else None


def described(spec: EndemicEpidemic) -> str:
    parts = [f"{name}: {formula_text(part.formula)}" for name, part in spec.parts.items()]
    lags = [spec.lags, *(part.own_lags for part in spec.parts.values())]
    what = "lags by part" if any(each is not None for each in lags[1:]) else "distributed lags"
    return "; ".join([spec.distribution, *parts, *[what] * any(each is not None for each in lags)])
