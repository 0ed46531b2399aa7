"""Root sum of squares; with another Z, Parkinson's form."""

from __future__ import annotations

import numpy as np

from sova.errors import InputError, listed
from sova.evaluators.analysis import Analysis
from sova.evaluators.first_order import FirstOrder, root_of_sum
from sova.model.model import Model


def evaluate(model: Model, *, z: float = 3.0) -> Analysis:
    """Root sum of squares: the mean ± z sigma (3 by default), with yields from a normal law."""
    if not 0 < z < np.inf:
        raise InputError(f"z: expected a number above zero, got {z}")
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
        warnings=_doubts(linear),
        z=z,
    )


def _doubts(linear: FirstOrder) -> list[str]:
    model, doubts = linear.model, []
    if drifting := [source.name for source in model.sources if source.drift]:
        doubts.append(
            f"{listed(drifting)}: cpk is below cp, and rss leaves that drift out; use mean-shift or six-sigma"
        )
    if any(source.shape.name != "normal" for source in model.sources):
        scaled = linear.matrix * model.sigmas
        scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1e-300)
        skewness = scaled**3 @ [source.shape.skewness for source in model.sources]
        excess = scaled**4 @ [source.shape.kurtosis - 3 for source in model.sources]
        far = (np.abs(skewness) > 0.2) | (np.abs(excess) > 0.3)
        if names := [
            item.name for item, odd in zip(model.characteristics, far, strict=True) if odd and item.requirement
        ]:
            doubts.append(f"{listed(names)}: far from normal, so its yield is rough; use --method nt-net")
    return doubts
