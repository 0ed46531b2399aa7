"""The sensitivity matrix, in numbers or in symbols."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sova.errors import listed
from sova.model.model import Model
from sova.results import Result

# By characteristic, then by source. Zeros are left out.
Entries = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True, repr=False)
class Sensitivity(Result):
    """First derivatives at the nominal: floats or, if `symbolic`, SymPy expressions in the parameters.

    `variance`, if it was asked for, holds their squares: what a unit of a source's variance adds to a
    characteristic's. For a stack, `formulas` holds the derivatives in the dimensions. `symbols` gives the
    present value of every name.
    """

    kind = "sensitivity"

    model: Model
    sensitivity: Entries
    symbolic: bool = False
    variance: Entries | None = None
    formulas: Entries | None = None
    symbols: Mapping[str, float] | None = None
    warnings: tuple[str, ...] = ()


def sensitivity(model: Model, *, symbolic: bool = False, variance: bool = False) -> Sensitivity:
    """How far each characteristic moves for a unit error of each source."""
    warnings = list(model.warnings)
    if zones := [model.characteristic_names[i] for i in model.zone_indices]:
        warnings.append(f"{listed(zones)}: a zone has no derivative, and is left out; use `whatif` or `analyze`")
    entries: Entries
    formulas = symbols = None
    if symbolic:
        matrix = model.symbolic_sensitivity()
        entries, formulas, symbols = matrix.entries, matrix.formulas, matrix.symbols
    else:
        rows = {
            item.name: row for item, row in zip(model.characteristics, model.sensitivity, strict=True) if not item.zone
        }
        entries = {
            name: {model.source_names[j]: float(row[j]) for j in np.flatnonzero(row)} for name, row in rows.items()
        }
        if steep := [name for name, row in rows.items() if not np.isfinite(row).all()]:
            warnings.append(f"{listed(steep)}: has no derivative at the nominal")
    squares = None
    if variance:
        squares = {name: {source: entry**2 for source, entry in row.items()} for name, row in entries.items()}
        if model.correlation:
            warnings.append("the variance matrix leaves out the cross terms of the correlated sources")
    return Sensitivity(model, entries, symbolic, squares, formulas, symbols, tuple(warnings))
