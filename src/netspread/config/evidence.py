"""The config of the tests against placebo networks, and the model through which each scheme is tested."""

from collections.abc import Mapping

from pydantic import Field

from netspread.config.base import Block
from netspread.config.families.base import ModelSpec
from netspread.config.families.endemic_epidemic import EndemicEpidemic, EndemicEpidemicKeys, Part
from netspread.config.formula import formula_text
from netspread.config.weights import WeightScheme

_LEVEL = 0.05
FEWEST_PLACEBOS = 19
MOST_PLACEBOS = 99_999


class Evidence(Block):
    placebos: int | None = Field(
        None,
        ge=FEWEST_PLACEBOS,
        le=MOST_PLACEBOS,
        strict=True,
        description="The most placebo networks to draw for each test: by default 199, or 999 with over 10 schemes.",
    )
    model: str | None = Field(
        None, description="The model to test through; by default the fullest endemic-epidemic one."
    )
    power: bool = Field(False, description="Simulate from the fit, to see how often a real network would be found.")

    def placebos_for(self, schemes: int) -> int:
        """Enough that the smallest p-value still counts after allowing for the schemes tried."""
        draws = 200
        while schemes > draws * _LEVEL:
            draws *= 5
        return self.placebos or draws - 1


def model_to_test_through(models: Mapping[str, ModelSpec], scheme: str, definition: WeightScheme) -> str:
    """The fullest model of those closest to the test. Results play no part, so the pick cannot favour a scheme."""

    def has_scheme(spec: ModelSpec) -> bool:
        in_terms = any(term.weights == definition for term in spec.named_terms.values())
        return in_terms or (spec.uses_weights and scheme in (spec.weights or [scheme]))

    def suitability(name: str) -> tuple[int, ...]:
        spec = models[name]
        if not isinstance(spec, EndemicEpidemicKeys):
            return False, has_scheme(spec)
        own = [part for part in (spec.ar, spec.endemic) if part]
        terms = sum(len(part.formula) for part in own) + bool(spec.lags)
        alone = all(term.weights == definition for term in spec.named_terms.values())
        return True, spec.family != "stratified", has_scheme(spec), alone, spec.distribution == "negbin", terms

    return max(models, key=suitability)


def null_spec(spec: ModelSpec, scheme: WeightScheme, frequency: float, periods: int) -> EndemicEpidemic:
    """The endemic-epidemic model of the same counts that has all of `spec` but the scheme under test.

    It always has an own-lag and an endemic part, log links, and fills missing lags.
    """
    if isinstance(spec, EndemicEpidemicKeys) and spec.family != "stratified":
        keys = {key: getattr(spec, key) for key in ("distribution", "dispersion", "lags", "graph")}
        ar, endemic = spec.ar or Part(), spec.endemic or Part()
    else:
        keys = {"distribution": "negbin"}
        seasonal = frequency >= 4 and periods >= 2 * frequency
        ar = Part()
        endemic = Part(formula=((), ("t",), ("season(1)",)) if seasonal else ((),))
        if predictor := getattr(spec, "predictor", None):
            endemic = Part(formula=predictor.formula, offset=predictor.offset)
    networks = {
        name: term.model_dump() | {"link": "log"} for name, term in spec.named_terms.items() if term.weights != scheme
    }
    parts = {name: part.model_copy(update={"link": "log"}) for name, part in (("ar", ar), ("endemic", endemic))}
    return EndemicEpidemic.model_validate(keys | parts | {"networks": networks, "missing_lags": "fill"})


def described(spec: EndemicEpidemic) -> str:
    parts = [f"{name}: {formula_text(part.formula)}" for name, part in spec.parts.items()]
    return "; ".join([spec.distribution, *parts, *["distributed lags"] * bool(spec.lags)])
