"""A smooth stand-in for the joint yield, which still tells layouts apart where all of them round to 100%."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from sova.arrays import Array
from sova.layout.misses import Misses
from sova.model.model import Model

_SURE = 1e4  # sigmas from a limit: as good as no variation


def safety(model: Model, misses: Misses, jacobian: Array) -> tuple[float, Callable[[], Array]]:
    """-log(-log(yield)), were each limit broken independently by a normal law; and its derivative by the matrix.

    Where rejects are few, that is minus the logarithm of their share.
    """
    gains = misses.gains(jacobian)
    offsets, ways = misses.offsets(gains, model.means)
    scaled = gains * model.sigmas
    mixed = model.correlated(scaled)
    spreads = np.sqrt(np.maximum(np.sum(scaled * mixed, axis=(1, 2)), 1e-300))

    rooms = np.zeros((2, len(model.characteristics)))  # for the miss to rise, and to fall
    for i in np.flatnonzero(misses.counts):
        item = model.characteristics[i]
        assert item.requirement
        perfect, sign = (item.zone.offset, item.zone.sign) if item.zone else (item.nominal, 1.0)
        if item.zone and item.zone.size:
            perfect += sign * float(item.zone.size(jacobian[model.probe_rows[i].stop - 1] @ model.means))
        room = (item.requirement.high - perfect, perfect - item.requirement.low)[:: int(sign)]
        rooms[:, i] = (room[0], np.inf if item.zone.signed else room[0]) if item.zone else room
    sides = np.array([[1.0], [-1.0]])
    # A value that sits on its limit and does not vary is good.
    z = np.clip((rooms[:, misses.owners] - sides * offsets + 1e-140) / spreads, -_SURE, _SURE)
    log_yields = log_ndtr(z)
    log_losses = np.where(z > 6, log_ndtr(-z), np.log(np.maximum(-log_yields, 1e-300)))
    total = float(np.logaddexp.reduce(log_losses, axis=None))

    def slopes() -> Array:
        by_z = np.exp(-z * z / 2 - log_yields - total) / np.sqrt(2 * np.pi) * (np.abs(z) < _SURE)
        by_offset, by_variance = -np.sum(by_z * sides, axis=0) / spreads, -np.sum(by_z * z, axis=0) / spreads**2
        by_means = (by_offset[:, None] * ways)[..., None] * model.means
        return misses.by_jacobian(by_means + by_variance[:, None, None] * mixed * model.sigmas)

    return -total, slopes
