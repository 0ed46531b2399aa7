"""Checking the options that a user may type after --option. `plugins.number` checks a real number."""

from __future__ import annotations

from typing import Any

import numpy as np

from sova.errors import InputError, brief


def whole(name: str, value: Any, least: int, most: int | None = None) -> int:
    """An argument as an int. 1e6 counts as whole, and `true` does not."""
    integral = isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer())
    if not integral or isinstance(value, bool) or value < least or (most is not None and value > most):
        span = f"of {least:,} or more" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{name}: expected a whole number {span}, got {brief(value)}")
    return int(value)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name}: expected true or false, got {brief(value)}")
    return value
