"""The kinds of value in a model file. Each says what it expected, and describes itself for the JSON Schema."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

_LARGEST = 1e100  # so that no square or product overflows
_NUMBER = {"type": ["number", "string"]}


def _is_number(value: Any) -> bool:
    return type(value) is str or (type(value) in (float, int) and -_LARGEST < value < _LARGEST)


def _is_bound(value: Any) -> bool:
    return _is_number(value) or value in (math.inf, -math.inf)


def _is_list(value: Any, count: int, test: Callable[[Any], bool] = _is_number) -> bool:
    return type(value) is list and len(value) == count and all(map(test, value))


def _expecting(words: str, test: Callable[[Any], bool]) -> PlainValidator:
    def check(value: Any) -> Any:
        if not test(value):
            raise ValueError(words)
        return value

    return PlainValidator(check)


def _array(count: int) -> dict[str, Any]:
    return {"type": "array", "items": _NUMBER, "minItems": count, "maxItems": count}


Number = Annotated[Any, _expecting("a finite number, or a formula in quotes", _is_number), WithJsonSchema(_NUMBER)]
Point = Annotated[Any, _expecting("three numbers, [x, y, z]", lambda v: _is_list(v, 3)), WithJsonSchema(_array(3))]
Pair = Annotated[Any, _expecting("two numbers", lambda v: _is_list(v, 2)), WithJsonSchema(_array(2))]
Limits = Annotated[Any, _expecting("[low, high]", lambda v: _is_list(v, 2, _is_bound)), WithJsonSchema(_array(2))]
PlusMinus = Annotated[
    Any,
    _expecting("a number, or signed [upper, lower]", lambda v: _is_number(v) or _is_list(v, 2)),
    WithJsonSchema({"anyOf": [_NUMBER, _array(2)]}),
]
Names = Annotated[
    Any,
    _expecting(
        "a name, or a list of names",
        lambda v: type(v) is str or (type(v) is list and bool(v) and all(type(name) is str for name in v)),
    ),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]
