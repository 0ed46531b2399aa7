"""Shapes of distributions, each standardised to mean 0 and standard deviation 1.

Every shape maps a standard normal score to its own, so one stream of scores serves all of them,
correlated or shifted towards a tail.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sova.arrays import Array


@dataclass(frozen=True)
class Shape:
    """A family and its shape parameters; for "measured", these are the sorted values themselves."""

    name: str = "normal"
    parameters: tuple[float, ...] = ()

    @cached_property
    def _scipy(self) -> Any:
        from scipy import stats

        families: dict[str, Any] = {
            "triangular": stats.triang,
            "beta": stats.beta,
            "truncated-normal": stats.truncnorm,
            "rayleigh": stats.rayleigh,
            "lognormal": stats.lognorm,
        }
        return families[self.name](*self.parameters)

    @cached_property
    def moments(self) -> tuple[float, float, float, float]:
        """Mean and standard deviation before standardising, then skewness and kurtosis (3 for a normal)."""
        if self.name == "normal":
            return 0.0, 1.0, 0.0, 3.0
        if self.name == "uniform":
            return 0.5, 1 / math.sqrt(12), 0.0, 1.8
        if self.name == "measured":
            values = np.array(self.parameters)
            scores = (values - values.mean()) / values.std()
            return float(values.mean()), float(values.std()), float(np.mean(scores**3)), float(np.mean(scores**4))
        mean, variance, skewness, excess = map(float, self._scipy.stats("mvsk"))
        return mean, math.sqrt(variance), skewness, excess + 3

    @property
    def skewness(self) -> float:
        return self.moments[2]

    @property
    def kurtosis(self) -> float:
        return self.moments[3]

    def from_normal(self, scores: Array) -> Array:
        """The standardised values at the same quantiles as these normal scores."""
        if self.name == "normal":
            return scores
        from scipy.special import ndtr

        raw: Array
        if self.name == "uniform":
            raw = ndtr(scores)
        elif self.name == "measured":
            count = len(self.parameters)
            raw = np.array(self.parameters)[np.minimum((ndtr(scores) * count).astype(int), count - 1)]
        elif self.name == "lognormal":
            raw = np.exp(self.parameters[0] * scores)
        else:
            raw = self._scipy.ppf(np.clip(ndtr(scores), 1e-16, 1 - 1e-16))
        return (raw - self.moments[0]) / self.moments[1]
