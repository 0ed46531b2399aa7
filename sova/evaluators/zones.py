"""Zones for the first-order methods, on the linearised process."""

from __future__ import annotations

import numpy as np

from sova.evaluators.analysis import Prediction, predict
from sova.model.model import Model

_SAMPLES = 20_000


def sampled_zone(model: Model, index: int) -> Prediction:
    """A zone's distribution, by sampling its linearised probes."""
    item, probes = model.characteristics[index], model.engine.jacobian[model.probe_rows[index]]
    assert item.zone
    errors = model.errors_from_scores(np.random.default_rng(0).standard_normal((_SAMPLES, len(model.sources))))
    values = item.zone.value(probes @ errors.T)
    low, high = np.quantile(values, [0.00135, 0.99865])
    limits = item.requirement
    rejects = float(np.mean((values < limits.low) | (values > limits.high))) if limits else None
    terms = np.sum((item.zone.groups @ (probes * model.sigmas)) ** 2, axis=(0, 1))
    return predict(model, index, low, high, mean=values.mean(), sigma=values.std(), rejects=rejects, terms=terms)


def worst_zone(model: Model, index: int) -> Prediction:
    """A bound on a zone, with every source anywhere in its band."""
    item, probes = model.characteristics[index], model.engine.jacobian[model.probe_rows[index]]
    assert item.zone
    terms = np.linalg.norm(item.zone.groups @ probes, axis=1) * (np.abs(model.centres) + model.widths / 2)
    worst = terms[terms.sum(axis=1).argmax()]
    low, high = sorted([item.nominal, item.zone.offset + item.zone.sign * worst.sum()])
    return predict(model, index, low, high, terms=worst)
