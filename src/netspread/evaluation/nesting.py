"""Likelihood-ratio tests between nested fits."""

from typing import Any

from scipy.special import chdtrc

from netspread.arrays import Table, table_from_rows


def likelihood_ratios(fits: dict[tuple[str, ...], dict[str, Any]], axes: list[str]) -> Table:
    """Tests for each pair of converged fits to the same cells where one's `terms` are among the other's."""
    terms = {run: set(fit["terms"]) for run, fit in fits.items() if fit["converged"] and fit.get("terms")}
    rows = []
    for run in terms:
        for null in terms:
            large, small = fits[run], fits[null]
            df = large["n_parameters"] - small["n_parameters"]
            if df > 0 and large["n_obs"] == small["n_obs"] and terms[null] <= terms[run]:
                statistic = max(2 * (large["loglik"] - small["loglik"]), 0.0)
                rows.append((*run, *null, statistic, df, chdtrc(df, statistic)))
    return table_from_rows([*axes, *(f"null_{axis}" for axis in axes), "statistic", "df", "p_value"], rows)
