"""The search for the locators' places: climbs along the merit's derivative, from several starts."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sova.arrays import Array
from sova.layout.objective import Objective
from sova.layout.space import Space
from sova.model.model import Model
from sova.results import Progress

_FIRST, _EACH, _LAST = 60, 25, 80  # steps in the climb from the drawn layout, in each fresh one, and in the final one
_MOST_GROUPS = 6
_QUICK_ENTRIES = 50_000  # of the sensitivity matrix
_MOMENTUM, _MEMORY = 0.6, 0.9


def effort(model: Model) -> float:
    """The share of the usual search that a model gets: less for a very large one, whatever the machine's speed."""
    return min(1.0, _QUICK_ENTRIES / max(model.engine.jacobian.size, 1))


def best_places(
    objective: Objective, space: Space, start: Array, starts: int, seed: int, progress: Progress | None
) -> tuple[float, Array]:
    """Climb from `start`. Then, `starts` times for each station, scatter its locators and climb with the whole line.

    Which pad takes which corner is a choice that no slope can make, and it is nearly independent between stations.
    """
    random = np.random.default_rng(seed)
    stations = np.unique([mover.slots[0][0] for mover in space.movers], return_inverse=True)[1] % _MOST_GROUPS
    faces = np.array([mover.feature for mover in space.movers])
    rounds = starts * (stations.max() + 1)
    opening, closing = (max(12, round(steps * effort(objective.model) ** 0.5)) for steps in (_FIRST, _LAST))
    done, total = 0, opening + rounds * _EACH + closing

    def tick() -> None:
        nonlocal done
        done += 1
        if progress:
            progress(done, total)

    best = _climb(objective, space, start, opening, 0.2, 0.005, tick)
    for turn in range(rounds):
        lap, station = divmod(turn, stations.max() + 1)
        chosen = stations == station
        if lap % 2:
            chosen &= faces == random.choice(faces[chosen])
        spots = [(m, random.permutation(space.movers[m].region.spots)[:50]) for m in np.flatnonzero(chosen).tolist()]
        if (places := space.placed(best[1], spots)) is not None:
            first, last = np.where(chosen, 0.3, 0.01), np.where(chosen, 0.02, 0.003)
            best = max(best, _climb(objective, space, places, _EACH, first, last, tick), key=lambda found: found[0])
    best = _climb(objective, space, best[1], closing, 0.05, 0.0005, tick)
    if progress:
        progress(total, total)
    return best


def _climb(
    objective: Objective,
    space: Space,
    places: Array,
    steps: int,
    first: Array | float,
    last: Array | float,
    tick: Callable[[], None],
) -> tuple[float, Array]:
    """The best places on a walk whose strides shrink from `first` to `last` of each face's extent.

    The merit has a crease wherever another requirement starts to bind, on which a line search stalls. Averaged
    slopes, scaled for each mover as in Adam, walk along a crease instead.
    """
    best = (-math.inf, places)
    momentum, power = np.zeros_like(places), np.zeros((len(places), 1))
    for step in range(steps):
        score, derivative = objective(places)
        tick()
        if score > best[0]:
            best = (score, places)
        slopes = derivative()
        sizes = np.linalg.norm(slopes, axis=1, keepdims=True)
        if not 0 < sizes.max() < math.inf:
            break
        strides = (space.extents * first * (last / first) ** (step / (steps - 1)))[:, None]
        fences = space.fences(places)
        # What pushes against an edge must not slow the walk along it.
        slopes = space.slid(fences, slopes / (sizes + 1e-300) * strides) / strides * (sizes / sizes.max())
        momentum += (1 - _MOMENTUM) * (slopes - momentum)
        power += max(1 - _MEMORY, 1 / (step + 1)) * (np.sum(slopes**2, axis=1, keepdims=True) - power)
        places = places + space.slid(fences, strides * momentum / (np.sqrt(power) + 1e-6))
    return best
