"""Every method with every kind of model works, or says why not. A refusal of a whole kind names what to use."""

import re

import pytest
import tomlkit

from sova import plugins
from tests.parts import box
from tests.support import cli

COST = {"model": "reciprocal", "a": 0.01}
TWO_SIDES = {name: {"nominal": size, "tolerance": 0.2, "cost": COST} for name, size in (("a", 3), ("b", 4))}


def process_with_a_zone():
    document = box()
    document["stations"][0]["fixture"]["cost"] = COST
    zone = {"type": "parallelism", "feature": "top", "datums": ["bottom"], "tolerance": 0.1}
    return document | {"characteristics": document["characteristics"] | {"level": zone}}


MODELS = {
    "process.toml": tomlkit.dumps(process_with_a_zone()),
    "loop.toml": tomlkit.dumps(
        {
            "format": 1,
            "dimensions": TWO_SIDES,
            "unknowns": {"c": {"start": 4}},
            "equations": {"closes": "c^2 - a^2 - b^2"},
            "characteristics": {"diagonal": {"formula": "c", "max": 5.1}},
        }
    ),
    "table.csv": "name,nominal,upper,lower,direction\nbore,20,0.1,0,1\npin,19.9,0,-0.1,-1\n",
}
COMMANDS = [
    *(f"analyze --samples 200 --method {name}" for name in plugins.names(plugins.EVALUATORS)),
    *(f"allocate --samples 2000 --method {name}" for name in plugins.names(plugins.ALLOCATORS)),
    "sensitivity --symbolic --variance",
    "whatif",
    "improve",
    "compare",
]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("file", MODELS)
def test_it_answers_or_explains(file, command, tmp_path):
    (tmp_path / file).write_text(MODELS[file])
    limits = "--limits 0.12 0.28" * file.endswith(".csv")
    run = cli(command, tmp_path / file, limits, "--json --csv", tmp_path / "out.csv")
    if run.status == 0:
        assert run.json["kind"]
        assert len((tmp_path / "out.csv").read_text().splitlines()) > 1
    else:
        assert run.status == 2, run.err
        assert re.search(r"\b(use|expected|give|add)\b", run.json["error"], re.IGNORECASE), run.err
