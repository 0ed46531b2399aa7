"""What `improve` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sova.evaluators.analysis import Prediction
from sova.model.model import Model
from sova.results import NOT_IN_JSON, Result, plain
from sova.synthesis.allocation import Allotment, Budget

Point = tuple[float, ...]


@dataclass(frozen=True)
class Move:
    """A locator that moved on its `feature`, in part coordinates."""

    station: str
    locator: str
    feature: str
    before: Point
    after: Point
    distance: float


@dataclass(frozen=True)
class Standing:
    """How a layout stands: what it allows, and what it gives with today's tooling. None where it has no such figure."""

    merit_value: float | None
    parameters: Mapping[str, float] = field(default_factory=dict)
    cost: float | None = None
    mean_sigma: float | None = None
    tolerances: Mapping[str, float] = field(default_factory=dict)
    joint_yield: float | None = None
    characteristics: Mapping[str, Prediction] = field(default_factory=dict)
    amplification: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Level:
    """One point of the grid of levels. It has no merit where it cannot be built or allocated."""

    parameters: Mapping[str, float]
    merit_value: float | None


@dataclass(frozen=True)
class DatumChoice:
    """One way to hold the part at a station, as a file would write its `fixture`; empty for the `current` one.

    `perfect` are the datums that are raw and have no `errors`, which flatters the choice.
    """

    fixture: Mapping[str, Any]
    datums: tuple[str, ...]
    merit_value: float | None
    amplification: float
    current: bool = False
    perfect: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Improvement(Result):
    """`model` is what `-o` writes: the new layout, with new tolerances unless the merit is the yield.

    `original` is the model as it came. `sources` to `cost` are the allocation on the new layout. `moves` and
    `unmoved` (the reason why not) are by STATION.LOCATOR, and `datums` by station, best first.
    """

    kind = "improvement"

    model: Model
    original: Model = field(metadata=NOT_IN_JSON)
    merit: str
    improved: bool
    parameters: Mapping[str, float]
    before: Standing
    after: Standing
    sources: Mapping[str, Allotment] = field(default_factory=dict)
    characteristics: Mapping[str, Prediction] = field(default_factory=dict)
    requirements: Mapping[str, Budget] = field(default_factory=dict)
    method: str = ""
    stack: str = "rss"
    cost: float | None = None
    cost_before: float | None = None
    moves: Mapping[str, Move] = field(default_factory=dict)
    unmoved: Mapping[str, str] = field(default_factory=dict)
    levels: tuple[Level, ...] = ()
    datums: Mapping[str, tuple[DatumChoice, ...]] = field(default_factory=dict)
    evaluations: int = 0
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        widths = {name: item.high - item.low for name, item in self.characteristics.items()}
        return {**super().to_dict(), "feasible": bool(self.sources), "component_tolerances": plain(widths)}
