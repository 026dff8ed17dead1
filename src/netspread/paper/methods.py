"""A draft of the methods section, from what the study did."""

from collections.abc import Iterator, Mapping

from netspread.paper.equations import NOTATION, Keys, equations, scheme_text
from netspread.paper.inference import inference, prior_text
from netspread.paper.markup import SIMULATED, Equations, Heading, Passage
from netspread.paper.procedures import forecast_comparisons, network_tests
from netspread.paper.references import Bibliography
from netspread.paper.selection import Selection
from netspread.report.wording import counted, joined
from netspread.results.dataset import NONE, DatasetResults


def methods(selection: Selection, provenance: Keys, prior_keys: Mapping[str, list[str]]) -> Iterator[Passage]:
    """`prior_keys` has the keys of a prior that each model reads."""
    results, cite = selection.whole, Bibliography()
    config = provenance["config"]["datasets"][results.name]
    versions = ", ".join(f"{name} {version}" for name, version in provenance["versions"].items() if version != "absent")
    sections: dict[str, list[Passage]] = {
        "Data": list(_data(results, config)),
        "Models": list(_models(selection, config, prior_keys, cite)),
        "Comparison of forecasts": list(forecast_comparisons(selection, config, cite)),
        "Tests of the networks": list(network_tests(results, cite)),
        "Software": [f"The analysis used {versions}. The seed was {provenance['config']['seed']}."],
        "References": [*cite.entries()],
    }
    yield Heading(1, f"Methods: {results.title}")
    for title, passages in sections.items():
        if passages:
            yield Heading(2, title)
            yield from passages


def _data(results: DatasetResults, config: Keys) -> Iterator[Passage]:
    info = results.info
    if results.simulated:
        yield f"{SIMULATED} Nothing here describes a real disease."
    yield (
        f"The data are {counted(info['cases'], 'case')} in {counted(info['units'], 'unit')} over "
        f"{counted(info['periods'], 'period')}, from {info['first']} to {info['last']}. "
        f"Of the counts, {info['missing'] or 'none'} {'is' if info['missing'] < 2 else 'are'} missing."
    )
    yield from (f"Warning, the data may be misread: {text}" for text in info.get("data_warnings", ()))
    for row in results.rows("networks"):
        if row["kind"] == "network":
            links, pairs = row["pairs"] - row["zeros"], counted(row["pairs"], "ordered pair")
            yield f"The network {row['name']} links {links:,.0f} of the {pairs} of units."
    if config["weights"]:
        yield "The weight schemes are:"
        yield Equations(
            [f"{results.scheme_title(name)}: w = {scheme_text(w)}" for name, w in config["weights"].items()]
        )


def _models(
    selection: Selection, config: Keys, prior_keys: Mapping[str, list[str]], cite: Bibliography
) -> Iterator[Passage]:
    results = selection.whole
    periods = results.info["periods"] - config["holdout"] * (config["fit_on"] == "training")
    text = (
        f"The study has {counted(len(results.runs), 'run')}, each a model with its weights and prior, and the tables "
        f"show {len(selection.shown):,}. The estimates are from fits to "
        f"{'all' if periods == results.info['periods'] else 'the first'} {counted(periods, 'period')}."
    )
    if failed := [results.label(run) for run in selection.failed]:
        text += f" Not converged, and so left out: {joined(failed, len(failed))}."
    yield text
    yield NOTATION
    for name in dict.fromkeys(run.model for run in selection.shown):
        model, runs = config["models"][name], [run for run in selection.shown if run.model == name]
        schemes = dict.fromkeys(run.weights for run in runs if run.weights != NONE)
        yield Heading(3, results.model_title(name))
        yield Equations(equations(model))
        sentences = list(inference(model, cite))
        if schemes:
            sentences.append(f"It was run with the weights {joined(map(results.scheme_title, schemes), len(schemes))}.")
        if sentences:
            yield " ".join(sentences)
        used = [config["weights"][scheme] for scheme in schemes]
        used += (
            [term["weights"] for term in model["networks"].values()] if results.info["models"][name]["terms"] else []
        )
        for prior in dict.fromkeys(run.prior for run in runs if run.prior != NONE):
            if text := prior_text(model, config["priors"][prior], prior_keys[name], any(w["estimate"] for w in used)):
                yield f"The prior {prior}, with normal(mean, variance): {text}."
        for run in runs:
            if warnings := results.runs[run]["warnings"]:
                yield f"Warning for {results.label(run)}: {warnings}"
