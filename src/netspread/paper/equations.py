"""Each family's equations, filled in from a model's keys as provenance.json has them."""

import json
from collections.abc import Callable, Iterator
from typing import Any

Keys = dict[str, Any]

NOTATION = (
    "y[t, i] is the count of unit i in period t, and w[j, i] the weight from unit j to unit i. linear(…) is a linear "
    "predictor with these terms: 1 is the intercept and 0 its absence, t the period, unit a level for each unit, and "
    "season(k) are k pairs of sine and cosine. The population is 1 where the data give none."
)
_RANDOM = {
    "iid": "independent normal",
    "correlated": "normal, and correlated between the parts so marked",
    "icar": "intrinsic conditional autoregressive (ICAR) on {graph}",
    "icar+iid": "the sum of an independent normal and an ICAR effect on {graph}",
    "bym2": "sd × (√(1 − φ) independent normal + √φ scaled ICAR on {graph}), the BYM2 effect",
}
_PERIOD = {"iid": "independent normal", "ar1": "a normal AR(1) process", "rw1": "a normal random walk"}
_LAG_SHAPES = {
    "geometric": "u[l] ∝ a^(l − 1), with a estimated",
    "poisson": "u[l] ∝ a^(l − 1) / (l − 1)!, with a estimated",
    "free": "each u[l] ≥ 0 is estimated",
}
_MIXING = {
    "estimated": "is estimated freely",
    "contacts": "is from the contact matrix",
    "homogeneous": "is that of homogeneous mixing",
    "separate": "is the identity",
}


def equations(model: Keys) -> list[str]:
    return list(_FAMILIES.get(model["family"], _added)(model))


def scheme_text(scheme: Keys) -> str:
    scales = {
        "none": "",
        "mean": ", scaled so that the positive weights average 1",
        "source": ", scaled so that each source's weights sum to 1",
        "target": ", scaled so that each target's weights sum to 1",
    }
    text = scheme["expression"] + scales[scheme["scale"]]
    text += f"; estimated: {', '.join(scheme['estimate'])}" * bool(scheme["estimate"])
    text += "; a unit's weight on itself is kept" * scheme["diagonal"]
    return str(text + "; a unit's weight on itself multiplies its own-lag term" * scheme["within"])


def _count(model: Keys, cell: str = "t, i", name: str = "y") -> str:
    if model["distribution"] == "poisson":
        return f"{name}[{cell}] ~ Poisson(μ[{cell}])"
    if model["distribution"] != "negbin":
        return f"{name}[{cell}] ~ {model['distribution']} with mean μ[{cell}]"
    return f"{name}[{cell}] ~ negative binomial with mean μ[{cell}] and variance μ + μ² / size"


def _predictor(left: str, part: Keys, graph: str, mark: str = "", more: str = "") -> Iterator[str]:
    """`mark` tells the effects of one part from those of another."""
    random, period = part.get("random"), part.get("period_effect")
    yield f"{left} = linear({part['formula']})" + f" + b{mark}[i]" * bool(random) + " + g[t]" * bool(period) + more
    if random:
        yield f"b{mark}[i] is {_RANDOM[random].format(graph=graph)}"
    if period:
        yield f"g[t] is {_PERIOD[period]}"


def _lagged(part: Keys, model: Keys, source: str, mark: str) -> tuple[str, list[str]]:
    """The past counts that a part multiplies, and the lines that define their weights."""
    if part["lag"] is not None or not (lags := part["lags"] or model["lags"]):
        return f"y[{'t' if part['lag'] == 0 else 't − ' + str(part['lag'] or 1)}, {source}]", []
    u = f"u{mark}" if part["lags"] else "u"
    given = lags["weights"]
    shape = f"u ∝ ({', '.join(f'{x:g}' for x in given)})" if given else _LAG_SHAPES[lags["kind"]]
    line = f"{u} sums to 1 over the lags l = 1, …, {len(given) if given else lags['max']}; {shape}"
    return f"Σ_l {u}[l] y[t − l, {source}]", [line]


