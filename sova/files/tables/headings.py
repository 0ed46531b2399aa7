"""What a column's heading says: the column's role, and its unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from sova.files.tables.numbers import UNIT, plain_signs, unit_named

SEARCHED_ROWS = 200
# Roles that are keys of a source, as a model file has them.
SOURCE_ROLES = ("distribution", "cp", "cpk", "mean_at", "alpha", "beta", "fixed", "group", "same_as")
LENGTH_ROLES = (
    "nominal", "tol", "plus_minus", "width", "plus", "minus", "upper", "lower", "max", "min",
    "sigma", "min_sigma", "max_sigma",
)  # fmt: skip
# Those that may name a dimension, best first.
NAME_ROLES = ("name", "dimension", "label", "description", "index")

_TOL = "(?:tol|tols|tolerances?|toleranz)"
_DEV = "(?:devs?|deviations?|abmass)"
_SIZE = "(?:value|size|dim|dimension|length)"
_BAND = f"(?:{_TOL}|{_DEV})"
_UPPER, _LOWER = "(?:upper|up|upr|high|hi|oberes?)", "(?:lower|low|lwr|lo|unteres?)"
_PLUS, _MINUS = "(?:plus|pos|positive)", "(?:minus|neg|negative)"
_MAX, _MIN = "(?:max|maximum)", "(?:min|minimum)"


def _either_way(word: str, noun: str) -> str:
    return f"(?:{word})+{noun}?(?:{word})?|{noun}{word}"


# Matched against a heading's letters and digits alone, with its signs spelled out.
_WORDINGS = {
    "name": "(?:dim|dimension|part|feature|component|item)?name|bezeichnung|benennung",
    "dimension": "dim|dims|dimensions?|mass",
    "label": "label|symbol|variable|parameter|contributor|source|link|feature|component|part|element|dim(?:ension)?id",
    "description": f"(?:{_SIZE}|part|feature|item)?(?:description|desc|descr)|beschreibung",
    "index": "id|ref|item|itemno|no|nr|number|index|line|row|step|pos|hash|part(?:no|number|id)|pn",
    "nominal": f"(?:nom|nominal|basic){_SIZE}?|{_SIZE}(?:nom|nominal)|nominale|nennmass|nennwert",
    "size": f"value|size|length|distance|target|mean{_SIZE}?",
    "tol": f"{_TOL}(?:value)?|(?:iso|it)?grade",
    "plus_minus": _either_way("(?:pm|plusminus|sym|symmetric|bilateral|equalbilateral|half)", _BAND),
    "width": _either_way("(?:total|full)", f"(?:{_TOL}|band|width)") + f"|{_TOL}(?:width|band|range|zone)",
    "plus": _either_way(_PLUS, _BAND) + f"|{_UPPER}{_BAND}?plus",
    "minus": _either_way(_MINUS, _BAND) + f"|{_LOWER}{_BAND}?minus",
    "upper": _either_way(_UPPER, _BAND) + f"|{_MAX}{_BAND}|{_BAND}{_MAX}|es|utol",
    "lower": _either_way(_LOWER, _BAND) + f"|{_MIN}{_BAND}|{_BAND}{_MIN}|ei|ltol",
    "max": _either_way(_MAX, f"(?:{_SIZE}|limit)") + f"|{_UPPER}(?:spec)?limit|usl|ul|hochstmass",
    "min": _either_way(_MIN, f"(?:{_SIZE}|limit)") + f"|{_LOWER}(?:spec)?limit|lsl|ll|mindestmass",
    "direction": "(?:loop|stack|vector)?(?:dir|direction|sign|sense)(?:pm)?|richtung|vorzeichen|addsub(?:tract)?",
    "sensitivity": "sens|sensitivity(?:factor|coefficient)?|coeff?|coefficient|factor|multiplier|faktor",
    "sigma": "sigma|\u03c3|sd|std|stdev|stddev|standarddeviation",
    "unit": "units?|uom|einheit",
    "distribution": "dist|distr|distribution(?:type)?|verteilung",
    "quantity": "qty|quantity|count|pcs|pieces|anzahl",
    "included": "included?|active|used?|enabled?",
    "remark": "notes?|comments?|remarks?|rev|revision|date|drawing(?:no|number)?|dwg(?:no)?|material|supplier"
    "|(?:percent)?(?:contribution|contrib|share)(?:percent)?|percent",
    **{key: key.replace("_", "") for key in ("min_sigma", "max_sigma", *SOURCE_ROLES[1:])},
}
_PATTERNS = {role: re.compile(wording) for role, wording in _WORDINGS.items()}
_BRACKETED_UNIT = re.compile(rf"[(\[]\s*(pm)?\s*(?:in\s+)?({UNIT})\s*[)\]]")
_LAST_UNIT = re.compile(rf"(?:\bin)?[\s_,/]({UNIT})$")


class Heading(NamedTuple):
    role: str = ""
    unit: str = ""


@lru_cache(maxsize=1024)
def heading(text: str) -> Heading:
    if len(text) > 60:
        return Heading()
    text = plain_signs(text).casefold().replace("\u00b1", " pm ").rstrip(":* ")
    unit = ""
    if found := _BRACKETED_UNIT.search(text):
        unit, text = unit_named(found[2]), f"{text[: found.start()]} {found[1] or ''} {text[found.end() :]}"
    elif found := _LAST_UNIT.search(text):
        unit, text = unit_named(found[1]), text[: found.start()]
    role = _role(text)
    if not role and (general := _role(re.sub(r"[(\[].*", "", text))) in ("direction", "sensitivity", *NAME_ROLES):
        role = general  # a hint such as "(+1/-1)"; beside a length it could change the meaning
    return Heading(role, unit)


def _role(text: str) -> str:
    text = text.strip()
    text = "hash" if text == "#" else re.sub(r"(?<=\w)-(?=\w)", "", text)
    for sign, word in (("+", "plus"), ("-", "minus"), ("%", "percent"), ("\u00b2", "2")):
        text = text.replace(sign, word)
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text)))
    if letters in ("total", "full", "half", "sym", "up"):  # these say nothing without a noun
        return ""
    if letters == "pos":
        return "index"
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(letters)), "")


def likeness(cells: Iterable[str]) -> int:
    """How many different roles these cells would head."""
    return len({heading(cell).role for cell in cells if cell} - {"", "remark"})
