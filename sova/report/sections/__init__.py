"""A module for each kind of result, with `sections(result)` and `headline(result)`. A kind may do without."""

from __future__ import annotations

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from sova.errors import SovaError
from sova.model.model import Model
from sova.report.outline import Headline, Section
from sova.results import Result


def shown(result: Result) -> Result:
    """A stored result is drawn as the result that it holds."""
    return (getattr(result, "result", None) if result.kind == "stored" else None) or result


def model_of(result: Result) -> Model | None:
    """None for a result from a file whose model this version cannot build: its figures can still be shown."""
    try:
        return getattr(shown(result), "model", None)
    except SovaError:
        return None


def _part(result: Result, name: str) -> Any:
    module = f"{__name__}.{result.kind}"
    return getattr(import_module(module), name, None) if find_spec(module) else None


def sections_of(result: Result) -> list[Section]:
    build = _part(shown(result), "sections")
    sections = build(shown(result)) if build else []
    return [s for s in sections if s and (s.template or s.tables or any(chart.drawn for chart in s.charts))]


def headline_of(result: Result) -> Headline:
    build = _part(shown(result), "headline")
    return build(shown(result)) if build else Headline()
