"""The contract that every plug-in keeps, as checks for its author to call from a test. See docs/plugins.md."""

from __future__ import annotations

import inspect
import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sova import plugins
from sova.errors import UnsupportedError
from sova.evaluators.analysis import Analysis
from sova.evaluators.analyzing import analyze
from sova.files import cases
from sova.files.loading import load
from sova.files.plan import from_dict
from sova.model.model import Model
from sova.report.terminal import as_text
from sova.report.views import view_of
from sova.synthesis.allocation import Allocation

__all__ = ["check_allocator", "check_evaluator"]

Plugin = str | Callable[..., Any]
_SAMPLING_ERROR = 0.15  # of a band: how far two bands that should be equal may differ
_CHAIN: dict[str, dict[str, Any]] = {
    "a": {"nominal": 10, "plus_minus": 0.1},
    "b": {"nominal": 20, "plus_minus": [3.2, 2.8]},
    "c": {"nominal": 5, "sigma": 0.0},
}
_CHAIN_OUTPUTS: dict[str, dict[str, Any]] = {
    "sum": {"formula": "a + b", "limits": [0, 100]},
    "difference": {"formula": "a - b", "max": -100},
    "tenfold": {"formula": "10 * (a + b)"},
    "steady": {"formula": "c", "tolerance": 1},
}


def check_evaluator(evaluator: Plugin, **options: Any) -> None:
    """Raise AssertionError unless an evaluator, given as a function or a method's name, keeps the contract.

    It must serve a plain chain of dimensions. It may refuse any other model with an `UnsupportedError`.
    """
    run = _runner(plugins.EVALUATORS, evaluator, options)
    chain = _stack("a plain chain", _CHAIN, _CHAIN_OUTPUTS)
    _check_chain(_checked(run, chain, Analysis))
    for model in _awkward_models():
        try:
            _checked(run, model, Analysis)
        except UnsupportedError as refusal:
            _require(str(refusal), model, "a refusal that says why")


def check_allocator(allocator: Plugin, **options: Any) -> None:
    """Raise AssertionError unless an allocator meets the requirements of a chain, within its sources' bounds."""
    cost = {"model": "reciprocal", "a": 1}
    dimensions = {
        "a": {"nominal": 10, "tolerance": 0.4, "cost": cost},
        "b": {"nominal": 20, "tolerance": 0.6, "cost": cost, "max_sigma": 0.11},
        "c": {"nominal": 5, "tolerance": 0.05, "fixed": True},
    }
    model = _stack("a chain that is too loose", dimensions, {"gap": {"formula": "b - 2 * a + c", "tolerance": 0.5}})
    result = _checked(_runner(plugins.ALLOCATORS, allocator, options), model, Allocation)
    _require(tuple(result.sources) == model.source_names, model, "an allotment for each source, in the model's order")
    widths = [allotment.tolerance for allotment in result.sources.values()]
    _require(np.allclose(widths, result.model.widths), model, "`model` to have the allotted tolerances")
    _require(min(widths) > 0, model, f"tolerances above zero, got {widths}")
    _require(math.isclose(widths[2], 0.05), model, f"the fixed source to keep its tolerance, got {widths[2]}")
    _require(result.model.sigmas[1] <= 0.11 * (1 + 1e-6), model, "b to stay within its max_sigma")
    width = 6 * (analyze(result.model).characteristics["gap"].sigma or 0.0)
    _require(width <= 0.5 * (1 + 1e-6), model, f"gap to be at most 0.5 wide by rss, got {width:g}")


def _require(holds: object, model: Model, expected: str) -> None:
    if not holds:
        raise AssertionError(f"{model.name}: expected {expected}")


def _runner(group: str, plugin: Plugin, options: Mapping[str, Any]) -> Callable[[Model], Any]:
    function = plugins.load(group, plugin) if isinstance(plugin, str) else plugin
    if not inspect.getdoc(function):
        raise AssertionError("expected a docstring, whose first line `sova methods` shows")
    for parameter in list(inspect.signature(function).parameters.values())[1:]:
        if parameter.kind is not parameter.KEYWORD_ONLY or parameter.default is parameter.empty:
            raise AssertionError(f"expected each option to be keyword-only and to have a default, got `{parameter}`")
    seeded = {"seed": 1} if "seed" in plugins.options_of(function) else {}
    return lambda model: function(model, **(seeded | dict(options)))


