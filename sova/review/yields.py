"""A joint yield for a result that has none of its own."""

from __future__ import annotations

from sova.errors import SovaError
from sova.evaluators.analyzing import analyze
from sova.model.model import Model


def statistical_yield(model: Model) -> float | None:
    """By rss. None where that cannot serve the model, or has a doubt about it that the report would not show."""
    try:
        result = analyze(model, "rss")
    except SovaError:
        return None
    return None if set(result.warnings) - set(model.warnings) else result.joint_yield
