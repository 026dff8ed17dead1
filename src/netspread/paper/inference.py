"""How a model was fitted, and under which priors."""

from collections.abc import Collection, Iterator

from netspread.paper.equations import Keys
from netspread.paper.references import Bibliography

_SOURCES = {
    **dict.fromkeys(("endemic_epidemic", "endemic_epidemic_bayes"), "Held et al. 2005"),
    "stratified": "Wakefield and Waller 2016",
    "latent_ar": "Schrödle et al. 2011",
    "sir": "Kermack and McKendrick 1927",
    "tsir": "Xia et al. 2004",
    "point_si": "Brown et al. 2014",
}
_TERMS = {
    "smooth(": "smooth(…) is a penalised curve.",
    "shrunk(": "shrunk(x, s) gives the coefficients of x a normal(0, s²) prior.",
    "changepoint(": "changepoint(t) is a step at an estimated time.",
    "lag(": "lag(x, k) is x of k periods before.",
}


def inference(model: Keys, cite: Bibliography) -> Iterator[str]:
    """Sentences. There are none for a family that only combines others, or is not netspread's."""
    family = model["family"]
    if family not in _SOURCES:
        return
    yield f"The model follows {cite('Jewell et al. 2009' if model.get('notified') else _SOURCES[family], False)}."
    given = [
        *(model.get(key) for key in ("ar", "network", "endemic", "zero", "predictor")),
        *model.get("networks", {}).values(),
    ]
    parts = [part for part in given if isinstance(part, dict)]
    yield from (text for term, text in _TERMS.items() if any(term in part["formula"] for part in parts))
    if family == "latent_ar":
        yield (
            f"The posterior was approximated by nested Laplace approximations {cite('Rue et al. 2009')}, refined by "
            "expectation propagation."
        )
        if model["predictor"]["random"] == "bym2":
            yield f"The regional effects are those of {cite('Riebler et al. 2016', False)}."
        if model["ar"] or model["network"] or model["networks"]:
            yield "Its rates act on the hidden log risk z, and are not numbers of cases per case."
    elif family == "endemic_epidemic_bayes":
        yield (
            f"The posterior was sampled by the No-U-Turn sampler {cite('Hoffman and Gelman 2014')}, in "
            f"{model['chains']} chains of {model['draws']:,} draws after {model['warmup']:,} for warm-up."
        )
    elif family == "point_si":
        yield "The times of infection and the parameters were sampled by Markov chain Monte Carlo, in four chains."
    elif any(part.get("random") for part in parts):
        yield (
            "It was fitted by penalised likelihood, with variances from a Laplace approximation of the marginal "
            f"likelihood {cite('Paul and Held 2011')}."
        )
    elif any(term in part["formula"] for part in parts for term in ("smooth(", "shrunk(")):
        yield "It was fitted by penalised likelihood."
    else:
        yield "It was fitted by maximum likelihood."
    if family != "latent_ar" and any(part.get("period_effect") for part in parts):
        yield f"The period effects were {'maximised over' if model.get('joint_mode') else 'integrated out'}."
    if model.get("lags") or any(part.get("lags") for part in parts):
        yield f"The distributed lags follow {cite('Bracher and Held 2022', False)}."
    if model.get("zero"):
        yield f"The extra zeros follow {cite('Lu and Meyer 2023', False)}."
    if model.get("reporting", 1) < 1:
        yield f"The likelihood was approximated by matching moments {cite('Bracher and Held 2021')}."
    if model.get("likelihood_start"):
        yield f"The likelihood starts in period {model['likelihood_start']}."
    if model.get("missing_lags") == "fill":
        yield "A missing count that a later mean depends on was replaced by its one-step mean."


def prior_text(model: Keys, prior: Keys, keys: Collection[str], estimates_weights: bool) -> str:
    """`keys` are those of the prior that the model reads. Normal distributions are given with their variance."""
    gamma, own = prior["precision"], prior["coefficients"]
    rates = (
        f"logit((x + 1) / 2) ~ normal(0, {own['fisher_z']:g})"
        if own["fisher_z"]
        else f"x ~ normal(0, {own['normal']:g})"
    )
    texts = {
        "fixed": f"regression coefficients ~ normal(0, {prior['fixed']:g})",
        "log_rate": f"intercepts of the log rates ~ normal(0, {prior['log_rate'] or prior['fixed']:g})",
        "log_lag": f"log lag parameter ~ normal(its start, {prior['log_lag']:g})",
        "log_size": f"log size ~ normal(2, {prior['log_size']:g})",
        "coefficients": f"for each latent rate x{' other than λ' * bool(prior['pc_ar'])}, {rates}",
        "pc_mixing": "a penalised-complexity (PC) prior with P(φ < {u:g}) = {alpha:g}".format(**prior["pc_mixing"]),
    }
    if prior["pc_sd"] and "pc_sd" in keys:
        texts["pc_sd"] = "PC priors with P(sd > {u:g}) = {alpha:g}".format(**prior["pc_sd"])
    else:
        texts["precision"] = f"precisions ~ gamma(shape {gamma['shape']:g}, rate {gamma['rate']:g})"
        predictor = model.get("predictor") or {}
        if predictor and (
            predictor["random"] == "bym2" or predictor["period_effect"] or "smooth(" in predictor["formula"]
        ):
            texts["pc_sd"] = "netspread's default PC priors for the sds of BYM2, period and smooth effects"
    if ar := prior["pc_ar"]:
        texts["pc_ar"] = (
            f"a PC prior with base {ar['base']} and P({'λ' if ar['base'] else '|λ|'} > {ar['u']:g}) = {ar['alpha']:g}"
        )
    found = [text for key, text in texts.items() if key in keys]
    if estimates_weights:
        found.append(f"a weight parameter ~ normal(its start s, {prior['weights']:g} × s²), with 1 for s² if s is 0")
    return "; ".join(found)
