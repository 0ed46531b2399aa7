"""The interval methods on a chain of 5,000 dimensions, beside the same sum in mpmath's intervals."""

import mpmath

import sova
from sova.model.formulas import parse
from sova.model.operations import NUMERIC
from tests.benchmarks.measuring import Row, best_seconds
from tests.support import stack

NAMES = [f"x{k}" for k in range(5000)]
FORMULA = " + ".join(NAMES)


def chain():
    dimensions = {name: {"nominal": 10, "plus_minus": 0.1} for name in NAMES}
    return stack({"y": {"formula": FORMULA, "limits": [49_990, 50_010]}}, dimensions)


def run():
    baseline = best_seconds(lambda: parse(FORMULA).run(lambda _: mpmath.iv.mpf(["9.9", "10.1"]), NUMERIC), 3)
    for what, call in {
        "interval": lambda: sova.analyze(chain(), "interval"),
        "range": lambda: sova.analyze(chain(), "range"),
        "backward propagation": lambda: sova.allocate(chain(), "interval"),
    }.items():
        seconds = best_seconds(call, 2)
        yield Row(
            f"5,000 dimensions, build and {what}",
            f"{seconds:.2f} s",
            f"{baseline:.2f} s (one bare sum in mpmath)",
            f"{seconds / baseline:.1f}x as long",
            "under 5 s",
            seconds < 5,
        )
