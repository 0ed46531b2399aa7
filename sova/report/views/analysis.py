"""The view of `analyze`."""

from __future__ import annotations

from sova.evaluators.analysis import Analysis
from sova.report.tables import View, text_of, yield_percent
from sova.report.views.predictions import characteristics_table, contributor_tables, verdict


def view(result: Analysis) -> View:
    lines = [verdict(result.characteristics)]
    if result.joint_yield is not None:
        lines.append(f"Joint yield: {text_of(yield_percent(result.joint_yield))}.")
    return View(
        f"{result.model.name}: {result.method} analysis",
        lines,
        [characteristics_table(result.characteristics), *contributor_tables(result.model, result.characteristics)],
        result.assumptions,
        result.warnings,
    )
