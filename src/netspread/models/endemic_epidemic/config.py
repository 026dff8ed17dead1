"""The config of an endemic-epidemic model: of its lags, of one part, and of the whole."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveInt, model_validator

from netspread.config.base import Block, KeyFault
from netspread.config.family import RATE_MEANINGS, SIZE_MEANING, ModelSpec
from netspread.config.formula import Formula, Terms
from netspread.config.network_terms import NetworkTerm, TermName
from netspread.config.smooth_terms import split_smooths
from netspread.models.endemic_epidemic.combinations import Feature, present, require_compatible

# Each pair of free weights has an array of second derivatives.
MOST_FREE_LAGS = 12
CHANGE_POINT = ("changepoint(t)",)
# The names are those of DISTRIBUTIONS in distributions/observation.py, which checking a config does not import.
Distribution = Literal["poisson", "negbin"]
_WITH_SIZE = ("negbin",)


def config_key(part: str) -> str:
    """Where a part is written in a model's config."""
    return part.replace("network.", "networks.", 1)


class Lags(Block):
    kind: Literal["geometric", "poisson", "free"] | None = Field(
        None, description="The shape, whose parameter is estimated; free estimates the weight of each lag."
    )
    max: int = Field(5, ge=2, le=104, description="The longest lag of that shape; at most 12 for free.")
    weights: list[NonNegativeFloat] | None = Field(
        None, max_length=104, description="Given weights of lags 1, 2, ..., which are scaled to sum to 1."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.kind is None) == (self.weights is None):
            raise ValueError("give one of kind and weights")
        if self.weights is not None and not sum(self.weights):
            raise ValueError("weights needs a positive entry")
        if self.kind == "free" and self.max > MOST_FREE_LAGS:
            raise ValueError(f"free weights are limited to {MOST_FREE_LAGS} lags; use kind: geometric or poisson")
        return self