def _checked(run: Callable[[Model], Any], model: Model, kind: type[Analysis | Allocation]) -> Any:
    before = _arrays(model)
    result = run(model)
    _require(isinstance(result, kind), model, f"an {kind.__name__}, got {type(result).__name__}")
    _require(
        np.array_equal(before, _arrays(model), equal_nan=True), model, "the model's arrays to be left as they were"
    )
    names = tuple(result.characteristics)
    _require(names == model.characteristic_names, model, f"every characteristic, in the model's order, got {names}")
    for item in model.characteristics:
        got, name = result.characteristics[item.name], item.name
        _require(-math.inf < got.low <= got.high < math.inf, model, f"{name}: low <= high, got {got.low}, {got.high}")
        _require(got.mean is None or math.isfinite(got.mean), model, f"{name}: a mean or None, got {got.mean}")
        _require(got.sigma is None or 0 <= got.sigma < math.inf, model, f"{name}: a sigma or None, got {got.sigma}")
        _require(got.yield_ is None or 0 <= got.yield_ <= 1, model, f"{name}: a yield from 0 to 1, got {got.yield_}")
        _require((got.passes is None) == (item.requirement is None), model, f"{name}: a verdict just if it has limits")
        total = sum(got.contributions.values()) if got.contributions else 1.0
        _require(abs(total - 1) < 1e-6, model, f"{name}: contributions that sum to 1, got {total}")
    document = json.dumps(result.to_dict(), allow_nan=False)
    _require(document == json.dumps(run(model).to_dict()), model, "the same result from a second run")
    as_text(view_of(result), everything=True)
    return result


def _arrays(model: Model) -> Any:
    arrays = (model.nominals, model.means, model.sigmas, model.centres, model.widths, model.engine.jacobian.ravel())
    return np.concatenate(arrays)


def _check_chain(result: Analysis) -> None:
    """What holds of a sum, whatever the method."""
    model, got = result.model, result.characteristics
    width = got["sum"].high - got["sum"].low
    _require(got["sum"].low < 33 < got["sum"].high, model, "the band of a + b to hold 33, where the bands' middles are")
    for name, times in (("difference", 1), ("tenfold", 10)):
        ratio = (got[name].high - got[name].low) / width
        formula = _CHAIN_OUTPUTS[name]["formula"]
        expected = f"the band of {formula} to be {times} times as wide as that of a + b, got {ratio:.3g}"
        _require(abs(ratio / times - 1) < _SAMPLING_ERROR, model, expected)
    _require(np.allclose([got["steady"].low, got["steady"].high], 5), model, "no band where no source varies")
    verdicts = [item.passes for item in got.values()]
    _require(verdicts == [True, False, None, True], model, f"only `difference` to fail, got {verdicts}")


def _stack(name: str, dimensions: Mapping[str, Any], characteristics: Mapping[str, Any], **sections: Any) -> Model:
    document = {"format": 1, "name": name, "dimensions": dimensions, "characteristics": characteristics}
    return from_dict(document | sections)


def _awkward_models() -> list[Model]:
    shapes = {
        name: {"nominal": 2, "tolerance": 0.02, "distribution": name}
        for name in ("uniform", "triangular", "rayleigh", "lognormal")
    }
    shapes["drifting"] = {"nominal": 2, "tolerance": 0.02, "cp": 2, "cpk": 1.2, "mean_at": 0.4}
    curved = {"y": {"formula": "uniform * triangular / rayleigh + sqrt(lognormal) - drifting", "min": 1.4}}
    tiny = {name: {"nominal": 1e-9, "sigma": 1e-12} for name in "ab"}
    return [
        _stack("a curved formula of sources that are not normal", shapes, curved, units="in"),
        _stack("correlated sources", _CHAIN, _CHAIN_OUTPUTS, correlations=[{"between": ["a", "b"], "coefficient": -1}]),
        _stack("tiny dimensions", tiny, {"y": {"formula": "a * b"}}),
        _stack("nothing that varies", {"c": _CHAIN["c"]}, {"steady": _CHAIN_OUTPUTS["steady"]}),
        *(load(cases.paths()[name]) for name in ("four-bar", "block", "shaft")),
    ]
