"""Root sum of squares; with another Z, Parkinson's form."""

from __future__ import annotations

from sova.evaluators.analysis import Analysis
from sova.evaluators.first_order import FirstOrder, root_of_sum
from sova.evaluators.judging import drift_left_out
from sova.model.model import Model
from sova.plugins import number


def evaluate(model: Model, *, z: float = 3.0) -> Analysis:
    """Root sum of squares: the mean ± z sigma (3 by default), with yields from a normal law."""
    z = number("z", z)
    linear = FirstOrder(model)
    terms = linear.variance_terms(model.sigmas)
    mean, sigma = linear.mean, root_of_sum(terms)
    return linear.analysis(
        mean - z * sigma,
        mean + z * sigma,
        mean=mean,
        sigma=sigma,
        terms=terms,
        assumptions=[f"The band is the mean ± {z:g} sigma. Yields take each characteristic as normal."],
        warnings=[*drift_left_out(model), *linear.yield_doubts(model.sigmas)],
        z=z,
    )
