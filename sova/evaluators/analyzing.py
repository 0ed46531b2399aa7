"""Running an evaluator by name."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, overload

from sova import plugins
from sova.errors import InputError
from sova.evaluators.analysis import Analysis
from sova.model.model import Model

if TYPE_CHECKING:
    from sova.evaluators.side_by_side import SideBySide


@overload
def analyze(model: Model, method: Literal["all"], **options: Any) -> SideBySide: ...
@overload
def analyze(model: Model, method: str = "rss", **options: Any) -> Analysis: ...
def analyze(model: Model, method: str = "rss", **options: Any) -> Analysis | SideBySide:
    """Predict how much each characteristic varies. `sova methods` lists the methods and their options.

    The method "all" sets every one side by side.
    """
    if method == "all":
        from sova.evaluators.side_by_side import side_by_side

        return side_by_side(model, **options)
    plugins.load(plugins.EVALUATORS, method)
    model.require_spreads()
    result = plugins.call(plugins.EVALUATORS, method, model, options)
    if not isinstance(result, Analysis):
        raise InputError(f"the plug-in {method!r} must return an Analysis, but returned {type(result).__name__}")
    return replace(result, method=method, warnings=tuple(dict.fromkeys((*model.warnings, *result.warnings))))
