"""The recursion x(k) = A(k) x(k-1) + B(k) u(k), without forming A or x.

Everything that one setup cuts shares one twist, so a station costs a few 6×n products however many
features the part has. The scalar type is the process's: floats or rational functions.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.geometry.features import Feature
from sova.geometry.scalars import Scalars
from sova.geometry.twists import skew
from sova.process.station import Feeds, Station, feature_gains


class History:
    """What each feature was after each station. A stage counts the stations done: 0 is the raw stock."""

    def __init__(self) -> None:
        self._versions: dict[str, list[tuple[int, Any]]] = {}

    def record(self, feature: str, stage: int, version: Any) -> None:
        self._versions.setdefault(feature, []).append((stage, version))

    def at(self, feature: str, stage: int) -> Any:
        """The last version made by then, or None."""
        for made, version in reversed(self._versions.get(feature, ())):
            if made <= stage:
                return version
        return None


@dataclass(frozen=True, eq=False)
class _Version:
    shared: Array | None  # (6, sources): the twist of its setup, about the part's origin
    inherited: Array | None  # the part of `shared` that came through the datums
    own: list[tuple[int, Array]]  # its tool's or the stock's errors


class Stream:
    """The first-order deviation of every feature at every stage, per unit of each source."""

    def __init__(
        self,
        features: Mapping[str, Feature],
        stock: Mapping[str, Feeds],
        stations: Sequence[Station],
        source_count: int,
        scalars: Scalars,
    ) -> None:
        self._features, self._source_count, self._scalars = features, source_count, scalars
        self._history = History()
        part_axes = scalars.array(np.eye(3, dtype=int))
        for name, feeds in stock.items():
            self._history.record(name, 0, _Version(None, None, feature_gains(feeds, part_axes, scalars)))
        for stage, station in enumerate(stations):
            inherited = -self.read(6, ((name, stage, gain) for name, gain in station.datum_gains.items()))
            shared = []
            for stop in range(len(station.stops)):
                shared.append(inherited.copy())
                for source, twist in station.own_gains(stop):
                    shared[stop][:, source] += twist
            for cut in station.cuts:
                version = _Version(shared[cut.stop], inherited, station.tool_gains(cut))
                self._history.record(cut.feature.name, stage + 1, version)

    def read(self, count: int, terms: Iterable[tuple[str, int, Array]], *, inherited_only: bool = False) -> Array:
        """(count, sources): the sum of `weights (count, 7) @ deviation of feature at stage` over the terms."""
        rows = self._scalars.zeros(count, self._source_count)
        for name, stage, weights in terms:
            version: _Version | None = self._history.at(name, stage)
            if version is None:
                continue
            twists = version.inherited if inherited_only else version.shared
            if twists is not None:
                about_origin = weights[:, :6].copy()
                about_origin[:, 3:] -= weights[:, :3] @ skew(self._features[name].origin)
                rows += about_origin @ twists
            if not inherited_only:
                for source, deviation in version.own:
                    rows[:, source] += weights @ deviation
        return self._scalars.checked(rows)
