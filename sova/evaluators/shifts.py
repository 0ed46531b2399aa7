"""Bands in two parts: shifts of the sources' means, which add as a worst case, and noise, which adds in squares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.evaluators.analysis import Analysis, Prediction, predict
from sova.evaluators.first_order import FirstOrder, root_of_sum
from sova.model.model import Model

_ZONES = "A zone is sampled on the linearised process with the noise alone, then widened by a bound on the shifts."


def shifted_analysis(
    model: Model, about: Array, shifts: Array, noises: Array, z: float, assumption: str, /, **figures: Any
) -> Analysis:
    """Each source lies at `about`, moved by up to its `shifts` either way, with a sigma of `noises` on top.

    The law of a shift is unknown, so only a characteristic that no shift reaches has a sigma and a yield.
    """
    linear = FirstOrder(model)
    shift_terms, noise_terms = np.abs(linear.matrix) * shifts, linear.variance_terms(noises)
    shift, noise = shift_terms.sum(axis=1), root_of_sum(noise_terms)
    middle, half = model.nominals + linear.matrix @ about, shift + z * noise
    assumptions: Sequence[str] = [assumption, _ZONES] if model.zone_indices else [assumption]
    return linear.analysis(
        middle - half,
        middle + half,
        mean=linear.mean,
        sigma=np.where(shift > 1e-9 * half, np.nan, noise),
        terms=shift_terms + z * noise_terms / np.where(noise > 0, noise, np.inf)[:, None],
        details={"shift": shift, "noise_sigma": noise},
        assumptions=assumptions,
        zone=partial(_zone, *_split(model, about, shifts, noises)) if model.zone_indices else None,
        z=z,
        **figures,
    )


def _split(model: Model, about: Array, shifts: Array, noises: Array) -> tuple[Model, Model]:
    """The model with the noise alone, and with the shifts alone as bands about zero."""
    noisy, shifted = [], []
    for source, at, shift, noise in zip(model.sources, about.tolist(), shifts.tolist(), noises.tolist(), strict=True):
        noisy.append(replace(source, centre=at, mean_at=0.5, width=noise / source.sigma_per_width))
        shifted.append(replace(source, centre=0.0, mean_at=0.5, width=2 * shift))
    return model.with_sources(noisy), model.with_sources(shifted)


def _zone(noisy: Model, shifted: Model, model: Model, index: int) -> Prediction:
    from sova.evaluators.zones import sampled_zone, worst_zone

    noise, bound = sampled_zone(noisy, index), worst_zone(shifted, index)
    if bound.high <= bound.low:
        return noise
    item = model.characteristics[index]
    assert item.zone
    low, high = noise.low + bound.low - item.nominal, noise.high + bound.high - item.nominal
    if item.zone.sign > 0 and not item.zone.signed:
        low = min(low, bound.low)  # a shift can also undo the noise
    parts = [part.contributions.shares * (part.high - part.low) for part in (noise, bound) if part.contributions]
    return predict(model, index, low, high, terms=np.sum(parts, axis=0) if parts else None)
