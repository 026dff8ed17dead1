"""The config of an endemic-epidemic model by area and stratum."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from netspread.models.endemic_epidemic.combinations import Feature, present
from netspread.models.endemic_epidemic.config import EndemicEpidemicKeys


class Stratified(EndemicEpidemicKeys):
    """Formulas and `dispersion` also know `stratum`, and `population` is that of the stratum in the area."""

    model_class = "netspread.models.endemic_epidemic.maximum_likelihood.model:MaximumLikelihoodModel"
    family_features = (Feature.STRATA,)

    family: Literal["stratified"] = "stratified"
    transmission: Literal["estimated", "contacts", "homogeneous", "separate"] = Field(
        "estimated",
        description="Between the strata of an area: a free matrix, a power of the contact matrix, "
        "in proportion to population, or none.",
    )
    across_areas: Literal["population", "contacts"] = Field(
        "population", description="Whom the network part reaches: strata by their population, or by the contact matrix."
    )
    power: PositiveFloat | None = Field(None, description="A fixed power of the contact matrix; estimated by default.")
    likelihood: Literal["strata", "totals"] | None = Field(
        None,
        description="Fit each stratum's count, or each area's total with the mean summed over strata. By default "
        "strata, if they are counted.",
    )

    @property
    def features(self) -> set[Feature]:
        has = {
            Feature.TOTALS: self.likelihood == "totals",
            Feature.FREE_MATRIX: self.ar and self.transmission == "estimated",
            Feature.POWER_ACROSS_AREAS: self.across_areas == "contacts" and self.network and not self.power,
        }
        return super().features | present(has)

    @property
    def preference_for_placebo_tests(self) -> tuple[int, ...]:
        """Its formulas may name strata, which the test's model of the totals cannot take."""
        return 1, *super().preference_for_placebo_tests[1:]

    @property
    def forecasts_strata(self) -> bool:
        return self.likelihood != "totals"

    @property
    def network_keys(self) -> set[str]:
        return super().network_keys | {"across_areas"} | (set() if self.transmission == "contacts" else {"power"})

    @model_validator(mode="after")
    def _check_strata_keys(self) -> Self:
        if self.power is not None and "contacts" not in (self.transmission, self.across_areas):
            raise ValueError("power needs transmission: contacts, or across_areas: contacts")
        if self.across_areas == "contacts" and not self.network:
            raise ValueError("across_areas acts through the network part; add network: '1'")
        if self.transmission != "estimated" and not self.ar:
            raise ValueError("transmission acts through the own-lag part; add ar: '1', or see across_areas")
        return self
