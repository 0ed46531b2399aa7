"""Small parts for tests, as documents that a test can change before it builds them."""

import tomllib

import numpy as np
from scipy.spatial.transform import Rotation

import sova
from tests.support import path_of

AXES = ("x", "y", "z", "rx", "ry", "rz")


def document_of(name):
    return tomllib.loads(path_of(name).read_text())


def any_errors(*more):
    return {axis: {"sigma": 1e-5 if axis[0] == "r" else 0.005} for axis in (*AXES, *more)}


def box_faces(x=200, y=100, z=60):
    faces = {}
    for axis, names in enumerate((("left", "right"), ("front", "back"), ("bottom", "top"))):
        for side, name in enumerate(names):
            corners = np.array([[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]]) + np.array([side, 0, 0])
            corners = np.roll(corners, axis, axis=1) * [x, y, z]
            normal = np.eye(3)[axis] * (2 * side - 1)
            faces[name] = {"type": "plane", "origin": corners.mean(axis=0).tolist(), "normal": normal.tolist()}
            faces[name]["outline"] = corners.tolist()
    return faces


def cylinder(kind, origin, axis=(0, 0, 1), length=40, diameter=10):
    return {"type": kind, "origin": list(origin), "axis": list(axis), "length": length, "diameter": diameter}


def disc(z, normal, radius=20):
    outline = [[radius, 0, z], [0, radius, z], [-radius, 0, z], [0, -radius, z]]
    return {"type": "plane", "origin": [0, 0, z], "normal": [0, 0, normal], "outline": outline}


def process(features, stations, characteristics, **keys):
    stations = [{"name": f"op{10 * (k + 1)}", **station} for k, station in enumerate(stations)]
    return {
        "format": 1,
        "name": "part",
        "features": features,
        "stations": stations,
        "characteristics": characteristics,
        **keys,
    }


def components(feature):
    """The six vector components of a feature, as characteristics of those names."""
    return {
        name: {"type": "vector", "feature": feature, "component": name} for name in ("px", "py", "pz", "nx", "ny", "nz")
    }


def box(**station):
    """A box whose top is milled in a 3-2-1 fixture."""
    fixture = {"type": "3-2-1", "primary": "bottom", "secondary": "front", "tertiary": "left", "sigma": 0.01}
    height = {"type": "distance", "from": "bottom", "to": "top", "tolerance": 0.1}
    return process(box_faces(), [{"cuts": ["top"], "fixture": fixture, **station}], {"height": height})


def response(model, errors):
    """Name to (linear, exact)."""
    result = sova.whatif(model if isinstance(model, sova.Model) else sova.from_dict(model), errors)
    return {name: (item.linear, item.exact) for name, item in result.characteristics.items()}


def moved_and_turned(document, rotation, shift):
    """The same process, drawn in other coordinates. Stock errors follow the part's axes, so they are left out."""

    def point(raw):
        return (rotation.apply(raw) + shift).tolist()

    def changed(entry):
        entry = {key: value for key, value in entry.items() if key != "errors"}
        entry |= {key: point(entry[key]) for key in ("origin", "at") if key in entry}
        entry |= {key: rotation.apply(entry[key]).tolist() for key in ("normal", "axis", "direction") if key in entry}
        return entry | ({"outline": point(entry["outline"])} if "outline" in entry else {})

    stations = []
    for station in document["stations"]:
        setup = station.get("setup", {})
        turn = Rotation.from_euler("xyz", setup.get("rotation", [0, 0, 0]), degrees=True) * rotation.inv()
        setup = {
            "rotation": turn.as_euler("xyz", degrees=True, suppress_warnings=True).tolist(),
            "translation": (setup.get("translation", np.zeros(3)) - turn.apply(shift)).tolist(),
        }
        locators = {name: changed(entry) for name, entry in station["locators"].items()}
        stations.append({**station, "setup": setup, "locators": locators})
    return {
        **document,
        "features": {name: changed(entry) for name, entry in document["features"].items()},
        "stations": stations,
        "characteristics": {n: changed(c) for n, c in document["characteristics"].items() if c["type"] != "vector"},
    }
