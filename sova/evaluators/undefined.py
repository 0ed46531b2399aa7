"""Naming a characteristic that has no value somewhere in the bands, and the place."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from sova.arrays import Array
from sova.errors import listed
from sova.model.model import Model
from sova.stack.domains import undefined_places
from sova.stack.stack import Stack

OVERFLOW = 1e90  # a figure this large is as good as a pole, and its cube would overflow
_ADVICE = "use --method nt-net, which counts such parts"
_MOST_NAMED = 10


def undefined_warnings(model: Model, tried: Array, missing: Array) -> list[str]:
    """`missing`, (parts, characteristics), marks where the errors `tried` gave no value. A stack is searched too."""
    lacking = [model.characteristic_names[i] for i in np.flatnonzero(missing.any(axis=0))]
    stack = model.engine
    if not isinstance(stack, Stack):
        return [f"{listed(lacking)}: some parts do not seat within the sources' bands; {_ADVICE}"] if lacking else []
    places = list(places_undefined(model))
    warnings = [f"{listed(names)}: {place}; {_ADVICE}" for names, place in places]
    named = {name for names, _ in places for name in names}
    others = [name for name in lacking if name not in named]
    cause = " (the loop does not close, or a function leaves its domain)" if stack.starts else ""
    for name in others[:_MOST_NAMED]:
        index = model.characteristic_index(name)
        place = place_of(model, index, tried[missing[:, index].argmax()])
        warnings.append(f"{name}: undefined inside its bands, at {place}{cause}; {_ADVICE}")
    if others[_MOST_NAMED:]:
        warnings.append(f"{listed(others[_MOST_NAMED:])}: also undefined inside their bands")
    return warnings


def places_undefined(model: Model) -> Iterator[tuple[list[str], str]]:
    """The characteristics of a stack that have no value somewhere in the bands, each once, and where, in words."""
    if not isinstance(model.engine, Stack):
        return
    named = set[str]()
    for found in undefined_places(model.engine, model.centres - model.widths / 2, model.centres + model.widths / 2):
        if fresh := [name for name in found.characteristics if name not in named]:
            named.update(fresh)
            yield fresh, f"undefined inside its bands, at {_written(found.place)} ({found.cause})"


def place_of(model: Model, index: int, errors: Array) -> str:
    """One part, in words: the values of the sources that characteristic `index` reads."""
    stack = model.engine
    if not isinstance(stack, Stack):
        return _written({model.source_names[j]: errors[j] for j in np.flatnonzero(errors)})
    network = stack.network
    output = network.outputs[model.characteristic_names[index]]
    looped = network.equations.values() if output in network.tape.dependents(stack.starts) else ()
    read = {node for node, _ in network.tape.plan([output, *looped])}
    dimensions = stack.dimensions.items()
    return _written({name: at + errors[j] for name, (at, j) in dimensions if network.tape.named.get(name) in read})


def _written(place: Mapping[str, float]) -> str:
    return listed((f"{name} = {value:.7g}" for name, value in place.items()), 12)
