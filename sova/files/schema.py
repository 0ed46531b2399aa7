"""The keys of a model file, format 1. What depends on other keys is checked where the model is built."""

from __future__ import annotations

from functools import cache
from typing import Annotated, Any, Literal, Required

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from sova.files.values import Limits, Names, Number, Pair, PlusMinus, Point

FORMAT = 1
SPREAD_KEYS = ("sigma", "tolerance", "plus_minus", "limits")


@with_config(ConfigDict(extra="forbid", strict=True))
class _Table(TypedDict, total=False):
    description: str


class Cost(_Table, total=False):
    model: Required[str]
    fixed: Number
    a: Number
    b: Number
    c: Number
    k: Number
    t0: Number
    slope: Number
    coefficients: list[Number]
    points: list[Pair]


class Wear(_Table, total=False):
    rate: Required[Number]
    price: Required[Number]
    parts: Number
    max_parts: Number


class Source(_Table, total=False):
    sigma: Number
    tolerance: Number
    plus_minus: PlusMinus
    limits: Pair
    basic_size: Number
    mean: Number
    distribution: str
    alpha: Number
    beta: Number
    shape: Number
    values: list[Number]
    cp: Number
    cpk: Number
    mean_at: Number
    same_as: str
    min_sigma: Number
    max_sigma: Number
    fixed: bool
    group: str
    cost: Cost
    wear: Wear


SOURCE_KEYS = frozenset(Source.__annotations__) - {"description"}


class Twist(_Table, total=False):
    x: Source
    y: Source
    z: Source
    rx: Source
    ry: Source
    rz: Source


class Errors(Twist, total=False):
    size: Source


class Deflection(_Table):
    force: Point
    stiffness: Number


class Tool(Errors, total=False):
    deflection: Deflection


class Growth(_Table):
    length: Number
    rise: Number
    expansion: Number


class Thermal(_Table, total=False):
    x: Growth
    y: Growth
    z: Growth


class Machine(Twist, total=False):
    catalogue: str
    same_as: str
    thermal: Thermal


class TableErrors(Twist, total=False):
    index: Source


class RotaryTable(_Table, total=False):
    origin: Point
    axis: Point
    angles: dict[str, Number]
    errors: TableErrors


class Feature(_Table, total=False):
    type: Required[Literal["plane", "hole", "shaft"]]
    origin: Required[Point]
    normal: Point
    outline: list[Point]
    keep_out: list[list[Point]]
    axis: Point
    length: Number
    diameter: Number
    errors: Errors


class Locator(Source, total=False):
    on: str
    at: Point
    direction: Point
    holds: Literal["turn", "slide"]
    moved_by: dict[str, Number]


class SharedSource(Source, total=False):
    quantity: Literal["length", "angle"]


class Fixture(Source, total=False):
    type: str
    catalogue: str
    primary: str
    secondary: str
    tertiary: str
    plane: str
    round: str
    diamond: str
    on: Names
    jaw: str
    floor: str
    stop: str
    clock: str
    up: Point
    angle: Number
    grip: Pair
    clearance: Number
    surface: bool
    tilt: Source


class Setup(_Table, total=False):
    rotation: Point
    translation: Point


def _by_name(value: Any) -> Any:
    return {"catalogue": value} if isinstance(value, str) else value


class StationChange(_Table, total=False):
    cuts: list[str]
    setup: Setup
    fixture: Annotated[Fixture, BeforeValidator(_by_name, json_schema_input_type=str | Fixture)]
    locators: dict[str, Locator]
    sources: dict[str, SharedSource]
    machine: Annotated[Machine, BeforeValidator(_by_name, json_schema_input_type=str | Machine)]
    table: RotaryTable
    tools: dict[str, Tool]


class Station(StationChange):
    name: str


class Dimension(Source):
    nominal: Number


_From = TypedDict("_From", {"from": str}, total=False)


class Characteristic(_Table, _From, total=False):
    type: str
    formula: str
    to: str
    at: Point
    feature: str
    component: Literal["nx", "ny", "nz", "px", "py", "pz"]
    datums: list[str]
    modifier: Literal["MMC", "LMC", "RFS"]
    size_limits: Pair
    allowance: Number
    after: str
    tolerance: Number
    plus_minus: PlusMinus
    limits: Limits
    min: Number
    max: Number
    loss: Number
    target: Number


class Parameter(_Table, total=False):
    value: Required[Number]
    min: Number
    max: Number


def _with_value(value: Any) -> Any:
    return value if isinstance(value, dict) else {"value": value}


class Unknown(_Table):
    start: Number


class Correlation(_Table):
    between: list[str]
    coefficient: Number


class Option(_Table, total=False):
    price: Required[Number]
    sigma: dict[str, Number]
    tolerance: dict[str, Number]


class Alternative(_Table, total=False):
    order: list[str]
    parameters: dict[str, Number]
    stations: dict[str, StationChange]


class Document(_Table, total=False):
    format: Required[int]
    name: str
    units: Literal["mm", "in"]
    catalogue: str
    parameters: dict[
        str, Annotated[Parameter, BeforeValidator(_with_value, json_schema_input_type=float | str | Parameter)]
    ]
    features: dict[str, Feature]
    stations: list[Station]
    dimensions: dict[str, Dimension]
    attributes: dict[str, str]
    unknowns: dict[str, Unknown]
    equations: dict[str, str]
    characteristics: dict[str, Characteristic]
    correlations: list[Correlation]
    choices: dict[str, dict[str, Option]]
    alternatives: dict[str, Alternative]


class _Priced(_Table, total=False):
    family: str
    price: Annotated[float, Field(ge=0, allow_inf_nan=False)]


class CatalogueMachine(_Priced, Machine):
    pass


class CatalogueFixture(_Priced, Fixture):
    pass


class CatalogueFile(_Table, total=False):
    format: Required[int]
    units: Literal["mm", "in"]
    machines: dict[str, CatalogueMachine]
    fixtures: dict[str, CatalogueFixture]


@cache
def adapter(table: Any = Document) -> TypeAdapter[Any]:
    return TypeAdapter(table)


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a model file, for editors."""
    return {**adapter().json_schema(), "title": f"sova model, format {FORMAT}"}
