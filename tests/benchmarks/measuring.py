"""What the benchmarks share: a row of the printed table, and ways to time a call or a whole program."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Row(NamedTuple):
    """One target. `ours` and `baseline` are figures with their units; `ratio` says how they compare."""

    what: str
    ours: str
    baseline: str
    ratio: str
    target: str
    met: bool


def best_seconds(call, repeats=5):
    """The quickest of several calls, which is the least disturbed by other work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def run_python(*arguments, repeats=1, cwd=None):
    """Seconds and peak megabytes of a new Python process, for its quickest run."""
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=cwd)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        runs.append((time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)))
    return min(runs)
