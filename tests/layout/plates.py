"""Small parts whose best layouts can be worked out on paper."""

import sova

RECTANGLE = [[0, 0], [200, 0], [200, 100], [0, 100]]
ELL = [[0, 0], [200, 0], [200, 40], [60, 40], [60, 100], [0, 100]]


def plane(origin, normal, outline, **keys):
    return {"type": "plane", "origin": origin, "normal": normal, "outline": outline, **keys}


def at_height(corners, z=0):
    return [[x, y, z] for x, y in corners]


def plate(outline=RECTANGLE, pads=((20, 20), (60, 20), (30, 35)), keep_out=(), error=None):
    """A plate on three pads whose top is milled. Its thickness is required at the four corners of its box."""
    error = {"sigma": 0.01} if error is None else error
    locators = {f"pad{k}": {"on": "base", "at": [x, y, 0], **error} for k, (x, y) in enumerate(pads, 1)}
    locators |= {
        "side1": {"on": "side", "at": [20, 0, 15]},
        "side2": {"on": "side", "at": [180, 0, 15]},
        "stop": {"on": "end", "at": [0, 50, 15]},
    }
    return {
        "format": 1,
        "name": "plate",
        "features": {
            "base": plane([0, 0, 0], [0, 0, -1], at_height(outline), keep_out=[at_height(k) for k in keep_out]),
            "top": plane([0, 0, 30], [0, 0, 1], at_height(outline, 30)),
            "side": plane([0, 0, 0], [0, -1, 0], [[0, 0, 0], [200, 0, 0], [200, 0, 30], [0, 0, 30]]),
            "end": plane([0, 0, 0], [-1, 0, 0], [[0, 0, 0], [0, 100, 0], [0, 100, 30], [0, 0, 30]]),
        },
        "stations": [{"name": "op10", "cuts": ["top"], "locators": locators}],
        "characteristics": {
            f"corner{k}": {"type": "distance", "from": "base", "to": "top", "at": corner, "tolerance": 0.2}
            for k, corner in enumerate(at_height(RECTANGLE, 30), 1)
        },
    }


def tilted(**keys):
    """The plate, with only the top's tilt about y required: that is (e2 - e1) / span, for pads at the two ends."""
    tilt = {"type": "vector", "feature": "top", "component": "nx", "tolerance": 0.001}
    return plate(**keys) | {"characteristics": {"tilt": tilt}}


def pads_of(model, stage=0):
    return [locator.at[:2] for locator in model.engine.stations[stage].locators if locator.name.startswith("pad")]


def improved(document, **options):
    return sova.improve(sova.from_dict(document), **({"locators": "op10", "starts": 2} | options))