class Part(Block):
    shorthand = "formula"
    formula: Formula = Field(((),), description="The terms of the logarithm of the rate.")
    offset: str | None = Field(None, description="An expression that multiplies the part; endemic default: population.")
    random: Literal["iid", "correlated", "icar", "icar+iid"] | None = Field(
        None, description="Random intercepts by unit. Parts marked correlated share one covariance matrix."
    )
    period_effect: Literal["iid", "ar1"] | None = Field(
        None, description="A random effect that all units share in a period: independent, or autoregressive."
    )
    link: Literal["log", "identity"] = Field(
        "log", description="identity lets the rate be negative, as long as every mean stays positive."
    )
    lag: int | None = Field(
        None, ge=0, le=104, description="The one lag of this part; 0 is for a network without a cycle."
    )
    lags: Lags | None = Field(None, description="Distributed lags of this part, in place of the model's.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.link == "identity":
            has = {Feature.RANDOM: self.random, Feature.PERIOD_EFFECT: self.period_effect}
            require_compatible({Feature.IDENTITY_IN_PART, *present(has)}, ValueError)
        if self.lag is not None and self.lags:
            raise ValueError("give lag or lags, not both")
        return self

    @property
    def own_lags(self) -> Lags | int | None:
        return self.lags or self.lag


class ZeroPart(Block):
    shorthand = "formula"
    formula: Formula = Field(((),), description="The terms of the logit.")
    random: Literal["iid", "correlated", "icar", "icar+iid"] | None = Field(None, description="As in other parts.")


class NetworkPart(Part, NetworkTerm):
    shorthand = "weights"


class EndemicEpidemicKeys(ModelSpec):
    """The model itself, whichever way it is fitted."""

    main_parameters = RATE_MEANINGS | SIZE_MEANING
    family_features: ClassVar[tuple[Feature, ...]] = ()

    distribution: Distribution = Field("poisson", description="Of a count, given the past.")
    dispersion: str | None = Field(None, description="One size for each `unit`, or each value of this unit column.")
    size: Formula | None = Field(
        None, description="A formula for the logarithm of the size, such as 1 + log1p(lag(count, 1))."
    )
    ar: Part | None = Field(None, description="The own-lag part.")
    network: Part | None = Field(None, description="The network part.")
    networks: dict[TermName, NetworkPart] = Field({}, description="Further network parts, each with its own weights.")
    endemic: Part | None = Field(None, description="The endemic part.")
    zero: ZeroPart | None = Field(None, description="A formula for the logit of the probability of an extra zero.")
    lags: Lags | None = Field(None, description="Distributed lags for the own-lag and network parts.")
    likelihood_start: PositiveInt | None = Field(
        None, description="The first period in the likelihood, from 1; default: 2, or later if the lags need it."
    )
    reporting: float = Field(1.0, gt=0, le=1, description="The known probability that a case is reported.")
    graph: str = Field("adjacency", description="The network that ICAR effects smooth over.")

    @model_validator(mode="before")
    @classmethod
    def _check_keys_of_maximum_likelihood(cls, keys: Any) -> Any:
        """The other families do not have these, and would only call them unknown."""
        if isinstance(keys, dict):
            has = {Feature.FILL: keys.get("missing_lags") == "fill", Feature.MOMENTS: keys.get("moments")}
            require_compatible({*cls.family_features, *present(has)}, ValueError)
        return keys

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if not self.parts:
            raise ValueError("give at least one of ar, network and endemic")
        if (self.dispersion or self.size) and not self.has_size:
            raise ValueError(f"{'size' if self.size else 'dispersion'} needs distribution: {' or '.join(_WITH_SIZE)}")
        if self.lags and not (self.ar or self.network or self.networks):
            raise ValueError("lags needs an ar or a network part")
        return self

    @model_validator(mode="after")
    def _check_lags(self) -> Self:
        if self.endemic and self.endemic.own_lags is not None:
            raise KeyFault(("endemic",), "this part has no lag; for that of a covariate write lag(x, 2) in its formula")
        if self.ar and self.ar.lag == 0:
            raise KeyFault(("ar",), "a count cannot explain itself; lag 0 is for a network without a cycle")
        if self.lags and all(part.own_lags is not None for name, part in self.parts.items() if name != "endemic"):
            raise ValueError("lags has no effect, as every part has lags of its own; remove it")
        return self

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if set(self._change_terms) - {CHANGE_POINT}:
            raise ValueError("a model can have one change point, written as the term changepoint(t)")
        if self.change_part and self.formulas[self.change_part] == (CHANGE_POINT,):
            raise ValueError("changepoint(t) is a step, and needs a level to start from; keep the intercept")
        require_compatible(self.features, ValueError)
        if self.is_under_reported and not (self.ar and self.endemic):
            raise ValueError("reporting needs the parts ar and endemic")
        return self

    @property
    def _change_terms(self) -> list[tuple[str, ...]]:
        return [term for terms in self.formulas.values() for term in terms if "changepoint(" in "".join(term)]

    @property
    def features(self) -> set[Feature]:
        """What it has of the things that do not go with everything, as far as is known without the data."""
        parts = self.parts.values()
        has = {
            Feature.NETWORK: self.network or self.networks,
            Feature.OTHER_LAGS: self.lags or any(part.own_lags not in (None, 1) for part in parts),
            Feature.FREE_LAGS: "free" in self.lag_kinds,
            Feature.SAME_PERIOD: self.same_period_parts,
            Feature.IDENTITY_LINK: any(part.link == "identity" for part in parts),
            Feature.PERIOD_EFFECT: self.period_part,
            Feature.SECOND_PERIOD_EFFECT: sum(bool(part.period_effect) for part in parts) > 1,
            Feature.ZERO: self.zero,
            Feature.SIZE_FORMULA: self.has_size_formula or (self.size and self.dispersion),
            Feature.DISPERSION: self.dispersion,
            Feature.SIZE_BY_STRATUM: self.dispersion == "stratum",
            Feature.SECOND_CHANGE_POINT: len(self._change_terms) > 1,
            Feature.IDENTITY_IN_AR: self.ar and self.ar.link == "identity",
            Feature.OTHER_DISTRIBUTION: self.distribution not in ("poisson", "negbin"),
            Feature.CHANGE_POINT: self.change_part,
            Feature.REPORTING: self.is_under_reported,
        }
        return {*self.family_features, *present(has)}

    @property
    def lag_kinds(self) -> set[str]:
        return {lags.kind for lags in (self.lags, *(part.lags for part in self.parts.values())) if lags and lags.kind}

    @property
    def formulas(self) -> dict[str, Terms]:
        """By the name of their predictor."""
        result = {name: part.formula for name, part in (self.parts | {"zero": self.zero}).items() if part}
        return result | ({"size": self.size} if self.size else {})

    @property
    def is_under_reported(self) -> bool:
        return self.reporting < 1

    @property
    def change_part(self) -> str | None:
        return next((name for name, formula in self.formulas.items() if CHANGE_POINT in formula), None)

    def with_step(self, step: str | None) -> Self:
        """With this expression, or nothing, in the place of changepoint(t)."""

        def replaced(formula: Terms) -> Terms:
            rest = tuple(term for term in formula if term != CHANGE_POINT)
            return (*rest, (step,)) if step and rest != formula else rest

        def changed(part: Part | ZeroPart | None) -> Any:
            return part and part.model_copy(update={"formula": replaced(part.formula)})

        keys = {name: changed(getattr(self, name)) for name in ("ar", "network", "endemic", "zero")}
        keys["networks"] = {name: changed(part) for name, part in self.networks.items()}
        return self.model_copy(update=keys | {"size": self.size and replaced(self.size)})

    @property
    def same_period_parts(self) -> list[str]:
        return [name for name, part in self.parts.items() if part.lag == 0]

    @property
    def parts(self) -> dict[str, Part]:
        named = {f"network.{name}": part for name, part in self.networks.items()}
        parts = {"ar": self.ar, "network": self.network, **named, "endemic": self.endemic}
        return {name: part for name, part in parts.items() if part}

    @property
    def has_smooth(self) -> bool:
        return any(split_smooths(formula)[1] for formula in self.formulas.values())

    @property
    def has_size(self) -> bool:
        return self.distribution in _WITH_SIZE

    @property
    def has_size_formula(self) -> bool:
        return self.size not in (None, ((),))

    @property
    def period_part(self) -> str | None:
        """The part that has a period effect."""
        return next((name for name, part in self.parts.items() if part.period_effect), None)

    @property
    def uses_weights(self) -> bool:
        return self.network is not None

    @property
    def named_terms(self) -> dict[str, NetworkPart]:
        return self.networks

    @property
    def keys_without_effect(self) -> dict[str, str]:
        result = {}
        if "graph" in self.model_fields_set and not self.graphs():
            result["graph"] = "no part has random: icar or icar+iid"
        of_parts = {f"{config_key(name)}.lags": part.lags for name, part in self.parts.items()}
        for key, lags in ({"lags": self.lags} | of_parts).items():
            if lags and lags.weights and "max" in lags.model_fields_set and lags.max != len(lags.weights):
                result[f"{key}.max"] = "the given weights set the number of lags"
        return result

    @property
    def network_keys(self) -> set[str]:
        smooths = any("icar" in (part.random or "") for part in (self.ar, self.endemic, self.zero) if part)
        # Matched models are held to the same number of fitted counts, wherever each is told to start.
        keys = super().network_keys | {"likelihood_start"}
        keys |= set() if self.ar else {"lags", "missing_lags"}
        return keys | (set() if smooths else {"graph"})

    @property
    def preference_for_placebo_tests(self) -> tuple[int, ...]:
        terms = sum(len(part.formula) for part in (self.ar, self.endemic) if part) + bool(self.lags)
        return 1 if self.same_period_parts else 2, self.has_size, terms

    def without_network(self) -> dict[str, Any]:
        keys = super().without_network()
        correlated = [name for name in ("ar", "endemic", "zero") if keys[name] and keys[name]["random"] == "correlated"]
        if len(correlated) == 1:
            # Without the network part, these effects have none left to be correlated with.
            keys[correlated[0]]["random"] = "iid"
        if self.ar and self.ar.own_lags is not None:
            # The same lags, whether they are written for the part or for the model.
            keys["lags"] = keys["ar"]["lags"]
            keys["ar"] |= {"lags": None, "lag": None if self.ar.lag == 1 else self.ar.lag}
        return keys

    def graphs(self) -> set[str]:
        return {self.graph} if self.n_icar_parts else set()

    @property
    def n_icar_parts(self) -> int:
        return sum("icar" in (part.random or "") for part in (*self.parts.values(), self.zero) if part)


class EndemicEpidemic(EndemicEpidemicKeys):
    model_class = "netspread.models.endemic_epidemic.maximum_likelihood.model:MaximumLikelihoodModel"
    technical_keys = frozenset({"search", "fill_rounds", "moments"})

    family: Literal["endemic_epidemic"] = "endemic_epidemic"
    missing_lags: Literal["drop", "fill"] = Field(
        "drop",
        description="drop the counts whose mean depends on a missing count, or fill that by its one-step mean. A fill "
        "is at most twice the largest count. In the first periods it is the unit's average, scaled by how "
        "the other units stand to theirs; where a covariate is missing too, the unit's value of the "
        "period before.",
    )
    fill_rounds: int | None = Field(
        None,
        ge=1,
        strict=True,
        description="Renew the fills and refit at most so often, and not until they settle: faster, and enough for a "
        "forecast.",
    )
    search: bool = Field(True, description="Try further starts, where the likelihood can have several maxima.")
    joint_mode: bool = Field(
        False, description="Maximise over period effects: faster, but their part comes out too high."
    )
    moments: int | None = Field(
        None,
        ge=1,
        strict=True,
        description="Write exact means and variances for so many periods past the counts. A negative rate rules them "
        "out. Predictive ones need the last lags' counts, and future covariates and weights. Stationary "
        "ones need finite variances, a spectral radius below 1 over the cycle, no trend, smooth(t) or "
        "change point, and covariates, offsets and weights that go through a cycle twice. "
        "`why_no_moments` or `why_no_stationary_moments` in fit.json gives the reason.",
    )

    @property
    def features(self) -> set[Feature]:
        has = {Feature.FILL: self.missing_lags == "fill", Feature.MOMENTS: self.moments}
        return super().features | present(has)

    @property
    def keys_without_effect(self) -> dict[str, str]:
        result = super().keys_without_effect
        if self.joint_mode and not self.period_part:
            result["joint_mode"] = "no part has a period_effect"
        if self.fill_rounds and self.missing_lags != "fill":
            result["fill_rounds"] = "missing_lags is not fill"
        if self.missing_lags == "fill" and set(self.parts) == {"endemic"}:
            result["missing_lags"] = "there is no ar or network part"
        return result
