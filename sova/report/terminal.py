"""A view as plain aligned text. A wide table runs past the margin, for a number cut short is a wrong number."""

from __future__ import annotations

from collections.abc import Iterator

from sova.report.tables import Figure, Table, View, heading_of, text_of


def as_text(view: View, *, everything: bool = False) -> str:
    """Without the warnings, which a command sends to standard error."""
    blocks = [[view.title, *view.verdict]]
    blocks += [
        list(_lines(table, everything)) for table in view.tables if table.rows and (everything or table.brief != 0)
    ]
    blocks += [list(view.assumptions)] if view.assumptions else []
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks)


def printable(text: str) -> str:
    """A name from a file must not be able to steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _lines(table: Table, everything: bool) -> Iterator[str]:
    rows = table.rows if everything else table.rows[: table.brief]
    columns = []
    for heading, *cells in zip(table.columns, *rows, strict=True):
        if any(cell is not None for cell in cells):
            texts = [printable(heading_of(heading)), *(printable(text_of(cell)) for cell in cells)]
            width = max(map(len, texts))
            numeric = any(isinstance(cell, Figure) for cell in cells)
            columns.append([text.rjust(width) if numeric else text.ljust(width) for text in texts])
    yield table.title
    for line in zip(*columns, strict=True):
        yield ("  " + "  ".join(line)).rstrip()
    if len(rows) < len(table.rows):
        yield f"  ... and {len(table.rows) - len(rows):,} more rows: --all shows them"
    if table.note:
        yield "  " + table.note
