"""The view of `whatif`."""

from __future__ import annotations

from sova.errors import listed
from sova.report.tables import Cell, Table, View, measure, significant, verdict_word
from sova.response.deviations import WhatIf


def view(result: WhatIf) -> View:
    rows: list[list[Cell]] = []
    for name, item in sorted(
        result.characteristics.items(), key=lambda pair: (pair[1].passes is not False, -abs(pair[1].exact))
    ):
        fine = abs(item.exact) / 100
        deviations = [measure(value, fine) for value in (item.linear, item.exact, item.nominal + item.exact)]
        rows.append([name, item.unit or None, measure(item.nominal, 0), *deviations, verdict_word(item.passes)])
    columns = ["characteristic", "unit", "nominal", "linear", "exact", "value", "verdict"]
    note = "`linear` and `exact` are deviations from the nominal; `value` is the nominal plus the exact one."
    errors: list[list[Cell]] = [[name, significant(value, 4)] for name, value in result.errors.items()]
    outside = [name for name, item in result.characteristics.items() if item.passes is False]
    return View(
        f"{result.model.name}: what if",
        [f"This part is outside its limits on {listed(outside)}." if outside else "This part breaks no limit."],
        [
            Table("characteristics", "Response", columns, rows, note=note),
            Table("errors", "Errors given, in the model's unit and in radians", ["source", "error"], errors),
        ],
        ["Sources that are not named have no error."],
        result.warnings,
    )