def _endemic_epidemic(model: Keys) -> Iterator[str]:
    strata = model["family"] == "stratified"
    cell = "t, s, i" if strata else "t, i"
    parts = [("λ", "", model["ar"]), ("ρ", "w", model["network"])]
    parts += [(f"ρ_{name}", f"w_{name}", part) for name, part in model["networks"].items()]
    terms, lines = [], []
    for rate, w, part in [*parts, ("ν", "", model["endemic"])]:
        if not part:
            continue
        offset = part["offset"] or ("population" if rate == "ν" else "")
        term = f"({offset}) × " * bool(offset) + f"{rate}[{cell}]"
        if rate != "ν":
            past, lags = _lagged(part, model, "h, " * strata + ("j" if w else "i"), f"_{rate}")
            term += " " + (_between_strata(model, w, past) if strata else f"Σ_j {w}[j, i] {past}" if w else past)
            lines += lags
        terms.append(term)
        lines += _predictor("log " * (part["link"] == "log") + f"{rate}[{cell}]", part, model["graph"], f"_{rate}")
        if "weights" in part:
            lines.append(f"{w} = {scheme_text(part['weights'])}")
    yield _count(model, cell) + ", given the past"
    yield from (f"μ[{cell}] = {term}" if k == 0 else f"    + {term}" for k, term in enumerate(terms))
    yield from dict.fromkeys(lines)
    if model["size"]:
        yield f"log size = linear({model['size']})"
    if model["dispersion"]:
        yield f"there is one size for each {model['dispersion']}"
    if model["zero"]:
        yield f"with probability γ[{cell}], the count is an extra zero instead"
        yield from _predictor(f"logit γ[{cell}]", model["zero"], model["graph"], "_γ")
    if model["reporting"] < 1:
        yield f"y is the true count, and the reported one is binomial(y, {model['reporting']:g})"
    if strata:
        yield "s and h are strata, N[s, i] is a stratum's population and N[i] that of the unit"
        if model["ar"]:
            yield f"the mixing matrix M {_MIXING[model['transmission']]}"
        if "contacts" in (model["transmission"], model["across_areas"]):
            yield f"C is a power of the contact matrix; {_value('the power', model['power'])}"
        if model["likelihood"] == "totals":
            yield "only the sums over strata are fitted"


def _between_strata(model: Keys, w: str, past: str) -> str:
    if not w:
        return f"N[s, i] Σ_h M[h, s] {past} / N[h, i]"
    if model["across_areas"] == "contacts":
        return f"Σ_j {w}[j, i] Σ_h C[h, s] {past}"
    return f"N[s, i] / N[i] Σ_j {w}[j, i] Σ_h {past}"


def _latent(model: Keys) -> Iterator[str]:
    predictor, named = model["predictor"], model["networks"]
    terms = ["λ z[t − 1, i]"] * model["ar"] + ["ρ Σ_j w[j, i] z[t − 1, j]"] * model["network"]
    terms += [
        f"ρ_{name}{'[t, i]' * (term['formula'] != '1')} Σ_j w_{name}[j, i] z[t − 1, j]" for name, term in named.items()
    ]
    yield _count(model) + ", given μ"
    offset = f" + log({predictor['offset'] or 'population'})"
    yield from _predictor("log μ[t, i]", predictor, model["graph"], more=offset + " + z[t, i]" * bool(terms))
    if terms:
        yield f"z[t, i] = {' + '.join(terms)} + ε[t, i]"
        variance = "sd²" if model["network"] or named else "sd² (1 − λ²)"
        yield f"ε[t, i] ~ normal(0, {variance}), and z[0, i] ~ normal(0, sd²)"
    for name, term in named.items():
        yield f"w_{name} = {scheme_text(term['weights'])}"
        if term["formula"] != "1":
            yield f"ρ_{name}[t, i] has the terms {term['formula']}"


def _value(name: str, value: float | str | None) -> str:
    return f"{name} is estimated" if value in (None, "estimate") else f"{name} = {value:g}"


