"""The config of a latent autoregressive model."""

from typing import Literal

from pydantic import Field, field_validator

from netspread.config.base import Block
from netspread.config.family import SIZE_MEANING, ModelSpec
from netspread.config.formula import Formula, Terms
from netspread.config.network_terms import NetworkTerm, TermName
from netspread.config.smooth_terms import split_smooths

# Hyperparameters, or derivatives by them, by name.
Values = dict[str, float]
BYM2_SD, BYM2_PHI = "predictor.sd_bym2", "predictor.phi_bym2"
PERIOD_SD, PERIOD_LAMBDA = "predictor.sd_period", "predictor.autocorrelation_period"


class Predictor(Block):
    shorthand = "formula"
    formula: Formula = Field(((),), description="The terms of the log mean; default: an intercept.")
    offset: str | None = Field(None, description="An expression that multiplies the mean; default: population.")
    random: Literal["iid", "icar", "icar+iid", "bym2"] | None = Field(None, description="Regional effects.")
    period_effect: Literal["iid", "ar1", "rw1"] | None = Field(None, description="Shared by all units in a period.")

    @field_validator("formula")
    @classmethod
    def _smooths_stand_alone(cls, formula: Terms) -> Terms:
        split_smooths(formula)
        return formula

    @property
    def smooth_sds(self) -> list[str]:
        """The names of the smooth terms' hyperparameters."""
        return [f"predictor.sd_{text}" for text in split_smooths(self.formula)[1]]

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in ("iid", "icar") if kind in (self.random or "") or self.random == "bym2"]


_RATE_MEANINGS = {
    "lambda": "the part of a unit's hidden log rate that carries over to its next period",
    "rho": "the part that carries over to another unit, along a link of weight 1",
}


class LatentAR(ModelSpec):
    model_class = "netspread.models.latent_ar.model:LatentModel"
    main_parameters = _RATE_MEANINGS | SIZE_MEANING | {"sd": "of the latent noise"}

    family: Literal["latent_ar"] = "latent_ar"
    distribution: Literal["poisson", "negbin"] = Field("poisson", description="Of a count, given its mean.")
    predictor: Predictor = Field(Predictor(), description="The log mean, apart from the latent state.")
    ar: bool = Field(False, description="The latent state depends on the unit's own last state.")
    network: bool = Field(False, description="The latent state depends on other units' last states.")
    networks: dict[TermName, NetworkTerm] = Field({}, description="Further network terms, each with its own weights.")
    graph: str = Field("adjacency", description="The network that ICAR and BYM2 effects smooth over.")

    @property
    def uses_weights(self) -> bool:
        return self.network

    @property
    def uses_priors(self) -> bool:
        return True

    @property
    def named_terms(self) -> dict[str, NetworkTerm]:
        return self.networks

    @property
    def prior_keys(self) -> set[str]:
        has_state = bool(self.ar or self.network or self.networks)
        predictor = self.predictor
        reads = {
            "fixed": True,
            "coefficients": has_state or predictor.period_effect == "ar1",
            "precision": has_state or predictor.random not in (None, "bym2"),
            "pc_sd": has_state or bool(predictor.random or predictor.period_effect or predictor.smooth_sds),
            "pc_mixing": predictor.random == "bym2",
            "pc_ar": self.ar or predictor.period_effect == "ar1",
            "log_size": self.distribution == "negbin",
        }
        return {key for key, read in reads.items() if read}

    @property
    def keys_without_effect(self) -> dict[str, str]:
        is_unread = "graph" in self.model_fields_set and not self.graphs()
        return {"graph": "the predictor has no random: icar, icar+iid or bym2"} if is_unread else {}

    def graphs(self) -> set[str]:
        return {self.graph} if "icar" in self.predictor.kinds else set()
