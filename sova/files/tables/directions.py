"""Which way a dimension counts: its direction, its sensitivity, or the sign of its nominal."""

from __future__ import annotations

import re
from decimal import Decimal
from functools import lru_cache

from sova.errors import InputError, brief
from sova.files.tables.numbers import Notation, not_a_number, plain_signs

_ADDS = r"\+|\(\+\)|\+?ve|plus|pos|positive|adds?|increas(?:e|es|ing)|\+? ?1(?:[.,]0*)?"
_SUBTRACTS = r"-|\(-\)|-ve|minus|neg|negative|sub|subtracts?|decreas(?:e|es|ing)|- ?1(?:[.,]0*)?|\(1\)|1-"
_FORWARD, _BACK = "right|up|\u2192|\u2191|->", "left|down|\u2190|\u2193|<-"


@lru_cache(maxsize=256)
def sign_of(text: str) -> int:
    """1 or -1, or 0 if this is no direction."""
    word = plain_signs(text).casefold()
    return 1 if re.fullmatch(f"{_ADDS}|{_FORWARD}", word) else -1 if re.fullmatch(f"{_SUBTRACTS}|{_BACK}", word) else 0


def is_direction(text: str) -> bool:
    return sign_of(text) != 0


def is_bearing(text: str) -> bool:
    """Whether a direction is one on the drawing, which has a sign only by custom."""
    return bool(re.fullmatch(f"{_FORWARD}|{_BACK}", text.casefold()))


def read_direction(text: str) -> int:
    if sign := sign_of(text):
        return sign
    if re.fullmatch(r"[-+]?[0-9.,]+", plain_signs(text)):
        raise InputError(f"expected 1 or -1, got {brief(text)}: any other factor goes in a column Sensitivity")
    raise not_a_number(text, "+ or - (or 1 or -1)")


def read_sensitivity(text: str, notation: Notation) -> Decimal:
    if sign := sign_of(text):
        return Decimal(sign)
    amount = notation.amount(text)
    if amount.unit:
        raise not_a_number(text, "a number without a unit")
    return amount.value
