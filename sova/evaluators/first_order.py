"""The linearised model, on which the classical methods are each a line or two."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.errors import UnsupportedError, listed
from sova.evaluators.analysis import Analysis, Prediction
from sova.evaluators.judging import ZONES_SAMPLED, judge, not_normal, sampled_with, too_curved, z_leaving_out
from sova.evaluators.undefined import OVERFLOW
from sova.model.model import Model

LINEARISED = "The response is linearised at the nominal."


class FirstOrder:
    """Arrays with a row for each characteristic. A zone's row of `matrix` is zero; `analysis` treats it apart."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.matrix = model.sensitivity.copy() if model.zone_indices else model.sensitivity
        if model.zone_indices:
            self.matrix[list(model.zone_indices)] = 0.0
        largest = np.maximum(self.matrix.max(axis=1, initial=0.0), -self.matrix.min(axis=1, initial=0.0))
        steep = np.flatnonzero(~(largest < OVERFLOW))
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
        terms: Array = self.matrix * sigmas
        terms *= self.model.correlated(terms)
        return terms

    def yield_doubts(self, sigmas: Array) -> list[str]:
        """Name the requirements whose law, with sources of these sigmas, is too far from normal for its yield."""
        shapes = [source.shape for source in self.model.sources]
        odd = [j for j, shape in enumerate(shapes) if shape.name != "normal"]
        if not odd:
            return []
        scaled = self.matrix * sigmas
        scaled = scaled[:, odd] / np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1e-300)
        skewness = scaled**3 @ [shapes[j].skewness for j in odd]
        return not_normal(self.model, skewness, scaled**4 @ [shapes[j].kurtosis - 3 for j in odd])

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
        """Judge these bands as `judge` does, and warn where the model is too curved for them.

        `figures` are those of the whole analysis; a zone follows their `z` or `outside`. A band without a
        `sigma` is checked as a bound.
        """
        model = self.model
        if model.zone_indices and zone is None:
            z = z_leaving_out(figures["outside"]) if "outside" in figures else figures.get("z", 3.0)
            zone, assumptions = sampled_with(model, z), [*assumptions, ZONES_SAMPLED]
        predictions = judge(
            model, low, high, mean=mean, sigma=sigma, terms=terms, rejects=rejects, details=details, zone=zone
        )
        doubts = (*warnings, *too_curved(model, self.matrix, predictions, bound=sigma is None))
        return Analysis(model, predictions, assumptions=(LINEARISED, *assumptions), warnings=doubts, details=figures)


def root_of_sum(terms: Array) -> Array:
    """The square root of each row's sum, which rounding can leave just below zero."""
    root: Array = np.sqrt(np.maximum(terms.sum(axis=1), 0))
    return root
