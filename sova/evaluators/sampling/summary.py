"""A run as an `Analysis`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.errors import listed
from sova.evaluators.analysis import Analysis, Prediction, predict
from sova.evaluators.sampling.estimates import Estimates
from sova.evaluators.sampling.parts import Maker
from sova.evaluators.sampling.rejects import APPROXIMATED, NONE_FOUND, PARTIAL, Rejects, Share
from sova.evaluators.sampling.run import Run
from sova.evaluators.sampling.surrogates import Quadratic, unexplained
from sova.evaluators.sampling.tally import LEVELS, MOST_COVARIED
from sova.evaluators.zones import with_zone_capability, zone_terms
from sova.model.model import Model

BAND = "The band runs from the 0.135% to the 99.865% quantile, as ±3 sigma does for a normal law."
_FEW = 1500  # parts, of which two lie beyond each end of the band
_FEW_WIDENED = 300


def summarise(
    maker: Maker,
    estimates: Estimates,
    assumptions: Sequence[str],
    warnings: Sequence[str] = (),
    indices: Sequence[Mapping[str, Any]] | None = None,
    **figures: Any,
) -> Analysis:
    model, run = maker.model, estimates.run
    rejects, terms = Rejects(model, estimates), _terms(model, run)
    predictions = {}
    for i, name in enumerate(model.characteristic_names):
        more = {"indices": indices[i]} if indices else {}
        predictions[name] = _prediction(model, i, estimates, _known(rejects.each.get(i), run), terms[i], more)
    joint = _known(rejects.joint(), run)
    covariance, names = estimates.covariance(), model.characteristic_names
    figures |= {
        "evaluations_by_purpose": dict(maker.counts),
        "joint_yield_interval": _as_yield(joint),
        "covariance": None if covariance is None else {a: _named(names, covariance[i]) for i, a in enumerate(names)},
        "principal_components": None if covariance is None else _principal_components(predictions, covariance),
    }
    if len(names) > MOST_COVARIED:
        assumptions = [*assumptions, f"The covariance is left out for more than {MOST_COVARIED} characteristics."]
    return Analysis(
        model,
        predictions,
        joint_yield=1 - joint.value if joint else None,
        evaluations=maker.spent,
        assumptions=(*assumptions, BAND),
        warnings=(*warnings, *_doubts(model, estimates, rejects)),
        details=figures,
    )


def _known(share: Share | None, run: Run) -> Share | None:
    """Seeing no reject says little, unless a search for rare ones found none either."""
    return None if share and share.origin == NONE_FOUND and not run.searched else share


def _prediction(
    model: Model, index: int, estimates: Estimates, rejects: Share | None, terms: Array | None, more: dict[str, Any]
) -> Prediction:
    run, nominal = estimates.run, model.nominals[index]
    values: dict[str, float] = {}
    intervals: dict[str, list[float] | None] = {}
    ends = {"low": ("quantiles", (index, 0)), "high": ("quantiles", (index, -1))}
    for key, (name, place) in ({n: (n, (index,)) for n in ("mean", "sigma", "skewness", "kurtosis")} | ends).items():
        value, half = float(estimates.figures[name][0][place]), float(estimates.margins[name][place])
        values[key] = value = value + (nominal if name in ("mean", "quantiles") else 0.0)
        # No interval is narrower than the rounding of the values themselves.
        half += 4e-15 * (abs(nominal) + abs(value))
        least = 0.0 if key in ("sigma", "kurtosis") else -math.inf
        sure = math.isfinite(half) and not (key in ends and _band_is_rough(estimates, index))
        intervals[key] = [max(value - half, least), value + half] if sure else None
    intervals["yield"] = _as_yield(rejects)
    intervals["ppm"] = [1e6 * end for end in rejects.interval] if rejects and rejects.interval else None
    quantiles, undefined = nominal + estimates.figures["quantiles"][0, index], estimates.figures["undefined"][0, index]
    details = {
        "skewness": values["skewness"] if values["sigma"] > 0 else None,
        "kurtosis": values["kurtosis"] if values["sigma"] > 0 else None,
        "quantiles": _named([str(level) for level in LEVELS], quantiles),
        "intervals": intervals,
        "undefined": int(run.exact.undefined[index]),
        "undefined_share": float(undefined),
        "rejects_from": rejects.origin if rejects else None,
        "control_variate": run.surrogate.name if run.surrogate and estimates.helped["variance"][index] else None,
        "histogram": run.exact.histogram(index, nominal),
    }
    defined = not math.isnan(values["mean"])
    prediction = predict(
        model,
        index,
        values["low"],
        values["high"],
        mean=values["mean"] if defined else None,
        sigma=values["sigma"] if defined else None,
        rejects=rejects.value if rejects else None,
        terms=terms,
        details=details | more,
    )
    if model.characteristics[index].zone:
        prediction = with_zone_capability(prediction, float(quantiles[LEVELS.index(0.5)]))
    # Parts without a value lie outside any band, so more of them than a band leaves out fail it.
    return replace(prediction, passes=False) if prediction.passes and undefined > LEVELS[0] else prediction


def _band_is_rough(estimates: Estimates, index: int) -> bool:
    helped = estimates.helped["quantiles"][index, [0, -1]].all()
    few = estimates.run.exact.parts < (_FEW_WIDENED if estimates.run.exact.weighted else _FEW)
    return bool(few and not helped and estimates.figures["sigma"][0, index] > 0)


def _as_yield(share: Share | None) -> list[float] | None:
    return [1 - share.interval[1], 1 - share.interval[0]] if share and share.interval else None


def _named(names: Sequence[str], values: Array) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def _terms(model: Model, run: Run) -> list[Array | None]:
    """Contributions come from the linear model, or else the quadratic, only where that explains the response."""
    terms: list[Array | None] = [None] * len(model.characteristics)
    if isinstance(run.surrogate, Quadratic) and model.correlation is None:
        fitted = run.surrogate.terms
        for i in np.flatnonzero(unexplained(run.surrogate, run.pilot) < 0.1).tolist():
            terms[i] = np.where(fitted[i] > 1e-4 * fitted[i].sum(), fitted[i], 0.0)
    if run.linear:
        for i, missed in enumerate(unexplained(run.linear, run.pilot)):
            if missed < (0.1 if terms[i] is None else 0.002):
                terms[i] = zone_terms(model, i) if model.characteristics[i].zone else run.linear.terms[i]
    return terms


def _principal_components(predictions: Mapping[str, Prediction], covariance: Array) -> list[dict[str, Any]]:
    """Of the characteristics in the commonest unit, for a length and an angle do not add."""
    unit = Counter(item.unit for item in predictions.values()).most_common(1)[0][0]
    chosen = [k for k, item in enumerate(predictions.values()) if item.unit == unit and item.sigma]
    names = [list(predictions)[k] for k in chosen]
    variances, vectors = np.linalg.eigh(covariance[np.ix_(chosen, chosen)])
    return [
        {
            "variance": float(variance),
            "share": float(variance / variances.sum()),
            "loadings": _named(names, vector * np.sign(vector[np.abs(vector).argmax()])),
        }
        for variance, vector in zip(variances[::-1], vectors.T[::-1], strict=True)
        if variance > 1e-12 * variances[-1]
    ]


def _doubts(model: Model, estimates: Estimates, rejects: Rejects) -> Iterator[str]:
    names, run = model.characteristic_names, estimates.run
    if len(undefined := np.flatnonzero(run.exact.undefined)):
        shares = estimates.figures["undefined"][0]
        cause = "do not seat" if model.engine.kind == "process" else "have no value"
        yield (
            f"{listed(f'{names[i]} ({100 * shares[i]:.3g}%)' for i in undefined)}: some parts {cause}; they count "
            "as rejects, and the other figures describe the rest"
        )
    if rough := [names[i] for i in range(len(names)) if _band_is_rough(estimates, i)]:
        yield f"{listed(rough)}: {run.exact.parts:,} parts are too few to place the ends of the band; raise --samples"
    shares_of = {names[i]: share for i, share in rejects.each.items()}
    if guessed := [name for name, share in shares_of.items() if share.origin == APPROXIMATED and share.value > 1e-9]:
        yield f"{listed(guessed)}: these rejects are approximate, for want of evaluations; raise --samples"
    if partial := [name for name, share in shares_of.items() if share.origin == PARTIAL]:
        yield f"{listed(partial)}: fails in too many ways to follow, so the ppm may be far too low; raise --samples"
    if unseen := [name for name, share in shares_of.items() if _known(share, run) is None]:
        yield (
            f"{listed(unseen)}: no reject among {run.exact.parts:,} parts shows only that there are probably fewer "
            f"than {min(3e6 / run.exact.parts, 1e6):,.0f} ppm, so no yield is given; use nt-net with more --samples "
            "and without --plain"
        )
    hits = np.bincount(run.exact.bounds.columns, run.exact.hits, len(names))
    if run.exact.groups == 1 and (few := [name for name, count in zip(names, hits, strict=True) if 0 < count < 10]):
        yield f"{listed(few)}: the yield rests on fewer than ten rejects, and may be far off; leave out --plain"
    if drifting := [source.name for source in model.sources if source.drift]:
        yield f"{listed(drifting)}: cpk is below cp, and sampling leaves that drift out; use mean-shift or six-sigma"
