"""Bad model files: exit 2, with the file, the key, what was expected and what came."""

import pytest

from tests.support import cli, path_of

BLOCK = path_of("block").read_text()
STOP = 'stop = { on = "back", at = [250, 150, 0] }\n'
PIN3 = 'at = ["L1", 0, 50], sigma = 0.006'


@pytest.fixture
def analyze(tmp_path):
    def run(*changes, options=""):
        text = BLOCK
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "part.toml").write_text(text)
        return cli("analyze", tmp_path / "part.toml", options)

    return run


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            STOP,
            "",
            "stations.op10.locators: expected six independent locators, got 5: the part is free to slide along z",
        ),
        ("at = [250, 0, 90]", "at = [250, 0, 50]", "rest is redundant with pin3, pin4"),
        (STOP, STOP + 'extra = { on = "back", at = [9, 9, 0] }\n', "got 7: extra is redundant with"),
        (
            PIN3,
            PIN3.replace(", 0,", ", 2,"),
            "locators.pin3: `at` is off its surface: expected a point on 'S1', got one 2 away",
        ),
        ('on = "S1"', 'on = "S11"', "locators.pin3.on: unknown feature 'S11'; did you mean 'S1'?"),
        (PIN3, PIN3.replace("0.006", "-0.006"), "locators.pin3.sigma: expected zero or more, got -0.006"),
        (PIN3, PIN3.replace("0.006", '"0.01 deg"'), "pin3.sigma: expected a length, got an angle: '0.01 deg'"),
        ("sigma = 3e-5", 'sigma = "5 um"', "machine.rz.sigma: expected an angle, got a length"),
        ("format = 1", "format = 2", "format: expected 1, got 2; the file is from a newer sova"),
        (PIN3, PIN3.replace("sigma", "sigam"), "pin3.sigam: unknown key 'sigam'; did you mean 'sigma'?"),
        (PIN3, PIN3 + ", tolerance = 1", "got sigma and tolerance"),
        (PIN3, PIN3.replace("0.006", "nan"), "pin3.sigma: expected a finite number"),
        ('"L1 + L2"', '"L1 + L9"', "pin4.at: unknown parameter 'L9'"),
        ('"L1 + L2"', "\"__import__('os').getpid()\"", "unknown function '__import__'"),
        ('"L1 + L2"', '"L1.real"', "pin4.at: expected an operator"),
        ("L3 = 200", 'L3 = "9^9^9^9"', "parameters.L3: expected a finite number"),
        ("L3 = 200\nLL3 = 200", 'L3 = "LL3"\nLL3 = "L3"', "in a circle"),
        ("normal = [0, -1, 0]", "normal = [0, 0, 0]", "features.S1.normal: expected a direction"),
        ('name = "op20"', 'name = "op10"', "is taken"),
        ('to = "S3" }', 'to = "S3", after = "op15" }', "characteristics.D1.after: unknown station 'op15'"),
        ("[parameters]", "[parameters", "not valid TOML"),
        ("h1 = 10", "h1 =\u00a010", "it has a no-break space"),
        ("h1 = 10", "h1 = 10,5", "'h1 = 10,5'; write decimals with a point"),
        ("h1 = 10", "h1 = 10 mm", "put a number with a unit in quotes"),
    ],
)
def test_a_mistake_is_placed_and_explained(analyze, old, new, words):
    run = analyze((old, new))
    assert (run.status, run.out) == (2, "")
    assert "part.toml: " in run.err
    assert words in run.err


def test_a_free_turn_is_put_in_words(analyze):
    # Two locators coincide, so the part rocks on the line from (100, 0, 50) to (250, 0, 90).
    assert "free to turn (rotate) about (0.966, 0, 0.258)" in analyze(options="--set L2=0").err


def test_all_mistakes_come_at_once(analyze):
    changes = [
        ('units = "mm"', 'unit = "mm"'),
        (STOP, ""),
        ("sigma = 0.03", "sigma = -1"),
        ('from = "S3"', 'from = "S4"'),
    ]
    places = [mistake["place"] for mistake in analyze(*changes, options="--json").json["mistakes"]]
    assert sorted(places) == [
        "characteristics.D2.from",
        "stations.op10.locators",
        "stations.op20.machine.y.sigma",
        "unit",
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("at = [250, 0, 90]", "at = [250, 0, 50.5]"), "op10: the fixture is nearly singular"),
        (("at = [250, 0, 90]", "at = [530, 0, 90]"), "op10.rest: lies 30 outside the outline of S1"),
        (('cuts = ["S3"]', "cuts = []"), "D1: cannot vary, for no station has cut S1 and S3"),
        (("[500, 0, 0], [500, 0, 100]", "[500, 0, 100], [500, 0, 0]"), "features.S1.outline: its edges cross"),
        (('to = "S3" }', 'to = "S3", at = [0, 290, 0] }'), "`at` 5 off that plane"),
        (("[180, 0, 0]", '["pi", 0, 0]'), "'pi' is read in degrees"),
        (("sigma = 3e-5", "sigma = 0.05"), "too large for the linear model"),
    ],
)
def test_doubts_get_a_warning_and_an_answer(analyze, change, words):
    run = analyze(change)
    assert run.status == 0
    assert words in run.err


def test_the_block_as_drawn_gets_no_warning(analyze):
    assert analyze().err == ""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_saved_by_windows_gives_the_same_result(encoding, tmp_path):
    (tmp_path / "part.toml").write_bytes(BLOCK.replace("\n", "\r\n").encode(encoding))
    assert cli("analyze --json", tmp_path / "part.toml").json == cli("analyze --json", path_of("block")).json
