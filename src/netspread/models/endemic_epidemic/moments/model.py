"""The model fitted by maximum likelihood, with the moments of its counts at the estimates."""

from contextlib import suppress
from dataclasses import replace

from netspread.errors import InputError
from netspread.models.endemic_epidemic.combinations import Feature, require_compatible
from netspread.models.endemic_epidemic.config import EndemicEpidemic
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.endemic_epidemic.maximum_likelihood.model import MaximumLikelihoodModel
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.moments.predictive import check_predictive, check_size, predictive_moments
from netspread.models.endemic_epidemic.moments.stationary import stationary_moments
from netspread.models.interface import Summary
from netspread.models.moments import MomentTables


class ModelWithMoments(MaximumLikelihoodModel):
    spec: EndemicEpidemic

    def check(self, periods: int, horizon: int = 0) -> None:
        super().check(periods, horizon)
        if ahead := self._ahead:
            check_predictive(self._covering(ahead), ahead)

    def summarise(self, fit: Estimate) -> Summary:
        """What only the estimates rule out does not stop a study: the reason stands in place of the tables."""
        summary = super().summarise(fit)
        if not self._ahead:
            return summary
        tables, statistics = dict(summary.tables), dict(summary.statistics)
        for name, compute in {
            "moments": lambda: self.predictive_moments(fit, self._ahead),
            "stationary_moments": lambda: self.stationary_moments(fit),
        }.items():
            try:
                found = compute()
                tables |= {name: found.units, f"{name}_total": found.total}
            except InputError as error:
                statistics[f"why_no_{name}"] = str(error)
        return replace(summary, statistics=statistics, tables=tables)

    def predictive_moments(self, fit: Estimate, periods: range) -> MomentTables:
        self._require_closed_form(fit)
        return predictive_moments(self._covering(periods), fit.parameters, periods)

    def stationary_moments(self, fit: Estimate) -> MomentTables:
        self._require_closed_form(fit)
        periods = range(self.first_period, self.panel.n_periods)
        two_years = range(periods.start, periods.start + 2 * self.panel.calendar.frequency)
        structure = self.structure
        if len(periods) < len(two_years):
            with suppress(InputError):  # covariates may end with the counts
                (longer := self._extended(structure, two_years.stop)).require(two_years)
                structure, periods = longer, two_years
        return stationary_moments(structure, fit.parameters, periods)

    @property
    def _ahead(self) -> range:
        return range(self.panel.n_periods, self.panel.n_periods + (self.spec.moments or 0))

    def _covering(self, periods: range) -> MeanStructure:
        check_size(self.structure, len(periods))
        return self._extended(self.structure, periods.stop)

    def _require_closed_form(self, fit: Estimate) -> None:
        require_compatible(self.spec.features | {Feature.MOMENTS})
        if not fit.converged:
            raise InputError("the fit did not converge, so it has no moments")
