"""The exact response: every feature of a batch of parts, carried through the stations with finite motions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sova.arrays import Array
from sova.geometry.features import Feature
from sova.geometry.motions import STILL, Motion, exponential
from sova.process.propagation import History
from sova.process.seating import Real, seat
from sova.process.station import Feeds, Station

_KEPT = 32


@dataclass(frozen=True, eq=False)
class _Making:
    """How a feature came to be: its setup's motion, then its own errors along the rows of `axes`."""

    shared: Motion
    feeds: Feeds
    axes: Array
    origin: Array


class Batch:
    """Parts machined with these (sources, parts) errors. A feature is worked out when it is first asked for."""

    def __init__(
        self, features: Mapping[str, Feature], stock: Mapping[str, Feeds], stations: Sequence[Station], errors: Array
    ) -> None:
        self._errors = errors
        self._history = History()
        self._recent: dict[_Making, Real] = {}
        for name, feeds in stock.items():
            self._history.record(name, 0, _Making(STILL, feeds, np.eye(3), features[name].origin))
        for stage, station in enumerate(stations):
            datums = {name: self.real(name, stage) for name in station.datum_gains}
            stock_T_fixture = seat(station, datums, errors)
            shared = [self._shared(station, stop, stock_T_fixture) for stop in range(len(station.stops))]
            for cut in station.cuts:
                axes = station.stops[cut.stop].rotation
                making = _Making(shared[cut.stop], cut.tool, axes, cut.feature.origin)
                self._history.record(cut.feature.name, stage + 1, making)

    def real(self, feature: str, stage: int) -> Real:
        """A feature after `stage` stations, in the stock's frame."""
        making: _Making | None = self._history.at(feature, stage)
        if making is None:
            return Real()
        # Many gauges read the same few datums, but keeping every feature would take too much memory.
        real = self._recent.pop(making) if making in self._recent else self._made(making)
        self._recent[making] = real
        if len(self._recent) > _KEPT:
            del self._recent[next(iter(self._recent))]
        return real

    def _made(self, making: _Making) -> Real:
        size = sum((self._errors[source] for component, source in making.feeds if component == 6), 0.0)
        return Real(self._after(making.shared, making.feeds, making.axes, making.origin), size)

    def _after(self, outer: Motion, feeds: Feeds, axes: Array, centre: Array) -> Motion:
        """`outer` after errors along and about the rows of `axes`, turning about `centre`."""
        moving = [(component, source) for component, source in feeds if component < 6]
        if not moving:
            return outer
        twist = np.zeros((6, self._errors.shape[1]))
        for component, source in moving:
            twist[component] += self._errors[source]
        turns = any(component >= 3 for component, _ in moving)
        return outer @ Motion.about(centre, axes.T @ twist[:3], exponential(axes.T @ twist[3:]) if turns else None)

    def _shared(self, station: Station, stop: int, stock_T_fixture: Motion) -> Motion:
        """What moves all the cuts of one stop, in part coordinates."""
        part_T_machine = station.stops[stop].inverse()
        motion = stock_T_fixture
        if table := station.table:
            # The real table turns about its misplaced axis. Undo that turn, then make the planned one.
            home = station.setup.inverse()
            centre, axis = home.rotation @ table.origin + home.translation, home.rotation @ table.axis
            source = table.index_sources[stop]
            angle = np.array([np.radians(table.angles[stop])])
            real_angle = angle if source is None else angle + self._errors[source]
            undo, planned = (
                Motion.about(centre, STILL.translation, exponential(np.outer(axis, turn)))
                for turn in (-real_angle, angle)
            )
            misplaced = self._after(STILL, table.feeds, station.setup.rotation, centre)
            motion = motion @ misplaced @ undo @ misplaced.inverse() @ planned
        return self._after(motion, station.machine, part_T_machine.rotation.T, part_T_machine.translation)
