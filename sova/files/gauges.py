"""Reading the `[characteristics]` of a process."""

from __future__ import annotations

from collections.abc import Mapping

from sova.errors import brief, unknown
from sova.files.bands import read_requirement
from sova.files.checking import require_keys, wrong
from sova.files.features import slack
from sova.files.reader import Entry, Reader, lookup
from sova.geometry.features import Feature
from sova.model.zones import SizeTerm
from sova.process import gauges, zone_gauges
from sova.process.gauges import Gauge
from sova.process.zone_gauges import ZONE_TYPES

_DISTANCES = {"distance": gauges.distance, "centre-distance": gauges.centre_distance}
_FORM = ("flatness", "straightness", "roundness", "circularity", "cylindricity")
_BONUS_KEYS = ("modifier", "size_limits")
# For each type, the keys that it needs and the keys that it may have.
_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    **dict.fromkeys(_DISTANCES, (("from", "to"), ("at",))),
    "vector": (("feature", "component"), ()),
    "size": (("feature",), ()),
    **{kind: (("feature", "datums"), () if kind in ("profile", "runout") else _BONUS_KEYS) for kind in ZONE_TYPES},
    "stock-removal": (("feature", "allowance"), ()),
}
_ALL_KEYS = frozenset(key for needed, optional in _KEYS.values() for key in needed + optional)
_FOREIGN = {kind: _ALL_KEYS.union(["formula"]).difference(*keys) for kind, keys in _KEYS.items()}
PROCESS_KEYS = _ALL_KEYS | {"type", "after"}


def is_smooth(entry: Entry) -> bool:
    return entry["type"] in (*_DISTANCES, "vector", "size")


def read_gauge(entry: Entry, document: Entry, features: Mapping[str, Feature], reader: Reader) -> Gauge:
    require_keys(entry, "a characteristic of a process", ("type",), frozenset())
    kind = entry["type"]
    if kind in _FORM:
        raise wrong("type", f"{kind} is an error of form, which sova does not model: its features are perfect in shape")
    if kind not in _KEYS:
        raise wrong("type", unknown("type", kind, _KEYS))
    require_keys(entry, f"a {kind} characteristic", _KEYS[kind][0], _FOREIGN[kind])
    stations = document["stations"]
    stage = len(stations)
    if "after" in entry:
        stage = lookup({item["name"]: k + 1 for k, item in enumerate(stations)}, entry["after"], "station", "after")

    if kind in _DISTANCES:
        plane, target = (lookup(features, entry[key], "feature", key) for key in ("from", "to"))
        at = reader.point(entry["at"], "at") if "at" in entry else target.origin
        if "at" in entry and target.is_plane and not reader.scalars.symbolic:
            gap = abs((at - target.origin) @ target.direction)
            if gap > 5 * slack(reader):
                reader.remarks.append(
                    f"a distance to {target.name} has its `at` {gap:.4g} off that plane, and is measured to there"
                )
        return _DISTANCES[kind](plane, target, at, stage, reader.scalars)
    feature = lookup(features, entry["feature"], "feature", "feature")
    if kind == "vector":
        return gauges.vector(feature, entry["component"], stage, reader.scalars)
    if kind == "size":
        return gauges.size(feature, stage, reader.scalars)
    if kind == "stock-removal":
        cuts = [k + 1 for k, item in enumerate(stations[:stage]) if feature.name in item.get("cuts", ())]
        if not cuts:
            raise wrong("feature", f"stock removal expected a feature that has been cut, but {feature.name!r} has not")
        return zone_gauges.stock_removal(feature, cuts[-1], reader.positive(entry, "allowance", "length"))
    if not 1 <= len(entry["datums"]) <= 4:
        raise wrong("datums", f"expected one to three datums (four with a common axis), got {len(entry['datums'])}")
    datums = [lookup(features, name, "feature", "datums") for name in entry["datums"]]
    return zone_gauges.zone(kind, feature, datums, stage, _bonus(entry, feature, document, reader))


def _bonus(entry: Entry, feature: Feature, document: Entry, reader: Reader) -> SizeTerm | None:
    modifier = entry.get("modifier", "RFS")
    if modifier == "RFS":
        require_keys(entry, "a zone without MMC or LMC", (), frozenset({"size_limits"}))
        return None
    if feature.is_plane:
        raise wrong("modifier", f"{modifier} expected a hole or shaft, but {feature.name!r} is a plane")
    if "size_limits" in entry:
        low, high = (reader.value(raw, "size_limits", "length") for raw in entry["size_limits"])
        if not 0 < low < high or not low / 2 < feature.diameter < 2 * high:
            got = brief(entry["size_limits"])
            raise wrong("size_limits", f"expected [low, high] diameters near {feature.diameter:g}, got {got}")
        return zone_gauges.bonus(feature, modifier, low, high)
    last = document["stations"][-1]["name"]
    for other in document["characteristics"].values():
        if (other.get("type"), other.get("feature"), other.get("after", last)) == (
            "size",
            feature.name,
            entry.get("after", last),
        ):
            limits = read_requirement(other, reader, "length", feature.diameter)
            if limits and limits.width < float("inf"):
                return zone_gauges.bonus(feature, modifier, limits.low, limits.high)
    raise wrong(
        "modifier", f"{modifier} needs the limits of size: add `size_limits`, or a toleranced size of {feature.name!r}"
    )
