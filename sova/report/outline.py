"""What a report holds beyond its view: headline figures, advice, and sections of charts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sova.report.charts.style import Spec


@dataclass(frozen=True)
class Chart:
    """One place on the page. With a `chooser`, such as "Characteristic", it has a figure for each choice.

    `figures` is keyed by that choice, or by "" where there is none. A `half` chart shares its row.
    """

    name: str
    title: str
    figures: Mapping[str, Spec | None]
    caption: str = ""
    chooser: str = ""
    half: bool = False

    @property
    def drawn(self) -> dict[str, Spec]:
        return {choice: spec for choice, spec in self.figures.items() if spec is not None}


@dataclass(frozen=True)
class Section:
    """`tables` are keys of the view's tables. A section that no tolerance can change is `lasting`.

    A section with a `template` of its own is laid out by it, from its `content`.
    """

    key: str
    title: str
    charts: Sequence[Chart] = ()
    tables: Sequence[str] = ()
    intro: str = ""
    lasting: bool = False
    template: str | None = None
    content: Mapping[str, Any] = field(default_factory=dict)

    def noted(self, remark: str) -> Section:
        return self if self.lasting and not self.template else replace(self, intro=f"{self.intro} {remark}".strip())

    def choices(self, chooser: str) -> list[str]:
        """All that the charts with this chooser offer, in the order of the one that offers most."""
        offers = sorted((chart.figures for chart in self.charts if chart.chooser == chooser), key=len, reverse=True)
        return list(dict.fromkeys(choice for figures in offers for choice in figures))


class Tile(NamedTuple):
    """A figure for the top of the page."""

    label: str
    value: str
    note: str = ""


class Advice(NamedTuple):
    """Each change as (what to do, what follows), and how those effects were found."""

    changes: Sequence[tuple[str, str]]
    remarks: Sequence[str]
    basis: str


class Headline(NamedTuple):
    """What stands beside the verdict. It is apart from the sections, because it may run further analyses."""

    passes: bool | None = None
    tiles: Sequence[Tile] = ()
    advice: Advice | None = None
