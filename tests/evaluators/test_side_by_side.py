"""`--method all`."""

import csv

import pytest

from sova import plugins
from tests.support import cli, path_of


def run(name, arguments=""):
    return cli("analyze", path_of(name), "--method all --samples 1000", arguments)


def test_every_method_is_there_and_gets_its_own_options():
    result = run("motor", "--z 4 --factor 1.5 --json").json
    assert set(result["methods"]) == set(plugins.names(plugins.EVALUATORS))
    halves = {name: item["characteristics"]["stack"]["high"] - 0.0615 for name, item in result["methods"].items()}
    got = [halves[name] for name in ("worst-case", "rss", "modified-rss")]
    assert got == pytest.approx([0.0955, 0.03808 * 4 / 3, 0.03808 * 2], abs=1e-5)


@pytest.mark.parametrize(("low", "status", "verdict"), [(-0.1, 0, "met by every"), (0, 1, "stack fails by worst-case")])
def test_check_fails_if_any_method_does(low, status, verdict):
    got = run("motor", f"--check --limits {low} 0.2")
    assert got.status == status
    assert verdict in got.out


def test_a_method_that_refuses_is_listed_with_its_reason(tmp_path):
    file = tmp_path / "miss.toml"
    file.write_text(
        'format = 1\nname = "Miss"\n[dimensions]\nx = { nominal = 0, sigma = 1 }\ny = { nominal = 0, sigma = 1 }\n'
        '[characteristics]\nr = { formula = "hypot(x, y)" }\n'
    )
    got = cli("analyze", file, "--method all --samples 1000 --json --csv", tmp_path / "out.csv")
    assert got.status == 0
    assert "no derivative" in got.json["skipped"]["rss"]
    assert got.json["methods"]["range"]["characteristics"]["r"]["high"] == pytest.approx(18**0.5)
    rows = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert [row["method"] for row in rows] == list(got.json["methods"])


def test_a_warning_names_its_methods_once():
    found = [text for text in run("network", "--json").json["warnings"] if ", rss]" in text]
    assert len(found) == 1
    assert "hybrid" in found[0]


def test_an_option_of_no_method_is_bad_input():
    got = run("motor", "--option factr=2")
    assert got.status == 2
    assert "did you mean 'factor'" in got.err
