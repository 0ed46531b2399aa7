"""The sensitivity matrix as a LaTeX table, for a paper."""

from __future__ import annotations

from typing import Any

from sova.response.sensitivities import Sensitivity

_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "\n": " "}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "*": "{*}"}
)


def latex_table(result: Sensitivity) -> str:
    """A `tabular` with a row for each source: of the variances if they were asked for, else of the deviations."""
    entries = result.variance or result.sensitivity
    lines = [
        rf"\begin{{tabular}}{{l{'c' * len(entries)}}}",
        r"\hline",
        " & ".join(["source", *(name.translate(_ESCAPES) for name in entries)]) + r" \\",
        r"\hline",
    ]
    for source in result.model.source_names:
        if any(source in row for row in entries.values()):
            cells = [f"${_mathematics(row.get(source, 0.0))}$" for row in entries.values()]
            lines.append(" & ".join([source.translate(_ESCAPES), *cells]) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])


def _mathematics(entry: Any) -> str:
    if isinstance(entry, float):
        digits, _, power = f"{entry:.6g}".partition("e")
        return rf"{digits} \times 10^{{{int(power)}}}" if power else digits
    import sympy

    odd = {s: rf"\textrm{{{s.name.translate(_ESCAPES)}}}" for s in entry.free_symbols if not s.name.isidentifier()}
    return str(sympy.latex(entry, symbol_names=odd))
