"""The config of a latent autoregressive model."""

from typing import Literal

from pydantic import Field

from netspread.config.base import Block
from netspread.config.family import RATE_MEANINGS, SIZE_MEANING, ModelSpec
from netspread.config.formula import Formula
from netspread.config.network_terms import NetworkTerm, TermName


class Predictor(Block):
    shorthand = "formula"
    formula: Formula = Field(((),), description="The terms of the log mean; default: an intercept.")
    offset: str | None = Field(None, description="An expression that multiplies the mean; default: population.")
    random: Literal["iid", "icar", "icar+iid"] | None = Field(None, description="Regional effects.")

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in ("iid", "icar") if kind in (self.random or "")]


class LatentAR(ModelSpec):
    model_class = "netspread.models.latent_ar.model:LatentModel"
    main_parameters = RATE_MEANINGS | SIZE_MEANING | {"sd": "of the latent noise"}

    family: Literal["latent_ar"] = "latent_ar"
    distribution: Literal["poisson", "negbin"] = Field("poisson", description="Of a count, given its mean.")
    predictor: Predictor = Field(Predictor(), description="The log mean, apart from the latent state.")
    ar: bool = Field(False, description="The latent state depends on the unit's own last state.")
    network: bool = Field(False, description="The latent state depends on other units' last states.")
    networks: dict[TermName, NetworkTerm] = Field({}, description="Further network terms, each with its own weights.")
    graph: str = Field("adjacency", description="The network that ICAR effects smooth over.")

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
        reads = {
            "fixed": True,
            "coefficients": has_state,
            "precision": has_state or bool(self.predictor.kinds),
            "log_size": self.distribution == "negbin",
        }
        return {key for key, read in reads.items() if read}

    def graphs(self) -> set[str]:
        return {self.graph} if "icar" in self.predictor.kinds else set()
