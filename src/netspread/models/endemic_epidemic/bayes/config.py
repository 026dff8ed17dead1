"""The config of an endemic-epidemic model whose posterior is sampled."""

from typing import Literal

from pydantic import Field

from netspread.models.endemic_epidemic.combinations import Feature
from netspread.models.endemic_epidemic.config import EndemicEpidemicKeys


class EndemicEpidemicBayes(EndemicEpidemicKeys):
    model_class = "netspread.models.endemic_epidemic.bayes.model:BayesianModel"
    family_features = (Feature.SAMPLING,)
    technical_keys = frozenset({"chains", "warmup", "draws", "target_accept"})

    family: Literal["endemic_epidemic_bayes"] = "endemic_epidemic_bayes"
    chains: int = Field(4, ge=2, le=32, description="Chains, which run one after another.")
    warmup: int = Field(
        400, ge=20, le=100_000, description="Draws of each chain that tune the sampler and are dropped."
    )
    draws: int = Field(1000, ge=20, le=100_000, description="Draws of each chain that are kept.")
    target_accept: float = Field(0.85, ge=0.1, lt=1, description="Nearer 1 gives shorter steps and fewer divergences.")

    @property
    def uses_priors(self) -> bool:
        return True

    @property
    def prior_keys(self) -> set[str]:
        reads = {
            "fixed": True,
            "log_rate": set(self.parts) != {"endemic"},
            "log_lag": bool(self.lag_kinds),
            "log_size": self.has_size,
            "precision": self.has_smooth or any(part and part.random for part in (*self.parts.values(), self.zero)),
        }
        return {key for key, read in reads.items() if read}
