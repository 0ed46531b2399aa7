"""What an evaluator returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sova.arrays import Array
from sova.evaluators.contributions import Contributions
from sova.model import units
from sova.model.characteristics import Requirement
from sova.model.model import Model
from sova.results import Result, fields_of


@dataclass(frozen=True)
class Prediction:
    """One characteristic. Values are absolute, and a figure that the method does not give is None.

    `low` and `high` are the predicted band; it `passes` when that lies within the limits. `details` holds
    what only some methods give.
    """

    nominal: float
    unit: str
    low: float
    high: float
    mean: float | None = None
    sigma: float | None = None
    lower_limit: float | None = None
    upper_limit: float | None = None
    cp: float | None = None
    cpk: float | None = None
    yield_: float | None = None
    ppm: float | None = None
    passes: bool | None = None
    contributions: Contributions | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def overrun(self) -> float:
        """How far the band passes its nearer limit, in half bands: above zero it fails. -inf without limits."""
        if self.passes is None:
            return -math.inf
        below = -math.inf if self.lower_limit is None else self.lower_limit - self.low
        above = -math.inf if self.upper_limit is None else self.high - self.upper_limit
        half = (self.high - self.low) / 2
        return max(below, above) / half if 0 < half < math.inf else math.copysign(1e300, -self.passes + 0.5)

    def to_dict(self) -> dict[str, Any]:
        shares = self.contributions
        groups = ("by_station", "by_kind", "through_datums")
        return fields_of(self) | {name: None if shares is None else getattr(shares, name) for name in groups}


@dataclass(frozen=True, repr=False)
class Analysis(Result):
    """Predictions by characteristic, in the model's order. `evaluations` counts the parts that were computed."""

    kind = "analysis"

    model: Model
    characteristics: Mapping[str, Prediction]
    method: str = ""
    joint_yield: float | None = None
    evaluations: int | None = None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def passes(self) -> bool:
        return not failing(self.characteristics)

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "passes": self.passes, "failing": failing(self.characteristics)}


def worst_first(predictions: Mapping[str, Prediction]) -> list[str]:
    return sorted(predictions, key=lambda name: (predictions[name].passes is not False, -predictions[name].overrun))


def failing(predictions: Mapping[str, Prediction]) -> list[str]:
    """The requirements that are not met, worst first."""
    return [name for name in worst_first(predictions) if predictions[name].passes is False]


def predict(
    model: Model,
    index: int,
    low: float,
    high: float,
    *,
    mean: float | None = None,
    sigma: float | None = None,
    rejects: float | None = None,
    terms: Array | None = None,
    details: Mapping[str, Any] | None = None,
) -> Prediction:
    """Judge a band against the requirement of characteristic `index`.

    `rejects` is the fraction of parts outside the limits. `terms` gives each source's part of the variation.
    """
    item = model.characteristics[index]
    limits = item.requirement
    cp = cpk = None
    if limits and mean is not None and sigma:
        cp = _finite(limits.width / (6 * sigma))
        cpk = float(min(limits.high - mean, mean - limits.low) / (3 * sigma))
    rejected = float(rejects) if limits and rejects is not None else None
    return Prediction(
        item.nominal,
        units.label(item.quantity, model.units),
        float(low),
        float(high),
        None if mean is None else float(mean),
        None if sigma is None else float(sigma),
        _finite(limits.low) if limits else None,
        _finite(limits.high) if limits else None,
        cp,
        cpk,
        None if rejected is None else 1 - rejected,
        None if rejected is None else 1e6 * rejected,
        bool(limits.holds(low, high)) if limits else None,
        None if terms is None else Contributions(model, index, terms),
        details or {},
    )


def normal_rejects(limits: Requirement | None, mean: float, sigma: float) -> float | None:
    """The fraction of a normal law outside the limits, accurate far into the tails."""
    if limits is None:
        return None
    if sigma == 0:
        return 0.0 if limits.holds(mean, mean) else 1.0
    return sum(math.erfc(margin / (sigma * math.sqrt(2))) / 2 for margin in (limits.high - mean, mean - limits.low))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