def _sir(model: Keys) -> Iterator[str]:
    others = " + coupling Σ_j w[j, i] I[j] / N[j]" * model["network"]
    yield f"force[i] = β (I[i] / N[i]{others})" + " + background" * model["background"]
    yield "dS/dt = −force S,  dI/dt = force S − γ I,  dR/dt = γ I,  with the population N"
    counted = "the infections in period t" if model["observed"] == "incidence" else "I at the end of period t"
    yield f"μ[t, i] = reporting rate × {counted}"
    yield _count(model)
    yield _value("the infectious period 1 / γ", model["infectious_period"])
    yield _value("the reporting rate", model["reporting_rate"])
    yield f"the share that is not immune at first is {model['susceptible']}"
    yield f"the outbreak starts in {', '.join(model['seeds']) or 'the units of the first cases'}"


def _tsir(model: Keys) -> Iterator[str]:
    yield _count(model, name="I") + ", given the past"
    yield "μ[t, i] = β[t, i] S[t − 1, i] / N[t − 1, i] × infectives^α,  with the population N"
    yield "infectives = I[t − 1, i]" + " + coupling Σ_j w[j, i] I[t − 1, j]^τ" * model["network"] + " + background"
    if model["distribution"] == "negbin":
        yield "1 / size is a constant plus multiples of 1 / infectives and of (infectives − I[t − 1, i]) / infectives²"
    yield f"log β[t, i] = linear({model['transmission']})"
    yield "y[t, i] ~ binomial(I[t, i], reporting rate)"
    yield f"the susceptibles S are from a regression of cumulative {model['births']} on cumulative cases"
    yield _value("α", model["alpha"])
    if model["network"]:
        yield _value("τ", model["source_power"])
    yield _value("the mean susceptible share", model["susceptible"])
    drift = f", with a bend about every {model['reporting_span']} periods" * bool(model["reporting_span"])
    yield _value("the reporting rate", model["reporting_rate"]) + drift


def _point_si(model: Keys) -> Iterator[str]:
    if not model["notified"]:
        others = " + spread Σ_j w[j, i], over the j infected before" * model["network"]
        yield f"rate of infection of i = background{others}"
        yield "the time of an infection is known only to lie between two surveys"
    else:
        others = " + spread Σ_j w[j, i] f[j] h_j" * model["network"]
        yield f"rate of infection of i = s[i] (background{others})"
        for symbol, key in [("s[i]", "susceptibility"), *[("f[j]", "infectivity")] * model["network"]]:
            yield f"log {symbol} = linear({model[key]}), with centred covariates" if model[key] else f"{symbol} = 1"
        if model["network"]:
            yield "h_j is 1 from infection to notification, κ from then until any removal, and otherwise 0"
            yield _value("κ", model["notified_infectivity"])
        yield f"time from infection to notification ~ gamma with shape {model['delay']['shape']:g}"
        yield "its mean is log-normal around {mean:g}, with sd {log_sd:g} on the log scale".format(**model["delay"])
    if model["network"]:
        yield "w is scaled to sum to 1 for the average individual"


def _ensemble(model: Keys) -> Iterator[str]:
    several = "their quantiles are averaged" if model["combine"] == "quantiles" else "their paths are pooled"
    yield f"one step ahead, the members' forecasts are pooled; over several steps {several}"
    for number, member in enumerate(model["members"], 1):
        yield f"member {member['name'] or number}:"
        yield from (f"    {line}" for line in equations(member["model"]))
        if member["weights"]:
            yield f"    w = {scheme_text(member['weights'])}"


def _preset(model: Keys) -> Iterator[str]:
    yield "netspread's forecasting preset: damped growth, pooled with endemic-epidemic models chosen for the data"
    yield "on short series these have no weight, and daily counts are also continued by a random walk"
    yield "it uses the run's weights, if there are any" if model["network"] else "it uses no weights"


def _added(model: Keys) -> Iterator[str]:
    yield f"the family {model['family']} is not part of netspread, so its equations are not known here; its settings:"
    for key, value in model.items():
        if key not in ("family", "title", "weights", "priors", "refit"):
            yield f"{key}: {json.dumps(value, ensure_ascii=False)}"


_FAMILIES: dict[str, Callable[[Keys], Iterator[str]]] = {
    **dict.fromkeys(("endemic_epidemic", "endemic_epidemic_bayes", "stratified"), _endemic_epidemic),
    "latent_ar": _latent,
    "sir": _sir,
    "tsir": _tsir,
    "point_si": _point_si,
    "ensemble": _ensemble,
    "preset": _preset,
}
