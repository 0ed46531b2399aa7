"""Importance sampling: draw scores where the rejects are, and weigh each by how much rarer it really is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from sova.arrays import Array
from sova.evaluators.point_sets.lattices import to_scores
from sova.evaluators.sampling.modes import Modes
from sova.evaluators.sampling.nets import even_points

_RING_SHARE = 0.3
_BLIND_SHARE = 0.1
_FITTED_SHARE = 0.7


class Mixture:
    """Unit normals centred on the modes, and wide ones centred on zero for what lies between and beyond them.

    A bound with several modes may fail all round a ring, so it gets a wide normal in their span. With
    `blind`, one more is wide in every direction, for a mode that the search did not find.
    """

    def __init__(self, modes: Sequence[Modes], *, blind: bool = False) -> None:
        self._centres = np.vstack([item.centres for item in modes])
        self._fitted: tuple[Array, Array, Array] | None = None
        self._wide: list[tuple[Array | None, float]] = []
        shares, wide_shares = [], []
        for item in modes:
            chances = item.chances + 1e-300
            ring = _RING_SHARE if len(chances) > 1 else 0.0
            shares.append((1 - ring) * chances)
            if ring:
                _, sizes, ways = np.linalg.svd(item.centres, full_matrices=False)
                span = ways[sizes > 0.1 * sizes[0]]
                self._wide.append((span, _width(item.centres[0], len(span))))
                wide_shares.append(ring * chances.sum())
        self._shares = np.concatenate([*shares, wide_shares])
        self._shares /= self._shares.sum()
        if blind:
            self._wide.append((None, _width(self._centres[0], self._centres.shape[1])))
            share = min(_BLIND_SHARE * len(self._centres), 0.5)  # where there are many, there may be more
            self._shares = np.append((1 - share) * self._shares, share)

    def fit(self, rejects: Array, weights: Array) -> None:
        """Add a normal shaped like these rejects, for a bound that curves round them, as in a corner."""
        weights = np.sqrt(weights)  # so that no one of them decides
        if weights.sum() ** 2 <= 5 * rejects.shape[1] * np.sum(weights**2):
            return
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(rejects.T, aweights=weights)))
        self._fitted = np.average(rejects, axis=0, weights=weights), np.sqrt(1.1 * variances + 0.01), axes
        self._shares = np.append((1 - _FITTED_SHARE) * self._shares, _FITTED_SHARE)

    def draws(self, n: int, generator: np.random.Generator, width: int = 0) -> Iterator[Array]:
        """n scores, in chunks."""
        for points in even_points(n, self._centres.shape[1] + 1, generator, max(width, len(self._shares))):
            chosen = np.searchsorted(np.cumsum(self._shares)[:-1], points[:, 1])
            scores = to_scores(np.delete(points, 1, axis=1))
            shifted = chosen < len(self._centres)
            scores[shifted] = _about(self._centres[chosen[shifted]], scores[shifted])
            for k, (span, scale) in enumerate(self._wide, len(self._centres)):
                own = scores[chosen == k]
                scores[chosen == k] = own + (scale - 1) * (own if span is None else own @ span.T @ span)
            if self._fitted:
                (middle, sigmas, axes), last = self._fitted, chosen == len(self._shares) - 1
                scores[last] = middle + scores[last] * sigmas @ axes.T
            yield scores

    def weights(self, scores: Array) -> Array:
        """The standard normal density over the mixture's."""
        logs = [scores @ self._centres.T - np.einsum("kd,kd->k", self._centres, self._centres) / 2]
        for span, scale in self._wide:
            inside = scores if span is None else scores @ span.T
            squares = np.sum(inside**2, axis=1, keepdims=True)
            logs.append(squares * (1 - scale**-2) / 2 - inside.shape[1] * np.log(scale))
        if self._fitted:
            middle, sigmas, axes = self._fitted
            squares = np.sum(scores**2 - ((scores - middle) @ axes / sigmas) ** 2, axis=1, keepdims=True)
            logs.append(squares / 2 - np.log(sigmas).sum())
        weights: Array = 1 / (np.exp(np.clip(np.hstack(logs), -600, 600)) @ self._shares)
        return weights


def _width(centre: Array, dimensions: int) -> float:
    """The sigma at which a normal of so many dimensions typically reaches as far as this centre."""
    return float(np.sqrt(1 + centre @ centre / dimensions))


def _about(centres: Array, scores: Array) -> Array:
    """Scores moved to their centres, and mirrored so that the lattice's best coordinate points at the bound."""
    mirror = centres.copy()
    mirror[:, 0] += np.copysign(np.linalg.norm(centres, axis=1) + 1e-9, centres[:, 0])
    along = np.einsum("pd,pd->p", mirror, scores) / np.einsum("pd,pd->p", mirror, mirror)
    moved: Array = centres + scores - 2 * along[:, None] * mirror
    return moved
