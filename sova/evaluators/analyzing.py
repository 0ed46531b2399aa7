"""Running an evaluator by name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, overload

from sova import plugins
from sova.errors import InputError, listed
from sova.evaluators.analysis import Analysis
from sova.model.model import Model

if TYPE_CHECKING:
    from sova.evaluators.side_by_side import SideBySide


@overload
def analyze(model: Model, method: Literal["all"], **options: Any) -> SideBySide: ...
@overload
def analyze(model: Model, method: str = "rss", *, worn: bool = False, **options: Any) -> Analysis: ...
def analyze(model: Model, method: str = "rss", *, worn: bool = False, **options: Any) -> Analysis | SideBySide:
    """Predict how much each characteristic varies. `sova methods` lists the methods and their options.

    The method "all" sets every one side by side. With `worn`, each band covers the whole life of the sources that wear.
    """
    if worn:
        from sova.evaluators.life import worn_analysis

        return worn_analysis(model, method, options)
    if method == "all":
        from sova.evaluators.side_by_side import side_by_side

        return side_by_side(model, **options)
    result = evaluated(model, method, options)
    if wearing := [source.name for source in model.sources if source.wear]:
        caution = f"{listed(wearing)}: the figures are for new tooling; `analyze --worn` covers its `wear`"
        return replace(result, warnings=(*result.warnings, caution))
    return result


def evaluated(model: Model, method: str, options: Mapping[str, Any]) -> Analysis:
    """One plug-in's analysis, with the model's own warnings."""
    plugins.load(plugins.EVALUATORS, method)
    model.require_spreads()
    result = plugins.call(plugins.EVALUATORS, method, model, options)
    if not isinstance(result, Analysis):
        raise InputError(f"the plug-in {method!r} must return an Analysis, but returned {type(result).__name__}")
    return replace(result, method=method, warnings=tuple(dict.fromkeys((*model.warnings, *result.warnings))))
