"""Checking the options that a user may type after --option."""

from __future__ import annotations

from sova.errors import InputError, brief


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name}: expected true or false, got {brief(value)}")
    return value
