"""How a result shows itself in Python."""

from __future__ import annotations

from typing import Any

from sova.report.terminal import as_text
from sova.report.views import view_of
from sova.results import Result


def text(result: Result) -> str:
    view = view_of(result)
    return "\n".join([as_text(view), *(f"warning: {warning}" for warning in view.warnings)])


def html(result: Result) -> str:
    raise NotImplementedError


def figures(result: Result) -> dict[str, Any]:
    raise NotImplementedError
