"""What every command returns: frozen data that can turn itself into strict JSON."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

# Metadata for a field that is for Python alone, such as the model, and stays out of the JSON.
NOT_IN_JSON = {"json": False}

# Told (done, total) as long work goes on. The total may grow.
Progress = Callable[[int, int], None]


class Result:
    """Base of the result dataclasses. `kind` names the module of `sova.report.views` that shows one."""

    kind: ClassVar[str]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"kind": self.kind, **fields_of(self)}

    def figures(self) -> dict[str, Any]:
        """The report's charts, as Plotly figures by name."""
        from sova.report import notebook

        return notebook.figures(self)

    def _repr_html_(self) -> str:
        from sova.report import notebook

        return notebook.html(self)

    def __repr__(self) -> str:
        from sova.report import notebook

        return notebook.text(self)


def fields_of(item: Any) -> dict[str, Any]:
    """A dataclass as JSON data. `yield_` becomes `yield`, a model its name, and `details` are merged in."""
    document: dict[str, Any] = {}
    for field in dataclasses.fields(item):
        value = getattr(item, field.name)
        if field.name == "model":
            document |= {"name": value.name, "units": value.units if value.units_known else None}
        elif field.name == "details":
            document |= {key: entry for key, entry in plain(value).items() if key not in document}
        elif field.metadata.get("json", True):
            document[field.name.removesuffix("_")] = plain(value)
    return document


def plain(value: Any) -> Any:
    """Dicts, lists, text and finite numbers; anything not finite is None."""
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return fields_of(value) if dataclasses.is_dataclass(value) else str(value)
