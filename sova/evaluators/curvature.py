"""The standing check on a first-order method: the exact response at a few telling points."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from sova.arrays import Array
from sova.errors import listed
from sova.model.model import Model

_TOO_CURVED = 0.05  # of the half band
_SCATTERED = 8
_MOST_STEEPEST = 24
_wanted: ContextVar[bool] = ContextVar("curvature_wanted", default=True)


@contextmanager
def unchecked() -> Iterator[None]:
    """Skip the check inside a search or a sweep, whose caller checks the points that it shows."""
    token = _wanted.set(False)
    try:
        yield
    finally:
        _wanted.reset(token)


def curvature_warnings(model: Model, matrix: Array, half_bands: Array) -> list[str]:
    """Name the characteristics that leave their tangent by much of their band, or that have no value."""
    if not _wanted.get() or not model.sources:
        return []
    points = _telling_points(model, matrix, half_bands)
    corners = model.centres + np.outer([-0.5, 0.5], model.widths)
    exact = model.exact(np.vstack([points, corners]))
    misses = np.nan_to_num(np.abs(exact[: len(points)] - model.linear(points))).max(axis=0)
    rounding = 1e-9 * (np.abs(model.nominals) + 1)
    # A characteristic that no source moves to first order is judged against its limits instead.
    limits = np.array([item.requirement.width / 2 if item.requirement else np.inf for item in model.characteristics])
    flat = half_bands <= rounding
    scales = np.where(flat, np.where(np.isfinite(limits), limits, 0.0), half_bands)
    if model.engine.kind == "process":
        scales = np.maximum(scales, 0.02 * half_bands.max())
    curved = np.flatnonzero(misses > _TOO_CURVED * scales + rounding)
    warnings = []
    if len(curved):
        worst = curved[np.argmax(misses[curved] / (scales[curved] + rounding[curved]))]
        cause = "the errors are too large" if model.engine.kind == "process" else "the formula is too curved"
        warnings.append(
            f"{listed(model.characteristic_names[i] for i in curved)}: {cause} for the linear model, which misses the "
            f"exact {model.characteristic_names[worst]} by {misses[worst]:.3g} beside a half band of "
            f"{half_bands[worst]:.3g}; use --method nt-net"
        )
    everywhere = np.vstack([points, corners])
    for i in np.flatnonzero(np.isnan(exact).any(axis=0))[:5]:
        warnings.append(_undefined(model, i, everywhere[np.isnan(exact[:, i]).argmax()]))
    return warnings


def _telling_points(model: Model, matrix: Array, half_bands: Array) -> Array:
    """Where the widest bands end, along their steepest ways; and a scatter, for curvature where there is no slope."""
    rows = np.argsort(-half_bands)[:_MOST_STEEPEST]
    ways = matrix[rows] * model.sigmas**2
    rises = np.sum(ways * matrix[rows], axis=1)
    ways = ways[rises > 0] * (half_bands[rows] / np.where(rises > 0, rises, 1))[rises > 0, None]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_SCATTERED, len(model.sources)))
    scatter = signs * model.sigmas * min(3.0, 1 + 2 / np.sqrt(len(model.sources)))
    points = model.means + np.vstack([ways, -ways, scatter, -scatter])
    inside: Array = np.clip(points, model.centres - model.widths / 2, model.centres + model.widths / 2)
    return inside


def _undefined(model: Model, index: int, errors: Array) -> str:
    name = model.characteristic_names[index]
    if model.engine.kind == "process":
        return f"{name}: some parts do not seat within the sources' bands; use --method nt-net, which counts them"
    moving = np.flatnonzero(model.sensitivity[index]) if model.sensitivity[index].any() else range(len(errors))
    place = listed(f"{model.sources[j].name} = {model.sources[j].nominal + errors[j]:.6g}" for j in moving)
    return f"{name}: undefined inside its bands, at {place}; use --method nt-net, which counts such parts"
