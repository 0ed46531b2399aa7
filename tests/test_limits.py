"""Past a limit the refusal is clear, and comes without the memory that the job would take."""

import subprocess
import sys

import pytest

from tests.support import path_of

resource = pytest.importorskip("resource", reason="this system cannot cap a process's memory")

BLOCK = path_of("block").read_text()
STACK = (
    'format = 1\n[dimensions]\na = {{ nominal = 1, sigma = 0.1 }}\n{}\n[characteristics]\ny = {{ formula = "{}" }}\n'
)
STATION = '[[stations]]\nname = "s{}"\ncuts = []\nfixture = "3-2-1-standard"\n'
TOO_MUCH = {
    "at most 20 MB": BLOCK + "#" * 21_000_000,
    "too many stations": BLOCK + "".join(map(STATION.format, range(1001))),
    "too many sources": STACK.format("\n".join(f"a{k}.nominal = 1" for k in range(50_001)), "a"),
    "too many characters": STACK.format("", "a+" * 600_000 + "a"),
    "too many levels": STACK.format("", "(" * 100_000 + "a" + ")" * 100_000),
    "undefined at the nominal": STACK.format("", "a * 9^9^9^9"),
    "in a circle": STACK.format('[parameters]\np = "q"\nq = "p"', "a"),
    "nested too deeply": "x = " + "[" * 200_000 + "]" * 200_000,
    "too many dotted parts": "a." * 30_000 + "a = 1",
}
SCRIPT = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
import sova
jobs = [lambda file=file: sova.load(file) for file in sys.argv[2:]]
block = sova.load(sys.argv[1])
steep = sova.Plan("steep").dimension("a", 1, sigma=0.1).characteristic("y", formula="a^(9^9)").build()
jobs.append(lambda: sova.sensitivity(steep, symbolic=True))
jobs.append(lambda: sova.analyze(block, "monte-carlo", samples=10**11))
jobs.append(lambda: sova.study(block, {"L1": "20:150:100000", "L2": "250:350:100000"}, "study.h5"))
for job in jobs:
    try:
        job()
    except sova.InputError as error:
        print(repr(str(error)))
"""


def test_each_refusal_comes_under_a_cap_on_memory(tmp_path):
    files = [tmp_path / f"{k}.toml" for k in range(len(TOO_MUCH))]
    for file, text in zip(files, TOO_MUCH.values(), strict=True):
        file.write_text(text)
    command = [sys.executable, "-c", SCRIPT, path_of("block"), *files]
    said = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path).stdout.splitlines()
    for words, message in zip(
        [*TOO_MUCH, "no symbolic form", "to 2,000,000,000", "too many points"], said, strict=True
    ):
        assert words in message
