"""A set of priors. Numbers are variances."""

from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from netspread.config.base import Block


class CoefficientPrior(Block):
    fisher_z: PositiveFloat | None = Field(None, description="Variance of a normal prior on logit((x + 1) / 2).")
    normal: PositiveFloat | None = Field(None, description="Variance of a normal prior on x itself.")

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if (self.fisher_z is None) == (self.normal is None):
            raise ValueError("give one of fisher_z and normal")
        return self


class GammaPrior(Block):
    shape: PositiveFloat = 0.1
    rate: PositiveFloat = 0.001


class Prior(Block):
    coefficients: CoefficientPrior = Field(CoefficientPrior(fisher_z=5), description="For the latent lambda and rho.")
    precision: GammaPrior = Field(GammaPrior(), description="For the precisions of latent noise and random effects.")
    fixed: PositiveFloat = Field(1000.0, description="Variance of the normal prior on regression coefficients.")
    log_rate: PositiveFloat | None = Field(
        None, description="Variance of the normal prior on own-lag and network intercepts; by default `fixed`."
    )
    log_lag: PositiveFloat = Field(4.0, description="Variance of the normal prior on the log of a lag parameter.")
    log_size: PositiveFloat = Field(9.0, description="Variance of the normal prior, with mean 2, on log(size).")
    weights: PositiveFloat = Field(
        1.0, description="A weight parameter is normal around its start s, with this variance times s², or 1 if s is 0."
    )
