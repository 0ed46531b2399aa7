"""Units. Inside a model, lengths are in its own unit and angles in radians."""

import math
from typing import Literal

Quantity = Literal["length", "angle", "number"]

MILLIMETRES = {
    "nm": 1e-6, "um": 1e-3, "\u00b5m": 1e-3, "\u03bcm": 1e-3, "micron": 1e-3, "microns": 1e-3,
    "mm": 1.0, "cm": 10.0, "m": 1000.0,
    "uin": 25.4e-6, "thou": 0.0254, "mil": 0.0254, "in": 25.4, "inch": 25.4, "inches": 25.4,
}  # fmt: skip
RADIANS = {
    "rad": 1.0, "mrad": 1e-3, "urad": 1e-6, "\u00b5rad": 1e-6, "\u03bcrad": 1e-6,
    "deg": math.pi / 180, "\u00b0": math.pi / 180, "arcmin": math.pi / 10800, "arcsec": math.pi / 648000,
}  # fmt: skip


def quantity_of(unit: str) -> Quantity:
    """Whether a known unit measures a length or an angle."""
    return "length" if unit in MILLIMETRES else "angle"


def factor(unit: str, model_units: str) -> float:
    """What one `unit` is in a model whose lengths are in `model_units`."""
    return MILLIMETRES[unit] / MILLIMETRES[model_units] if unit in MILLIMETRES else RADIANS[unit]


def label(quantity: Quantity, model_units: str) -> str:
    """The unit to print beside a figure."""
    return {"length": model_units, "angle": "rad", "number": ""}[quantity]
