"""The figures of an independent exact solver, and of the published cases."""

import pytest

import sova
from tests.support import case, cli, expected, path_of

SOLVED = ["block", "housing-square", "housing-oblique"]


@pytest.mark.parametrize("name", SOLVED)
def test_sigmas(name):
    got = cli("analyze --json", path_of(name)).json["characteristics"]
    for characteristic, sigma in expected(name)["sigma"].items():
        assert got[characteristic]["sigma"] == pytest.approx(sigma, rel=1e-6)


@pytest.mark.parametrize("name", SOLVED)
def test_sensitivities(name):
    got = cli("sensitivity --json", path_of(name)).json["sensitivity"]
    for characteristic, row in expected(name)["sensitivity"].items():
        for source in {*row, *got[characteristic]}:
            assert got[characteristic].get(source, 0) == pytest.approx(row.get(source, 0), abs=1e-6, rel=1e-8)


@pytest.mark.parametrize("name", SOLVED)
def test_exact_response_to_large_errors(name):
    whatif = expected(name)["whatif"]
    errors = [f"{source}={error}" for source, error in whatif["errors"].items()]
    got = cli("whatif --json", path_of(name), *errors).json["characteristics"]
    assert {key: got[key]["exact"] for key in whatif["exact"]} == pytest.approx(whatif["exact"], abs=1e-7)


def test_the_papers_width_of_d1():
    sigmas = {"op10.pin3": 0.013, "op10.pin4": 0.102, "op10.machine.rz": 0.00154, "op10.machine.y": 0.009}
    model = case("block").with_tolerances({name: 6 * sigma for name, sigma in sigmas.items()})
    d1 = sova.analyze(model).characteristics["D1"]
    assert d1.high - d1.low == pytest.approx(0.2528, abs=5e-5)


def test_the_three_station_experiment():
    """Second-hand figures: see the head of the case's file."""
    offsets = (0.008, 0, -0.012, -0.018, -0.004, 0)
    errors = {f"{op}.L{k}": error for op in ("op10", "op20", "op30") for k, error in enumerate(offsets, 1)}
    got = sova.whatif(case("three-station-block"), errors).characteristics
    values = {name: got[name].nominal + got[name].exact for name in ("height", "ledge", "shoulder")}
    assert values == pytest.approx({"height": 44.9992, "ledge": 40.0324, "shoulder": 85.0081}, abs=5e-5)
