"""Damaged models and formulas give a result or one of our own errors, and nothing else."""

import contextlib
import copy
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sova
from tests.parts import document_of
from tests.support import path_of, stack

NAMES = ["block", "shaft", "gearbox-housing", "four-bar", "tank", "mating-parts"]
DOCUMENTS = {name: document_of(name) for name in NAMES}
JUNK = [
    0,
    -1,
    1e-300,
    1e99,
    float("nan"),
    float("inf"),
    True,
    "",
    "x",
    "1/0",
    "5 deg",
    "IT7",
    "op10",
    [],
    [0, 0, 0],
    [[]],
    [1, 0],
]
JUNK += [{}, {"sigma": 1}, {"x": {}}, ["bar"], "left_end", "base", 10**400]


def paths(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from paths(item, (*path, key))


def holder(document, path):
    for key in path[:-1]:
        document = document[key]
    return document


def damaged(document, random):
    document = copy.deepcopy(document)
    for _ in range(random.integers(1, 4)):
        known = list(paths(document))[1:]
        # Shallow places are few, and matter most.
        weights = np.array([3.0 ** -len(path) for path in known])
        path, other = (known[k] for k in random.choice(len(known), 2, p=weights / weights.sum()))
        action, value = random.integers(5), copy.deepcopy(holder(document, other)[other[-1]])
        if action == 0:
            del holder(document, path)[path[-1]]
        else:
            holder(document, path)[path[-1]] = value if action == 1 else copy.deepcopy(JUNK[random.integers(len(JUNK))])
    return document


def use(build):
    with contextlib.suppress(sova.SovaError):
        model = build()
        json.dumps(sova.analyze(model, "worst-case").to_dict(), allow_nan=False)
        json.dumps(sova.whatif(model, {}).to_dict(), allow_nan=False)


@pytest.mark.parametrize("name", NAMES)
def test_a_damaged_document(name):
    for seed in range(100):
        use(lambda seed=seed: sova.from_dict(damaged(DOCUMENTS[name], np.random.default_rng(seed))))


def test_damaged_bytes(tmp_path):
    random, clean = np.random.default_rng(0), path_of("block").read_bytes()
    for _ in range(200):
        start = random.integers(len(clean))
        (tmp_path / "part.toml").write_bytes(
            clean[:start] + random.bytes(random.integers(3)) + clean[start + random.integers(40) :]
        )
        use(lambda: sova.load(tmp_path / "part.toml"))


WORDS = [
    "a",
    "b",
    "0",
    "2.5",
    "1e308",
    "pi",
    "mm",
    "deg",
    "sqrt(",
    "log(",
    "atan2(",
    "min(",
    "(",
    ")",
    ")",
    ",",
    "`",
    *"+-*/^ ",
    "**",
]


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.lists(st.sampled_from(WORDS), max_size=9).map("".join) | st.text(max_size=12))
def test_a_damaged_formula(text):
    use(lambda: stack(text, {"a": {"nominal": 1, "sigma": 0.1}, "b": {"nominal": 0, "sigma": 0.1}}))
