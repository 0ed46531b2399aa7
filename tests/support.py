"""What many tests need: the shipped cases, the reference files, and the command line."""

import json
import shlex
from pathlib import Path
from typing import NamedTuple

from typer.testing import CliRunner

import sova
from sova.cli.main import app

ROOT = Path(__file__).parent.parent
CASES = ROOT / "cases"
REFERENCE = ROOT / "tests" / "reference"


def path_of(name):
    """A shipped case or a reference model, by its name without the suffix."""
    return next(p for p in (CASES / f"{name}.toml", CASES / f"{name}.csv", REFERENCE / f"{name}.toml") if p.exists())


def case(name, **parameters):
    return sova.load(path_of(name), parameters)


def expected(name):
    """The figures of an independent exact solver."""
    return json.loads((REFERENCE / f"{name}.expected.json").read_text())


def stack(formulas, dimensions, **sections):
    """A stack from a formula, or from characteristics by name, and its dimensions."""
    if isinstance(formulas, str):
        formulas = {"y": formulas}
    characteristics = {name: {"formula": item} if isinstance(item, str) else item for name, item in formulas.items()}
    document = {"format": 1, "name": "stack", "dimensions": dimensions, "characteristics": characteristics}
    return sova.from_dict(document | sections)


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"not strict JSON: {constant}")

        return json.loads(self.out, parse_constant=refuse)


def cli(*arguments):
    """Run `sova` in this process. A string is split as a shell would; a Path is one argument."""
    words = [word for item in arguments for word in (shlex.split(item) if isinstance(item, str) else [str(item)])]
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    return Run(result.exit_code, result.stdout, result.stderr)
