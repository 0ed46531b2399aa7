"""How a result shows itself in Python."""

from __future__ import annotations

from typing import Any

from sova.report.terminal import as_text
from sova.report.views import view_of
from sova.results import Result, plain


def text(result: Result) -> str:
    view = view_of(result)
    return "\n".join([as_text(view), *(f"warning: {warning}" for warning in view.warnings)])


def html(result: Result) -> str:
    """The verdict and the tables, with no script, so that they show in any notebook."""
    from sova.report.rendering import environment

    return environment().get_template("notebook.html").render(view=view_of(result))


def figures(result: Result) -> dict[str, Any]:
    """A chart that the page offers for several choices is named for each, as in "pareto:height"."""
    from plotly.graph_objects import Figure

    from sova.report.charts.style import TEMPLATE
    from sova.report.sections import sections_of

    return {
        f"{chart.name}:{choice}" if chart.chooser else chart.name: Figure(
            plain(spec | {"layout": spec["layout"] | {"template": TEMPLATE}})
        )
        for section in sections_of(result)
        for chart in section.charts
        for choice, spec in chart.drawn.items()
    }
