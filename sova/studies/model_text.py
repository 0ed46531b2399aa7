"""A model as the text from which it can be built with no other file."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

from sova.errors import InputError, listed
from sova.files.catalogue import Catalogue
from sova.files.definition import Definition, definition_of
from sova.files.saving import current_definition
from sova.files.toml import parse_toml
from sova.model.model import Model


@dataclass(frozen=True)
class ModelText:
    """`catalogue` has the text of each catalogue file that it draws on. `file` is only a label.

    `remarks` are the doubts from reading the original, such as a guess about a table.
    """

    text: str
    catalogue: Mapping[str, str]
    file: str = ""
    remarks: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: Model) -> ModelText:
        definition = current_definition(model)
        used, file = dict(sorted(definition.catalogue.used.items())), os.path.basename(definition.file or "")
        return cls(definition.text, used, file, definition_of(model).remarks)

    def build(self) -> Model:
        return Definition.parse(self.text, None, Catalogue(texts=self.catalogue), self.remarks).build({})

    def meaning(self) -> Any:
        """All that it says, without its comments and spacing."""
        return [parse_toml(self.text, None), {name: parse_toml(text, None) for name, text in self.catalogue.items()}]


def require_faithful(model: Model, rebuilt: Model) -> None:
    """Refuse a model that was changed in Python in a way that its text does not record."""
    if lost := list(_differences(model, rebuilt)):
        raise InputError(
            f"{listed(lost)}: changed in a way that cannot be written as a model file, which is what a study "
            "stores and runs; make the change in the file or the plan"
        )


def _differences(model: Model, rebuilt: Model) -> Iterator[str]:
    if (model.source_names, model.characteristic_names) != (rebuilt.source_names, rebuilt.characteristic_names):
        yield "the list of sources or characteristics"
        return
    for old, new in zip(model.sources, rebuilt.sources, strict=True):
        slack = 1e-8 * (old.width or 0.0)
        pairs = [(getattr(old, field.name), getattr(new, field.name)) for field in fields(old)]
        if old.name in model.revised_sources and not all(_alike(a, b, slack) for a, b in pairs):
            yield old.name


def _alike(a: Any, b: Any, slack: float) -> bool:
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=1e-8, abs_tol=slack)
    return bool(a == b)
