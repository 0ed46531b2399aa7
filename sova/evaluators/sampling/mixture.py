"""Importance sampling: draw scores where the rejects are, and weigh each by how much rarer it really is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from sova.arrays import Array
from sova.evaluators.point_sets.lattices import folded, generating_vector, lattice_rows, to_scores
from sova.evaluators.sampling.modes import Modes

_LATTICE_DIMENSIONS = 40  # past these, random scores do as well, and need no search
_CHUNK_ENTRIES = 1_000_000
_RING_SHARE = 0.3
_BLIND_SHARE = 0.1


def even_points(n: int, dimensions: int, generator: np.random.Generator, width: int = 0) -> Iterator[Array]:
    """n points of the cube in chunks, whose leading columns are a shifted lattice. `width` is the work on each."""
    leading = min(dimensions, _LATTICE_DIMENSIONS)
    vector, shift = generating_vector(n, leading), generator.random(leading)
    chunk = max(16, _CHUNK_ENTRIES // max(dimensions, width, 16))
    for start in range(0, n, chunk):
        points = folded(lattice_rows(n, vector, shift, start, min(start + chunk, n)))
        yield np.hstack([points, generator.random((len(points), dimensions - leading))])


class Mixture:
    """Unit normals centred on the modes, and wide ones centred on zero for what lies between and beyond them.

    A bound with several modes may fail all round a ring, so it gets a wide normal in their span. With
    `blind`, one more is wide in every direction, for a mode that the search did not find.
    """

    def __init__(self, modes: Sequence[Modes], *, blind: bool = False) -> None:
        self._centres = np.vstack([item.centres for item in modes])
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
            share = _BLIND_SHARE if any(item.reached for item in modes) else 1 - _BLIND_SHARE
            self._wide.append((None, _width(self._centres[0], self._centres.shape[1], 6.0)))
            self._shares = np.append((1 - share) * self._shares, share)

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
            yield scores

    def weights(self, scores: Array) -> Array:
        """The standard normal density over the mixture's."""
        logs = [scores @ self._centres.T - np.einsum("kd,kd->k", self._centres, self._centres) / 2]
        for span, scale in self._wide:
            inside = scores if span is None else scores @ span.T
            squares = np.sum(inside**2, axis=1, keepdims=True)
            logs.append(squares * (1 - scale**-2) / 2 - inside.shape[1] * np.log(scale))
        weights: Array = 1 / (np.exp(np.clip(np.hstack(logs), -600, 600)) @ self._shares)
        return weights


def _width(centre: Array, dimensions: int, farthest: float = np.inf) -> float:
    """The sigma at which a normal of so many dimensions typically reaches this far."""
    radius = farthest if not centre.any() and farthest < np.inf else min(float(np.linalg.norm(centre)), farthest)
    return float(np.sqrt(1 + radius**2 / dimensions))


def _about(centres: Array, scores: Array) -> Array:
    """Scores moved to their centres, and mirrored so that the lattice's best coordinate points at the bound."""
    mirror = centres.copy()
    mirror[:, 0] += np.copysign(np.linalg.norm(centres, axis=1) + 1e-9, centres[:, 0])
    along = np.einsum("pd,pd->p", mirror, scores) / np.einsum("pd,pd->p", mirror, mirror)
    moved: Array = centres + scores - 2 * along[:, None] * mirror
    return moved
