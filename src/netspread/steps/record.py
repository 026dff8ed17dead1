"""What results say about how they were made."""

from typing import Any

from netspread.config.formula import formula_text


def readable(settings: Any) -> Any:
    """Settings with each formula as text again, as a config would have it."""
    if isinstance(settings, dict):
        return {key: formula_text(item) if _is_terms(item) else readable(item) for key, item in settings.items()}
    return [readable(item) for item in settings] if isinstance(settings, list) else settings


def _is_terms(value: Any) -> bool:
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(term, list) and all(isinstance(factor, str) for factor in term) for term in value)
    )
