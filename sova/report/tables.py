"""A result laid out as words and tables, from which the terminal, the spreadsheet and the page are all written."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple


class Figure(NamedTuple):
    """A number in full, for a spreadsheet, and as a person should read it."""

    value: float
    text: str


class Name(str):
    """A user's own name as a column's heading: it is shown as typed, where ours show `_` as a space."""


def heading_of(column: str) -> str:
    return column if isinstance(column, Name) else column.replace("_", " ")


Cell = str | Figure | None


class LazyRows(Sequence[Sequence[Cell]]):
    """Rows that are made only as far as they are read, since a summary shows a few of many thousands."""

    def __init__(self, length: int, rows: Iterator[Sequence[Cell]]) -> None:
        self._length, self._waiting = length, rows
        self._made: list[Sequence[Cell]] = []

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        wanted = range(self._length)[index]
        last = wanted if isinstance(wanted, int) else max(wanted, default=-1)
        self._made += islice(self._waiting, max(0, last + 1 - len(self._made)))
        return self._made[wanted] if isinstance(wanted, int) else [self._made[k] for k in wanted]


@dataclass(frozen=True)
class Table:
    """`key` names it for `--table`. A summary shows the first `brief` rows, or all if that is None."""

    key: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    brief: int | None = 30
    note: str = ""


@dataclass(frozen=True)
class View:
    """The `verdict` comes first, a sentence a line. The first table is the one that `--csv` writes."""

    title: str
    verdict: Sequence[str]
    tables: Sequence[Table]
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()


def text_of(cell: Cell) -> str:
    return "" if cell is None else cell if isinstance(cell, str) else cell.text


def significant(value: float | None, digits: int = 3) -> Figure | None:
    """To so many significant digits, without an exponent unless it is very small or very large."""
    if value is None or math.isnan(value):
        return None
    if value == 0 or not 1e-6 <= abs(value) < 1e9:
        return Figure(value, f"{value + 0.0:.{digits}g}")
    return Figure(value, f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}")


def measure(value: float | None, spread: float) -> Figure | None:
    """A length or an angle, to the decimal that shows its `spread` to three digits."""
    if value is None or not math.isfinite(value):
        return significant(value)
    if not abs(value) * 1e-11 < spread < math.inf or spread < 1e-10:
        return Figure(value, f"{round(value, 10) + 0.0:.8g}")
    decimals = max(0, 2 - math.floor(math.log10(spread)))
    return Figure(value, f"{round(value, decimals) + 0.0:.{decimals}f}")


def fixed(value: float | None, decimals: int = 2) -> Figure | None:
    if value is None or math.isnan(value):
        return None
    return Figure(value, f"{round(value, decimals) + 0.0:.{decimals}f}" if abs(value) < 1e6 else f"{value:.3g}")


def count(value: int | None) -> Figure | None:
    return None if value is None else Figure(value, f"{value:,}")


def percent(fraction: float | None) -> Figure | None:
    """A share. The spreadsheet gets the fraction."""
    return None if fraction is None or math.isnan(fraction) else Figure(fraction, f"{round(100 * fraction, 1) + 0.0}%")


def yield_percent(fraction: float | None) -> Figure | None:
    """A yield, with the decimals to show its rejects, and never rounded up to 100%."""
    if fraction is None or math.isnan(fraction):
        return None
    if fraction > 1 - 1e-6:
        return Figure(fraction, ">99.9999%")
    return Figure(fraction, f"{100 * fraction:.{min(4, max(2, -math.floor(math.log10(1 - fraction)) - 1))}f}%")


def parts_per_million(ppm: float | None) -> Figure | None:
    """Rejects. No model is good to a part in a billion, so none is shown as zero."""
    return Figure(ppm, "<0.001") if ppm is not None and ppm < 1e-3 else significant(ppm)


def verdict_word(passes: bool | None) -> str | None:
    return None if passes is None else "pass" if passes else "FAIL"
