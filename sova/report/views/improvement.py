"""The view of `improve`."""

from __future__ import annotations

import json
from collections.abc import Sequence

from sova.errors import listed
from sova.layout.improvement import Improvement
from sova.report import tables
from sova.report.tables import Cell, Figure, Name, Table, View, significant, text_of
from sova.report.views.allocation import check_table, requirements_table, sources_table

_MERITS = {"cost": "The least cost", "sigma": "The mean allowed sigma", "yield": "The joint yield"}


def view(result: Improvement) -> View:
    allocated = [sources_table(result.sources), requirements_table(result.requirements)]
    allocated.append(check_table(result.characteristics, result.requirements))
    changes = [_parameters(result), _moves(result)]
    title = f"layout improved for {result.merit}" if _searched(result) else f"datums ranked by {result.merit}"
    datums = [_datums(result)]
    return View(
        f"{result.model.name}: {title}",
        _verdict(result),
        [
            *(() if _searched(result) else datums),
            _summary(result),
            *changes,
            _unmoved(result),
            _tolerances(result),
            _today(result),
            _levels(result),
            *(datums if _searched(result) else ()),
            *(Table(item.key, item.title, item.columns, item.rows, 0, item.note) for item in allocated),
        ],
        result.assumptions,
        result.warnings,
    )


def _searched(result: Improvement) -> bool:
    return result.evaluations > 0 or not result.datums


def _merit(result: Improvement, value: float | None) -> Cell:
    return tables.yield_percent(value) if result.merit == "yield" else significant(value, 5)


def _verdict(result: Improvement) -> list[str]:
    what = _MERITS.get(result.merit, f"The allowed sigma of {result.merit}")
    before, after = (text_of(_merit(result, item.merit_value)) for item in (result.before, result.after))
    if not _searched(result):
        lines = []
    elif not result.improved:
        lines = ["No better layout was found." + (f" {what} stays at {after}." if after else "")]
    elif not before:
        lines = [f"As drawn, no tolerances meet the requirements. {what} is now {after}."]
    else:
        changed = [name for name, value in result.parameters.items() if value != result.before.parameters[name]]
        lines = [f"{what} goes from {before} to {after}.", f"Moved: {listed([*changed, *result.moves])}."]
    for station, choices in result.datums.items():
        if len(choices) == 1:
            lines.append(f"{station} has no other choice of datums.")
        elif choices[0].current:
            lines.append(f"No other datums are better for {station}.")
        elif choices[0].merit_value is not None:
            lines.append(
                f"The best datums for {station} are {listed(choices[0].datums)} ({choices[0].fixture['type']})."
            )
    return lines


def _summary(result: Improvement) -> Table:
    both = (result.before, result.after)
    rows: list[list[Cell]] = [
        ["allocated cost", *(significant(item.cost, 5) for item in both)],
        ["allocated mean sigma", *(significant(item.mean_sigma, 5) for item in both)],
        ["joint yield with today's tooling", *(tables.yield_percent(item.joint_yield) for item in both)],
    ]
    rows += [
        [f"amplification at {station}", *(tables.fixed(item.amplification[station]) for item in both)]
        for station in result.after.amplification
    ]
    return Table(
        "summary", "Before and after", ["figure", "before", "after"], [row for row in rows if any(row[1:])], 12
    )


def _exact(value: float | None) -> Cell:
    return None if value is None else Figure(value, f"{value:.8g}")


def _parameters(result: Improvement) -> Table:
    rows: list[list[Cell]] = [
        [name, *map(_exact, (before, item.value, item.min, item.max))]
        for name, item in result.model.parameters.items()
        if (before := result.before.parameters[name]) != item.value or item.ranged
    ]
    return Table("parameters", "Parameters", ["parameter", "before", "after", "min", "max"], rows)


def _point(point: Sequence[float]) -> str:
    return "(" + ", ".join(f"{round(value, 4) + 0.0:.8g}" for value in point) + ")"


def _moves(result: Improvement) -> Table:
    rows: list[list[Cell]] = [
        [name, move.feature, _point(move.before), _point(move.after), significant(move.distance)]
        for name, move in result.moves.items()
    ]
    return Table("moves", "Locators that moved", ["locator", "on", "before", "after", "distance"], rows, 40)


def _unmoved(result: Improvement) -> Table:
    rows = [[name, why] for name, why in result.unmoved.items() if name not in result.moves]
    return Table("unmoved", "Locators that could not move", ["locator", "because"], rows, 12)


def _tolerances(result: Improvement) -> Table:
    def gain(name: str) -> float:
        before = result.before.tolerances.get(name)
        return round(result.sources[name].tolerance / before, 4) if before else 1.0

    rows: list[list[Cell]] = [
        [
            name,
            item.unit or None,
            *(significant(value, 4) for value in (result.before.tolerances.get(name), item.tolerance)),
        ]
        for name, item in sorted(result.sources.items(), key=lambda pair: (gain(pair[0]) == 1, -gain(pair[0])))
        if item.status not in ("fixed", "free")
    ]
    columns = ["source", "unit", "before", "after"]
    return Table(
        "tolerances",
        "Tooling tolerances that the layout allows, most loosened first",
        columns,
        rows,
        15,
        "Total widths.",
    )


def _today(result: Improvement) -> Table:
    before = result.before.characteristics
    rows: list[list[Cell]] = [
        [
            name,
            item.unit or None,
            *(significant(each.sigma) for each in (before[name], item)),
            *(tables.fixed(each.cpk) for each in (before[name], item)),
            tables.verdict_word(item.passes),
        ]
        for name, item in sorted(result.after.characteristics.items(), key=lambda pair: -pair[1].overrun)
        if name in before
    ]
    columns = ["characteristic", "unit", "sigma_before", "sigma_after", "cpk_before", "cpk_after", "verdict"]
    return Table("today", "With today's tooling, worst first", columns, rows, 10)


def _levels(result: Improvement) -> Table:
    feasible = [level for level in result.levels if level.merit_value is not None]
    feasible.sort(key=lambda level: level.merit_value or 0.0, reverse=result.merit != "cost")
    rows: list[list[Cell]] = [
        [*map(_exact, level.parameters.values()), _merit(result, level.merit_value) or "ruled out"]
        for level in (*feasible, *(level for level in result.levels if level.merit_value is None))
    ]
    columns = [*map(Name, result.levels[0].parameters if result.levels else ()), "merit"]
    return Table("levels", "Levels, best first", columns, rows, 10)


def _datums(result: Improvement) -> Table:
    """A summary shows each station's best five, and the station as it is."""
    leading: list[list[Cell]] = []
    others: list[list[Cell]] = []
    for station, choices in result.datums.items():
        for place, choice in enumerate(choices):
            keys = ", ".join(
                f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in choice.fixture.items()
            )
            row: list[Cell] = [
                station,
                _merit(result, choice.merit_value) or "infeasible",
                tables.fixed(choice.amplification),
                f"as it is, on {listed(choice.datums)}" if choice.current else f"{{ {keys} }}",
                listed(choice.perfect) or None,
            ]
            (leading if place < 5 or choice.current else others).append(row)
    columns = ["station", "merit", "amplification", "fixture", "raw_but_taken_as_perfect"]
    return Table("datums", "Choices of datums, best first", columns, leading + others, len(leading))
