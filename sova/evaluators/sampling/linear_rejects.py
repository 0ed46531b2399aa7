"""The share of parts that break any of some bounds on the linearised model, however small it is."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sova.arrays import Array
from sova.evaluators.point_sets.lattices import to_scores
from sova.evaluators.sampling.bounds import Bounds
from sova.evaluators.sampling.linearised import Linearised
from sova.evaluators.sampling.mixture import Mixture, even_points
from sova.evaluators.sampling.modes import linear_modes

_COMMON = 0.1  # above this share of rejects, plain sampling is the better
_PILOT = 251
_NEGLIGIBLE = 1e-7  # of the likeliest bound's chance


def linear_rejects(linear: Linearised, bounds: Bounds, n: int, seed: int = 0) -> float:
    """From n points. Bounds on normal characteristics, whose chances are known, serve as a control variate."""
    if not linear.dimensions:
        return float(bounds.broken(linear.deviations(np.zeros((1, 0)))).any())
    chances, known = _normal_chances(linear, bounds)
    if known.all() and len(set(bounds.columns.tolist())) == 1:
        return min(float(chances.sum()), 1.0)
    generator = np.random.default_rng(seed)
    pilot = to_scores(np.vstack(list(even_points(_PILOT, linear.dimensions, generator))))
    draws: Iterator[Array] = map(to_scores, even_points(n, linear.dimensions, generator, len(bounds)))
    mixture = None
    if bounds.broken(linear.deviations(pilot)).any(axis=1).mean() < _COMMON:
        sought = ~known | (chances > _NEGLIGIBLE * chances.max())
        modes = linear_modes(linear, bounds[sought]) if sought.any() else []
        likeliest = max((item.chance for item in modes), default=0.0)
        if likeliest > 0:
            mixture = Mixture([item for item in modes if item.chance > _NEGLIGIBLE * likeliest])
            draws = mixture.draws(n, generator, len(bounds))

    rows = []
    for scores in draws:
        broken = bounds.broken(linear.deviations(scores))
        weights = broken.any(axis=1).astype(float)
        if mixture:
            weights[weights > 0] = mixture.weights(scores[weights > 0])
        rows.append([weights, weights * broken[:, known].sum(axis=1)])
    rejected, control = np.hstack(rows)
    estimate = rejected.mean()
    if (scale := control.max()) > 0 and (spread := np.var(control / scale)) > 1e-12:
        slope = np.mean(np.minimum(rejected, 1e100 * scale) / scale * (control - control.mean()) / scale) / spread
        estimate -= np.clip(slope, 0, 1) * (control.mean() - chances.sum())
    least = np.bincount(bounds.columns, chances).max()
    return float(min(max(estimate, least), chances.sum() if known.all() else 1.0, 1.0))


def _normal_chances(linear: Linearised, bounds: Bounds) -> tuple[Array, Array]:
    """Each bound's chance where its characteristic is normal, else zero; and which those are."""
    from scipy.special import ndtr

    rows = np.cumsum([0, *(item.probe_count for item in linear.items)])[bounds.columns]
    plain = np.array([item.zone is None for item in linear.items])[bounds.columns]
    known = plain & ~linear.gains[:, linear.rank :].any(axis=1)[rows]
    sigmas = np.linalg.norm(linear.gains, axis=1)[rows]
    overshoot = bounds.signs * linear.offset[rows] - bounds.levels
    chances = np.where(sigmas > 0, ndtr(overshoot / np.where(sigmas > 0, sigmas, 1.0)), overshoot > 0)
    return np.where(known, chances, 0.0), known
