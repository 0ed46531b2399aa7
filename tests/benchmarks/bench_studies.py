"""Studies: the time of many cheap points, the gain from a second worker, and memory at ten times the points."""

import tempfile
import time
from pathlib import Path

import numpy as np

import sova
from tests.benchmarks.measuring import Row, run_python
from tests.support import CASES

BLOCK = CASES / "block.toml"


def _study(*arguments, repeats=1):
    """Seconds and peak megabytes of the whole command, each time into a new file."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(run_python("-m", "sova", "study", BLOCK, *arguments, "-o", Path(folder) / "study.h5"))
    return min(runs)


def _grid(rows, columns):
    return "--vary", f"L1=20:150:{rows}", "--vary", f"L2=250:350:{columns}"


def _loop_seconds(points):
    """What a script would take that reads the file again at each point, timed on a few hundred."""
    start = time.perf_counter()
    for value in np.linspace(20, 150, 300):
        sova.analyze(sova.load(BLOCK, {"L1": value}))
    return (time.perf_counter() - start) * points / 300


def run():
    seconds, _ = _study(*_grid(100, 100), repeats=2)
    loop = _loop_seconds(10_000)
    yield Row(
        "study: 10,000 points of the block, whole command",
        f"{seconds:.1f} s",
        f"{loop:.0f} s, load and analyze in a loop (scaled from 300)",
        f"{loop / seconds:.0f} times faster",
        "under 10 s",
        seconds < 10,
    )

    heavy = (*_grid(30, 3), "--method", "monte-carlo", "--samples", 100_000)
    one, two = (_study(*heavy, "--workers", workers)[0] for workers in (1, 2))
    yield Row(
        "study: 90 points of 100,000 parts each, two workers",
        f"{two:.1f} s",
        f"{one:.1f} s, one worker",
        f"{one / two:.2f} times faster",
        "at least 1.6 times",
        one / two >= 1.6,
    )

    # With one worker, the process that is measured does all of the work.
    few, many = (_study(*_grid(rows, 100), "--workers", 1)[1] for rows in (100, 1_000))
    yield Row(
        "study: peak memory at 100,000 points",
        f"{many:.0f} MB",
        f"{few:.0f} MB at 10,000",
        f"{many / few - 1:+.0%}",
        "within 20%",
        abs(many / few - 1) <= 0.2,
    )
