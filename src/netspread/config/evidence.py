"""The config of the tests against placebo networks, and the model through which each scheme is tested."""

from collections.abc import Mapping

from pydantic import Field

from netspread.config.base import Block
from netspread.config.family import ModelSpec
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
        description="The most placebo networks to draw for each test: by default 199, and five times as many for "
        "over 10, 50, ... schemes.",
    )
    model: str | None = Field(
        None, description="The model to test through; by default the fullest endemic-epidemic one."
    )
    power: bool = Field(False, description="Simulate from the fit, to see how often a real network would be found.")
    variants: bool | None = Field(
        None,
        description="Repeat the test of the links for each scheme's variants; by default unless counts and weights, "
        "times the values tried for estimated parameters, number over 500,000. Switching it reruns no "
        "other test.",
    )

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
        closeness, *fullness = spec.preference_for_placebo_tests
        alone = all(term.weights == definition for term in spec.named_terms.values())
        return closeness, has_scheme(spec), bool(closeness) and alone, *fullness

    return max(models, key=suitability)
