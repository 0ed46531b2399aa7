"""The view of `allocate`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sova.errors import listed
from sova.evaluators.analysis import Prediction
from sova.report import tables
from sova.report.tables import Cell, Table, View, measure, percent, significant, text_of
from sova.report.views.predictions import characteristics_table
from sova.synthesis.allocation import Allocation, Allotment, Budget


def view(result: Allocation) -> View:
    return View(
        f"{result.model.name}: {result.method} allocation, {result.stack} stack",
        _verdict(result),
        [
            sources_table(result.sources),
            *_choices(result.details.get("choices")),
            requirements_table(result.requirements),
            components_table(result),
            check_table(result.characteristics, result.requirements),
            *_frontier(result),
        ],
        result.assumptions,
        result.warnings,
    )


def _verdict(result: Allocation) -> list[str]:
    binding, details = [name for name, budget in result.requirements.items() if budget.binding], result.details
    lines = [f"Binding: {listed(binding)}." if binding else "No requirement binds."]
    if result.cost is not None:
        before = "" if result.cost_before is None else f", against {_money(result.cost_before)} before"
        loss = "" if details.get("loss") is None else f", of which {_money(details['loss'])} is quality loss"
        lines.append(f"Cost: {_money(result.cost)}{before}{loss}.")
    if details.get("status"):
        gap = "" if details.get("gap") is None else f", with a gap of {details['gap']:.2g}"
        lines.append(f"Status: {details['status']}{gap}.")
        zones = [item.name for item in result.model.characteristics if item.zone and item.name in binding]
        if zones and result.method == "min-cost":
            lines.append(f"That is for a cautious bound on {listed(zones)}: --yield may find a lower cost.")
    if isinstance(details.get("joint_yield"), float):
        lines.append(f"Joint yield: {text_of(tables.yield_percent(details['joint_yield']))}.")
    return lines


def _money(cost: float) -> str:
    return text_of(significant(cost, 6))


def sources_table(sources: Mapping[str, Allotment]) -> Table:
    details = [(key, value) for item in sources.values() for key, value in item.details.items()]
    extras = list(dict.fromkeys(key for key, value in details if isinstance(value, str | int | float)))
    rows: list[list[Cell]] = [
        [
            name,
            item.unit or None,
            *(significant(value, 4) for value in (item.sigma, item.tolerance)),
            *(measure(value, item.tolerance / 10) for value in (item.low, item.high)),
            *(significant(value, 4) for value in (item.before, item.cost)),
            *(_cell(item.details.get(key)) for key in extras),
            item.status,
        ]
        for name, item in sources.items()
    ]
    columns = ["source", "unit", "sigma", "tolerance", "low", "high", "tolerance_before", "cost", *extras, "status"]
    free = any(item.status == "free" for item in sources.values())
    note = "A tolerance is a total width." + " No requirement reaches a free source." * free
    return Table("sources", "Sources", columns, rows, 40, note)


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return tables.count(value)
    return significant(value, 4) if isinstance(value, float) else value if isinstance(value, str) else None


def _choices(choices: Mapping[str, Mapping[str, Any]] | None) -> list[Table]:
    rows = [[name, _cell(item["option"]), significant(item["price"], 6)] for name, item in (choices or {}).items()]
    return [Table("choices", "Choices", ["choice", "option", "price"], rows)] if rows else []


def requirements_table(requirements: Mapping[str, Budget]) -> Table:
    rows: list[list[Cell]] = [
        [name, percent(item.used), _cell(item.binding), significant(item.marginal_cost, 4), _buys(item.buys)]
        for name, item in sorted(requirements.items(), key=lambda pair: (not pair[1].binding, -round(pair[1].used, 4)))
    ]
    columns = ["requirement", "room_used", "binding", "marginal_cost", "loosening_by_10%_widens"]
    priced = any(item.marginal_cost is not None for item in requirements.values())
    note = "The marginal cost is what each further unit of the requirement's width would save." if priced else ""
    return Table("requirements", "Requirements, fullest first", columns, rows, 15, note)


def _buys(ratios: Mapping[str, float]) -> str | None:
    return listed((f"{name} ×{ratio:.3f}" for name, ratio in ratios.items()), 3) or None


def components_table(result: Allocation) -> Table:
    """Those with no requirement come first: their tolerances are results."""
    rows: list[list[Cell]] = [
        [name, result.characteristics[name].unit or None, significant(width, 4)]
        for name, width in sorted(result.component_tolerances.items(), key=lambda pair: pair[0] in result.requirements)
    ]
    return Table("components", "Resulting component tolerances", ["characteristic", "unit", "tolerance"], rows, 15)


def check_table(predictions: Mapping[str, Prediction], requirements: Mapping[str, Budget]) -> Table:
    """A band that meets its `tolerance` but crosses a limit is off-centre, which is no failure of the allocation."""
    table = characteristics_table(predictions)
    met = {name for name, budget in requirements.items() if budget.used <= 1 + 1e-6}
    rows = [["off-centre" if cell == "FAIL" and row[0] in met else cell for cell in row] for row in table.rows]
    return replace(table, title="The check, worst first", rows=rows, brief=15)


def _frontier(result: Allocation) -> list[Table]:
    rows: list[list[Cell]] = [
        [percent(point.scale), significant(point.cost, 6) or "infeasible"] for point in result.frontier
    ]
    return [Table("frontier", "Cost against the room of every requirement", ["room", "cost"], rows)] if rows else []
