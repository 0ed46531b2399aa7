"""Checking a study's arguments, and turning them into a job."""

from __future__ import annotations

import json
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from sova import plugins
from sova.errors import InputError, brief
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
    design: str | None = None,
    points: int | None = None,
    method: str | None = None,
    allocate: bool = False,
    keep_sensitivity: bool = False,
    seed: int | None = None,
) -> tuple[Job, Model]:
    """The job, and the model as its text builds it: the one that every worker and every later run will see."""
    text = ModelText.of(model)
    rebuilt = text.build()
    require_faithful(model, rebuilt)
    if method in plugins.names(plugins.ALLOCATORS) and method not in plugins.names(plugins.EVALUATORS):
        allocate = True
    if method is None:
        method = default_method(rebuilt, dict(options)) if allocate else "rss"
    plugins.load(plugins.ALLOCATORS if allocate else plugins.EVALUATORS, method)
    if seed is not None and not (isinstance(seed, Integral) and 0 <= seed < 2**63):
        raise InputError(f"seed: expected a whole number from 0 to 2^63, got {brief(seed)}")
    where = design_of(design or "grid", read_inputs(rebuilt, vary), points)
    task = "allocate" if allocate else "analyze"
    return Job(text, where, task, method, _storable(options), int(seed or 0), bool(keep_sensitivity)), rebuilt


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
