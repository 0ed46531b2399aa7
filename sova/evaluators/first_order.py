"""The linearised model, on which the classical methods are each a line or two."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.errors import UnsupportedError, listed
from sova.evaluators.analysis import Analysis, Prediction, normal_rejects, predict
from sova.evaluators.curvature import curvature_warnings
from sova.model.model import Model

LINEARISED = "The response is linearised at the nominal."
_ZONES_SAMPLED = "Zones are not linear in the errors: each is sampled on the linearised process, with no normal law."


class FirstOrder:
    """Arrays with a row for each characteristic. A zone's row is zero here; `analysis` treats it apart."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.matrix = model.sensitivity.copy() if model.zone_indices else model.sensitivity
        if model.zone_indices:
            self.matrix[list(model.zone_indices)] = 0.0
        steep = np.flatnonzero(~np.isfinite(self.matrix).all(axis=1))
        if len(steep):
            names = listed(model.characteristic_names[i] for i in steep)
            raise UnsupportedError(
                f"{names}: has no derivative at the nominal, which a first-order method needs; use nt-net or range",
                model.definition.file,
            )

    @cached_property
    def mean(self) -> Array:
        mean: Array = self.model.nominals + self.matrix @ self.model.means
        return mean

    @cached_property
    def centre(self) -> Array:
        """The value with every source at the middle of its band."""
        centre: Array = self.model.nominals + self.matrix @ self.model.centres
        return centre

    @cached_property
    def worst_terms(self) -> Array:
        """(characteristics, sources): the half band that each source can add."""
        terms: Array = np.abs(self.matrix) * (self.model.widths / 2)
        return terms

    def variance_terms(self, sigmas: Array) -> Array:
        """(characteristics, sources): terms that sum to the variance, for sources with these sigmas."""
        scaled = self.matrix * sigmas
        terms: Array = scaled * self.model.correlated(scaled)
        return terms

    def analysis(
        self,
        low: Array,
        high: Array,
        *,
        mean: Array | None = None,
        sigma: Array | None = None,
        terms: Array | None = None,
        rejects: Sequence[float | None] | None = None,
        details: Mapping[str, Array] | None = None,
        assumptions: Sequence[str] = (),
        warnings: Sequence[str] = (),
        zone: Callable[[Model, int], Prediction] | None = None,
        **figures: Any,
    ) -> Analysis:
        """Judge these bands, and warn where the model is too curved for them.

        With `sigma` and no `rejects`, yields follow a normal law; a characteristic whose `sigma` is NaN has
        neither. `details` holds further figures for each characteristic, and `figures` those of the whole.
        `zone` predicts a zone; by default it is sampled.
        """
        model, predictions = self.model, {}
        if model.zone_indices and zone is None:
            from sova.evaluators.zones import sampled_zone

            zone, assumptions = sampled_zone, [*assumptions, _ZONES_SAMPLED]
        for i, item in enumerate(model.characteristics):
            if item.zone and zone:
                predictions[item.name] = zone(model, i)
                continue
            rejected = None if rejects is None else rejects[i]
            spread = None if sigma is None or np.isnan(sigma[i]) else sigma[i]
            if rejects is None and mean is not None and spread is not None:
                rejected = normal_rejects(item.requirement, mean[i], spread)
            predictions[item.name] = predict(
                model,
                i,
                low[i],
                high[i],
                mean=None if mean is None else mean[i],
                sigma=spread,
                rejects=rejected,
                terms=None if terms is None else terms[i],
                details={key: float(values[i]) for key, values in (details or {}).items()},
            )
        spans = np.array([(prediction.high - prediction.low) / 2 for prediction in predictions.values()])
        doubts = (*warnings, *curvature_warnings(model, self.matrix, spans))
        return Analysis(model, predictions, assumptions=(LINEARISED, *assumptions), warnings=doubts, details=figures)


def root_of_sum(terms: Array) -> Array:
    """The square root of each row's sum, which rounding can leave just below zero."""
    root: Array = np.sqrt(np.maximum(terms.sum(axis=1), 0))
    return root
