"""An outside package, installed as a wheel with no network, adds methods to the command."""

import json
import os
import subprocess
import sys
import zipfile
from importlib.util import find_spec

import pytest

from sova import InputError, plugins
from tests.support import cli, path_of

PACKAGE = {
    "shop_rules.py": '''
from sova.evaluators.first_order import FirstOrder

print("loading the shop's rules")


def evaluate(model, *, share=0.8):
    """A share of the worst case."""
    print("evaluating")
    linear = FirstOrder(model)
    half = share * linear.worst_terms.sum(axis=1)
    return linear.analysis(linear.centre - half, linear.centre + half, terms=linear.worst_terms)


def crash(model):
    """Divides by zero."""
    return 1 / 0


def nothing(model):
    """Forgets to return."""
''',
    "shop_broken.py": "import a_library_that_is_missing\n",
    "shop_rules-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: shop-rules\nVersion: 1.0\n",
    "shop_rules-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "shop_rules-1.0.dist-info/entry_points.txt": """
[sova.evaluators]
shop = shop_rules:evaluate
rss = shop_rules:crash
crash = shop_rules:crash
nothing = shop_rules:nothing
broken = shop_broken:evaluate
""",
}
MOTOR = str(path_of("motor"))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Runs `sova` in a new process that can see the package."""
    folder = tmp_path_factory.mktemp("plugin")
    wheel = folder / "shop_rules-1.0-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, text in PACKAGE.items():
            archive.writestr(name, text)
        archive.writestr("shop_rules-1.0.dist-info/RECORD", "".join(f"{name},,\n" for name in PACKAGE))
    flags = ["--no-index", "--no-deps", "--disable-pip-version-check", "--quiet", "--target", folder / "site"]
    if find_spec("pip"):
        subprocess.run([sys.executable, "-m", "pip", "install", *flags, wheel], check=True)
    else:
        with zipfile.ZipFile(wheel) as archive:  # all that an installer does with a wheel of plain Python
            archive.extractall(folder / "site")
    environment = os.environ | {"PYTHONPATH": str(folder / "site")}

    def run(*arguments):
        command = [sys.executable, "-m", "sova", *arguments]
        return subprocess.run(command, capture_output=True, text=True, env=environment, check=False)

    return run


def test_an_outside_evaluator_runs_with_its_option(installed):
    run = installed("analyze", MOTOR, "--method", "shop", "--option", "share=0.5", "--json")
    assert json.loads(run.stdout)["characteristics"]["stack"]["high"] == pytest.approx(0.0615 + 0.0955 / 2)


def test_methods_lists_it_and_the_broken_one(installed):
    listed = json.loads(installed("methods", "--json").stdout)["evaluators"]
    assert (listed["shop"]["summary"], listed["shop"]["options"]) == ("A share of the worst case.", ["share"])
    assert "a_library_that_is_missing" in listed["broken"]["error"]


def test_asking_for_the_broken_one_is_bad_input(installed):
    run = installed("analyze", MOTOR, "--method", "broken")
    assert run.returncode == 2
    assert "'broken' (shop_broken:evaluate) failed to load" in run.stderr
    assert "Traceback" not in run.stderr


def test_the_others_still_run_and_a_built_in_name_is_not_taken_over(installed):
    run = installed("analyze", MOTOR, "--method", "all", "--samples", "1000", "--json")
    result = json.loads(run.stdout)
    assert run.returncode == 0
    assert result["methods"]["rss"]["characteristics"]["stack"]["high"] == pytest.approx(0.0615 + 0.03808, abs=1e-5)
    assert "shop" in result["methods"]
    assert "failed to load" in result["skipped"]["broken"]
    assert "ZeroDivisionError" in result["skipped"]["crash"]
    assert "must return an Analysis" in result["skipped"]["nothing"]


def test_methods_shows_each_summary_and_its_options():
    run = cli("methods")
    assert "Root sum of squares" in run.out
    assert "factor, z" in run.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("--method rs", "did you mean 'rss'"), ("--factor 1.5", "belongs to modified-rss"), ("--option zz=1", "'z'")],
)
def test_a_wrong_name_points_to_the_right_one(arguments, message):
    run = cli("analyze", path_of("motor"), arguments)
    assert run.status == 2
    assert message in run.err


@pytest.mark.parametrize("value", ["3", True, None, [1], float("nan"), float("inf"), 10**400, 0, -1])
def test_an_option_must_be_a_number_in_its_range(value):
    with pytest.raises(InputError, match="z: expected a number above 0"):
        plugins.number("z", value)
