"""Putting labels on a drawing where they cover least."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sova.arrays import Array

_LETTER, _LINE = 7.6, 16.0  # the room that text takes, in the drawing's units
_LONGEST = 24
_GAPS = np.repeat([3.0, 16.0, 32.0, 52.0], 12)
_TURNS = np.tile(np.radians([0, 30, -30, 60, -60, 90, -90, 120, -120, 150, -150, 180]), 4)


class Label(NamedTuple):
    """Text about (x, y). `leader` is the path to what it names, if it had to be put far from that."""

    text: str
    role: str
    x: float
    y: float
    leader: str


class Lettering:
    """Labels are placed one by one, each clear of those before it."""

    def __init__(self, width: float, height: float) -> None:
        self.labels: list[Label] = []
        self._sheet = np.array([width, height])
        self._taken = np.zeros((0, 4))  # the middle and the half sides of each box

    def avoid(self, start: Array, end: Array) -> None:
        """Keep labels off a line."""
        self._taken = np.vstack([self._taken, np.hstack([np.linspace(start, end, 7), np.full((7, 2), 3.0)])])

    def put(self, text: str, role: str, anchor: Array, way: Array | None) -> None:
        """Beside `anchor` and along `way` if there is room; with no `way`, on it."""
        text = text if len(text) <= _LONGEST else f"{text[: _LONGEST // 2 - 1]}…{text[-_LONGEST // 2 :]}"
        half = np.array([_LETTER * len(text), _LINE]) / 2
        angles = _TURNS + (0 if way is None else np.arctan2(way[1], way[0]))
        ways = np.column_stack([np.cos(angles), np.sin(angles)])
        to_edge = 1 / np.max(np.abs(ways) / half, axis=1)
        places, gaps = anchor + ways * (to_edge + _GAPS)[:, None], _GAPS.copy()
        if way is None:
            places[0], gaps[0] = anchor, 0
        inside = np.clip(places, half, self._sheet - half)
        overlaps = np.maximum(half + self._taken[:, 2:] - np.abs(inside[:, None] - self._taken[:, :2]), 0)
        costs = overlaps.prod(axis=2).sum(axis=1) + gaps + 2 * np.abs(_TURNS) + np.abs(inside - places).sum(axis=1)
        best = int(costs.argmin())
        place = inside[best]
        edge = np.clip(anchor, place - half, place + half)
        leader = f"M{anchor[0]:.1f},{anchor[1]:.1f} {edge[0]:.1f},{edge[1]:.1f}" if gaps[best] > _GAPS[0] else ""
        self._taken = np.vstack([self._taken, [*place, *half]])
        self.labels.append(Label(text, role, round(float(place[0]), 1), round(float(place[1]), 1), leader))
