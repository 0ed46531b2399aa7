"""The view of `compare`."""

from __future__ import annotations

from collections.abc import Sequence

from sova.layout.comparison import Comparison, Layout
from sova.report import tables
from sova.report.tables import Cell, Name, Table, View, significant

_BLAMED = 6  # characteristics that a summary shows, each for every plan


def view(result: Comparison) -> View:
    layouts = result.layouts
    lines = [result.verdict, *(f"{item.label}: {item.reason}" for item in layouts[2:])]
    said = " ".join(lines)
    lines += [
        f"{item.label} {note}."
        for item in layouts
        for note in item.notes
        if note not in said and result.merit != "spread"
    ]
    return View(
        f"{len(layouts)} plans compared by {result.merit}",
        lines,
        [_ranking(result), _characteristics(layouts), _tolerances(layouts), _fixtures(layouts)],
        result.assumptions,
        result.warnings,
    )


def _ranking(result: Comparison) -> Table:
    rows: list[list[Cell]] = [
        [
            tables.count(item.rank),
            item.label,
            tables.verdict_word(item.passes),
            tables.yield_percent(item.joint_yield),
            tables.fixed(item.least_cpk),
            significant(item.cost, 5),
            significant(item.mean_sigma, 4),
            None
            if item.merit_value in (item.joint_yield, item.cost, item.mean_sigma)
            else significant(item.merit_value, 4),
            tables.fixed(max(item.amplification.values(), default=None)),
        ]
        for item in result.layouts
    ]
    columns = "rank plan verdict joint_yield least_cpk allocated_cost allocated_mean_sigma merit worst_amplification"
    return Table("layouts", "Plans, best first", columns.split(), rows)


def _characteristics(layouts: Sequence[Layout]) -> Table:
    """Those nearest to failing in any plan come first."""
    overruns: dict[str, float] = {}
    for layout in layouts:
        for name, item in layout.characteristics.items():
            overruns[name] = max(overruns.get(name, item.overrun), item.overrun)
    rows: list[list[Cell]] = [
        [
            name,
            layout.label,
            found.unit or None,
            tables.measure(found.mean, found.high - found.low),
            significant(found.sigma),
            tables.fixed(found.cpk),
            tables.yield_percent(found.yield_),
            tables.verdict_word(found.passes),
        ]
        for name in sorted(overruns, key=overruns.__getitem__, reverse=True)
        for layout in layouts
        if (found := layout.characteristics.get(name))
    ]
    columns = ["characteristic", "plan", "unit", "mean", "sigma", "cpk", "yield", "verdict"]
    return Table("characteristics", "With today's tooling, worst first", columns, rows, _BLAMED * len(layouts))


def _tolerances(layouts: Sequence[Layout]) -> Table:
    units = {
        name: item.unit
        for layout in layouts
        for name, item in layout.sources.items()
        if item.status not in ("fixed", "free")
    }

    def cell(layout: Layout, name: str) -> Cell:
        item = layout.sources.get(name)
        return None if item is None else "free" if item.status == "free" else significant(item.tolerance)

    rows = [[name, unit or None, *(cell(layout, name) for layout in layouts)] for name, unit in units.items()]
    columns = ["source", "unit", *(Name(layout.label) for layout in layouts)]
    return Table("sources", "Tooling tolerances that each plan allows", columns, rows, 12, "Total widths.")


def _fixtures(layouts: Sequence[Layout]) -> Table:
    stations = dict.fromkeys(name for layout in layouts for name in layout.amplification)
    rows: list[list[Cell]] = [
        [name, *(tables.fixed(layout.amplification.get(name)) for layout in layouts)] for name in stations
    ]
    note = "How far the part can move for each unit of locator error."
    columns = ["station", *(Name(layout.label) for layout in layouts)]
    return Table("fixtures", "Each fixture's worst amplification", columns, rows, 12, note)
