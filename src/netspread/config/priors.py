"""A set of priors. Bare numbers are variances."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from netspread.config.base import Block

# Of the normal prior whose variance is `log_size`.
LOG_SIZE_MEAN = 2.0


class CoefficientPrior(Block):
    fisher_z: PositiveFloat | None = Field(None, description="Variance of a normal prior on logit((x + 1) / 2).")
    normal: PositiveFloat | None = Field(None, description="Variance of a normal prior on x itself.")

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if (self.fisher_z is None) == (self.normal is None):
            raise ValueError("give one of fisher_z and normal")
        return self


class GammaPrior(Block):
    shape: PositiveFloat = Field(0.1, description="The shape of the gamma distribution.")
    rate: PositiveFloat = Field(0.001, description="Its rate.")


class PCSd(Block):
    u: PositiveFloat = Field(description="A large sd, on the scale of the log mean.")
    alpha: float = Field(gt=0, lt=1, description="The probability that the sd is above u.")


class PCMixing(Block):
    u: float = Field(gt=0, lt=1, description="A share of the variance that is spatially structured.")
    alpha: float = Field(gt=0, lt=1, description="The probability that the share is below u.")


class PCAutoregression(Block):
    u: float = Field(gt=-1, lt=1, description="A correlation between consecutive periods.")
    alpha: float = Field(gt=0, lt=1, description="P(|lambda| > u) with base 0, and P(lambda > u) with base 1.")
    base: Literal[0, 1] = Field(0, description="The correlation that it shrinks towards.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not self.base and self.u <= 0:
            raise ValueError("with base 0, u must be above 0")
        if self.base and self.alpha <= (least := ((1 - self.u) / 2) ** 0.5):
            raise ValueError(f"with base 1 and u = {self.u:g}, alpha must be above sqrt((1 - u) / 2) = {least:.3g}")
        return self


class Prior(Block):
    coefficients: CoefficientPrior = Field(CoefficientPrior(fisher_z=5), description="For the latent lambda and rho.")
    precision: GammaPrior = Field(GammaPrior(), description="For the precisions of latent noise and random effects.")
    fixed: PositiveFloat = Field(
        1000.0, description="Variance of the normal prior, with mean 0, on regression coefficients."
    )
    log_rate: PositiveFloat | None = Field(
        None,
        description="The same for the own-lag and network intercepts of endemic_epidemic_bayes; by default `fixed`.",
    )
    log_lag: PositiveFloat = Field(
        4.0, description="Variance of the normal prior, around its start, on the log of that family's lag parameter."
    )
    log_size: PositiveFloat = Field(9.0, description="Variance of the normal prior, with mean 2, on log(size).")
    weights: PositiveFloat = Field(
        1.0, description="A weight parameter is normal around its start s, with this variance times s², or 1 if s is 0."
    )
    pc_sd: PCSd | None = Field(
        None,
        description="A penalised-complexity prior on all sds of a latent model, in place of `precision`. By default "
        "smooth terms, BYM2 and period effects have u = 1 and alpha = 0.01, and the other sds have "
        "`precision`.",
    )
    pc_mixing: PCMixing = Field(
        PCMixing(u=0.5, alpha=0.5),
        description="A penalised-complexity prior on phi, the spatial share of BYM2 effects.",
    )
    pc_ar: PCAutoregression | None = Field(
        None,
        description="A penalised-complexity prior on the latent lambda and on a period effect's autocorrelation, in "
        "place of `coefficients`.",
    )

    @model_validator(mode="after")
    def _one_prior_for_sds(self) -> Self:
        if self.pc_sd and self.precision.model_dump() != GammaPrior().model_dump():
            raise ValueError("pc_sd replaces precision, so give only one of them")
        return self
