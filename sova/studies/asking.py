"""Checking a study's arguments, and turning them into a job."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from sova import plugins
from sova.errors import InputError, brief
from sova.evaluators.options import whole
from sova.model.model import Model
from sova.studies.designs import design_of
from sova.studies.job import Job
from sova.studies.model_text import ModelText, require_faithful
from sova.studies.varying import Vary, read_inputs
from sova.synthesis.allocating import default_method


def job_for(
    model: Model,
    vary: Vary,
    options: Mapping[str, Any],
    *,
    design: str | None,
    points: int | None,
    method: str | None,
    allocate: bool | None,
    keep_sensitivity: bool | None,
    seed: int | None,
) -> tuple[Job, Model]:
    """The job, and the model as its text builds it: the one that every worker and every later run will see."""
    text = ModelText.of(model)
    rebuilt = text.build()
    require_faithful(model, rebuilt)
    if method in plugins.names(plugins.ALLOCATORS) and method not in plugins.names(plugins.EVALUATORS):
        allocate = True
    if not allocate and "stack" in options and method in (None, "rss", "worst-case", "hybrid"):
        raise InputError("--stack is for allocation: expected --allocate too; to analyse by that rule, use --method")
    if method is None:
        method = default_method(rebuilt, dict(options)) if allocate else "rss"
    plugins.load(plugins.ALLOCATORS if allocate else plugins.EVALUATORS, method)
    seed = whole("seed", 0 if seed is None else seed, 0, 2**63 - 1)
    where = design_of(design or "grid", read_inputs(rebuilt, vary), points)
    task = "allocate" if allocate else "analyze"
    return Job(text, where, task, method, _storable(options), seed, bool(keep_sensitivity)), rebuilt


def _storable(options: Mapping[str, Any]) -> dict[str, Any]:
    stored = {}
    for key, value in sorted(options.items()):
        if value is not None:
            try:
                stored[key] = json.loads(json.dumps(value, allow_nan=False, default=lambda item: item.tolist()))
            except (AttributeError, TypeError, ValueError):
                raise InputError(
                    f"{key}: a study stores its options: expected text, finite numbers or lists, got {brief(value)}"
                ) from None
    return stored
